package realtime_test

import (
	"runtime"
	"testing"

	"golang.org/x/sys/unix"

	"flightctl/internal/realtime"
)

func TestStatusMatchesTheKernel(t *testing.T) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	isFIFO := func() bool {
		attributes, err := unix.SchedGetAttr(0, 0)
		return err == nil && attributes.Policy == unix.SCHED_FIFO
	}
	status, release := realtime.Enter()
	during := isFIFO()
	release()
	if during != (status.NoPriority == "") || isFIFO() {
		t.Errorf("status %+v; real time during: %v, after: %v", status, during, isFIFO())
	}
	if realtime.ResidentBytes() <= 0 {
		t.Error("the resident size is not known")
	}
}
