package quad

import (
	"math"
	"os"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/bluenviron/gomavlib/v3/pkg/message"
	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/gains"
	"flightctl/hil/internal/airframe"
	"flightctl/hil/internal/wire"
	"flightctl/internal/sitl"
)

var nan = float32(math.NaN())

// px4Build skips the test unless there is a PX4 to run.
func px4Build(t *testing.T) string {
	t.Helper()
	build := os.Getenv(sitl.BuildVariable)
	if build == "" {
		t.Skip("set " + sitl.BuildVariable + " to a PX4 SITL build")
	}
	return build
}

// probe is a bare companion that speaks MAVLink to a rig.
type probe struct {
	*rig
	t       *testing.T
	encoder *wire.Encoder
	decoder wire.Decoder
	outbox  []wire.Frame
	latest  map[uint32]wire.Frame
	counts  map[uint32]int
	values  map[string]*common.MessageParamValue
	// setpoint, if set, makes the message to send at 50 Hz.
	setpoint func() message.Message
}

var probeVehicle = gains.Vehicle{
	Mass: 1.5, Drag: [3]float64{0.1, 0.1, 0.2}, AirDensity: 1.225, RateLag: 0.06, YawRateLag: 0.2, ThrustLag: 0.05,
}

// onBoth runs a test against each autopilot, on the same vehicle.
func onBoth(t *testing.T, change func(*setup), test func(p *probe)) {
	for _, name := range []string{"builtin", "px4"} {
		t.Run(name, func(t *testing.T) {
			s := &setup{
				airframe: airframe.Build(&probeVehicle, 0, 0), place: airframe.NewPlace(airframe.DefaultOrigin, gains.Point{}),
				gustTime: defaultGustTime, seed: 1, parameters: map[string]float64{},
			}
			if name == "px4" {
				s.px4 = px4Build(t)
			}
			if change != nil {
				change(s)
			}
			r, err := newRig(t.Context(), s)
			if err != nil {
				t.Fatal(err)
			}
			t.Cleanup(r.autopilot.Close)
			companion := wire.Address{System: r.autopilot.Address().System, Component: 191}
			p := &probe{rig: r, t: t, encoder: wire.NewEncoder(companion), latest: map[uint32]wire.Frame{}, counts: map[uint32]int{}}
			// PX4 acknowledges commands only to those that it has heard from.
			p.send(&common.MessageHeartbeat{Type: common.MAV_TYPE_ONBOARD_CONTROLLER, Autopilot: common.MAV_AUTOPILOT_INVALID})
			p.wait(0.1)
			test(p)
		})
	}
}

func holdOnLoss(s *setup) { s.parameters["COM_OF_LOSS_T"], s.parameters["COM_OBL_RC_ACT"] = 0.3, 5 }

func (p *probe) system() byte { return p.autopilot.Address().System }

func (p *probe) send(m message.Message) { p.outbox = append(p.outbox, p.encoder.Encode(m)) }

// until steps the rig, and returns the seconds that passed before the condition
// held, or +Inf if it did not within the limit.
func (p *probe) until(limit float64, condition func() bool) float64 {
	p.t.Helper()
	for elapsed := 0.0; elapsed < limit; elapsed += airframe.Dt {
		if condition() {
			return elapsed
		}
		if p.setpoint != nil && p.autopilot.Clock()%(20*time.Millisecond) == 0 {
			p.send(p.setpoint())
		}
		frames, err := p.step(p.outbox)
		if err != nil {
			p.t.Fatal(err)
		}
		p.outbox = nil
		for _, frame := range frames {
			p.latest[frame.ID()] = frame
			p.counts[frame.ID()]++
			if p.values != nil && wire.Is[*common.MessageParamValue](frame) {
				value := last[*common.MessageParamValue](p)
				p.values[value.ParamId] = value
			}
		}
	}
	return math.Inf(1)
}

func (p *probe) wait(seconds float64) { p.until(seconds, func() bool { return false }) }

func (p *probe) untilMode(limit float64, mode wire.Mode) float64 {
	return p.until(limit, func() bool { return p.seen.mode == mode })
}

// last is the newest message of a type, or nil.
func last[M message.Message](p *probe) (m M) {
	if frame := p.latest[m.GetID()]; frame != nil {
		decoded, _ := p.decoder.Decode(frame)
		m, _ = decoded.(M)
	}
	return m
}

// ask sends a message and waits a second for an answer of a type. It is nil if none came.
func ask[M message.Message](p *probe, question message.Message) (answer M) {
	delete(p.latest, answer.GetID())
	p.send(question)
	p.until(1, func() bool { return p.latest[answer.GetID()] != nil })
	return last[M](p)
}

func (p *probe) command(id common.MAV_CMD, parameters ...float32) *common.MessageCommandLong {
	var v [7]float32
	copy(v[:], parameters)
	return &common.MessageCommandLong{
		TargetSystem: p.system(), TargetComponent: 1, Command: id,
		Param1: v[0], Param2: v[1], Param3: v[2], Param4: v[3], Param5: v[4], Param6: v[5], Param7: v[6],
	}
}

