package rover

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"flightctl/mavlink"
)

const (
	largestDatagram = 65536
	// receivePatience is how long a reader may take to notice close.
	receivePatience = 50 * time.Millisecond
	// sendPatience is the most that a full socket may hold up a tick, for each datagram.
	sendPatience = time.Millisecond
)

// packet is received bytes. It is a value, so that passing it allocates nothing.
type packet struct {
	at       float64
	fromTeam bool
	size     int
	data     [320]byte
}

// network reads the robot's links, and notes when each thing came.
type network struct {
	now      func() float64
	inbox    chan packet
	failures chan error
	current  packet

	closing atomic.Bool
	readers sync.WaitGroup
	links   []io.Closer
}

func newNetwork(now func() float64) *network {
	return &network{now: now, inbox: make(chan packet, 1024), failures: make(chan error, 2)}
}

func (n *network) listenForPoses(ctx context.Context, url string) error {
	link, err := mavlink.Open(ctx, url)
	if err != nil {
		return fmt.Errorf("pose.link: %w", err)
	}
	n.links = append(n.links, link)
	n.read(false, func(buffer []byte) (int, error) { return link.Receive(buffer, receivePatience) })
	return nil
}

// joinTeam opens one socket for all the other agents, and returns how to send to each.
func (n *network) joinTeam(m *Mission) (send func(agent int, datagram []byte), err error) {
	team := &m.Robot.Team
	if len(team.Addresses) < m.Table.Agents {
		return nil, fmt.Errorf("the table has %d agents, and team.addresses lists %d: give the HOST:PORT of each, in order",
			m.Table.Agents, len(team.Addresses))
	}
	peers := make([]netip.AddrPort, m.Table.Agents)
	for agent := range peers {
		address, err := net.ResolveUDPAddr("udp", team.Addresses[agent])
		if err != nil {
			return nil, fmt.Errorf("team.addresses: cannot find agent %d (%w): check its name, or give its IP address", agent+1, err)
		}
		peers[agent] = netip.AddrPortFrom(address.AddrPort().Addr().Unmap(), address.AddrPort().Port())
	}
	conn, err := listenForTeam(team.Listen, peers, m.Agent)
	if err != nil {
		return nil, fmt.Errorf("cannot listen for the team (%w): check --agent and team.addresses, "+
			"and that this agent is not running already", err)
	}
	n.links = append(n.links, conn)
	n.read(true, conn.Read)
	return func(agent int, datagram []byte) {
		// A datagram that cannot be sent is one more that is lost, and the protocol sees that.
		_ = conn.SetWriteDeadline(time.Now().Add(sendPatience))
		_, _ = conn.WriteToUDPAddrPort(datagram, peers[agent])
	}, nil
}

// listenForTeam listens on every interface, as a robot's own name often resolves
// to loopback there. A team that is all on one computer stays on loopback.
func listenForTeam(listen string, peers []netip.AddrPort, agent int) (*net.UDPConn, error) {
	local := net.UDPAddrFromAddrPort(peers[agent])
	if slices.ContainsFunc(peers, func(peer netip.AddrPort) bool { return !peer.Addr().IsLoopback() }) {
		local = &net.UDPAddr{Port: local.Port}
	}
	if listen != "" {
		var err error
		if local, err = net.ResolveUDPAddr("udp", listen); err != nil {
			return nil, err
		}
	}
	return net.ListenUDP("udp", local)
}

func (n *network) read(fromTeam bool, receive func(buffer []byte) (int, error)) {
	n.readers.Go(func() {
		defer func() {
			// A panic here would end the process with the motors running.
			if r := recover(); r != nil {
				n.failures <- fmt.Errorf("panic: %v", r)
			}
		}()
		buffer := make([]byte, largestDatagram)
		for !n.closing.Load() {
			size, err := receive(buffer)
			if err != nil { // it may pass; if not, a time-out stops the robot
				time.Sleep(time.Millisecond)
				continue
			}
			p := packet{at: n.now(), fromTeam: fromTeam}
			for data := buffer[:size]; len(data) > 0; data = data[p.size:] {
				p.size = copy(p.data[:], data)
				select {
				case n.inbox <- p:
				default: // lost, as in a full socket
				}
			}
		}
	})
}

// deliver hands a task what has come so far. A flood cannot keep it from returning.
func (n *network) deliver(t task) {
	for range len(n.inbox) {
		n.current = <-n.inbox
		if p := &n.current; p.fromTeam {
			t.ReceiveTeam(p.at, p.data[:p.size])
		} else {
			t.ReceivePose(p.at, p.data[:p.size])
		}
	}
}

func (n *network) close() {
	n.closing.Store(true)
	for _, link := range n.links {
		_ = link.Close() // nothing is waiting to be sent
	}
	n.readers.Wait()
}
