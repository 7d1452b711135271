// Package estimate learns a quadcopter's wind and thrust scale in flight.
//
// The measurement is the change in the autopilot's velocity between two states.
// That is the accelerometer integrated at its full rate, so vibration does not
// alias into it as it does into a sampled IMU stream. Across the body it shows
// drag alone, and so the wind; along the body it shows thrust less drag.
//
// A hover cannot tell more drag from more wind. So the filter's wind is the felt
// one: that which gives the measured force under the table's own drag figures.
// It is what the table's gains need. Drag that is off by 30% shows in it as a
// wind off by 15%, which only the forecast can hint at: see [Filter.LikelyWind].
package estimate

import (
	"math"

	"gonum.org/v1/gonum/num/quat"
	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/gains"
	"flightctl/internal/mavlink/px4"
)

// The states of the Kalman filter.
const (
	meanEast = iota // the slow part of the wind, m/s
	meanNorth
	gustEast // the rest of it
	gustNorth
	gustUp
	logHover // the logarithm of the throttle that carries the weight
	exponent // thrust goes as the throttle to this power: 1 if linear, 2 for a bare rotor
	states
)

// Bounds on the estimate of the hover throttle. No airworthy vehicle is outside them.
const (
	MinHover = 0.1
	MaxHover = 0.9
)

const (
	minExponent, maxExponent = 1.0, 2.0

	// Floors on the forecast, so that a table made for a calm still meets a breeze.
	minMeanStd, minGustStd, minUpStd, defaultGustTime = 3.0, 0.7, 0.1, 3.0

	// Real gusts are rougher than a first-order process of the same strength, and
	// more drag than stated makes them feel stronger still. What the filter cannot
	// lay to a gust it lays to the thrust curve, since the autopilot's throttle
	// answers gusts. So it expects more of them, and upward ones that pass sooner.
	levelGustFactor, upGustFactor, upTimeShare = 1.2, 1.4, 0.5

	// How fast each slow state may wander, per square root of a second.
	meanDrift, hoverDrift, exponentDrift = 0.05, 0.001, 0.005
	// Once the table flies, a lost share of thrust matters more than a precise mean.
	trackingHoverDrift = 0.01

	noiseMemory = 2.0 // s over which the measurement's noise is judged
	maxGap      = 0.2 // s between states, beyond which their difference is not used
	maxSurprise = 3.0 // standard deviations that one measurement may count for
)

// noiseFloor allows for errors of the model, in m/s^2 on each body axis.
// Thrust is the least well modelled.
var noiseFloor = [3]float64{0.07, 0.07, 0.1}

type vector = [states]float64

// Filter is the estimator. It does not allocate.
type Filter struct {
	// Tracking lets the thrust scale adapt faster.
	Tracking bool
	// Seconds is how much flight the estimate rests on.
	Seconds float64

	quadratic, linear        [3]float64 // drag over mass on each body axis
	forecast                 r3.Vec
	forecastStd              float64
	feltScale                float64 // the felt airspeed over the true one
	gustStd, upStd, gustTime float64

	x          vector
	covariance [states]vector
	noise      [3]float64 // the variance of the measurement
	residual   [3]float64 // of the previous measurement, after its update
}

// New starts from the table's forecast, and from a guess at the hover throttle.
func New(vehicle *gains.Vehicle, wind *gains.Wind, hover float64) *Filter {
	f := &Filter{
		forecast: r3.Vec{X: wind.Mean[0], Y: wind.Mean[1], Z: wind.Mean[2]}, forecastStd: max(wind.MeanStd, 1), feltScale: 1,
		gustStd: levelGustFactor * max(wind.GustStd, minGustStd), upStd: upGustFactor * max(wind.GustStd/2, minUpStd),
		gustTime: wind.GustTime,
	}
	if f.gustTime <= 0 {
		f.gustTime = defaultGustTime
	}
	for i := range f.noise {
		f.quadratic[i] = vehicle.AirDensity / 2 * vehicle.Drag[i] / vehicle.Mass
		f.linear[i] = vehicle.LinearDrag[i] / vehicle.Mass
		f.noise[i] = 1
	}
	f.x = vector{meanEast: wind.Mean[0], meanNorth: wind.Mean[1], logHover: math.Log(max(MinHover, min(MaxHover, hover))), exponent: 1.2}
	meanStd := max(wind.MeanStd, minMeanStd)
	for i, std := range (vector{meanStd, meanStd, f.gustStd, f.gustStd, f.upStd, 0.4, 0.3}) {
		f.covariance[i][i] = std * std
	}
	return f
}

