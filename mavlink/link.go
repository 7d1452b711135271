// Package mavlink opens the links that carry MAVLink, from URLs spelled as
// MAVSDK spells them:
//
//	udpin://HOST:PORT    listen, and answer whoever speaks
//	udpout://HOST:PORT   send first
//	tcpin://HOST:PORT    accept one connection at a time
//	tcpout://HOST:PORT   connect
//	serial://DEVICE:BAUD
//
// A link is synchronous: it has no goroutine and no queue of its own, so a
// failed write is reported and a slow reader can skip to the newest state.
package mavlink

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"
	"time"
)

// DefaultURL is where PX4 SITL sends its onboard stream.
const DefaultURL = "udpin://127.0.0.1:14540"

// ErrURL marks a link that is misspelled, as opposed to one that will not open.
var ErrURL = errors.New("bad link")

// writeTimeout bounds a write to a stream whose other end has stopped reading.
const writeTimeout = 50 * time.Millisecond

// Link carries bytes to and from a vehicle. One goroutine may receive while
// another writes. On Linux neither allocates.
type Link interface {
	// Receive waits up to timeout for one datagram, or for what a stream has,
	// and returns 0 and no error if nothing came. A timeout of 0 only looks.
	// A buffer of 65536 bytes holds any datagram.
	Receive(buffer []byte, timeout time.Duration) (int, error)
	// Write sends whole frames. A listening link drops them until it has a peer.
	Write(frames []byte) (int, error)
	// Pin makes the last sender the only peer of a UDP link. Until then a
	// listening link answers whoever spoke last.
	Pin()
	// LocalAddress is the HOST:PORT in use at this end, or the device.
	LocalAddress() string
	Close() error
}

// Open opens the link at a URL. It does not wait for a peer, except to connect
// with tcpout.
func Open(ctx context.Context, url string) (Link, error) {
	scheme, place, number, err := parseURL(url)
	if err != nil {
		return nil, fmt.Errorf("%w %q: %w", ErrURL, url, err)
	}
	var link Link
	switch address := net.JoinHostPort(place, strconv.Itoa(number)); scheme {
	case "udpin":
		link, err = listenUDP(address)
	case "udpout":
		link, err = dialUDP(address)
	case "tcpin":
		link, err = listenTCP(address)
	case "tcpout":
		link, err = dialTCP(ctx, address)
	default:
		link, err = openSerial(place, number)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot open %s: %w%s", url, err, advice(err))
	}
	return link, nil
}

// parseURL returns the host and the port, or the device and the baud rate.
func parseURL(url string) (scheme, place string, number int, err error) {
	scheme, rest, _ := strings.Cut(url, "://")
	switch scheme = strings.ToLower(scheme); scheme {
	case "serial":
		colon := strings.LastIndexByte(rest, ':')
		if number, err = strconv.Atoi(rest[colon+1:]); colon < 1 || err != nil || number < 1 {
			return "", "", 0, errors.New("give the device and the baud rate, as in serial:///dev/ttyAMA0:921600")
		}
		return scheme, rest[:colon], number, nil
	case "udpin", "udpout", "tcpin", "tcpout":
		host, port, splitErr := net.SplitHostPort(rest)
		if number, err = strconv.Atoi(port); splitErr != nil || err != nil || number < 0 || number > 65535 {
			return "", "", 0, fmt.Errorf("give a host and a port up to 65535, as in %s://127.0.0.1:14540", scheme)
		}
		if strings.HasSuffix(scheme, "out") && (number == 0 || host == "" || net.ParseIP(host).IsUnspecified()) {
			return "", "", 0, fmt.Errorf("name the other end, or listen with %sin://", scheme[:3])
		}
		return scheme, host, number, nil
	case "udp", "tcp":
		return "", "", 0, fmt.Errorf("say which end this is: %[1]sin:// listens and %[1]sout:// connects", scheme)
	}
	return "", "", 0, errors.New("it must start with udpin://, udpout://, tcpin://, tcpout:// or serial://")
}
