package mavlink_test

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"flightctl/mavlink"
)

func pseudoTerminal(t *testing.T) (master *os.File, url string) {
	t.Helper()
	master, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Skipf("no pseudo-terminal: %v", err)
	}
	t.Cleanup(func() { _ = master.Close() })
	number, err := unix.IoctlGetInt(int(master.Fd()), unix.TIOCGPTN)
	if err := errors.Join(err, unix.IoctlSetPointerInt(int(master.Fd()), unix.TIOCSPTLCK, 0)); err != nil {
		t.Fatal(err)
	}
	return master, fmt.Sprintf("serial:///dev/pts/%d:921600", number)
}

func TestSerialCarriesEveryByteUnchanged(t *testing.T) {
	master, url := pseudoTerminal(t)
	link := open(t, url)
	all := make([]byte, 256)
	for i := range all {
		all[i] = byte(i)
	}
	if _, err := master.Write(all); err != nil {
		t.Fatal(err)
	}
	expect(t, link, string(all))
	send(t, link, string(all))
	back := make([]byte, len(all))
	if _, err := io.ReadFull(master, back); err != nil || string(back) != string(all) {
		t.Errorf("read %x, %v", back, err)
	}
}

func TestStuckSerialPortFailsTheWrite(t *testing.T) {
	_, url := pseudoTerminal(t)
	if _, err := open(t, url).Write(make([]byte, 1<<20)); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}

func TestFailuresToOpenNameTheFix(t *testing.T) {
	_, taken := pseudoTerminal(t)
	open(t, taken)
	_, free := pseudoTerminal(t)
	file := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(file, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	for url, want := range map[string]string{
		taken: "stop the program",
		"udpin://" + open(t, "udpin://127.0.0.1:0").LocalAddress(): "stop the program",
		"serial://" + file + "-absent:57600":                       "check the cable",
		"serial://" + file + ":57600":                              "not a serial port",
		free + "1":                                                 "not a baud rate",
	} {
		if _, err := mavlink.Open(t.Context(), url); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", url, err, want)
		}
	}
}
