package flash

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"flightctl/internal/store"
)

// SSH says how to reach a target on another machine. The zero value leaves
// everything to the user's own settings.
type SSH struct {
	Config  string    // a file for ssh -F
	Options []string  // each for ssh -o
	Program string    // flightctl on the target; by default it is searched for
	Stderr  io.Writer // gets what ssh says
}

// Send has the target's store carry out the request, and returns what it then holds.
func Send(ctx context.Context, target Target, request *Request, via SSH) (store.Status, error) {
	if target.Login == "" {
		return request.apply(ctx, store.Store(target.Folder))
	}
	line, err := json.Marshal(header{
		Protocol: protocol, Request: *request, Folder: []byte(target.Folder), TableSize: int64(len(request.Table)),
	})
	if err != nil {
		return store.Status{}, err
	}
	var said bytes.Buffer
	ssh := exec.CommandContext(ctx, "ssh", via.arguments(target)...)
	ssh.Stdin = io.MultiReader(bytes.NewReader(append(line, '\n')), bytes.NewReader(request.Table))
	ssh.Stdout, ssh.Stderr = &said, via.Stderr
	ssh.WaitDelay = time.Second // a master connection that stays on keeps the pipes open
	err = ssh.Run()

	var reply answer
	_, text, _ := bytes.Cut(said.Bytes(), []byte("\n"+answerMark))
	switch {
	case json.NewDecoder(bytes.NewReader(text)).Decode(&reply) != nil:
		return store.Status{}, via.explain(ctx, target, err)
	case reply.Error != "":
		return store.Status{}, &refusalError{target.Login + ": " + reply.Error, reply.WrongTarget}
	}
	return reply.Status, nil
}

// launcher runs the first of its arguments that is a program. It is one line
// without quotes of the kind that enclose it, so every login shell passes it on.
const launcher = `for p; do case $p in "~/"*) p=$HOME/${p#??};; esac; ` +
	`if command -v "$p" >/dev/null 2>&1; then exec "$p" receive; fi; done; exit 127`

func (via *SSH) arguments(target Target) []string {
	args := []string{"-T"}
	if via.Config != "" {
		args = append(args, "-F", via.Config)
	}
	if target.Port != "" {
		args = append(args, "-p", target.Port)
	}
	for _, option := range via.Options {
		args = append(args, "-o", option)
	}
	// ssh keeps the first value of an option, so the user's come first. Without
	// these a dead radio link would hang the flash.
	args = append(args, "-o", "ConnectTimeout=20", "-o", "ServerAliveInterval=10", "-o", "RemoteCommand=none")

	command := []string{"sh", "-c", quote(launcher), "sh"}
	for _, program := range via.programs() {
		command = append(command, quote(program))
	}
	return append(args, "--", target.Login, strings.Join(command, " "))
}

// programs lists where flightctl may be on the target. A login that is not
// interactive has a bare PATH, which lacks the user's own folders.
func (via *SSH) programs() []string {
	if via.Program != "" {
		return []string{via.Program}
	}
	places := []string{"flightctl", "/usr/local/bin/flightctl", "~/.local/bin/flightctl", "~/go/bin/flightctl", "~/bin/flightctl"}
	if self, err := os.Executable(); err == nil && filepath.Base(self) == "flightctl" {
		places = append(places, self)
	}
	return places
}

func quote(word string) string { return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'" }

// explain says why no answer came.
func (via *SSH) explain(ctx context.Context, target Target, err error) error {
	const unsure = "its table is whole, and `flightctl flashed` shows which one it is"
	status := 0
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		status = exit.ExitCode()
	}
	switch {
	case ctx.Err() != nil:
		return fmt.Errorf("interrupted before %s answered: %s", target.Login, unsure)
	case errors.Is(err, exec.ErrNotFound):
		return errors.New("there is no ssh on this machine's PATH: install an OpenSSH client")
	case status == 127:
		return fmt.Errorf("flightctl is not installed on %s, where it must verify the table (tried %s): "+
			"install the package for that board, or give its path with --remote-flightctl",
			target.Login, strings.Join(via.programs(), ", "))
	case status == 126:
		return fmt.Errorf("flightctl on %s does not run: install the build for that board's architecture", target.Login)
	case status == 255:
		return fmt.Errorf("ssh did not reach %s, or lost it: check that `ssh %[1]s` works; if the link broke midway, %s",
			target.Login, unsure)
	case err == nil:
		err = errors.New("exit status 0")
	}
	return fmt.Errorf("flightctl on %s gave no answer (%w): check that `flightctl --version` works there; %s", target.Login, err, unsure)
}