// Wind is the present wind as the vehicle feels it, gusts included, in m/s.
func (f *Filter) Wind() r3.Vec {
	return r3.Add(f.MeanWind(), r3.Vec{X: f.x[gustEast], Y: f.x[gustNorth], Z: f.x[gustUp]})
}

// MeanWind is the wind without its gusts.
func (f *Filter) MeanWind() r3.Vec {
	return r3.Vec{X: f.x[meanEast], Y: f.x[meanNorth], Z: f.forecast.Z}
}

// LikelyWind is the best guess at the air's real motion, for a vehicle at a velocity.
func (f *Filter) LikelyWind(velocity r3.Vec) r3.Vec {
	return r3.Add(velocity, r3.Scale(1/f.feltScale, r3.Sub(f.Wind(), velocity)))
}

// weighForecast shares the gap between the felt mean and the forecast between
// the two things that may be wrong, the drag and the forecast, by their variances.
func (f *Filter) weighForecast() {
	const scaleStd = 0.15 // from 30% of drag and 15% of mass
	gap, squared := r3.Dot(r3.Sub(f.MeanWind(), f.forecast), f.forecast), r3.Norm2(f.forecast)
	windVariance := f.forecastStd*f.forecastStd + (f.covariance[meanEast][meanEast]+f.covariance[meanNorth][meanNorth])/2
	excess := scaleStd * scaleStd * gap / (scaleStd*scaleStd*squared + windVariance)
	f.feltScale = 1 + max(-1.5*scaleStd, min(1.5*scaleStd, excess))
}

// Hover is the throttle, from 0 to 1, that carries the weight in still air.
func (f *Filter) Hover() float64 { return math.Exp(f.x[logHover]) }

// HoverStd is the relative uncertainty of Hover. An updraught looks like a
// lighter vehicle, so only time brings it down.
func (f *Filter) HoverStd() float64 { return math.Sqrt(f.covariance[logHover][logHover]) }

// Exponent is the power of the throttle that the thrust goes as.
func (f *Filter) Exponent() float64 { return f.x[exponent] }

// Load is the thrust at a throttle, as a multiple of the weight.
func (f *Filter) Load(throttle float64) float64 {
	return math.Pow(max(throttle, 0)/f.Hover(), f.x[exponent])
}

// Throttle is the inverse of Load.
func (f *Filter) Throttle(load float64) float64 {
	return f.Hover() * math.Pow(max(load, 0), 1/f.x[exponent])
}

// Update takes in the motion between two states, under the mean throttle that
// acted on the rotors meanwhile.
func (f *Filter) Update(from, to *px4.State, throttle float64) {
	dt := to.Time - from.Time
	if !(dt > 0 && throttle > 0 && throttle <= 1) || !from.Finite() || !to.Finite() {
		return
	}
	f.predict(dt)
	if dt > maxGap || from.Resets != to.Resets {
		return
	}
	f.Seconds += dt
	middle := px4.State{Velocity: r3.Scale(0.5, r3.Add(from.Velocity, to.Velocity)), Attitude: halfway(from.Attitude, to.Attitude)}
	acceleration := r3.Scale(1/dt, r3.Sub(to.Velocity, from.Velocity))
	for axis, measured := range array(middle.ToBody(r3.Add(acceleration, r3.Vec{Z: gains.Gravity}))) {
		f.correct(axis, measured, &middle, throttle, dt)
	}
	if !f.Tracking { // in fast flight the felt mean is no longer a multiple of the true one
		f.weighForecast()
	}
}

