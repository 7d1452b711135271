//go:build linux || darwin

package sitl

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"syscall"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

var errUnsupported error

// ownGroup keeps a terminal's Ctrl-C from the command, and lets one signal
// reach all of its children.
func ownGroup(command *exec.Cmd) { command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} }

func killGroup(command *exec.Cmd) { _ = unix.Kill(-command.Process.Pid, unix.SIGKILL) }

// instanceFree reports whether no PX4 holds the instance's lock, and ours could.
func instanceFree(instance int) bool {
	file, err := os.OpenFile(lockPath(instance), os.O_RDWR, 0)
	if err != nil {
		return errors.Is(err, fs.ErrNotExist)
	}
	defer file.Close()
	lock := unix.Flock_t{Type: unix.F_WRLCK}
	return unix.FcntlFlock(file.Fd(), unix.F_GETLK, &lock) == nil && lock.Type == unix.F_UNLCK
}

// OpenTerminal makes a raw pseudo-terminal. Our end honours deadlines. The
// device is for another process to open by name; it is kept open here so that
// our end does not fail before then, or after.
func OpenTerminal() (ours, device *os.File, err error) {
	master, device, err := pty.Open()
	if err != nil {
		return nil, nil, fmt.Errorf("cannot open a pseudo-terminal: %w", err)
	}
	defer master.Close()
	_, err = term.MakeRaw(int(device.Fd()))
	descriptor := -1
	if err == nil {
		descriptor, err = unix.FcntlInt(master.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	}
	if err == nil {
		err = unix.SetNonblock(descriptor, true)
	}
	if err != nil {
		_ = device.Close()
		return nil, nil, fmt.Errorf("cannot set up a pseudo-terminal: %w", err)
	}
	return os.NewFile(uintptr(descriptor), master.Name()), device, nil
}
