package model

import (
	"math"

	"flightctl/gains"
	"flightctl/internal/kernel"
)

// Field is a quadcopter behind an autopilot's rate loop, with the states that
// [gains.FieldStates] counts. Each input passes two first-order lags, the delay
// and the vehicle's own, and the wind relaxes to its forecast.
//
// The lags are about as long as a step, so they are stepped exactly, and the
// forces are taken at the attitude of the step's middle.
type Field struct {
	airframe
	dt       float64
	channels [4]channel
	wind     vector
	// WindMemory is the share of a gust that is left after one step.
	WindMemory float64
}

// mix weighs a channel's present output, its delayed command and its input.
type mix struct{ output, sent, input float64 }

func (m mix) of(x, u []float64, i int) float64 {
	return m.output*x[gains.FieldRates+i] + m.sent*x[gains.FieldCommand+i] + m.input*u[i]
}

func (m mix) toward(target mix, share float64) mix {
	return mix{
		m.output + share*(target.output-m.output),
		m.sent + share*(target.sent-m.sent),
		m.input + share*(target.input-m.input),
	}
}

// channel says what one step does to one input's two lags.
type channel struct{ output, sent, meanOutput mix }

func newChannel(dt, delay, lag float64) channel {
	// Fine slices serve where the closed form does not: at equal lags, and at none.
	const slices = 4096
	c := channel{output: mix{output: 1}, sent: mix{sent: 1}}
	for i := range slices {
		c.sent = c.sent.toward(mix{input: 1}, 1-memory(dt/slices, delay))
		c.output = c.output.toward(c.sent, 1-memory(dt/slices, lag))
		c.meanOutput = c.meanOutput.toward(c.output, 1/float64(i+1))
	}
	return c
}

func memory(dt, timeConstant float64) float64 {
	if timeConstant <= 0 {
		return 0
	}
	return math.Exp(-dt / timeConstant)
}

// NewField makes the model of a vehicle in a forecast wind.
func NewField(vehicle *gains.Vehicle, wind *gains.Wind, dt float64) *Field {
	f := &Field{airframe: airframeOf(vehicle), dt: dt, wind: load(wind.Mean[:]), WindMemory: memory(dt, wind.GustTime)}
	for i, lag := range [...]float64{vehicle.RateLag, vehicle.RateLag, vehicle.YawRateLag, vehicle.ThrustLag} {
		f.channels[i] = newChannel(dt, vehicle.Delay, lag)
	}
	return f
}

// Size implements [Model].
func (*Field) Size() (states, inputs int) { return gains.FieldStates, 4 }

// Step implements [Model].
func (f *Field) Step(next, x, u []float64) { f.Linearize(next, x, u, nil, nil) }