func (p *probe) expect(want common.MAV_RESULT, command message.Message) {
	p.t.Helper()
	if ack := ask[*common.MessageCommandAck](p, command); ack == nil || ack.Result != want {
		p.t.Fatalf("%+v was answered by %+v, want %v; the autopilot said %q", command, ack, want, p.autopilot.Remarks())
	}
}

func (p *probe) do(command message.Message) {
	p.t.Helper()
	p.expect(common.MAV_RESULT_ACCEPTED, command)
}

func (p *probe) mode(mode wire.Mode) message.Message {
	return wire.SetMode(p.autopilot.Address(), mode)
}

func (p *probe) stream(m message.Message, hertz float32) {
	p.do(p.command(common.MAV_CMD_SET_MESSAGE_INTERVAL, float32(m.GetID()), 1e6/hertz))
}

// within holds a figure to the range that both autopilots must keep.
func (p *probe) within(name string, value, lo, hi float64) {
	p.t.Helper()
	if p.t.Logf("%s: %.4g", name, value); !(value >= lo && value <= hi) {
		p.t.Errorf("%s is %.4g, want %g to %g", name, value, lo, hi)
	}
}

// hover takes off, and lets the vehicle settle at a height.
func (p *probe) hover(height float32) {
	p.t.Helper()
	for _, m := range []message.Message{&common.MessageCurrentMode{}, &common.MessageOdometry{}, &common.MessageEstimatorStatus{}} {
		p.stream(m, 50)
	}
	p.do(p.command(common.MAV_CMD_NAV_TAKEOFF, nan, nan, nan, nan, nan, nan, airframe.Altitude+height))
	p.do(p.command(common.MAV_CMD_COMPONENT_ARM_DISARM, 1))
	p.untilMode(1, wire.Takeoff)
	if math.IsInf(p.untilMode(60, wire.Hold), 1) {
		p.t.Fatalf("the take-off did not end in Hold; the autopilot said %q", p.autopilot.Remarks())
	}
	p.wait(8)
}

// rates makes setpoints from body rates in forward, left, up, at hover thrust.
func (p *probe) rates(rates r3.Vec) *common.MessageSetAttitudeTarget {
	m := &common.MessageSetAttitudeTarget{
		TargetSystem: p.system(), TypeMask: common.ATTITUDE_TARGET_TYPEMASK_ATTITUDE_IGNORE, Thrust: float32(p.Vehicle.HoverCommand()),
	}
	m.BodyRollRate, m.BodyPitchRate, m.BodyYawRate = wire.FRD(rates)
	return m
}

// levelling is a setpoint that keeps the vehicle upright.
func (p *probe) levelling() message.Message {
	return p.rates(r3.Scale(4, r3.Cross(airframe.Up, p.Vehicle.Attitude.ToBody(airframe.Up))))
}

func (p *probe) offboard(setpoint func() message.Message) {
	p.t.Helper()
	p.setpoint = setpoint
	p.wait(1)
	p.do(p.mode(wire.Offboard))
	p.untilMode(1, wire.Offboard)
}

// furthestInHold asks for Hold, and returns how far east the vehicle then gets.
func (p *probe) furthestInHold() (furthest float64) {
	p.t.Helper()
	from := p.Vehicle.Position.X
	p.do(p.mode(wire.Hold))
	p.until(12, func() bool {
		furthest = max(furthest, p.Vehicle.Position.X-from)
		return false
	})
	return furthest
}

func (p *probe) estimate() r3.Vec {
	m := last[*common.MessageOdometry](p)
	return wire.FromNED(m.X, m.Y, m.Z)
}

// follow flies a path, given from the present position, on the autopilot's position controller.
func (p *probe) follow(path func(seconds float64) (position, velocity, acceleration r3.Vec)) (target func() r3.Vec) {
	start, began := p.estimate(), p.autopilot.Clock()+time.Second
	now := func() float64 { return max(0, (p.autopilot.Clock() - began).Seconds()) }
	p.offboard(func() message.Message {
		position, velocity, acceleration := path(now())
		m := &common.MessageSetPositionTargetLocalNed{
			TargetSystem: p.system(), CoordinateFrame: common.MAV_FRAME_LOCAL_NED,
			TypeMask: common.POSITION_TARGET_TYPEMASK_YAW_IGNORE | common.POSITION_TARGET_TYPEMASK_YAW_RATE_IGNORE,
		}
		m.X, m.Y, m.Z = wire.NED(r3.Add(start, position))
		m.Vx, m.Vy, m.Vz = wire.NED(velocity)
		m.Afx, m.Afy, m.Afz = wire.NED(acceleration)
		return m
	})
	return func() r3.Vec {
		position, _, _ := path(now())
		return r3.Add(start, position)
	}
}
