package signing

import (
	"bytes"
	"crypto/ed25519"
	"os"
	"os/exec"
	"strings"
	"testing"
)

func TestKeysAndSignaturesAreOpenSSLs(t *testing.T) {
	if _, err := exec.LookPath("openssl"); err != nil {
		t.Skip("openssl is not installed")
	}
	t.Chdir(t.TempDir())
	public, err := NewPair("ops")
	if err != nil {
		t.Fatal(err)
	}
	table := []byte("a table")
	if err := os.WriteFile("t.gains", table, 0o644); err != nil {
		t.Fatal(err)
	}
	for _, command := range []string{
		"pkeyutl -sign -rawin -inkey ops.key -in t.gains -out t.gains.sig",
		"pkeyutl -verify -rawin -pubin -inkey ops.pub -in t.gains -sigfile t.gains.sig",
	} {
		if said, err := exec.Command("openssl", strings.Fields(command)...).CombinedOutput(); err != nil {
			t.Fatalf("%s: %v: %s", command, err, said)
		}
	}
	signature, err := LoadSignature("t.gains")
	if err != nil || !ed25519.Verify(public, table, signature) {
		t.Errorf("OpenSSL's signature does not verify: %v", err)
	}
	private, err := LoadPrivate("ops.key")
	if err != nil || !bytes.Equal(ed25519.Sign(private, table), signature) {
		t.Errorf("our signature differs from OpenSSL's: %v", err)
	}
}

func TestMixUpsAreNamed(t *testing.T) {
	t.Chdir(t.TempDir())
	if _, err := NewPair("ops"); err != nil {
		t.Fatal(err)
	}
	if info, err := os.Stat("ops.key"); err != nil || info.Mode().Perm()&0o077 != 0 {
		t.Errorf("others may read the private key: %v, %v", info, err)
	}
	if err := os.WriteFile("id.sig", []byte("ssh-ed25519 AAAA"), 0o644); err != nil {
		t.Fatal(err)
	}
	_, again := NewPair("ops")
	_, private := LoadPublic("ops.key")
	_, public := LoadPrivate("ops.pub")
	_, ssh := LoadPublic("id.sig")
	_, short := LoadSignature("id")
	for want, err := range map[string]error{
		"never overwritten": again, "is a private key": private, "cannot sign": public, "for ssh": ssh, "has 16 bytes": short,
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
