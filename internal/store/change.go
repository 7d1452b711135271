package store

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"flightctl/gains"
	"flightctl/internal/atomicfile"
)

// Install verifies a table file and makes it the current table. The table that
// it replaces becomes the previous one. The signature may be nil.
func (s Store) Install(ctx context.Context, file, signature []byte) error {
	table, err := gains.Decode(file)
	if err != nil {
		return err
	}
	// A folder that will refuse the table is left untouched.
	if _, err := s.indexToReplace(); err != nil {
		return err
	}
	if _, err := s.signer(file, signature); err != nil {
		return err
	}
	unlock, err := s.lock(ctx)
	if err != nil {
		return err
	}
	defer unlock()
	x, err := s.indexToReplace()
	if err != nil {
		return err
	}
	s.sweep() // what a killed flash left may be what fills the disk
	defer s.sweep()

	fresh := &entry{Hash: hashOf(file), Name: table.Name, Flashed: time.Now().UTC().Truncate(time.Second), Signature: signature}
	if _, err := s.readIntact(fresh); err != nil {
		if err := atomicfile.Write(s.tablePath(fresh.Hash), file, 0o644); err != nil {
			return unchanged(err)
		}
	}
	if _, err := s.read(fresh); err != nil {
		return unchanged(err)
	}
	// Neither a repeated flash nor a damaged table pushes a good one out.
	if x.Current != nil && x.Current.Hash != fresh.Hash {
		if _, err := s.readIntact(x.Current); err == nil {
			x.Previous = x.Current
		}
	}
	if x.Previous != nil && x.Previous.Hash == fresh.Hash {
		x.Previous = nil
	}
	x.Current = fresh
	if err := ctx.Err(); err != nil {
		return unchanged(err)
	}
	return unchanged(s.writeIndex(x))
}

// indexToReplace is empty where a flash starts the index afresh.
func (s Store) indexToReplace() (index, error) {
	x, err := s.readIndex()
	if errors.Is(err, ErrEmpty) || errors.Is(err, ErrDamaged) {
		return index{}, nil
	}
	return x, err
}

func unchanged(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w; the target keeps the table that it had", err)
}

// Rollback swaps the current table and the previous one, if that is fit to use.
func (s Store) Rollback(ctx context.Context) error {
	if _, err := s.readIndex(); err != nil {
		return err
	}
	unlock, err := s.lock(ctx)
	if err != nil {
		return err
	}
	defer unlock()
	x, err := s.readIndex()
	if err != nil {
		return err
	}
	if x.Previous == nil {
		return fmt.Errorf("%s holds no previous table to roll back to: flash the one that you want", s)
	}
	if _, err := s.read(x.Previous); err != nil {
		return unchanged(fmt.Errorf("the previous table is refused: %w", err))
	}
	s.sweep()
	return unchanged(s.writeIndex(index{Current: x.Previous, Previous: x.Current}))
}

// sweep removes temporary files, and the tables that the index does not name.
// While the index is damaged it spares all tables. The caller holds the lock.
func (s Store) sweep() {
	x, err := s.readIndex()
	known := err == nil || errors.Is(err, ErrEmpty)
	files, _ := os.ReadDir(s.flashed())
	for _, file := range files {
		hash, isTable := strings.CutSuffix(file.Name(), ".gains")
		named := (x.Current != nil && x.Current.Hash == hash) || (x.Previous != nil && x.Previous.Hash == hash)
		if (known && isTable && hashPattern.MatchString(hash) && !named) || atomicfile.IsTemporary(file.Name()) {
			os.Remove(filepath.Join(s.flashed(), file.Name()))
		}
	}
}

const lockPatience = 30 * time.Second

// lock makes the folder if need be, and waits for others who are changing it.
// The kernel drops the lock of a process that dies, so none is ever stale.
func (s Store) lock(ctx context.Context) (unlock func(), err error) {
	if err := makeFolder(s.flashed()); err != nil {
		return nil, err
	}
	// Read-only, so that a lock file made by another user serves too.
	file, err := os.OpenFile(filepath.Join(s.flashed(), "lock"), os.O_RDONLY|os.O_CREATE, 0o644)
	if err != nil {
		return nil, fmt.Errorf("cannot change %s: %w", s, err)
	}
	ctx, cancel := context.WithTimeoutCause(ctx, lockPatience, errors.New("another flash is still under way there: try again"))
	defer cancel()
	for {
		locked, err := tryLock(file)
		if locked {
			return func() { file.Close() }, nil
		}
		if err == nil {
			select {
			case <-time.After(10 * time.Millisecond):
				continue
			case <-ctx.Done():
				err = context.Cause(ctx)
			}
		}
		file.Close()
		return nil, fmt.Errorf("cannot lock %s: %w", s, err)
	}
}

// makeFolder makes a folder of the store, and the store itself, to outlast a power cut.
func makeFolder(path string) error {
	if err := os.MkdirAll(path, 0o775); err != nil {
		return fmt.Errorf("cannot make the table folder: %w", err)
	}
	atomicfile.SyncDir(filepath.Dir(path))
	atomicfile.SyncDir(filepath.Dir(filepath.Dir(path)))
	return nil
}
