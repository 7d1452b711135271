//go:build !linux

package mavlink

import (
	"time"

	"go.bug.st/serial"
)

// serialLink serves workstations. Its writes have no deadline.
type serialLink struct {
	serial.Port
	device string
}

func openSerial(device string, baud int) (Link, error) {
	port, err := serial.Open(device, &serial.Mode{BaudRate: baud})
	if err != nil {
		return nil, err
	}
	return &serialLink{port, device}, nil
}

func (l *serialLink) Receive(buffer []byte, timeout time.Duration) (int, error) {
	if err := l.SetReadTimeout(max(timeout, time.Millisecond)); err != nil {
		return 0, err
	}
	return l.Read(buffer)
}

func (l *serialLink) Pin() {}

func (l *serialLink) LocalAddress() string { return l.device }
