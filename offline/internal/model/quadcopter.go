package model

import (
	"math"

	"flightctl/gains"
	"flightctl/internal/kernel"
)

// Where each group starts in the state of a [Quadcopter].
const (
	QuadPosition = 0
	QuadAir      = 3 // velocity through the air, in the body frame
	QuadAttitude = 6
	QuadWind     = 9
)

// Quadcopter is the paper's quadcopter in a constant wind. Its inputs are three
// body rates and the thrust, which act at once. It steps by forward Euler.
type Quadcopter struct {
	airframe
	dt float64
}

// NewQuadcopter makes the model of a vehicle.
func NewQuadcopter(vehicle *gains.Vehicle, dt float64) *Quadcopter {
	return &Quadcopter{airframeOf(vehicle), dt}
}

// Size implements [Model].
func (*Quadcopter) Size() (states, inputs int) { return 12, 4 }

// Step implements [Model].
func (q *Quadcopter) Step(next, x, u []float64) { q.Linearize(next, x, u, nil, nil) }

// Linearize implements [Model].
func (q *Quadcopter) Linearize(next, x, u []float64, a, b *kernel.Matrix) {
	air, angles, wind, rates := load(x[QuadAir:]), load(x[QuadAttitude:]), load(x[QuadWind:]), load(u)
	var f frame
	f.set(angles)
	gravity := vector{z: -gains.Gravity}
	travel, turning := f.toWorld.times(air), f.angleRates(rates)
	acceleration := air.cross(rates).plus(f.toWorld.transposedTimes(gravity)).plus(q.specificForce(air, u[3]))

	load(x).plus(travel.plus(wind).times(q.dt)).store(next)
	air.plus(acceleration.times(q.dt)).store(next[QuadAir:])
	angles.plus(turning.times(q.dt)).store(next[QuadAttitude:])
	wind.store(next[QuadWind:])
	if a == nil {
		return
	}

	axes, drag := f.axes(), q.dragJacobian(air)
	byAngles, byRates := f.angleRateJacobians(turning)
	for j, unit := range &identity {
		a.Set(QuadPosition+j, QuadPosition+j, 1)
		a.Set(QuadWind+j, QuadWind+j, 1)
		a.Set(QuadPosition+j, QuadWind+j, q.dt)
		f.toWorld[j].times(q.dt).setColumn(a, QuadPosition, QuadAir+j)
		axes[j].cross(travel).times(q.dt).setColumn(a, QuadPosition, QuadAttitude+j)
		unit.plus(unit.cross(rates).plus(drag[j]).times(q.dt)).setColumn(a, QuadAir, QuadAir+j)
		f.toWorld.transposedTimes(gravity.cross(axes[j])).times(q.dt).setColumn(a, QuadAir, QuadAttitude+j)
		unit.plus(byAngles[j].times(q.dt)).setColumn(a, QuadAttitude, QuadAttitude+j)
		air.cross(unit).times(q.dt).setColumn(b, QuadAir, j)
		byRates[j].times(q.dt).setColumn(b, QuadAttitude, j)
	}
	b.Set(QuadAir+2, 3, q.dt*q.perMass)
}

// GroundSpeed is the speed over the ground in a state of a [Quadcopter].
func GroundSpeed(x []float64) float64 {
	var f frame
	f.set(load(x[QuadAttitude:]))
	velocity := f.toWorld.times(load(x[QuadAir:])).plus(load(x[QuadWind:]))
	return math.Sqrt(velocity.dot(velocity))
}
