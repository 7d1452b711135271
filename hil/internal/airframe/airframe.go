// Package airframe simulates a quadcopter: a rigid body with four motors, the
// air around it, the ground under it and its sensors.
//
// The world is east, north, up from the take-off point, and the body is
// forward, left, up. Nothing here is shared with the models that synthesis uses.
package airframe

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/gains"
)

// The geometry, which an autopilot's mixer must be told.
const (
	Arm          = 0.18 // m from the centre to each rotor, along x and along y
	TorqueFactor = 0.05 // m: a rotor's torque over its thrust
)

// Rotor places one motor. Spin is +1 where the propeller turns anticlockwise,
// seen from above, and so twists the body the other way.
type Rotor struct{ Forward, Left, Spin float64 }

// Rotors lists the motors in PX4's order for an X, as signs.
var Rotors = [4]Rotor{{1, -1, 1}, {-1, 1, 1}, {1, 1, -1}, {-1, -1, -1}}

// Motors are the commands to the four motors, from 0 to 1.
type Motors = [4]float64

// curvature is the quadratic share of a motor's thrust curve. PX4 assumes none
// by default, so thrust is not proportional to its command.
const curvature = 0.3

func thrustCurve(command float64) float64 { return (1-curvature)*command + curvature*command*command }

// Airframe holds the true figures of a vehicle.
type Airframe struct {
	Mass       float64 // kg
	Inertia    r3.Vec  // kg m^2 about the body's axes
	MaxThrust  float64 // N from one motor
	MotorLag   float64 // s
	Drag       r3.Vec  // N per (m/s)^2 on each body axis
	LinearDrag r3.Vec  // N per m/s
}

// Build makes the vehicle that a table describes, then loads it so that its mass
// is 1 + massError times the table's, and scales its drag likewise.
//
// A table gives no inertia, so it is chosen such that PX4's default rate gains
// yield the table's lags. Lags that those gains cannot fly are brought into range.
func Build(v *gains.Vehicle, massError, dragError float64) Airframe {
	const rollGain, yawGain = 0.15, 0.2 // MC_ROLLRATE_P and MC_YAWRATE_P
	hover := cmp.Or(v.HoverThrust, 0.5)
	maxThrust := v.Mass * gains.Gravity / 4 / thrustCurve(hover)
	slope := maxThrust * (1 - curvature + 2*curvature*hover) // N per unit of command
	roll := rollGain * 4 * slope * Arm / math.Sqrt2 * Clamp(v.RateLag, 0.04, 0.15)
	yaw := yawGain * 4 * slope * TorqueFactor * Clamp(v.YawRateLag, 0.15, 0.4)
	return Airframe{
		Mass:       v.Mass * (1 + massError),
		Inertia:    r3.Scale(1+massError, r3.Vec{X: roll, Y: roll, Z: min(yaw, 2*roll)}),
		MaxThrust:  maxThrust,
		MotorLag:   Clamp(v.ThrustLag, 0.02, 0.08),
		Drag:       r3.Scale((1+dragError)*v.AirDensity/2, Vector(v.Drag)),
		LinearDrag: r3.Scale(1+dragError, Vector(v.LinearDrag)),
	}
}

// HoverCommand is the command to every motor that carries the weight.
func (a *Airframe) HoverCommand() float64 {
	share := a.Mass * gains.Gravity / 4 / a.MaxThrust
	return (math.Sqrt((1-curvature)*(1-curvature)+4*curvature*share) - (1 - curvature)) / (2 * curvature)
}
