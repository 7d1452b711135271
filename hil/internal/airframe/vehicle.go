package airframe

import (
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/gains"
)

// Step is how far the simulation moves at a time: one period of PX4's IMU.
const Step = 4 * time.Millisecond

// Dt is Step in seconds.
const Dt = float64(Step) / float64(time.Second)

// A touchdown beyond any of these breaks the vehicle.
const (
	MaxSinkRate      = 2.0         // m/s
	MaxSlideSpeed    = 3.0         // m/s
	MaxTouchdownTilt = math.Pi / 4 // rad
)

const (
	substeps = 2
	// The landing gear is a critically damped spring of this frequency, in
	// rad/s. It is soft enough that a landing stays within an IMU's range.
	gearFrequency = 30.0
)

// State is the motion of the rigid body.
type State struct {
	Position r3.Vec // m
	Velocity r3.Vec // m/s, in the world
	Attitude Attitude
	Rates    r3.Vec // rad/s, in the body
}

// Vehicle is a quadcopter in motion.
type Vehicle struct {
	Airframe
	State

	// SpecificForce is what an ideal accelerometer read over the last step, in the body.
	SpecificForce r3.Vec
	// Strength is the share of its thrust that each motor still gives.
	Strength Motors
	// Damage says what broke the vehicle. It is empty while the vehicle is intact.
	Damage string

	speeds Motors // the commands, behind the motors' lag
}

// NewVehicle stands a vehicle on the ground at the origin.
func NewVehicle(airframe Airframe, yaw float64) *Vehicle {
	const sag = gains.Gravity / (gearFrequency * gearFrequency)
	return &Vehicle{
		Airframe:      airframe,
		State:         State{Position: r3.Vec{Z: -sag}, Attitude: Heading(yaw)},
		SpecificForce: r3.Vec{Z: gains.Gravity},
		Strength:      Motors{1, 1, 1, 1},
	}
}

// OnGround reports whether the landing gear touches.
func (v *Vehicle) OnGround() bool { return v.Position.Z < 0 }

// Throttle is the mean speed of the motors, from 0 to 1.
func (v *Vehicle) Throttle() float64 {
	return (v.speeds[0] + v.speeds[1] + v.speeds[2] + v.speeds[3]) / 4
}

// Advance moves the vehicle on by one Step.
func (v *Vehicle) Advance(commands Motors, wind r3.Vec) {
	const dt = Dt / substeps
	follow := 1 - math.Exp(-dt/v.MotorLag)
	v.SpecificForce = r3.Vec{}
	for range substeps {
		for i, command := range commands {
			if math.IsNaN(command) {
				command = 0
			}
			v.speeds[i] += follow * (Clamp(command, 0, 1) - v.speeds[i])
		}
		airborne := !v.OnGround()
		linear, angular := v.accelerations(wind)
		v.SpecificForce = AddScaled(v.SpecificForce, 1.0/substeps, v.Attitude.ToBody(AddScaled(linear, gains.Gravity, Up)))
		v.Position = AddScaled(v.Position, dt, AddScaled(v.Velocity, dt/2, linear))
		v.Velocity = AddScaled(v.Velocity, dt, linear)
		v.Attitude = v.Attitude.Then(Turn(r3.Scale(dt, AddScaled(v.Rates, dt/2, angular))))
		v.Rates = AddScaled(v.Rates, dt, angular)
		if airborne && v.OnGround() && v.Damage == "" {
			v.Damage = v.touchdownDamage()
		}
	}
}

// accelerations are the linear one in the world and the angular one in the body.
func (v *Vehicle) accelerations(wind r3.Vec) (linear, angular r3.Vec) {
	air := v.Attitude.ToBody(r3.Sub(v.Velocity, wind))
	force := r3.Scale(-1, Times(AddScaled(v.LinearDrag, Length(air), v.Drag), air))
	torque := r3.Cross(Times(v.Inertia, v.Rates), v.Rates)
	for i, rotor := range Rotors {
		thrust := v.Strength[i] * v.MaxThrust * thrustCurve(v.speeds[i])
		force.Z += thrust
		torque = AddScaled(torque, thrust, r3.Vec{X: Arm * rotor.Left, Y: -Arm * rotor.Forward, Z: -TorqueFactor * rotor.Spin})
	}
	linear = AddScaled(r3.Scale(1/v.Mass, v.Attitude.ToWorld(force)), -gains.Gravity, Up)
	angular = r3.Vec{X: torque.X / v.Inertia.X, Y: torque.Y / v.Inertia.Y, Z: torque.Z / v.Inertia.Z}
	if !v.OnGround() {
		return linear, angular
	}
	// The gear pushes up, grips the ground and levels the body.
	const stiffness, damping = gearFrequency * gearFrequency, 2 * gearFrequency
	grip := r3.Scale(-gearFrequency, Level(v.Velocity))
	grip.Z = linear.Z + max(0, -stiffness*v.Position.Z-damping*v.Velocity.Z)
	return grip, AddScaled(r3.Scale(stiffness, r3.Cross(Up, v.Attitude.ToBody(Up))), -damping, v.Rates)
}

func (v *Vehicle) touchdownDamage() string {
	sink, slide, tilt := -v.Velocity.Z, Length(Level(v.Velocity)), v.Attitude.Tilt()
	if sink <= MaxSinkRate && slide <= MaxSlideSpeed && tilt <= MaxTouchdownTilt {
		return ""
	}
	return fmt.Sprintf("hit the ground sinking at %.1f m/s, sliding at %.1f m/s and tilted by %.0f degrees",
		sink, slide, tilt*180/math.Pi)
}
