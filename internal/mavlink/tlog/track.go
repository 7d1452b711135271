package tlog

import (
	"math"
	"slices"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"gonum.org/v1/gonum/num/quat"
	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/internal/mavlink/px4"
	"flightctl/internal/mavlink/wire"
)

const (
	minInterval = 0.008 // s between the samples that are kept
	recent      = 0.5   // s: how far a message's own time may lag the clock
	rebootPause = 600   // s put between two boots, whose true distance is unknown
)

// track gathers what one sender said.
type track struct {
	Flight
	motions [3]Series[Motion] // by message
	poses   [3]Series[Pose]
	samples *int // of the whole log
	count   int

	isAutopilot, wasArmed, armed bool
	clock, boot                  float64 // now, and when the autopilot last started

	// A setpoint is obeyed only in offboard mode, which heartbeats confirm once a second.
	offboard bool
	pending  []setpoint
}

type setpoint struct {
	time, thrust float64
	rates        r3.Vec
}

func add[T any](t *track, s *Series[T], time float64, value T) {
	if n := len(s.Times); n == 0 || time >= s.Times[n-1]+minInterval {
		s.Times, s.Values = append(s.Times, time), append(s.Values, value)
		t.count++
		*t.samples++
	}
}

// tick advances the clock to a message's time since boot, and returns that time on it.
func (t *track) tick(seconds float64) float64 {
	if t.boot+seconds < t.clock-5 {
		t.boot, t.offboard = t.clock+rebootPause, false
	}
	t.clock = max(t.clock, t.boot+seconds)
	return t.boot + seconds
}

func (t *track) tickMs(milliseconds uint32) float64 { return t.tick(float64(milliseconds) / 1e3) }

// stamp is a message's own time if that is believable, or else the clock.
func (t *track) stamp(milliseconds uint32) float64 {
	if own := t.boot + float64(milliseconds)/1e3; math.Abs(own-t.clock) < recent {
		return own
	}
	return t.clock
}

func (t *track) handle(f *wire.Frame) bool {
	switch m := f.Message().(type) {
	case *common.MessageHeartbeat:
		t.heartbeat(m)
	case *common.MessageExtendedSysState:
		if m.LandedState == common.MAV_LANDED_STATE_ON_GROUND {
			add(t, &t.Grounded, t.clock, struct{}{})
		}
	case *common.MessageOdometry:
		t.odometry(m)
	case *common.MessageLocalPositionNed:
		t.motion(1, t.tickMs(m.TimeBootMs), px4.WorldVector(m.Vx, m.Vy, m.Vz), -float64(m.Z))
	case *common.MessageGlobalPositionInt:
		velocity := px4.WorldVector(float32(m.Vx)/100, float32(m.Vy)/100, float32(m.Vz)/100)
		t.motion(2, t.tickMs(m.TimeBootMs), velocity, float64(m.Alt)/1e3)
	case *common.MessageAttitudeQuaternion:
		t.pose(1, t.tickMs(m.TimeBootMs), [4]float32{m.Q1, m.Q2, m.Q3, m.Q4}, px4.BodyVector(m.Rollspeed, m.Pitchspeed, m.Yawspeed))
	case *common.MessageAttitude:
		t.pose(2, t.tickMs(m.TimeBootMs), fromEuler(m.Roll, m.Pitch, m.Yaw), px4.BodyVector(m.Rollspeed, m.Pitchspeed, m.Yawspeed))
	case *common.MessageAttitudeTarget:
		t.target(m)
	case *common.MessageVfrHud:
		// The autopilot cuts the fraction off.
		if t.armed && m.Throttle <= 100 {
			add(t, &t.Thrusts[2], t.clock, (float64(m.Throttle)+0.5)/100)
		}
	default:
		return false
	}
	return true
}

