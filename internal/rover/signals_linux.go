package rover

import (
	"os"

	"golang.org/x/sys/unix"
)

// otherSignals stop a robot too, as stopping is always safe on the ground. Only
// the last of them would have ended the program.
var otherSignals = []os.Signal{unix.SIGUSR1, unix.SIGUSR2, unix.SIGALRM, unix.SIGXCPU, unix.SIGSTKFLT}
