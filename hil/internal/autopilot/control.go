package autopilot

import (
	"math"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/gains"
	"flightctl/hil/internal/airframe"
)

// demand is the input of the rate loop.
type demand struct {
	rates  r3.Vec  // rad/s
	thrust float64 // from 0 to 1
}

// target is the input of the position loop.
type target struct {
	position, velocity, acceleration r3.Vec
	yaw                              float64
	// blind drops the horizontal loop, and idle all of them, on the ground.
	blind, idle bool
}

// lowPass is the share of the way to its input that a first-order filter with a
// corner in hertz goes in one step.
func lowPass(corner float64) float64 { return 1 - math.Exp(-2*math.Pi*corner*airframe.Dt) }

func approach(filtered r3.Vec, share float64, input r3.Vec) r3.Vec {
	return airframe.AddScaled(filtered, share, r3.Sub(input, filtered))
}

func clampEach(v, limit r3.Vec) r3.Vec {
	return r3.Vec{
		X: airframe.Clamp(v.X, -limit.X, limit.X),
		Y: airframe.Clamp(v.Y, -limit.Y, limit.Y),
		Z: airframe.Clamp(v.Z, -limit.Z, limit.Z),
	}
}

func (p parameters) axes(x, y, z string) r3.Vec { return r3.Vec{X: p[x], Y: p[y], Z: p[z]} }

// positionLoop is proportional on position, PID on velocity and proportional on attitude.
type positionLoop struct {
	hover    float64 // the estimate of hover thrust
	running  bool
	integral r3.Vec            // m/s^2
	velocity r3.Vec            // filtered, for its derivative
	attitude airframe.Attitude // the last setpoint
	thrust   float64           // the last setpoint
	time     time.Duration     // of that setpoint
}

func (l *positionLoop) reset() { l.running, l.integral = false, r3.Vec{} }

func (l *positionLoop) update(goal target, state *estimate, p parameters) demand {
	if goal.idle {
		l.reset()
		return demand{}
	}
	acceleration := l.acceleration(goal, state, p)
	// The tilt is chosen as if the vehicle did not accelerate upward.
	lean := airframe.Shorten(r3.Scale(1/gains.Gravity, airframe.Level(acceleration)), math.Tan(p.radians("MPC_TILTMAX_AIR")))
	axis := r3.Unit(r3.Add(lean, airframe.Up))
	l.thrust = airframe.Clamp(l.hover*(1+acceleration.Z/gains.Gravity)/axis.Z, p.get("MPC_THR_MIN"), p.get("MPC_THR_MAX"))
	l.time = state.time
	l.attitude = airframe.Turn(turnBetween(airframe.Up, axis)).Then(airframe.Heading(goal.yaw))

	miss := turnBetween(airframe.Up, state.Attitude.ToBody(axis))
	miss = airframe.AddScaled(miss, math.Remainder(l.attitude.Yaw()-state.Attitude.Yaw(), 2*math.Pi), state.Attitude.ToBody(airframe.Up))
	rates := airframe.Times(p.axes("MC_ROLL_P", "MC_PITCH_P", "MC_YAW_P"), miss)
	limit := r3.Scale(radians, p.axes("MC_ROLLRATE_MAX", "MC_PITCHRATE_MAX", "MC_YAWRATE_MAX"))
	return demand{rates: clampEach(rates, limit), thrust: l.thrust}
}

func (l *positionLoop) acceleration(goal target, state *estimate, p parameters) r3.Vec {
	if !l.running {
		l.running, l.velocity = true, state.Velocity
	}
	before := l.velocity
	l.velocity = approach(l.velocity, lowPass(5), state.Velocity)
	measured := r3.Scale(1/airframe.Dt, r3.Sub(l.velocity, before))

	wanted := r3.Add(goal.velocity, airframe.Times(p.axes("MPC_XY_P", "MPC_XY_P", "MPC_Z_P"), r3.Sub(goal.position, state.Position)))
	climb := airframe.Clamp(wanted.Z, -p.get("MPC_Z_VEL_MAX_DN"), p.get("MPC_Z_VEL_MAX_UP"))
	wanted = airframe.AddScaled(airframe.Shorten(airframe.Level(wanted), p.get("MPC_XY_VEL_MAX")), climb, airframe.Up)
	miss := r3.Sub(wanted, state.Velocity)

	result := r3.Add(goal.acceleration, l.integral)
	result = r3.Add(result, airframe.Times(p.axes("MPC_XY_VEL_P_ACC", "MPC_XY_VEL_P_ACC", "MPC_Z_VEL_P_ACC"), miss))
	result = r3.Sub(result, airframe.Times(p.axes("MPC_XY_VEL_D_ACC", "MPC_XY_VEL_D_ACC", "MPC_Z_VEL_D_ACC"), measured))
	if goal.blind {
		result.X, result.Y, miss.X, miss.Y = 0, 0, 0, 0
	}
	growth := airframe.Times(p.axes("MPC_XY_VEL_I_ACC", "MPC_XY_VEL_I_ACC", "MPC_Z_VEL_I_ACC"), miss)
	l.integral = clampEach(airframe.AddScaled(l.integral, airframe.Dt, growth), r3.Vec{X: gains.Gravity, Y: gains.Gravity, Z: gains.Gravity})
	return result
}

