package mavlink

import (
	"errors"
	"hash/crc32"
	"net"
	"net/netip"
	"os"
	"sync"
	"time"
)

type udpLink struct {
	conn    *net.UDPConn
	waiter  *waiter
	listens bool

	mutex      sync.Mutex
	peer, last netip.AddrPort
	pinned     bool
}

func listenUDP(address string) (Link, error) {
	local, err := net.ResolveUDPAddr("udp", address)
	if err != nil {
		return nil, err
	}
	conn, err := net.ListenUDP("udp", local)
	if err != nil {
		return nil, err
	}
	return &udpLink{conn: conn, waiter: newWaiter(conn), listens: true}, nil
}

func dialUDP(address string) (Link, error) {
	remote, err := net.ResolveUDPAddr("udp", address)
	if err != nil {
		return nil, err
	}
	// PX4 answers its first peer's port until it reboots, so each run towards
	// one address leaves from the same port, below those that systems hand out.
	local := &net.UDPAddr{Port: 20000 + int(crc32.ChecksumIEEE([]byte(remote.String()))%10000)}
	if remote.IP.IsLoopback() {
		local.IP = remote.IP
	}
	conn, err := net.ListenUDP("udp", local)
	if err != nil {
		local.Port = 0
		if conn, err = net.ListenUDP("udp", local); err != nil {
			return nil, err
		}
	}
	return &udpLink{conn: conn, waiter: newWaiter(conn), peer: unmap(remote.AddrPort())}, nil
}

func unmap(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(a.Addr().Unmap(), a.Port()) }

func (l *udpLink) Receive(buffer []byte, timeout time.Duration) (int, error) {
	for deadline := time.Now().Add(timeout); ; {
		if ready, err := l.waiter.wait(time.Until(deadline)); !ready {
			return 0, err
		}
		n, from, err := l.conn.ReadFromUDPAddrPort(buffer)
		switch {
		case errors.Is(err, os.ErrDeadlineExceeded):
			return 0, nil
		case err != nil:
			return 0, err
		case l.admit(unmap(from)):
			return n, nil
		case time.Since(deadline) > time.Millisecond: // a stranger's flood must not hold the caller
			return 0, nil
		}
	}
}

func (l *udpLink) admit(from netip.AddrPort) bool {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.pinned {
		return from == l.peer
	}
	if l.last = from; l.listens {
		l.peer = from
	}
	return true
}

func (l *udpLink) Write(frames []byte) (int, error) {
	l.mutex.Lock()
	peer := l.peer
	l.mutex.Unlock()
	if !peer.IsValid() {
		return len(frames), nil
	}
	if err := l.conn.SetWriteDeadline(time.Now().Add(writeTimeout)); err != nil {
		return 0, err
	}
	return l.conn.WriteToUDPAddrPort(frames, peer)
}

func (l *udpLink) Pin() {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.last.IsValid() {
		l.peer, l.pinned = l.last, true
	}
}

func (l *udpLink) LocalAddress() string { return l.conn.LocalAddr().String() }

func (l *udpLink) Close() error { return l.conn.Close() }
