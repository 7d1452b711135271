package store

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"flightctl/internal/atomicfile"
	"flightctl/internal/signing"
)

func (s Store) keyFolder() string { return filepath.Join(string(s), "trusted-keys") }

type trustedKey struct {
	path string
	key  ed25519.PublicKey
}

// trustedKeys fails on a key that it cannot read. To skip it could open the
// store to unsigned tables.
func (s Store) trustedKeys() ([]trustedKey, error) {
	if _, err := s.readIndex(); errors.Is(err, ErrNotFolder) || errors.Is(err, ErrNewer) {
		return nil, err
	}
	files, err := os.ReadDir(s.keyFolder())
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("cannot read the trusted keys: %w", err)
	}
	var keys []trustedKey
	for _, file := range files {
		if strings.HasPrefix(file.Name(), ".") {
			continue
		}
		path := filepath.Join(s.keyFolder(), file.Name())
		key, err := signing.LoadPublic(path)
		if err != nil {
			return nil, fmt.Errorf("%s %w, and cannot read one of its keys: replace or delete that file: %w", s, ErrUntrusted, err)
		}
		keys = append(keys, trustedKey{path, key})
	}
	return keys, nil
}

func ids(keys []trustedKey) []string {
	list := []string{}
	for _, k := range keys {
		list = append(list, signing.ID(k.key))
	}
	slices.Sort(list)
	return slices.Compact(list)
}

// signer is the ID of the trusted key that signed the file, or empty if the store trusts no key.
func (s Store) signer(file, signature []byte) (string, error) {
	keys, err := s.trustedKeys()
	if err != nil || len(keys) == 0 {
		return "", err
	}
	for _, k := range keys {
		if ed25519.Verify(k.key, file, signature) {
			return signing.ID(k.key), nil
		}
	}
	problem := "the table is unsigned"
	if len(signature) > 0 {
		problem = "the table's signature is by another key, or of an earlier table"
	}
	return "", fmt.Errorf("%s %w, and %s: flash it with --key and a key that is trusted there (%s)",
		s, ErrUntrusted, problem, strings.Join(ids(keys), ", "))
}

// Trust adds a key. From then on the store accepts only tables that a trusted key has signed.
func (s Store) Trust(key ed25519.PublicKey) error {
	if _, err := s.indexToReplace(); err != nil {
		return err
	}
	if err := makeFolder(s.keyFolder()); err != nil {
		return err
	}
	return signing.SavePublic(filepath.Join(s.keyFolder(), signing.ID(key)+signing.PublicSuffix), key)
}

// Untrust removes the key of that ID.
func (s Store) Untrust(id string) error {
	keys, err := s.trustedKeys()
	if err != nil {
		return err
	}
	if !slices.Contains(ids(keys), id) {
		return fmt.Errorf("%s does not trust the key %s: `flightctl flashed` lists those that it does", s, id)
	}
	defer atomicfile.SyncDir(s.keyFolder())
	for _, k := range keys {
		if signing.ID(k.key) == id {
			if err := os.Remove(k.path); err != nil {
				return fmt.Errorf("cannot remove the key: %w", err)
			}
		}
	}
	return nil
}
