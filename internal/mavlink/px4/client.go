package px4

import (
	"io"
	"slices"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/bluenviron/gomavlib/v3/pkg/message"

	"flightctl/internal/mavlink/wire"
)

const (
	autopilotComponent = uint8(common.MAV_COMP_ID_AUTOPILOT1)
	companionComponent = uint8(common.MAV_COMP_ID_ONBOARD_COMPUTER)
	// strangerSystem is our id until the vehicle's is known. We then share that
	// one, since PX4 counts only such a heartbeat as its companion's.
	strangerSystem = 245

	heartbeatInterval = time.Second
	probeInterval     = 100 * time.Millisecond
	textLength        = 50
)

// Client is the conversation with one autopilot.
type Client struct {
	Telemetry

	// System is the vehicle's id, or 0 until [Client.Choose].
	System uint8
	// Heard lists the PX4 autopilots on the link, and Foreign those of other makes.
	Heard, Foreign []uint8
	// Tap, if set, sees each frame to or from the vehicle.
	Tap func(now time.Duration, frame []byte)

	link    io.Writer
	parser  wire.Parser
	encoder wire.Encoder
	inbox   inbox
	outbox  outbox

	commands    []*Command // the first is in flight
	exchanges   []*exchange
	parameters  map[string]parameter
	partialText string
	textID      uint16

	nextHeartbeat, nextProbe time.Duration
	probes                   [32]int64 // the stamps of the latest probes
	probeCount               int
}

// outbox holds the messages that recur, so that sending does not allocate.
type outbox struct {
	heartbeat common.MessageHeartbeat
	timesync  common.MessageTimesync
	poll      common.MessageCommandLong
	rates     common.MessageSetAttitudeTarget
	position  common.MessageSetPositionTargetLocalNed
}

// NewClient makes a client that writes whole frames to link.
func NewClient(link io.Writer) *Client {
	c := &Client{
		link: link, encoder: wire.Encoder{System: strangerSystem, Component: companionComponent},
		parameters: make(map[string]parameter),
	}
	// Never the type of a ground station: that would hide the loss of the real one.
	c.outbox.heartbeat = common.MessageHeartbeat{
		Type: common.MAV_TYPE_ONBOARD_CONTROLLER, Autopilot: common.MAV_AUTOPILOT_INVALID,
		SystemStatus: common.MAV_STATE_ACTIVE, MavlinkVersion: 3,
	}
	return c
}

// Choose names the vehicle. Every other system and component is ignored.
func (c *Client) Choose(system uint8) { c.System, c.encoder.System = system, system }

// ParseErrors counts the stretches of received bytes that were no valid frame.
func (c *Client) ParseErrors() int { return c.parser.Errors }

// Receive takes in bytes from the link, and reports whether the vehicle spoke in them.
func (c *Client) Receive(now time.Duration, data []byte) (spoke bool) {
	c.parser.Feed(data)
	for f := c.parser.Next(); f != nil; f = c.parser.Next() {
		if f.Component != autopilotComponent || f.System == 0 {
			continue
		}
		if f.Decode(&c.inbox.heartbeat) {
			c.noteAutopilot(f.System, c.inbox.heartbeat.Autopilot)
		}
		if f.System != c.System {
			continue
		}
		spoke = true
		c.Bytes += len(f.Raw)
		if c.Tap != nil {
			c.Tap(now, f.Raw)
		}
		c.read(now, f)
	}
	return spoke
}

func (c *Client) noteAutopilot(system uint8, kind common.MAV_AUTOPILOT) {
	list := &c.Foreign
	if kind == common.MAV_AUTOPILOT_PX4 {
		list = &c.Heard
	}
	if kind != common.MAV_AUTOPILOT_INVALID && !slices.Contains(*list, system) {
		*list = append(*list, system)
	}
}

// Advance sends what is due: the heartbeat, a probe of the link's delay, and
// requests that are new or unanswered. It never repeats a setpoint.
func (c *Client) Advance(now time.Duration) {
	if now >= c.nextHeartbeat {
		c.nextHeartbeat = now + heartbeatInterval
		c.send(now, &c.outbox.heartbeat)
	}
	if c.System == 0 {
		return
	}
	if now >= c.nextProbe {
		c.nextProbe = now + probeInterval
		c.outbox.timesync.Ts1 = int64(now) + 1 // PX4 ignores a stamp of 0
		c.probes[c.probeCount%len(c.probes)] = c.outbox.timesync.Ts1
		c.probeCount++
		c.send(now, &c.outbox.timesync)
		c.pollMode(now)
	}
	c.advanceCommands(now)
	c.advanceParameters(now)
}

// pollMode asks an armed vehicle for a heartbeat, message 0, if its build lacks
// CURRENT_MODE. A pilot's takeover would otherwise go unseen for up to a second.
func (c *Client) pollMode(now time.Duration) {
	if c.Intended.Count == 0 && c.Heartbeat.Value.Armed {
		c.outbox.poll = common.MessageCommandLong{
			TargetSystem: c.System, TargetComponent: autopilotComponent, Command: common.MAV_CMD_REQUEST_MESSAGE,
		}
		c.send(now, &c.outbox.poll)
	}
}

func (c *Client) readTimesync(now time.Duration, m *common.MessageTimesync) {
	if m.Tc1 != 0 && m.Ts1 > 0 && slices.Contains(c.probes[:], m.Ts1) {
		c.RoundTrip.set(now, now-time.Duration(m.Ts1-1))
	}
}

func (c *Client) send(now time.Duration, m message.Message) {
	frame := c.encoder.Encode(m)
	_, _ = c.link.Write(frame) // like any lost frame, a failure shows as an unanswered probe
	if c.Tap != nil {
		c.Tap(now, frame)
	}
}

// Say sends a text to the ground station and to PX4's own log.
func (c *Client) Say(now time.Duration, alarm bool, text string) {
	m := common.MessageStatustext{Severity: common.MAV_SEVERITY_NOTICE}
	if alarm {
		m.Severity = common.MAV_SEVERITY_CRITICAL
	}
	if text = text[:min(len(text), 3*textLength-1)]; len(text) > textLength {
		c.textID = c.textID%0xffff + 1
		m.Id = c.textID
	}
	// A piece shorter than the field, even an empty one, ends a long text.
	for ; ; m.ChunkSeq++ {
		m.Text = text[:min(len(text), textLength)]
		c.send(now, &m)
		if m.Id == 0 || len(text) < textLength {
			return
		}
		text = text[textLength:]
	}
}
