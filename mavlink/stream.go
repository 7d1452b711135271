package mavlink

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"sync/atomic"
	"syscall"
	"time"
)

// readable is what a waiter can wait for.
type readable interface {
	syscall.Conn
	SetReadDeadline(t time.Time) error
}

type streamConn interface {
	readable
	io.ReadWriteCloser
	SetWriteDeadline(t time.Time) error
}

// streamLink is a TCP connection or a serial port.
type streamLink struct {
	conn    streamConn
	waiter  *waiter
	address string
}

func newStream(conn streamConn, address string) *streamLink {
	return &streamLink{conn: conn, waiter: newWaiter(conn), address: address}
}

func dialTCP(ctx context.Context, address string) (Link, error) {
	dialer := net.Dialer{Timeout: 5 * time.Second}
	conn, err := dialer.DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	stream, ok := conn.(streamConn)
	if !ok {
		return nil, errors.Join(errors.ErrUnsupported, conn.Close())
	}
	return newStream(stream, conn.LocalAddr().String()), nil
}

func (l *streamLink) Receive(buffer []byte, timeout time.Duration) (int, error) {
	if ready, err := l.waiter.wait(timeout); !ready {
		return 0, err
	}
	n, err := l.conn.Read(buffer)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return n, nil
	}
	return n, err
}

func (l *streamLink) Write(frames []byte) (int, error) {
	if err := l.conn.SetWriteDeadline(time.Now().Add(writeTimeout)); err != nil {
		return 0, err
	}
	return l.conn.Write(frames)
}

func (l *streamLink) Pin() {}

func (l *streamLink) LocalAddress() string { return l.address }

func (l *streamLink) Close() error { return l.conn.Close() }

// tcpServer serves one connection, and waits for another when that ends.
type tcpServer struct {
	listener *net.TCPListener
	client   atomic.Pointer[streamLink]
}

func listenTCP(address string) (Link, error) {
	local, err := net.ResolveTCPAddr("tcp", address)
	if err != nil {
		return nil, err
	}
	listener, err := net.ListenTCP("tcp", local)
	if err != nil {
		return nil, err
	}
	return &tcpServer{listener: listener}, nil
}

func (s *tcpServer) Receive(buffer []byte, timeout time.Duration) (int, error) {
	deadline := time.Now().Add(max(timeout, time.Millisecond))
	client := s.client.Load()
	if client == nil {
		if err := s.listener.SetDeadline(deadline); err != nil {
			return 0, err
		}
		conn, err := s.listener.AcceptTCP()
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return 0, nil
		} else if err != nil {
			return 0, err
		}
		client, timeout = newStream(conn, ""), time.Until(deadline)
		s.client.Store(client)
	}
	n, err := client.Receive(buffer, timeout)
	if err != nil {
		s.hangUp()
	}
	return n, nil
}

func (s *tcpServer) hangUp() {
	if client := s.client.Swap(nil); client != nil {
		_ = client.Close() // nothing more is wanted of it
	}
}

func (s *tcpServer) Write(frames []byte) (int, error) {
	if client := s.client.Load(); client != nil {
		return client.Write(frames)
	}
	return len(frames), nil
}

func (s *tcpServer) Pin() {}

func (s *tcpServer) LocalAddress() string { return s.listener.Addr().String() }

func (s *tcpServer) Close() error {
	s.hangUp()
	return s.listener.Close()
}
