//go:build unix

package rover

import (
	"os"
	"syscall"
)

// otherSignals would not end the program. They stop a robot all the same, as stopping is always safe on the ground.
var otherSignals = []os.Signal{syscall.SIGUSR1, syscall.SIGUSR2, syscall.SIGALRM, syscall.SIGXCPU}
