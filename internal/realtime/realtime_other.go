//go:build !linux

package realtime

const linuxOnly = "flightctl asks for it on Linux only"

func raisePriority() (restore func(), refusal string) { return func() {}, linuxOnly }

func lockMemory() (refusal string) { return linuxOnly }

// ResidentBytes is the memory that the process holds, or 0 if that is not known.
func ResidentBytes() int64 { return 0 }
