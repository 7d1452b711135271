package mavlink

import (
	"errors"
	"io/fs"
	"syscall"
)

// advice is the way out of the usual failures to open a link.
func advice(err error) string {
	switch {
	case errors.Is(err, syscall.EADDRINUSE), errors.Is(err, syscall.EBUSY):
		return ": stop the program that holds it (another flightctl, MAVSDK, a router), or use another"
	case errors.Is(err, syscall.EADDRNOTAVAIL):
		return ": a listening link takes an address of this computer, or 0.0.0.0"
	case errors.Is(err, syscall.ECONNREFUSED):
		return ": start the other end first"
	case errors.Is(err, fs.ErrNotExist):
		return ": check the cable, and look in /dev/serial/by-id"
	case errors.Is(err, fs.ErrPermission):
		return ": a serial port needs a user in the dialout group, and a network port must be above 1023"
	}
	return ""
}
