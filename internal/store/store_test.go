package store

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"flightctl/gains"
	"flightctl/internal/signing"
	"flightctl/internal/tabletest"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func refused(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got %v, want %q", err, want)
	}
}

// flashed is a new store to which tables of these names went, in order.
func flashed(t *testing.T, names ...string) Store {
	t.Helper()
	s := Store(filepath.Join(t.TempDir(), "not", "yet"))
	for _, name := range names {
		must(t, s.Install(t.Context(), tabletest.File(t, name, 2), nil))
	}
	return s
}

func holds(t *testing.T, s Store, current, previous string) {
	t.Helper()
	table, err := s.Current()
	must(t, err)
	status, err := s.Status()
	must(t, err)
	before := ""
	if status.Previous != nil {
		before = status.Previous.Name
	}
	if table.Table.Name != current || before != previous {
		t.Fatalf("the store holds %q after %q, want %q after %q", table.Table.Name, before, current, previous)
	}
}

func damage(t *testing.T, s Store, name string) {
	t.Helper()
	file := tabletest.File(t, name, 2)
	file[100] ^= 1
	must(t, os.WriteFile(s.tablePath(hashOf(file)), file, 0o644))
}

func testKey(seed byte) ed25519.PrivateKey {
	return ed25519.NewKeyFromSeed(bytes.Repeat([]byte{seed}, ed25519.SeedSize))
}

func TestRollbackSwapsTheLastTwoTables(t *testing.T) {
	s := flashed(t, "a", "b", "c", "c")
	holds(t, s, "c", "b")
	must(t, s.Rollback(t.Context()))
	holds(t, s, "b", "c")
	must(t, s.Rollback(t.Context()))
	holds(t, s, "c", "b")
}

func TestRollbackNeedsAGoodPreviousTable(t *testing.T) {
	refused(t, flashed(t).Rollback(t.Context()), ErrEmpty)
	if flashed(t, "a").Rollback(t.Context()) == nil {
		t.Error("rolled back to nothing")
	}
	s := flashed(t, "a", "b")
	damage(t, s, "a")
	refused(t, s.Rollback(t.Context()), gains.ErrCorrupt)
	holds(t, s, "b", "a")
}

func TestADamagedTableIsNeitherUsedNorKept(t *testing.T) {
	s := flashed(t, "a", "b")
	refused(t, s.Install(t.Context(), tabletest.File(t, "c", 2)[:200], nil), gains.ErrTruncated)
	damage(t, s, "b")
	_, err := s.Current()
	refused(t, err, gains.ErrCorrupt)
	must(t, s.Install(t.Context(), tabletest.File(t, "b", 2), nil))
	holds(t, s, "b", "a")
	damage(t, s, "b")
	must(t, s.Install(t.Context(), tabletest.File(t, "c", 2), nil))
	holds(t, s, "c", "a")
}

func TestAnotherTableUnderTheSameNameIsRefused(t *testing.T) {
	s := flashed(t, "a")
	must(t, os.WriteFile(s.tablePath(hashOf(tabletest.File(t, "a", 2))), tabletest.File(t, "b", 2), 0o644))
	_, err := s.Current()
	refused(t, err, ErrDamaged)
}

func TestAFlashMendsADamagedIndexButLeavesANewerOne(t *testing.T) {
	for index, want := range map[string]error{
		"":              ErrDamaged,
		`{"version":1}`: ErrDamaged,
		`{"version":1,"current":{"hash":"../x"}}`: ErrDamaged,
		`{"version":2,"current":[]}`:              ErrNewer,
	} {
		s := flashed(t, "a")
		must(t, os.WriteFile(s.indexPath(), []byte(index), 0o644))
		_, err := s.Current()
		refused(t, err, want)
		err = s.Install(t.Context(), tabletest.File(t, "b", 2), nil)
		if errors.Is(want, ErrNewer) {
			refused(t, err, ErrNewer)
		} else {
			holds(t, s, "b", "")
		}
	}
}

