package realtime

import (
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// priority is below the 50 of the kernel's interrupt threads, which bring the state.
const priority = 40

func raisePriority() (restore func(), refusal string) {
	before, err := unix.SchedGetAttr(0, 0)
	if err == nil {
		// Threads that Go starts from this one must not inherit the priority.
		err = unix.SchedSetAttr(0, &unix.SchedAttr{Policy: unix.SCHED_FIFO, Priority: priority, Flags: unix.SCHED_FLAG_RESET_ON_FORK}, 0)
	}
	if err != nil {
		return func() {}, fmt.Sprintf("%v: use the systemd unit, or allow rtprio %d in /etc/security/limits.conf", err, priority)
	}
	before.Flags = unix.SCHED_FLAG_RESET_ON_FORK              // which only root may clear
	return func() { _ = unix.SchedSetAttr(0, before, 0) }, "" // a thread may always lower itself
}

func lockMemory() (refusal string) {
	const fix = "use the systemd unit, or allow unlimited memlock in /etc/security/limits.conf"
	// Under a limit, locking future pages would make the heap's growth fatal.
	var limit unix.Rlimit
	if err := unix.Getrlimit(unix.RLIMIT_MEMLOCK, &limit); err != nil || limit.Cur != unix.RLIM_INFINITY && os.Geteuid() != 0 {
		return "the limit is too low: " + fix
	}
	if err := unix.Mlockall(unix.MCL_CURRENT | unix.MCL_FUTURE | unix.MCL_ONFAULT); err != nil {
		return fmt.Sprintf("%v: %s", err, fix)
	}
	return ""
}

// ResidentBytes is the memory that the process holds, or 0 if that is not known.
func ResidentBytes() int64 {
	var size, resident int64
	data, _ := os.ReadFile("/proc/self/statm")
	_, _ = fmt.Sscan(string(data), &size, &resident) // either failure leaves 0
	return resident * int64(os.Getpagesize())
}
