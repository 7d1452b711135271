// Package flash carries requests to a table store, in a local folder or on
// another machine through the system's ssh.
//
// The far end is `flightctl receive`. It reads a line of JSON and then the
// table from standard input, and answers with a marked line of JSON. Names
// travel in that JSON, so no shell ever sees them.
package flash

import (
	"bufio"
	"context"
	"crypto/ed25519"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"flightctl/internal/store"
)

// Action is what a request asks of a store.
type Action string

// The actions. Each is answered with the store's status.
const (
	Install  Action = "install"
	Rollback Action = "rollback"
	Look     Action = "look"
	Trust    Action = "trust"
	Untrust  Action = "untrust"
)

// Request is an action and what it needs.
type Request struct {
	Action    Action            `json:"action"`
	Table     []byte            `json:"-"`                   // Install: the file
	Signature []byte            `json:"signature,omitempty"` // Install
	Key       ed25519.PublicKey `json:"key,omitempty"`       // Trust
	KeyID     string            `json:"key_id,omitempty"`    // Untrust
}

func (r *Request) apply(ctx context.Context, s store.Store) (store.Status, error) {
	var err error
	switch r.Action {
	case Install:
		err = s.Install(ctx, r.Table, r.Signature)
	case Rollback:
		err = s.Rollback(ctx)
	case Trust:
		err = s.Trust(r.Key)
	case Untrust:
		err = s.Untrust(r.KeyID)
	case Look:
	default:
		err = fmt.Errorf("flightctl on the target does not know the action %q: update it", r.Action)
	}
	switch {
	case errors.Is(err, fs.ErrPermission) && (r.Action == Trust || r.Action == Untrust):
		return store.Status{}, fmt.Errorf("%w: change keys as the folder's owner, who for the package's folder is root", err)
	case errors.Is(err, fs.ErrPermission):
		return store.Status{}, fmt.Errorf("%w: use a login that may write there, which for the package's folder is one in the group flightctl", err)
	case err != nil:
		return store.Status{}, err
	}
	return s.Status()
}

const (
	protocol = 1
	// answerMark sets the answer apart from whatever the login scripts print.
	answerMark = "flightctl-answer: "
	maxLine    = 64 << 10
	maxTable   = 1 << 30
)

type header struct {
	Protocol int `json:"protocol"`
	Request
	Folder    []byte `json:"folder"` // bytes, as a name need not be UTF-8
	TableSize int64  `json:"table_size"`
}

type answer struct {
	Status      store.Status `json:"status"`
	Error       string       `json:"error,omitempty"`
	WrongTarget bool         `json:"wrong_target,omitempty"`
}

// refusalError is an error that the far end gave.
type refusalError struct {
	message     string
	wrongTarget bool
}

func (e *refusalError) Error() string { return e.message }

// IsWrongTarget reports whether err says that the target is no store that the request could apply to.
func IsWrongTarget(err error) bool {
	if refusal, ok := errors.AsType[*refusalError](err); ok {
		return refusal.wrongTarget
	}
	return errors.Is(err, store.ErrEmpty) || errors.Is(err, store.ErrNotFolder) || errors.Is(err, store.ErrNewer)
}

// Receive serves one request. If only is not empty, it refuses any other
// folder and any change of keys. A refusal is an answer, not an error.
func Receive(ctx context.Context, in io.Reader, out io.Writer, only string) error {
	status, err := receive(ctx, in, only)
	reply := answer{Status: status}
	if err != nil {
		reply.Error, reply.WrongTarget = err.Error(), IsWrongTarget(err)
	}
	line, err := json.Marshal(reply)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(out, "\n%s%s\n", answerMark, line)
	return err
}

// receive reads the whole request before it touches the store, so that a
// stalled sender holds no lock.
func receive(ctx context.Context, in io.Reader, only string) (store.Status, error) {
	reader := bufio.NewReaderSize(in, maxLine)
	line, err := reader.ReadSlice('\n')
	var h header
	if err == nil {
		err = json.Unmarshal(line, &h)
	}
	switch {
	case h.Protocol > protocol:
		return store.Status{}, errors.New("flightctl on the target is too old for this request: update it")
	case err != nil || h.Protocol < 1:
		return store.Status{}, errors.New("this is not a request from `flightctl flash`")
	}
	folder, err := expandHome(string(h.Folder))
	if err != nil {
		return store.Status{}, err
	}
	if only, err = expandHome(only); err != nil {
		return store.Status{}, err
	}
	if only != "" && (filepath.Clean(folder) != filepath.Clean(only) || h.Action == Trust || h.Action == Untrust) {
		return store.Status{}, fmt.Errorf("this login may only flash and roll back %s", only)
	}
	if h.Table, err = io.ReadAll(io.LimitReader(reader, min(h.TableSize, maxTable))); err != nil {
		return store.Status{}, fmt.Errorf("cannot read the table: %w", err)
	}
	return h.apply(ctx, store.Store(folder))
}

// expandHome does for "~/" what the target's shell would have done.
func expandHome(folder string) (string, error) {
	if folder != "~" && !strings.HasPrefix(folder, "~/") {
		return folder, nil
	}
	home, err := os.UserHomeDir()
	return filepath.Join(home, folder[1:]), err
}
