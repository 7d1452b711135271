package sitl

import (
	"bufio"
	"errors"
	"fmt"
	"net"
)

// Relay joins Link to a UDP port on loopback, a frame to a datagram, until PX4
// is stopped. It serves a `flightctl fly` that listens on udpin://127.0.0.1:port.
func (p *Process) Relay(port int) error {
	loopback := net.IPv4(127, 0, 0, 1)
	socket, err := net.ListenUDP("udp4", &net.UDPAddr{IP: loopback})
	if err != nil {
		return fmt.Errorf("cannot relay PX4's link: %w", err)
	}
	p.files = append(p.files, socket)
	go func() {
		frames := bufio.NewScanner(p.Link)
		frames.Split(ScanFrames)
		for frames.Scan() {
			_, _ = socket.WriteToUDP(frames.Bytes(), &net.UDPAddr{IP: loopback, Port: port})
		}
	}()
	go func() {
		datagram := make([]byte, 1<<16)
		for {
			n, err := socket.Read(datagram)
			if errors.Is(err, net.ErrClosed) {
				return
			}
			_, _ = p.Link.Write(datagram[:n])
		}
	}()
	return nil
}

// ScanFrames is a [bufio.SplitFunc] that cuts a stream into MAVLink frames by
// their length fields. It checks no checksum, so it suits links that lose no byte.
func ScanFrames(data []byte, _ bool) (advance int, frame []byte, err error) {
	const (
		version1, version2 = 0xFE, 0xFD
		signedFlag         = 1
	)
	start := 0
	for start < len(data) && data[start] != version1 && data[start] != version2 {
		start++
	}
	rest := data[start:]
	if len(rest) < 3 {
		return start, nil, nil
	}
	size := int(rest[1]) + 8
	if rest[0] == version2 {
		size += 4 + 13*int(rest[2]&signedFlag)
	}
	if len(rest) < size {
		return start, nil, nil
	}
	return start + size, rest[:size], nil
}
