// Package signing makes and reads Ed25519 keys and table signatures.
//
// The files are those of OpenSSL: keys in PEM (PKCS #8 and PKIX), and a
// signature as 64 bare bytes over the whole table file.
package signing

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"flightctl/internal/atomicfile"
)

// What the names of the files end in.
const (
	PrivateSuffix   = ".key"
	PublicSuffix    = ".pub"
	SignatureSuffix = ".sig" // after the table's whole name
)

const (
	privateBlock = "PRIVATE KEY"
	publicBlock  = "PUBLIC KEY"
	maxFileSize  = 64 << 10
	makeAPair    = "make a pair with `flightctl key new NAME`"
)

// ID is a key's short name: the start of the SHA-256 of its 32 bytes.
func ID(key ed25519.PublicKey) string {
	sum := sha256.Sum256(key)
	return hex.EncodeToString(sum[:8])
}

// Public is the other half of a private key.
func Public(key ed25519.PrivateKey) ed25519.PublicKey {
	return ed25519.PublicKey(key[ed25519.SeedSize:])
}

// NewPair writes a fresh pair to stem.key and stem.pub. It replaces neither.
func NewPair(stem string) (ed25519.PublicKey, error) {
	for _, path := range []string{stem + PrivateSuffix, stem + PublicSuffix} {
		if _, err := os.Lstat(path); err == nil {
			return nil, fmt.Errorf("%s exists, and a key is never overwritten: choose another name", path)
		}
	}
	public, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		return nil, err
	}
	der, err := x509.MarshalPKCS8PrivateKey(private)
	if err != nil {
		return nil, err
	}
	if err := atomicfile.Write(stem+PrivateSuffix, pem.EncodeToMemory(&pem.Block{Type: privateBlock, Bytes: der}), 0o600); err != nil {
		return nil, err
	}
	if err := SavePublic(stem+PublicSuffix, public); err != nil {
		os.Remove(stem + PrivateSuffix)
		return nil, err
	}
	return public, nil
}

// SavePublic writes a public key to a file.
func SavePublic(path string, key ed25519.PublicKey) error {
	if len(key) != ed25519.PublicKeySize {
		return fmt.Errorf("%d bytes are no Ed25519 public key", len(key))
	}
	der, err := x509.MarshalPKIXPublicKey(key)
	if err != nil {
		return err
	}
	return atomicfile.Write(path, pem.EncodeToMemory(&pem.Block{Type: publicBlock, Bytes: der}), 0o644)
}

// LoadPrivate reads a private key.
func LoadPrivate(path string) (ed25519.PrivateKey, error) {
	der, err := readBlock(path, privateBlock)
	if err != nil {
		return nil, err
	}
	parsed, _ := x509.ParsePKCS8PrivateKey(der)
	key, ok := parsed.(ed25519.PrivateKey)
	if !ok {
		return nil, fmt.Errorf("%s is damaged, or is not an Ed25519 key: %s", path, makeAPair)
	}
	return key, nil
}

// LoadPublic reads a public key.
func LoadPublic(path string) (ed25519.PublicKey, error) {
	der, err := readBlock(path, publicBlock)
	if err != nil {
		return nil, err
	}
	parsed, _ := x509.ParsePKIXPublicKey(der)
	key, ok := parsed.(ed25519.PublicKey)
	if !ok {
		return nil, fmt.Errorf("%s is damaged, or is not an Ed25519 key: %s", path, makeAPair)
	}
	return key, nil
}

func readBlock(path, want string) ([]byte, error) {
	data, err := readSmall(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the key: %w", err)
	}
	block, _ := pem.Decode(bytes.TrimPrefix(data, []byte("\uFEFF")))
	switch {
	case bytes.HasPrefix(data, []byte("ssh-")), block != nil && block.Type == "OPENSSH "+privateBlock:
		return nil, fmt.Errorf("%s is a key for ssh, and tables have keys of their own: %s", path, makeAPair)
	case block == nil:
		return nil, fmt.Errorf("%s is not a key in PEM form: %s", path, makeAPair)
	case block.Type == want:
		return block.Bytes, nil
	case block.Type == privateBlock:
		return nil, fmt.Errorf("%s is a private key, which stays with you: name its %s file", path, PublicSuffix)
	case block.Type == publicBlock:
		return nil, fmt.Errorf("%s is a public key, which cannot sign: name its %s file", path, PrivateSuffix)
	case block.Type == "ENCRYPTED "+privateBlock:
		return nil, fmt.Errorf("%s has a passphrase: sign with `openssl pkeyutl -sign -rawin -inkey KEY -in TABLE -out TABLE.sig`", path)
	}
	return nil, fmt.Errorf("%s holds a %q, not an Ed25519 key: %s", path, block.Type, makeAPair)
}

// LoadSignature reads the signature that lies beside a table. It is nil if there is none.
func LoadSignature(tablePath string) ([]byte, error) {
	path := tablePath + SignatureSuffix
	data, err := readSmall(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil
	case err != nil:
		return nil, fmt.Errorf("cannot read the signature: %w", err)
	case len(data) != ed25519.SignatureSize:
		return nil, fmt.Errorf("%s has %d bytes and a signature has %d: remove it, or run `flightctl sign` again",
			path, len(data), ed25519.SignatureSize)
	}
	return data, nil
}

func readSmall(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, maxFileSize))
}
