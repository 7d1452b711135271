// Package store keeps a vehicle's table in a folder, with the one before it.
//
//	flashed/index.json   the format's version, and which tables are current and previous
//	flashed/HASH.gains   a table, named by its checksum and never changed
//	flashed/lock         held by whoever changes the folder
//	trusted-keys/ID.pub  once there is one, only signed tables are accepted
//
// A table is whole on the disk before the index names it, and the index is
// replaced by a single rename. So readers take no lock, and a kill or a power
// cut leaves the old table or the new one. No links are used: FAT will do.
package store

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"time"

	"flightctl/gains"
	"flightctl/internal/atomicfile"
)

// FormatVersion is the version of the layout that this release writes. It reads every earlier one.
const FormatVersion = 1

// Reasons for a refusal, to be tested with errors.Is.
var (
	ErrEmpty     = errors.New("holds no flashed table")
	ErrNotFolder = errors.New("is not a folder")
	ErrDamaged   = errors.New("is damaged")
	ErrNewer     = errors.New("is of a newer layout")
	ErrUntrusted = errors.New("accepts only signed tables")
)

// Store is the path of a table folder, which need not exist yet.
type Store string

func (s Store) flashed() string   { return filepath.Join(string(s), "flashed") }
func (s Store) indexPath() string { return filepath.Join(s.flashed(), "index.json") }

func (s Store) tablePath(hash string) string { return filepath.Join(s.flashed(), hash+".gains") }

type index struct {
	Version  int    `json:"version"`
	Current  *entry `json:"current"`
	Previous *entry `json:"previous,omitempty"`
}

type entry struct {
	Hash      string    `json:"hash"` // the checksum that ends the table's file
	Name      string    `json:"name"`
	Flashed   time.Time `json:"flashed"` // by the target's clock
	Signature []byte    `json:"signature,omitempty"`
}

var hashPattern = regexp.MustCompile(`^[0-9a-f]{64}$`)

func hashOf(tableFile []byte) string {
	return hex.EncodeToString(tableFile[len(tableFile)-sha256.Size:])
}

func (s Store) readIndex() (index, error) {
	if info, err := os.Stat(string(s)); err == nil && !info.IsDir() {
		return index{}, fmt.Errorf("%s %w: name a folder for the tables to live in", s, ErrNotFolder)
	}
	data, err := os.ReadFile(s.indexPath())
	if errors.Is(err, fs.ErrNotExist) {
		return index{}, fmt.Errorf("%s %w: install one with `flightctl flash TABLE FOLDER`", s, ErrEmpty)
	}
	if err != nil {
		return index{}, err
	}
	var x index
	err = json.Unmarshal(data, &x)
	switch {
	case x.Version > FormatVersion:
		return index{}, fmt.Errorf("%s %w: it is version %d and this release reads up to %d: update flightctl",
			s, ErrNewer, x.Version, FormatVersion)
	case err != nil, x.Version < 1, x.Current == nil, !hashPattern.MatchString(x.Current.Hash),
		x.Previous != nil && !hashPattern.MatchString(x.Previous.Hash):
		return index{}, fmt.Errorf("%s %w: flash the table again", s.indexPath(), ErrDamaged)
	}
	return x, nil
}

func (s Store) writeIndex(x index) error {
	x.Version = FormatVersion
	data, err := json.MarshalIndent(x, "", "  ")
	if err != nil {
		return err
	}
	return atomicfile.Write(s.indexPath(), append(data, '\n'), 0o644)
}

// Flashed is a table that has been read from a store and verified.
type Flashed struct {
	Table     *gains.Table
	File      []byte
	Signature []byte // nil if it came without one
	SignedBy  string // the ID of the trusted key; empty if the store trusts none
}

// rereads is how often a reader starts again when a table's file is missing: a
// flash may have swept it away since the index was read.
const rereads = 20

// Current reads and verifies the table in force. The caller keeps what it got,
// whatever is flashed later.
func (s Store) Current() (*Flashed, error) {
	for attempt := 0; ; attempt++ {
		x, err := s.readIndex()
		if err != nil {
			return nil, err
		}
		table, err := s.read(x.Current)
		if errors.Is(err, fs.ErrNotExist) && attempt < rereads {
			continue
		}
		if err != nil && x.Previous != nil && !errors.Is(err, ErrUntrusted) {
			err = fmt.Errorf("%w (`flightctl rollback` returns to the previous table)", err)
		}
		return table, err
	}
}

// read verifies the file of an entry: its checksum, its content and its signature.
func (s Store) read(e *entry) (*Flashed, error) {
	table, err := s.readIntact(e)
	if err != nil {
		return nil, err
	}
	if table.SignedBy, err = s.signer(table.File, e.Signature); err != nil {
		return nil, err
	}
	return table, nil
}

func (s Store) readIntact(e *entry) (*Flashed, error) {
	path := s.tablePath(e.Hash)
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("%s %w: %w: flash the table again", s, ErrDamaged, err)
	}
	table, err := gains.Decode(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if hashOf(data) != e.Hash {
		return nil, fmt.Errorf("%s %w: it is not the table that was flashed: flash it again", path, ErrDamaged)
	}
	return &Flashed{Table: table, File: data, Signature: e.Signature}, nil
}

// Status says what a store holds.
type Status struct {
	Current     *TableStatus `json:"current"`
	Previous    *TableStatus `json:"previous"`
	TrustedKeys []string     `json:"trusted_keys"` // their IDs
}

// TableStatus describes one table of a store, as just read back from the disk.
type TableStatus struct {
	Name     string    `json:"name"`
	Hash     string    `json:"hash"`
	Flashed  time.Time `json:"flashed"`
	SignedBy string    `json:"signed_by,omitempty"`
	Problem  string    `json:"problem,omitempty"` // why it would be refused
}

// Status verifies everything in the store.
func (s Store) Status() (Status, error) {
	keys, err := s.trustedKeys()
	if err != nil {
		return Status{}, err
	}
	for attempt := 0; ; attempt++ {
		x, err := s.readIndex()
		if err != nil && !errors.Is(err, ErrEmpty) {
			return Status{}, err
		}
		current, currentGone := s.describe(x.Current)
		previous, previousGone := s.describe(x.Previous)
		if !currentGone && !previousGone || attempt == rereads {
			return Status{Current: current, Previous: previous, TrustedKeys: ids(keys)}, nil
		}
	}
}

func (s Store) describe(e *entry) (status *TableStatus, gone bool) {
	if e == nil {
		return nil, false
	}
	status = &TableStatus{Name: e.Name, Hash: e.Hash, Flashed: e.Flashed}
	table, err := s.read(e)
	if err != nil {
		status.Problem = err.Error()
		return status, errors.Is(err, fs.ErrNotExist)
	}
	status.SignedBy = table.SignedBy
	return status, false
}