// Linearize implements [Model].
func (f *Field) Linearize(next, x, u []float64, a, b *kernel.Matrix) {
	var mean [4]float64
	for i := range f.channels {
		c := &f.channels[i]
		mean[i] = c.meanOutput.of(x, u, i)
		next[gains.FieldRates+i], next[gains.FieldCommand+i] = c.output.of(x, u, i), c.sent.of(x, u, i)
	}
	velocity, angles, wind := load(x[gains.FieldVelocity:]), load(x[gains.FieldAttitude:]), load(x[gains.FieldWind:])
	start := leanOf(angles)
	turning := start.angleRates(load(mean[:]))
	var middle frame
	middle.set(angles.plus(turning.times(f.dt / 2)))
	air := velocity.minus(wind)
	bodyAir := middle.toWorld.transposedTimes(air)
	force := middle.toWorld.times(f.specificForce(bodyAir, mean[3]))
	gained := force.minus(vector{z: gains.Gravity}).times(f.dt)

	load(x).plus(velocity.plus(gained.times(0.5)).times(f.dt)).store(next)
	velocity.plus(gained).store(next[gains.FieldVelocity:])
	angles.plus(turning.times(f.dt)).store(next[gains.FieldAttitude:])
	f.wind.plus(wind.minus(f.wind).times(f.WindMemory)).store(next[gains.FieldWind:])
	if a == nil {
		return
	}

	var byAir, byMiddle matrix // of the acceleration
	drag, axes := f.dragJacobian(bodyAir), middle.axes()
	for j, unit := range &identity {
		byAir[j] = middle.toWorld.times(drag.times(middle.toWorld.transposedTimes(unit)))
	}
	for j, axis := range &axes {
		byMiddle[j] = axis.cross(force).minus(byAir.times(axis.cross(air)))
	}
	byAngles, byRates := start.angleRateJacobians(turning)
	for j, unit := range &identity {
		a.Set(gains.FieldPosition+j, gains.FieldPosition+j, 1)
		a.Set(gains.FieldWind+j, gains.FieldWind+j, f.WindMemory)
		f.setMotion(a, gains.FieldVelocity+j, byAir[j], vector{})
		a.Add(gains.FieldPosition+j, gains.FieldVelocity+j, f.dt)
		a.Add(gains.FieldVelocity+j, gains.FieldVelocity+j, 1)
		f.setMotion(a, gains.FieldWind+j, byAir[j].times(-1), vector{})
		f.setMotion(a, gains.FieldAttitude+j, byMiddle.times(unit.plus(byAngles[j].times(f.dt/2))), byAngles[j])
		a.Add(gains.FieldAttitude+j, gains.FieldAttitude+j, 1)
		f.setChannel(a, b, j, byMiddle.times(byRates[j].times(f.dt/2)), byRates[j])
	}
	f.setChannel(a, b, 3, middle.toWorld[2].times(f.perMass), vector{})
}

// setMotion fills a column with what an acceleration and a rate of turn do in one step.
func (f *Field) setMotion(m *kernel.Matrix, column int, acceleration, turning vector) {
	acceleration.times(f.dt*f.dt/2).setColumn(m, gains.FieldPosition, column)
	acceleration.times(f.dt).setColumn(m, gains.FieldVelocity, column)
	turning.times(f.dt).setColumn(m, gains.FieldAttitude, column)
}

// setChannel fills the three columns of channel i, given the effect of its mean output.
func (f *Field) setChannel(a, b *kernel.Matrix, i int, acceleration, turning vector) {
	c, output, sent := &f.channels[i], gains.FieldRates+i, gains.FieldCommand+i
	f.setMotion(a, output, acceleration.times(c.meanOutput.output), turning.times(c.meanOutput.output))
	f.setMotion(a, sent, acceleration.times(c.meanOutput.sent), turning.times(c.meanOutput.sent))
	f.setMotion(b, i, acceleration.times(c.meanOutput.input), turning.times(c.meanOutput.input))
	a.Set(output, output, c.output.output)
	a.Set(output, sent, c.output.sent)
	b.Set(output, i, c.output.input)
	a.Set(sent, sent, c.sent.sent)
	b.Set(sent, i, c.sent.input)
}

// Trim finds the roll, pitch and thrust that give an acceleration at a velocity
// over the ground, in the forecast wind and with the nose to the east.
func (f *Field) Trim(velocity, acceleration [3]float64) (roll, pitch, thrust float64) {
	air, wanted := load(velocity[:]).minus(f.wind), load(acceleration[:]).plus(vector{z: gains.Gravity})
	lift := wanted
	for range 40 { // drag depends on the attitude that balances it
		roll, pitch = math.Atan2(-lift.y, math.Hypot(lift.x, lift.z)), math.Atan2(lift.x, lift.z)
		var at frame
		at.set(vector{roll, pitch, 0})
		// Drag along the thrust changes its size but not its direction.
		drag := f.specificForce(at.toWorld.transposedTimes(air), 0)
		thrust = (wanted.dot(at.toWorld[2]) - drag.z) / f.perMass
		change := wanted.minus(at.toWorld.times(vector{drag.x, drag.y, 0})).minus(lift)
		if change.dot(change) < 1e-18 {
			break
		}
		lift = lift.plus(change.times(0.8))
	}
	return roll, pitch, thrust
}

// DragSlope is how much a level gust of 1 m/s accelerates the vehicle at an airspeed.
func (f *Field) DragSlope(airspeed float64) float64 {
	return (f.quadratic.x+f.quadratic.y)*airspeed + (f.linear.x+f.linear.y)/2
}