func TestOnlyTheStoresOwnLeftoversAreSwept(t *testing.T) {
	s := flashed(t, "a", "b")
	for _, name := range []string{".flightctl-1.tmp", "mine.gains"} {
		must(t, os.WriteFile(filepath.Join(s.flashed(), name), nil, 0o644))
	}
	must(t, s.Install(t.Context(), tabletest.File(t, "c", 2), nil))
	got, _ := filepath.Glob(filepath.Join(s.flashed(), "*"))
	want := []string{
		s.tablePath(hashOf(tabletest.File(t, "b", 2))), s.tablePath(hashOf(tabletest.File(t, "c", 2))),
		s.tablePath("mine"), s.indexPath(), filepath.Join(s.flashed(), "lock"),
	}
	if slices.Sort(want); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestReadersSeeWholeTablesWhileOthersFlash(t *testing.T) {
	s := flashed(t, "first", "second")
	var writers sync.WaitGroup
	for writer := range 3 {
		writers.Go(func() {
			for i := range 15 {
				if err := s.Install(t.Context(), tabletest.File(t, fmt.Sprint(writer, i), 2), nil); err != nil {
					t.Error(err)
				}
			}
		})
	}
	for range 2000 {
		if _, err := s.Current(); err != nil {
			t.Error(err)
		}
		if status, err := s.Status(); err != nil || status.Current.Problem+status.Previous.Problem != "" {
			t.Errorf("got %+v and %+v, %v", status.Current, status.Previous, err)
		}
	}
	writers.Wait()
}

func TestATrustedKeyShutsOutEveryUnsignedTable(t *testing.T) {
	s, ours, theirs := flashed(t, "a"), testKey(1), testKey(2)
	must(t, s.Trust(signing.Public(ours)))
	_, err := s.Current()
	refused(t, err, ErrUntrusted)

	b := tabletest.File(t, "b", 2)
	for _, signature := range [][]byte{nil, {1}, ed25519.Sign(theirs, b), ed25519.Sign(ours, tabletest.File(t, "a", 2))} {
		refused(t, s.Install(t.Context(), b, signature), ErrUntrusted)
	}
	must(t, s.Install(t.Context(), b, ed25519.Sign(ours, b)))
	refused(t, s.Rollback(t.Context()), ErrUntrusted)
	holds(t, s, "b", "a")

	must(t, s.Trust(signing.Public(theirs)))
	must(t, s.Untrust(signing.ID(signing.Public(ours))))
	_, err = s.Current()
	refused(t, err, ErrUntrusted)
	must(t, s.Untrust(signing.ID(signing.Public(theirs))))
	holds(t, s, "b", "a")
}

func TestAnUnreadableKeyDoesNotOpenTheStore(t *testing.T) {
	s := flashed(t)
	must(t, os.MkdirAll(s.keyFolder(), 0o755))
	must(t, os.WriteFile(filepath.Join(s.keyFolder(), "ops.pub"), nil, 0o644))
	refused(t, s.Install(t.Context(), tabletest.File(t, "a", 2), nil), ErrUntrusted)
}

// Stores like testdata/v1 are on vehicles. Never regenerate it.
func TestAStoreOfVersion1StillWorks(t *testing.T) {
	s := Store(t.TempDir())
	must(t, os.CopyFS(string(s), os.DirFS("testdata/v1")))
	holds(t, s, "new", "old")
	refused(t, s.Install(t.Context(), tabletest.File(t, "unsigned", 2), nil), ErrUntrusted)
	must(t, s.Rollback(t.Context()))
	holds(t, s, "old", "new")
}

func TestAWatcherHearsOfANewTable(t *testing.T) {
	s := flashed(t, "a")
	changed := s.Watch(t.Context(), time.Millisecond)
	must(t, s.Install(t.Context(), tabletest.File(t, "a", 2), nil))
	select {
	case <-changed:
		t.Fatal("the same table counts as a change")
	case <-time.After(20 * time.Millisecond):
	}
	must(t, s.Install(t.Context(), tabletest.File(t, "b", 2), nil))
	select {
	case <-changed:
	case <-time.After(time.Minute):
		t.Fatal("the flash went unnoticed")
	}
}
