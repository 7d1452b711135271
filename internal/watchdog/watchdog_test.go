//go:build unix

package watchdog

import (
	"net"
	"path/filepath"
	"testing"
	"time"
)

func TestAStalledLoopIsNotReportedAlive(t *testing.T) {
	var d Dog
	for i, step := range []struct {
		before func()
		alive  bool
	}{
		{func() {}, true}, {func() {}, true}, // starting up
		{d.Feed, true}, {func() {}, false}, {func() {}, false}, {d.Feed, true},
		{d.Rest, true}, {func() {}, true},
	} {
		step.before()
		if got := d.alive(); got != step.alive {
			t.Errorf("report %d: alive is %v", i, got)
		}
	}
	if n := testing.AllocsPerRun(10, d.Feed); n != 0 {
		t.Errorf("Feed allocates %v times", n)
	}
}

func TestTheManagerHearsReadyThenWatchdog(t *testing.T) {
	path := filepath.Join(t.TempDir(), "n")
	manager, err := net.ListenPacket("unixgram", path)
	if err != nil {
		t.Fatal(err)
	}
	defer manager.Close()
	t.Setenv("NOTIFY_SOCKET", path)
	t.Setenv("WATCHDOG_USEC", "40000")
	t.Setenv("WATCHDOG_PID", "")
	defer Start().Stop()
	_ = manager.SetReadDeadline(time.Now().Add(time.Minute))
	for _, want := range []string{"READY=1", "WATCHDOG=1"} {
		message := make([]byte, 64)
		n, _, err := manager.ReadFrom(message)
		if err != nil || string(message[:n]) != want {
			t.Fatalf("got %q, %v; want %q", message[:n], err, want)
		}
	}
}

func TestOutsideSystemdNothingHappens(t *testing.T) {
	t.Setenv("NOTIFY_SOCKET", "")
	d := Start()
	if d != nil {
		t.Fatal("there is a dog without a manager")
	}
	d.Feed()
	d.Rest()
	d.Stop()
}
