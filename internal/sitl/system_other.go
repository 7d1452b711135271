//go:build !linux && !darwin

package sitl

import (
	"errors"
	"os"
	"os/exec"
)

var errUnsupported = errors.New("PX4 SITL runs on Linux and macOS only: on Windows, run flightctl inside WSL")

func ownGroup(*exec.Cmd) {}

func killGroup(*exec.Cmd) {}

func instanceFree(int) bool { return false }

// OpenTerminal fails, as this system has no pseudo-terminals.
func OpenTerminal() (ours, device *os.File, err error) { return nil, nil, errUnsupported }
