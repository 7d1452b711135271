package px4

import (
	"errors"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"gonum.org/v1/gonum/spatial/r3"
)

// MaxRate bounds every body rate that is sent, in rad/s. It is PX4's own default
// limit of 220 degrees a second, which it does not apply to a companion.
const MaxRate = 3.8

// ErrNotFinite is the refusal to send a setpoint that holds NaN or infinity.
// PX4 would obey it, and a NaN thrust stops the motors.
var ErrNotFinite = errors.New("the setpoint is not finite")

// ClampRates limits body rates to [MaxRate].
func ClampRates(rates r3.Vec) r3.Vec {
	clamp := func(v float64) float64 { return max(-MaxRate, min(MaxRate, v)) }
	return r3.Vec{X: clamp(rates.X), Y: clamp(rates.Y), Z: clamp(rates.Z)}
}

// SendRates sends body rates in rad/s and a thrust from 0 to 1, both clamped.
func (c *Client) SendRates(now time.Duration, rates r3.Vec, thrust float64) error {
	if !finite(r3.Norm2(rates) + thrust) {
		return ErrNotFinite
	}
	m := &c.outbox.rates
	*m = common.MessageSetAttitudeTarget{
		TimeBootMs: c.bootMilliseconds(), TargetSystem: c.System, TargetComponent: autopilotComponent,
		// With any other mask PX4 ignores the rates, or flies them with no thrust.
		TypeMask: common.ATTITUDE_TARGET_TYPEMASK_ATTITUDE_IGNORE,
		Q:        [4]float32{1},
		Thrust:   float32(max(0, min(1, thrust))),
	}
	m.BodyRollRate, m.BodyPitchRate, m.BodyYawRate = bodyToFRD(ClampRates(rates))
	c.send(now, m)
	return nil
}

// SendTrajectory gives PX4's position controller a point of a path, in its local frame.
func (c *Client) SendTrajectory(now time.Duration, position, velocity, acceleration r3.Vec, yaw float64) error {
	if !finite(r3.Norm2(position) + r3.Norm2(velocity) + r3.Norm2(acceleration) + yaw) {
		return ErrNotFinite
	}
	m := &c.outbox.position
	*m = common.MessageSetPositionTargetLocalNed{
		TimeBootMs: c.bootMilliseconds(), TargetSystem: c.System, TargetComponent: autopilotComponent,
		CoordinateFrame: common.MAV_FRAME_LOCAL_NED, TypeMask: common.POSITION_TARGET_TYPEMASK_YAW_RATE_IGNORE,
		Yaw: heading(yaw),
	}
	m.X, m.Y, m.Z = worldToNED(position)
	m.Vx, m.Vy, m.Vz = worldToNED(velocity)
	m.Afx, m.Afy, m.Afz = worldToNED(acceleration)
	c.send(now, m)
	return nil
}

// bootMilliseconds stamps a setpoint with the time of the state that it answers.
func (c *Client) bootMilliseconds() uint32 { return uint32(uint64(c.State.Value.Time*1e3 + 1e-6)) }
