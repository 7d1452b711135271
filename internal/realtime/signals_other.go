//go:build !unix

package realtime

import (
	"os"
	"syscall"
)

// StopSignals lists the signals that can be caught and would otherwise end a control loop.
func StopSignals() []os.Signal { return []os.Signal{os.Interrupt, syscall.SIGTERM} }
