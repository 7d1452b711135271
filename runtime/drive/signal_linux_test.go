package drive_test

import (
	"os"
	"os/signal"
	"sync"
	"syscall"
	"testing"
)

// The test signals its own process, so it runs alone.
func TestSignalsStopTheRobot(t *testing.T) {
	for _, s := range []syscall.Signal{syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT, syscall.SIGTSTP, syscall.SIGABRT, syscall.SIGUSR1, syscall.SIGSTKFLT} {
		if s == syscall.SIGHUP && signal.Ignored(s) {
			continue
		}
		expectStop(t.Context(), t, s.String(), sync.OnceFunc(func() { _ = syscall.Kill(os.Getpid(), s) }))
	}
}
