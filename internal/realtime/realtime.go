// Package realtime gives a control loop a thread of its own, a real-time
// priority and locked memory, as far as the system permits.
package realtime

import "runtime"

// Status says what was granted. Each text is empty if it was, and otherwise
// gives the reason and the fix.
type Status struct {
	NoPriority string `json:"no_priority,omitempty"`
	NoLocking  string `json:"no_locking,omitempty"`
}

// Warnings lists what was not granted.
func (s Status) Warnings() (warnings []string) {
	if s.NoPriority != "" {
		warnings = append(warnings, "no real-time priority: "+s.NoPriority)
	}
	if s.NoLocking != "" {
		warnings = append(warnings, "memory is not locked: "+s.NoLocking)
	}
	return warnings
}

// Enter sets up the calling goroutine, which must later call release. Memory
// stays locked until the process ends.
func Enter() (status Status, release func()) {
	// On waking, the loop needs one of Go's processors as well as the kernel's.
	// With a single one, the log's writer could be holding it.
	const spare = 4
	if runtime.GOMAXPROCS(0) < spare {
		runtime.GOMAXPROCS(spare)
	}
	runtime.LockOSThread()
	status.NoLocking = lockMemory()
	restore, refusal := raisePriority()
	status.NoPriority = refusal
	return status, func() {
		restore()
		runtime.UnlockOSThread()
	}
}