func (t *track) heartbeat(m *common.MessageHeartbeat) {
	switch m.Type {
	case common.MAV_TYPE_QUADROTOR, common.MAV_TYPE_HEXAROTOR, common.MAV_TYPE_OCTOROTOR, common.MAV_TYPE_TRICOPTER,
		common.MAV_TYPE_DECAROTOR, common.MAV_TYPE_DODECAROTOR, common.MAV_TYPE_GENERIC_MULTIROTOR:
		t.isAutopilot = t.isAutopilot || m.Autopilot != common.MAV_AUTOPILOT_INVALID
	default:
	}
	t.armed = m.BaseMode&common.MAV_MODE_FLAG_SAFETY_ARMED != 0
	t.wasArmed = t.wasArmed || t.armed
	if !t.armed {
		add(t, &t.Grounded, t.clock, struct{}{})
	}
	offboard := t.armed && px4.Mode(m.CustomMode) == px4.Offboard
	if offboard && t.offboard {
		for _, s := range t.pending {
			add(t, &t.SentRates, s.time, s.rates)
			add(t, &t.Thrusts[0], s.time, s.thrust)
		}
	}
	t.offboard, t.pending = offboard, t.pending[:0]
}

func (t *track) setpoint(m *common.MessageSetAttitudeTarget) {
	const mostPending = 5000
	s := setpoint{t.stamp(m.TimeBootMs), float64(m.Thrust), px4.BodyVector(m.BodyRollRate, m.BodyPitchRate, m.BodyYawRate)}
	if t.offboard && m.TypeMask == common.ATTITUDE_TARGET_TYPEMASK_ATTITUDE_IGNORE &&
		isThrust(s.thrust) && isSane(s.rates) && len(t.pending) < mostPending {
		t.pending = append(t.pending, s)
	}
}

func (t *track) target(m *common.MessageAttitudeTarget) {
	if !t.armed {
		return
	}
	// Under rate control PX4 repeats the time and the thrust of its last attitude target.
	time := t.boot + float64(m.TimeBootMs)/1e3
	if thrust := float64(m.Thrust); math.Abs(time-t.clock) < recent && isThrust(thrust) {
		add(t, &t.Thrusts[1], time, thrust)
	}
	if rates := px4.BodyVector(m.BodyRollRate, m.BodyPitchRate, m.BodyYawRate); isSane(rates) {
		add(t, &t.TargetRates, t.stamp(m.TimeBootMs), rates)
	}
}

func (t *track) odometry(m *common.MessageOdometry) {
	const sinceBoot = 1 << 32 * 1000 // microseconds; any later time counts from 1970
	if m.FrameId != common.MAV_FRAME_LOCAL_NED || m.TimeUsec >= sinceBoot {
		return
	}
	time := t.tick(float64(m.TimeUsec) / 1e6)
	t.pose(0, time, m.Q, px4.BodyVector(m.Rollspeed, m.Pitchspeed, m.Yawspeed))
	switch m.ChildFrameId {
	case common.MAV_FRAME_LOCAL_NED:
		t.motion(0, time, px4.WorldVector(m.Vx, m.Vy, m.Vz), -float64(m.Z))
	case common.MAV_FRAME_BODY_FRD:
		t.motion(0, time, px4.Attitude(m.Q).Rotate(px4.BodyVector(m.Vx, m.Vy, m.Vz)), -float64(m.Z))
	default:
	}
}

func (t *track) motion(source int, time float64, velocity r3.Vec, height float64) {
	if isSane(velocity) && math.Abs(height) < 1e5 {
		add(t, &t.motions[source], time, Motion{velocity, height})
	}
}

func (t *track) pose(source int, time float64, q [4]float32, rates r3.Vec) {
	if attitude := px4.Attitude(q); !quat.IsNaN(quat.Number(attitude)) && isSane(rates) {
		add(t, &t.poses[source], time, Pose{attitude, rates})
	}
}

func isSane(v r3.Vec) bool { return r3.Norm(v) < 200 }

func isThrust(thrust float64) bool { return thrust >= 0 && thrust <= 1 }

func fromEuler(roll, pitch, yaw float32) [4]float32 {
	about := func(angle float32, axis r3.Vec) quat.Number { return quat.Number(r3.NewRotation(float64(angle), axis)) }
	q := quat.Mul(about(yaw, r3.Vec{Z: 1}), quat.Mul(about(pitch, r3.Vec{Y: 1}), about(roll, r3.Vec{X: 1})))
	return [4]float32{float32(q.Real), float32(q.Imag), float32(q.Jmag), float32(q.Kmag)}
}

func (t *track) flight(system uint8) *Flight {
	f := t.Flight
	f.System, f.Motion, f.Pose = system, longest(t.motions[:]), longest(t.poses[:])
	return &f
}

func longest[T any](all []Series[T]) Series[T] {
	return slices.MaxFunc(all, func(a, b Series[T]) int { return len(a.Times) - len(b.Times) })
}
