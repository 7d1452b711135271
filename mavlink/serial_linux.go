package mavlink

import (
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// openSerial opens the port without blocking, so that a stuck port fails a
// write instead of hanging the tick. Serial libraries offer no such deadline.
func openSerial(device string, baud int) (Link, error) {
	fd, err := unix.Open(device, unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	if err := configureSerial(fd, baud); err != nil {
		return nil, errors.Join(err, unix.Close(fd))
	}
	return newStream(os.NewFile(uintptr(fd), device), device), nil
}

var baudRates = map[int]uint32{
	9600: unix.B9600, 19200: unix.B19200, 38400: unix.B38400, 57600: unix.B57600, 115200: unix.B115200,
	230400: unix.B230400, 460800: unix.B460800, 500000: unix.B500000, 921600: unix.B921600, 1000000: unix.B1000000,
	1500000: unix.B1500000, 2000000: unix.B2000000, 3000000: unix.B3000000,
}

// configureSerial sets raw 8N1 with no flow control, and drops what was waiting.
func configureSerial(fd, baud int) error {
	speed, ok := baudRates[baud]
	if !ok {
		return fmt.Errorf("%w: %d is not a baud rate of PX4's: use its SER_TEL2_BAUD, such as 921600", ErrURL, baud)
	}
	settings, err := unix.IoctlGetTermios(fd, unix.TCGETS)
	if err != nil {
		return fmt.Errorf("it is not a serial port: %w", err)
	}
	if unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB) != nil {
		return unix.EBUSY
	}
	settings.Iflag, settings.Oflag, settings.Lflag = 0, 0, 0
	settings.Cflag = speed | unix.CS8 | unix.CREAD | unix.CLOCAL
	settings.Cc[unix.VMIN], settings.Cc[unix.VTIME] = 1, 0
	if err := unix.IoctlSetTermios(fd, unix.TCSETS, settings); err != nil {
		return fmt.Errorf("it refuses %d baud: %w", baud, err)
	}
	return unix.IoctlSetInt(fd, unix.TCFLSH, unix.TCIFLUSH)
}
