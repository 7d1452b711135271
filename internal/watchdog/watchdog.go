// Package watchdog tells systemd that a control loop is alive.
package watchdog

import (
	"net"
	"os"
	"strconv"
	"sync/atomic"
	"time"
)

// The states of a control loop.
const (
	idle   uint32 = iota // not running yet, or ended
	fed                  // it has ticked since the last report
	hungry               // it has not
)

// Dog reports to the service manager for as long as a loop keeps feeding it.
// A nil Dog, which is what Start returns outside systemd, does nothing.
type Dog struct {
	state      atomic.Uint32
	socket     net.Conn
	stop, done chan struct{}
}

// Start tells systemd that the service is up. Until the first Feed the process
// counts as alive, so that it may wait for its link as long as it likes.
func Start() *Dog {
	address := os.Getenv("NOTIFY_SOCKET")
	if address == "" {
		return nil
	}
	socket, err := net.Dial("unixgram", address)
	if err != nil {
		return nil // systemd hears nothing, and fails the start itself
	}
	d := &Dog{socket: socket, stop: make(chan struct{}), done: make(chan struct{})}
	d.send("READY=1")
	go d.watch(timeout())
	return d
}

// timeout is how long systemd waits for a report from this process, or 0.
func timeout() time.Duration {
	micros, err := strconv.ParseUint(os.Getenv("WATCHDOG_USEC"), 10, 48)
	if pid := os.Getenv("WATCHDOG_PID"); err != nil || (pid != "" && pid != strconv.Itoa(os.Getpid())) {
		return 0
	}
	return time.Duration(micros) * time.Microsecond
}

// Feed marks one turn of the loop. It neither blocks nor allocates.
func (d *Dog) Feed() {
	if d != nil {
		d.state.Store(fed)
	}
}

// Rest says that the loop has paused or ended on purpose. The next Feed resumes the watch.
func (d *Dog) Rest() {
	if d != nil {
		d.state.Store(idle)
	}
}

// Stop ends the reports, just before the process exits.
func (d *Dog) Stop() {
	if d == nil {
		return
	}
	close(d.stop)
	<-d.done
	d.send("STOPPING=1")
	d.socket.Close()
}

func (d *Dog) watch(timeout time.Duration) {
	defer close(d.done)
	if timeout == 0 {
		return
	}
	ticker := time.NewTicker(timeout / 4)
	defer ticker.Stop()
	for {
		select {
		case <-d.stop:
			return
		case <-ticker.C:
			if d.alive() {
				d.send("WATCHDOG=1")
			}
		}
	}
}

func (d *Dog) alive() bool {
	return d.state.CompareAndSwap(fed, hungry) || d.state.Load() != hungry
}

// send gives up on a manager that does not listen: silence is its own report.
func (d *Dog) send(message string) {
	_ = d.socket.SetWriteDeadline(time.Now().Add(time.Second))
	_, _ = d.socket.Write([]byte(message))
}