// learnHover runs under offboard rates too, so a hand-back starts from the right thrust.
func (l *positionLoop) learnHover(thrust float64, state *estimate, landed bool) {
	const learningTime = 3.0 // s
	if landed || !(thrust > 0.2 && thrust <= 1) {
		return
	}
	change := airframe.Dt / learningTime * (thrust - l.hover*state.specificForce.Z/gains.Gravity)
	change = airframe.Clamp(l.hover+change, 0.1, 0.9) - l.hover
	if l.running {
		// The integrator has been carrying this error, and gives it up.
		l.integral.Z -= change * (gains.Gravity + l.integral.Z) / l.hover
	}
	l.hover += change
}

// turnBetween is the shortest rotation from one unit vector to another.
func turnBetween(from, to r3.Vec) r3.Vec {
	axis := r3.Cross(from, to)
	if sin := airframe.Length(axis); sin > 1e-9 {
		return r3.Scale(math.Atan2(sin, r3.Dot(from, to))/sin, axis)
	}
	return axis
}

// rateLoop is a PID on the body rates, and the mixer.
type rateLoop struct {
	smoothed, rates, acceleration, integral r3.Vec
	yawTorque                               float64
}

func (l *rateLoop) update(want demand, gyro r3.Vec, grounded bool, p parameters) airframe.Motors {
	const gyroCorner, derivativeCorner, integralLimit = 40, 20, 0.3
	before := l.rates
	l.smoothed = approach(l.smoothed, lowPass(gyroCorner), gyro)
	l.rates = approach(l.rates, lowPass(gyroCorner), l.smoothed)
	l.acceleration = approach(l.acceleration, lowPass(derivativeCorner), r3.Scale(1/airframe.Dt, r3.Sub(l.rates, before)))

	miss := r3.Sub(want.rates, l.rates)
	for _, axis := range [...]*float64{&miss.X, &miss.Y, &miss.Z} {
		if math.IsNaN(*axis) || math.IsInf(*axis, 0) {
			*axis = 0
		}
	}
	torque := r3.Add(l.integral, airframe.Times(p.axes("MC_ROLLRATE_P", "MC_PITCHRATE_P", "MC_YAWRATE_P"), miss))
	torque = r3.Sub(torque, airframe.Times(p.axes("MC_ROLLRATE_D", "MC_PITCHRATE_D", "MC_YAWRATE_D"), l.acceleration))
	if !grounded {
		growth := airframe.Times(p.axes("MC_ROLLRATE_I", "MC_PITCHRATE_I", "MC_YAWRATE_I"), miss)
		l.integral = clampEach(airframe.AddScaled(l.integral, airframe.Dt, growth), r3.Vec{X: integralLimit, Y: integralLimit, Z: integralLimit})
	}
	l.yawTorque += lowPass(p.get("MC_YAW_TQ_CUTOFF")) * (torque.Z - l.yawTorque)
	torque.Z = l.yawTorque
	return mix(torque, want.thrust)
}

// mix shares torque and thrust among the motors. Where they saturate it gives up
// yaw first, then thrust, which it may lower but never raise.
func mix(torque r3.Vec, thrust float64) (motors airframe.Motors) {
	if math.IsNaN(thrust) {
		return motors
	}
	var lean airframe.Motors
	highest, lowest := 0.0, 0.0
	for i, rotor := range airframe.Rotors {
		lean[i] = (torque.X*rotor.Left - torque.Y*rotor.Forward) / math.Sqrt2
		highest, lowest = max(highest, lean[i]), min(lowest, lean[i])
	}
	thrust = airframe.Clamp(thrust, 0, max(0.5, 1-highest))
	share := 1.0
	if thrust+lowest < 0 {
		share = thrust / -lowest
	}
	yaw := torque.Z
	for i, rotor := range airframe.Rotors {
		motors[i] = thrust + share*lean[i]
		// Yaw may cost a little of the thrust at the top.
		yaw = -rotor.Spin * airframe.Clamp(-rotor.Spin*yaw, min(0, -motors[i]), max(0, 1.15-motors[i]))
	}
	for i, rotor := range airframe.Rotors {
		motors[i] = airframe.Clamp(motors[i]-rotor.Spin*yaw, 0, 1)
	}
	return motors
}
