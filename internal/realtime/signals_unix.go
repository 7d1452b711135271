//go:build unix

package realtime

import (
	"os"
	"os/signal"
	"syscall"
)

// StopSignals lists the signals that can be caught and would otherwise end or
// suspend a control loop, with its last command still in force. It also sets
// the process to ignore those of a closed pipe or a background terminal:
// progress that nobody can read is no reason to stop.
func StopSignals() []os.Signal {
	signal.Ignore(syscall.SIGPIPE, syscall.SIGTTIN, syscall.SIGTTOU)
	signals := []os.Signal{
		syscall.SIGINT, syscall.SIGTERM, syscall.SIGQUIT, syscall.SIGTSTP, syscall.SIGABRT,
		syscall.SIGILL, syscall.SIGTRAP, syscall.SIGBUS, syscall.SIGFPE, syscall.SIGSEGV, syscall.SIGSYS,
	}
	if !signal.Ignored(syscall.SIGHUP) { // nohup asks for a run that outlasts its terminal
		signals = append(signals, syscall.SIGHUP)
	}
	return signals
}
