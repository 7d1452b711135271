package px4

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/bluenviron/gomavlib/v3/pkg/message"
)

const (
	retryInterval = 400 * time.Millisecond
	attempts      = 6
)

// Failures of a request.
var (
	ErrNoAnswer  = errors.New("PX4 does not answer")
	ErrRejected  = errors.New("PX4 refuses")
	errCancelled = errors.New("cancelled")
)

// Request is the progress of a command or of a parameter's exchange.
type Request struct {
	Done bool
	Err  error

	sent int
	due  time.Duration
}

func (r *Request) finish(err error) { r.Done, r.Err = true, err }

// shouldSend reports whether an attempt is due, and counts it.
func (r *Request) shouldSend(now time.Duration, limit int) bool {
	switch {
	case r.Done || now < r.due:
		return false
	case r.sent >= limit:
		r.finish(ErrNoAnswer)
		return false
	}
	r.sent++
	r.due = now + retryInterval
	return true
}

// Command is a command that waits for its acknowledgement. One is in flight at
// a time, since an acknowledgement names only the command's number.
type Command struct {
	Request

	id       common.MAV_CMD
	message  message.Message
	attempts int
}

func (c *Client) enqueue(id common.MAV_CMD, m message.Message) *Command {
	command := &Command{id: id, message: m, attempts: attempts}
	c.commands = append(c.commands, command)
	return command
}

func (c *Client) long(id common.MAV_CMD, p [7]float32) *Command {
	return c.enqueue(id, &common.MessageCommandLong{
		TargetSystem: c.System, TargetComponent: autopilotComponent, Command: id,
		Param1: p[0], Param2: p[1], Param3: p[2], Param4: p[3], Param5: p[4], Param6: p[5], Param7: p[6],
	})
}

func (c *Client) advanceCommands(now time.Duration) {
	for ; len(c.commands) > 0; c.commands = c.commands[1:] {
		command := c.commands[0]
		if command.shouldSend(now, command.attempts) {
			if long, ok := command.message.(*common.MessageCommandLong); ok {
				long.Confirmation = uint8(command.sent - 1)
			}
			c.send(now, command.message)
		}
		if !command.Done {
			return
		}
	}
}

func (c *Client) readAck(m *common.MessageCommandAck) {
	if len(c.commands) == 0 || m.TargetSystem != 0 && (m.TargetSystem != c.System || m.TargetComponent != companionComponent) {
		return
	}
	switch command := c.commands[0]; {
	case command.Done || command.sent == 0 || command.id != m.Command || m.Result == common.MAV_RESULT_IN_PROGRESS:
	case m.Result == common.MAV_RESULT_ACCEPTED:
		command.finish(nil)
	default:
		result := strings.ReplaceAll(strings.TrimPrefix(m.Result.String(), "MAV_RESULT_"), "_", " ")
		command.finish(fmt.Errorf("%w (%s)", ErrRejected, strings.ToLower(result)))
	}
}

// Busy reports whether a command or a parameter still waits for its answer.
func (c *Client) Busy() bool { return len(c.commands)+len(c.exchanges) > 0 }

// CancelCommands drops every command, so that none is sent again.
func (c *Client) CancelCommands() {
	for _, command := range c.commands {
		if !command.Done {
			command.finish(errCancelled)
		}
	}
	c.commands = nil
}

// SetMode asks for a mode. It is sent once: whether a second try could take the
// vehicle from a pilot is for the caller to judge.
func (c *Client) SetMode(mode Mode) *Command {
	const customMode = 1
	command := c.long(common.MAV_CMD_DO_SET_MODE, [7]float32{customMode, float32(mode.main()), float32(mode.sub())})
	command.attempts = 1
	return command
}

// Arm arms the vehicle, subject to PX4's own checks.
func (c *Client) Arm() *Command { return c.long(common.MAV_CMD_COMPONENT_ARM_DISARM, [7]float32{1}) }

// ReportArmingChecks makes PX4 say, as warnings, why it would not arm.
func (c *Client) ReportArmingChecks() *Command {
	return c.long(common.MAV_CMD_RUN_PREARM_CHECKS, [7]float32{})
}

// TakeOff selects a climb, from where the vehicle stands, to an altitude above
// mean sea level. It starts once the vehicle is armed, and ends in Hold.
func (c *Client) TakeOff(altitude float64) *Command {
	here := float32(math.NaN()) // 0 would be a real coordinate
	return c.long(common.MAV_CMD_NAV_TAKEOFF, [7]float32{0, 0, 0, here, here, here, float32(altitude)})
}

// GoTo selects Hold and flies straight to a place, at a speed in m/s.
func (c *Client) GoTo(place Place, yaw, speed float64) *Command {
	const changeMode = 1
	return c.enqueue(common.MAV_CMD_DO_REPOSITION, &common.MessageCommandInt{
		TargetSystem: c.System, TargetComponent: autopilotComponent,
		Command: common.MAV_CMD_DO_REPOSITION, Frame: common.MAV_FRAME_GLOBAL,
		Param1: float32(speed), Param2: changeMode, Param4: heading(yaw),
		X: int32(math.Round(place.LatitudeDeg * 1e7)), Y: int32(math.Round(place.LongitudeDeg * 1e7)), Z: float32(place.Altitude),
	})
}

// Pause selects Hold and stops the vehicle, which asking for Hold does not do on
// the way to a place. Like SetMode it is sent once.
func (c *Client) Pause() *Command { return c.Sink(math.NaN()) }

// Sink selects Hold and goes straight down, or up, to an altitude above mean sea
// level. It is sent once.
func (c *Client) Sink(altitude float64) *Command {
	const changeMode = 1
	here := float32(math.NaN())
	command := c.long(common.MAV_CMD_DO_REPOSITION, [7]float32{-1, changeMode, 0, here, here, here, float32(altitude)})
	command.attempts = 1
	return command
}

// Stream is a message that PX4 sends again and again.
type Stream uint32

// The streams that feed [Telemetry], and the bulkiest of those that do not.
const (
	StateStream     Stream = 331
	ThrustStream    Stream = 83
	ModeStream      Stream = 436
	EstimatorStream Stream = 230
	AirborneStream  Stream = 245
	HealthStream    Stream = 1
	FixStream       Stream = 24
	StickStream     Stream = 69
	OriginStream    Stream = 49
	HomeStream      Stream = 242

	AttitudeStream       Stream = 30
	QuaternionStream     Stream = 31
	LocalPositionStream  Stream = 32
	GlobalPositionStream Stream = 33
	IMUStream            Stream = 105
)

// SetRate asks for a stream at a rate in Hz, or with 0 at its default. It holds
// for this link until PX4 reboots. Acceptance does not promise the rate.
func (c *Client) SetRate(stream Stream, rate float64) *Command {
	var microseconds float32
	if rate > 0 {
		microseconds = float32(1e6 / rate)
	}
	return c.long(common.MAV_CMD_SET_MESSAGE_INTERVAL, [7]float32{float32(stream), microseconds})
}

// RequestOnce asks for one message of a stream.
func (c *Client) RequestOnce(stream Stream) *Command {
	return c.long(common.MAV_CMD_REQUEST_MESSAGE, [7]float32{float32(stream)})
}
