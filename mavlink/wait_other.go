//go:build !linux

package mavlink

import "time"

// waiter leaves the waiting to the read that follows.
type waiter struct{ conn readable }

func newWaiter(conn readable) *waiter { return &waiter{conn} }

// wait reports whether a read should be tried.
func (w *waiter) wait(timeout time.Duration) (bool, error) {
	// A deadline that has passed would fail the read even with data waiting.
	err := w.conn.SetReadDeadline(time.Now().Add(max(timeout, time.Millisecond)))
	return err == nil, err
}
