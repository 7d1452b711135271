//go:build unix

package rover

import (
	"os"
	"os/signal"
	"syscall"
)

// stopSignals are all that can be caught and would end or suspend a program.
func stopSignals() []os.Signal {
	signals := []os.Signal{
		syscall.SIGINT, syscall.SIGTERM, syscall.SIGQUIT, syscall.SIGABRT, syscall.SIGPIPE, syscall.SIGALRM,
		syscall.SIGUSR1, syscall.SIGUSR2, syscall.SIGTSTP, syscall.SIGTTIN, syscall.SIGTTOU, syscall.SIGXCPU,
		syscall.SIGVTALRM, syscall.SIGILL, syscall.SIGTRAP, syscall.SIGBUS, syscall.SIGFPE, syscall.SIGSEGV, syscall.SIGSYS,
	}
	if !signal.Ignored(syscall.SIGHUP) { // nohup asks for a run that outlasts its terminal
		signals = append(signals, syscall.SIGHUP)
	}
	return signals
}
