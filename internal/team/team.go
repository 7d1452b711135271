// Package team is the protocol between the robots of a formation. They agree on
// a table and a start time without synchronized clocks, trade the states that
// the table's structure allows, and stop together.
//
// Agent 1 leads: its clock is the team's, and it names the start. The protocol
// does no I/O of its own and is handed the time, in seconds on the robot's own clock.
package team

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"math"

	"flightctl/gains"
)

const (
	leader = 0

	statusPeriod = 0.05
	statePeriod  = 0.015 // at least, so that a fast tick does not flood the network
	countdown    = 1.0   // from the leader's decision to the start
	presence     = 0.5   // how long a status shows that its sender is there
	clockSamples = 5     // round trips before the leader's clock counts as known
	clockDrift   = 1e-3  // the most that two clocks are taken to differ in rate
)

// Phase is how far a robot has come.
type Phase uint8

// The phases, in order.
const (
	Preparing Phase = iota
	Ready
	Committed // to a start time: counting down, or driving
	Finished
	Stopped
)

// Config describes one robot's place in a team.
type Config struct {
	Table   *gains.Table
	Agent   int     // from 0
	Session uint32  // random and not 0, so that a restart is seen
	Timeout float64 // of a needed neighbour's state
	// Send hands one datagram to the network. It must not block or keep the bytes.
	Send func(agent int, datagram []byte)
}

// State is an agent's pose (east, north, heading) and its rates.
type State struct {
	Pose            [3]float64
	Speed, TurnRate float64
	Time            float64 // on the team's clock
}

// status is what robots tell each other about themselves. It holds no state.
type status struct {
	phase   Phase
	hash    [sha256.Size]byte
	session uint32
	clock   float64 // the sender's, at sending
	start   float64 // on the team's clock, once committed

	// The receiver's last status: its session, its clock, and how long ago it came.
	echoSession uint32
	echo, held  float64

	origin int    // the agent that stopped first, once Stopped
	why    string // and its reason
}

type peer struct {
	status        status
	heard         float64 // when that came
	formerSession uint32
	state         State
	hasState      bool
}

// Member is one robot's side of the protocol.
type Member struct {
	config Config
	own    status
	peers  []peer // by agent
	codec  codec

	// The team's clock is this robot's plus offset, from the quickest round trip.
	offset, roundTrip, measured float64
	samples                     int

	committed             bool
	statusSent, stateSent float64
	failure               error
}

// Join prepares a robot to meet its team.
func Join(config Config) (*Member, error) {
	hash, err := config.Table.Hash()
	if err != nil {
		return nil, err
	}
	return &Member{
		config: config, own: status{hash: hash, session: config.Session}, peers: make([]peer, config.Table.Agents),
		codec: newCodec(config.Agent), statusSent: math.Inf(-1), stateSent: math.Inf(-1),
	}, nil
}

func (m *Member) onStatus(now float64, from int, s *status) {
	p := &m.peers[from]
	switch {
	case s.session == p.status.session:
		if s.clock <= p.status.clock {
			return // overtaken on the way
		}
	case m.committed:
		return // a robot that has restarted is no longer of this run
	case s.session == p.formerSession:
		m.fail(fmt.Errorf("two robots claim to be agent %d: give each its own --agent", from+1))
		return
	case from == leader:
		m.samples = 0
		fallthrough
	default:
		p.formerSession = p.status.session
	}
	p.status, p.heard = *s, now

	switch {
	case s.hash != m.own.hash:
		m.fail(fmt.Errorf("agent %d has another table (%.6x, and here it is %.6x): flash the same one to every robot",
			from+1, s.hash, m.own.hash))
	case s.phase == Stopped && m.committed && m.failure == nil:
		m.own.origin, m.own.why = s.origin, s.why
		m.fail(fmt.Errorf("agent %d stopped: %s", s.origin+1, s.why))
	case from == leader && s.echoSession == m.own.session && !m.committed:
		m.measureClock(now, s)
		if s.phase == Committed && m.own.phase == Ready && m.samples > 0 && now+m.offset < s.start {
			m.commit(s.start)
		}
	}
}

// measureClock takes the leader's clock to have been read halfway through a
// round trip. The error is at most half that trip, so the quickest one counts.
func (m *Member) measureClock(now float64, s *status) {
	roundTrip := now - s.echo - s.held
	if m.samples == 0 || roundTrip <= m.roundTrip+clockDrift*(now-m.measured) {
		m.offset, m.roundTrip, m.measured = s.clock+roundTrip/2-now, roundTrip, now
	}
	m.samples++
}