func array(v r3.Vec) [3]float64 { return [3]float64{v.X, v.Y, v.Z} }

func halfway(a, b r3.Rotation) r3.Rotation {
	sum := quat.Add(quat.Number(a), quat.Number(b))
	if quat.Abs(sum) < math.Sqrt2 { // b is the same turn with the other sign
		sum = quat.Sub(quat.Number(a), quat.Number(b))
	}
	return r3.Rotation(quat.Scale(1/quat.Abs(sum), sum))
}

func (f *Filter) predict(dt float64) {
	keep, keepUp := math.Exp(-dt/f.gustTime), math.Exp(-dt/(upTimeShare*f.gustTime))
	gust, up, drift := f.gustStd*f.gustStd*(1-keep*keep), f.upStd*f.upStd*(1-keepUp*keepUp), hoverDrift
	if f.Tracking {
		drift = trackingHoverDrift
	}
	decay := vector{1, 1, keep, keep, keepUp, 1, 1}
	added := vector{
		meanDrift * meanDrift * dt, meanDrift * meanDrift * dt, gust, gust, up,
		drift * drift * dt, exponentDrift * exponentDrift * dt,
	}
	for i := range states {
		f.x[i] *= decay[i]
		for j := range states {
			f.covariance[i][j] *= decay[i] * decay[j]
		}
		f.covariance[i][i] += added[i]
	}
}

// expect returns the specific force on one body axis, and its slope in the states.
func (f *Filter) expect(axis int, state *px4.State, throttle float64) (force float64, slope vector) {
	air := state.ToBody(r3.Sub(state.Velocity, f.Wind()))
	along, speed := array(air)[axis], r3.Norm(air)
	force = -(f.quadratic[axis]*speed + f.linear[axis]) * along

	// The slope is taken a little away from still air, where it would vanish.
	speed = math.Hypot(speed, 1)
	inBody := array(r3.Scale(f.quadratic[axis]*along/speed, air))
	inBody[axis] += f.quadratic[axis]*speed + f.linear[axis]
	inWorld := state.Attitude.Rotate(r3.Vec{X: inBody[0], Y: inBody[1], Z: inBody[2]})
	slope = vector{inWorld.X, inWorld.Y, inWorld.X, inWorld.Y, inWorld.Z}

	if axis == 2 {
		thrust := gains.Gravity * f.Load(throttle)
		force += thrust
		slope[logHover], slope[exponent] = -f.x[exponent]*thrust, thrust*math.Log(throttle/f.Hover())
	}
	return force, slope
}

func (f *Filter) correct(axis int, measured float64, state *px4.State, throttle, dt float64) {
	expected, slope := f.expect(axis, state, throttle)
	residual := measured - expected

	// Vehicles differ in their vibration. Wind is smooth and noise is not, so the
	// step from one residual to the next measures the noise.
	step := min(math.Abs(residual-f.residual[axis]), 2*maxSurprise*math.Sqrt(f.noise[axis])+noiseFloor[axis])
	f.noise[axis] += (step*step/2 - f.noise[axis]) * min(1, dt/min(noiseMemory, 0.2+f.Seconds/4))

	var cross vector // the covariance of each state with the measurement
	noise := f.noise[axis] + noiseFloor[axis]*noiseFloor[axis]
	variance := noise
	for i := range states {
		for j := range states {
			cross[i] += f.covariance[i][j] * slope[j]
		}
		variance += slope[i] * cross[i]
	}
	f.residual[axis] = residual * noise / variance
	limit := maxSurprise * math.Sqrt(variance)
	residual = max(-limit, min(limit, residual))
	for i := range states {
		f.x[i] += cross[i] / variance * residual
		for j := range states {
			f.covariance[i][j] -= cross[i] * cross[j] / variance
		}
	}
	f.x[logHover] = max(math.Log(MinHover), min(math.Log(MaxHover), f.x[logHover]))
	f.x[exponent] = max(minExponent, min(maxExponent, f.x[exponent]))
}
