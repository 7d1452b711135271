package mavlink

import (
	"errors"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// waiter blocks in the kernel on the calling thread. Go's own poller would wake
// an ordinary thread first, which undoes a real-time priority.
type waiter struct {
	raw     syscall.RawConn
	rawErr  error
	poll    func(fd uintptr) // made once, as a closure allocates
	fds     [1]unix.PollFd
	timeout unix.Timespec
	ready   int
	err     error
}

func newWaiter(conn readable) *waiter {
	w := new(waiter)
	w.raw, w.rawErr = conn.SyscallConn()
	w.poll = func(fd uintptr) {
		w.fds[0] = unix.PollFd{Fd: int32(fd), Events: unix.POLLIN}
		w.ready, w.err = unix.Ppoll(w.fds[:], &w.timeout, nil)
	}
	return w
}

// wait reports whether a read should be tried.
func (w *waiter) wait(timeout time.Duration) (bool, error) {
	if w.rawErr != nil {
		return false, w.rawErr
	}
	// Close waits for the poll, so a long wait is made of short ones.
	const slice = 100 * time.Millisecond
	for deadline := time.Now().Add(timeout); ; {
		w.timeout = unix.NsecToTimespec(int64(min(max(timeout, 0), slice)))
		if err := w.raw.Control(w.poll); err != nil {
			return false, err
		}
		switch {
		case errors.Is(w.err, unix.EINTR):
		case w.err != nil, w.ready > 0:
			return w.err == nil, w.err
		}
		if timeout = time.Until(deadline); timeout <= 0 {
			return false, nil
		}
	}
}