func (m *Member) onState(now float64, from int, s State) {
	p := &m.peers[from]
	if !m.committed || (p.hasState && s.Time <= p.state.Time) || s.Time > now+m.offset+m.config.Timeout {
		return
	}
	p.state, p.hasState = s, true
}

func (m *Member) needs(other int) bool {
	return other != m.config.Agent && m.config.Table.CanSee(m.config.Agent, other)
}

func (m *Member) commit(start float64) {
	m.committed, m.own.phase, m.own.start = true, Committed, start
}

func (m *Member) fail(err error) {
	if m.failure == nil {
		m.failure = err
	}
}

// Prepare says whether this robot could start. The leader names the start once all can.
func (m *Member) Prepare(now float64, ready bool) {
	if m.own.phase > Ready {
		return
	}
	m.own.phase = Preparing
	if ready && (m.config.Agent == leader || m.samples >= clockSamples) {
		m.own.phase = Ready
	}
	if m.config.Agent != leader || m.own.phase != Ready {
		return
	}
	for agent := range m.peers {
		if m.awaits(now, agent) {
			return
		}
	}
	m.commit(now + countdown)
}

func (m *Member) awaits(now float64, agent int) bool {
	p := &m.peers[agent]
	return agent != m.config.Agent && (p.status.echoSession != m.own.session || now-p.heard > presence ||
		p.status.phase != Ready)
}

// Awaited lists the agents, counted from 1, that are not known to be ready.
func (m *Member) Awaited(now float64) (agents []int) {
	for agent := range m.peers {
		if m.awaits(now, agent) {
			agents = append(agents, agent+1)
		}
	}
	return agents
}

// Start is the agreed start on this robot's clock, if there is one yet.
func (m *Member) Start() (start float64, agreed bool) { return m.own.start - m.offset, m.committed }

// ErrSilent is wrapped by the error for a neighbour whose state is too old.
var ErrSilent = errors.New("has gone silent")

// Check is the reason, if there is one, that this robot must not go on.
func (m *Member) Check(now float64) error {
	if start, agreed := m.Start(); m.failure != nil || !agreed || now < start {
		return m.failure
	}
	for agent := range m.peers {
		switch p := &m.peers[agent]; {
		case agent == m.config.Agent:
		case p.status.phase < Committed || p.status.start != m.own.start:
			return fmt.Errorf("agent %d did not confirm the start: check the network, and start every robot again", agent+1)
		case m.needs(agent) && (!p.hasState || now+m.offset-p.state.Time > m.config.Timeout):
			return fmt.Errorf("agent %d %w: its last state is over %g s old", agent+1, ErrSilent, m.config.Timeout)
		}
	}
	return nil
}

// Neighbour is the last pose of an agent that this one may see, and its time since the start.
func (m *Member) Neighbour(agent int) (pose [3]float64, seconds float64, seen bool) {
	p := &m.peers[agent]
	return p.state.Pose, p.state.Time - m.own.start, p.hasState
}

// Finish records that this robot has run the table to its end.
func (m *Member) Finish() { m.own.phase = Finished }

// Stop records that this robot has stopped early, which stops the others.
func (m *Member) Stop(why string) {
	m.own.phase = Stopped
	if m.own.why == "" {
		m.own.origin, m.own.why = m.config.Agent, why
	}
}

// Publish sends what is due: the status to all, and the state to those who may see it.
func (m *Member) Publish(now float64, state State) {
	sendState := m.committed && m.own.phase != Stopped && now-m.stateSent >= statePeriod
	sendStatus := now-m.statusSent >= statusPeriod || m.own.phase == Stopped
	state.Time, m.own.clock = now+m.offset, now
	for agent := range m.peers {
		if agent == m.config.Agent {
			continue
		}
		if sendState && m.config.Table.CanSee(agent, m.config.Agent) {
			m.config.Send(agent, m.codec.encodeState(&state))
			m.stateSent = now
		}
		if p := &m.peers[agent]; sendStatus {
			m.own.echoSession, m.own.echo, m.own.held = p.status.session, p.status.clock, now-p.heard
			m.config.Send(agent, m.codec.encodeStatus(agent, &m.own))
			m.statusSent = now
		}
	}
}
