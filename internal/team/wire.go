package team

import (
	"encoding/binary"
	"fmt"
	"math"
	"strings"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"

	"flightctl/internal/mavlink/planar"
	"flightctl/internal/mavlink/wire"
)

// A state travels as ODOMETRY, and a status in a TUNNEL. An agent's system id is its number.
const (
	component = uint8(common.MAV_COMP_ID_ONBOARD_COMPUTER)
	// statusType is from the range that MAVLink leaves unregistered.
	statusType common.MAV_TUNNEL_PAYLOAD_TYPE = 0xF1C7
	// statusVersion opens the payload. Robots of different versions refuse each other.
	statusVersion = 1
	statusSize    = 1 + 1 + 1 + 32 + 2*4 + 4*8 // the reason follows
)

// codec keeps its messages, so that neither direction allocates.
type codec struct {
	encoder  wire.Encoder
	parser   wire.Parser
	odometry common.MessageOdometry
	tunnel   common.MessageTunnel
}

func newCodec(agent int) codec {
	return codec{encoder: wire.Encoder{System: uint8(agent + 1), Component: component}}
}

func (c *codec) encodeState(s *State) []byte {
	c.odometry = common.MessageOdometry{
		TimeUsec: uint64(max(s.Time, 0) * 1e6),
		FrameId:  common.MAV_FRAME_LOCAL_NED, ChildFrameId: common.MAV_FRAME_BODY_FRD,
		Vx: float32(s.Speed), Yawspeed: float32(-s.TurnRate),
	}
	c.odometry.X, c.odometry.Y, c.odometry.Q = planar.ToNED(s.Pose)
	unknown := float32(math.NaN())
	c.odometry.PoseCovariance[0], c.odometry.VelocityCovariance[0] = unknown, unknown
	return c.encoder.Encode(&c.odometry)
}

func (c *codec) encodeStatus(to int, s *status) []byte {
	c.tunnel = common.MessageTunnel{TargetSystem: uint8(to + 1), TargetComponent: component, PayloadType: statusType}
	b := append(c.tunnel.Payload[:0], statusVersion, byte(s.phase), byte(s.origin))
	b = append(b, s.hash[:]...)
	b = binary.LittleEndian.AppendUint32(b, s.session)
	b = binary.LittleEndian.AppendUint32(b, s.echoSession)
	for _, seconds := range [...]float64{s.clock, s.start, s.echo, s.held} {
		b = binary.LittleEndian.AppendUint64(b, math.Float64bits(seconds))
	}
	c.tunnel.PayloadLength = uint8(statusSize + copy(c.tunnel.Payload[len(b):], brief(s.why)))
	return c.encoder.Encode(&c.tunnel)
}

// brief leaves the advice off a reason, as there is little room.
func brief(reason string) string {
	fact, _, _ := strings.Cut(reason, ": ")
	return fact
}

func decodeStatus(b []byte) (s status, ok bool) {
	if len(b) < statusSize || Phase(b[1]) > Stopped {
		return s, false
	}
	s.phase, s.origin, s.hash = Phase(b[1]), int(b[2]), [32]byte(b[3:])
	s.session, s.echoSession = binary.LittleEndian.Uint32(b[35:]), binary.LittleEndian.Uint32(b[39:])
	for i, seconds := range [...]*float64{&s.clock, &s.start, &s.echo, &s.held} {
		if *seconds = math.Float64frombits(binary.LittleEndian.Uint64(b[43+8*i:])); !(math.Abs(*seconds) < 1e12) {
			return s, false
		}
	}
	if s.phase == Stopped {
		s.why = strings.Map(printable, string(b[statusSize:]))
	}
	return s, s.session != 0
}

// printable keeps text from the network from steering a terminal.
func printable(r rune) rune {
	if r < ' ' || r > '~' {
		return '?'
	}
	return r
}

// Receive takes a datagram. Whatever is not from another agent of this team is ignored.
func (m *Member) Receive(now float64, datagram []byte) {
	c := &m.codec
	c.parser.Feed(datagram)
	for frame := c.parser.Next(); frame != nil; frame = c.parser.Next() {
		from := int(frame.System) - 1
		switch {
		case frame.Component != component || from < 0 || from >= len(m.peers):
		case frame.Decode(&c.tunnel):
			m.onTunnel(now, from, &c.tunnel)
		case m.needs(from) && frame.Decode(&c.odometry):
			o := &c.odometry
			if pose, ok := planar.FromNED(o.X, o.Y, planar.Yaw(o.Q)); ok {
				m.onState(now, from, State{Pose: pose, Time: float64(o.TimeUsec) / 1e6})
			}
		}
	}
}

func (m *Member) onTunnel(now float64, from int, t *common.MessageTunnel) {
	if t.PayloadType != statusType || int(t.PayloadLength) > len(t.Payload) || from == m.config.Agent {
		return
	}
	switch s, ok := decodeStatus(t.Payload[:t.PayloadLength]); {
	case t.Payload[0] != statusVersion:
		m.refuse(fmt.Errorf("agent %d speaks version %d of the team's protocol, and this robot %d: "+
			"install the same release on every robot", from+1, t.Payload[0], statusVersion))
	case int(t.TargetSystem) != m.config.Agent+1:
		m.refuse(fmt.Errorf("agent %d takes this robot for agent %d: give every robot the same team.addresses, and its own --agent",
			from+1, t.TargetSystem))
	case ok:
		m.onStatus(now, from, &s)
	}
}

// refuse ends the wait for a team. Once a run is under way, a stranger's mistake must not end it.
func (m *Member) refuse(err error) {
	if !m.committed {
		m.fail(err)
	}
}
