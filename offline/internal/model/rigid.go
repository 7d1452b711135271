package model

import (
	"math"

	"flightctl/gains"
	"flightctl/internal/kernel"
)

// vector is a struct, not an array, so that the compiler keeps it in registers.
type vector struct{ x, y, z float64 }

func load(values []float64) vector { return vector{values[0], values[1], values[2]} }

func (a vector) store(dst []float64)    { dst[2], dst[1], dst[0] = a.z, a.y, a.x }
func (a vector) plus(b vector) vector   { return vector{a.x + b.x, a.y + b.y, a.z + b.z} }
func (a vector) minus(b vector) vector  { return vector{a.x - b.x, a.y - b.y, a.z - b.z} }
func (a vector) times(s float64) vector { return vector{a.x * s, a.y * s, a.z * s} }
func (a vector) each(b vector) vector   { return vector{a.x * b.x, a.y * b.y, a.z * b.z} }
func (a vector) dot(b vector) float64   { return a.x*b.x + a.y*b.y + a.z*b.z }

func (a vector) cross(b vector) vector {
	return vector{a.y*b.z - a.z*b.y, a.z*b.x - a.x*b.z, a.x*b.y - a.y*b.x}
}

// setColumn writes the vector down column j of m, from row i.
func (a vector) setColumn(m *kernel.Matrix, i, j int) {
	at := i*m.Stride + j
	m.Data[at], m.Data[at+m.Stride], m.Data[at+2*m.Stride] = a.x, a.y, a.z
}

// matrix holds the columns of a 3 by 3 matrix.
type matrix [3]vector

var identity = matrix{{x: 1}, {y: 1}, {z: 1}}

func (m *matrix) times(v vector) vector {
	return m[0].times(v.x).plus(m[1].times(v.y)).plus(m[2].times(v.z))
}

func (m *matrix) transposedTimes(v vector) vector {
	return vector{m[0].dot(v), m[1].dot(v), m[2].dot(v)}
}

// lean holds the sines and cosines of roll and pitch.
type lean struct{ sinRoll, cosRoll, sinPitch, cosPitch float64 }

func leanOf(angles vector) (l lean) {
	l.sinRoll, l.cosRoll = math.Sincos(angles.x)
	l.sinPitch, l.cosPitch = math.Sincos(angles.y)
	return l
}

// frame is an attitude: body to world is Rz(yaw) Ry(pitch) Rx(roll).
type frame struct {
	lean
	toWorld   matrix
	pitchAxis vector
}

func (f *frame) set(angles vector) {
	f.lean = leanOf(angles)
	sinYaw, cosYaw := math.Sincos(angles.z)
	f.pitchAxis = vector{-sinYaw, cosYaw, 0}
	up := vector{cosYaw * f.sinPitch, sinYaw * f.sinPitch, f.cosPitch} // before rolling
	f.toWorld[0] = vector{cosYaw * f.cosPitch, sinYaw * f.cosPitch, -f.sinPitch}
	f.toWorld[1] = f.pitchAxis.times(f.cosRoll).plus(up.times(f.sinRoll))
	f.toWorld[2] = up.times(f.cosRoll).minus(f.pitchAxis.times(f.sinRoll))
}

// axes are what roll, pitch and yaw turn about, in the world.
func (f *frame) axes() matrix { return matrix{f.toWorld[0], f.pitchAxis, {z: 1}} }

// angleRates converts body rates to the rates of roll, pitch and yaw.
func (l lean) angleRates(body vector) vector {
	yaw := (body.y*l.sinRoll + body.z*l.cosRoll) / l.cosPitch
	return vector{body.x + yaw*l.sinPitch, body.y*l.cosRoll - body.z*l.sinRoll, yaw}
}

// angleRateJacobians differentiates angleRates, given its result.
func (l lean) angleRateJacobians(rates vector) (byAngles, byBodyRates matrix) {
	secant := 1 / l.cosPitch
	tangent := l.sinPitch * secant
	return matrix{
			{rates.y * tangent, -rates.z * l.cosPitch, rates.y * secant},
			{rates.z * secant, 0, rates.z * tangent},
		}, matrix{
			{1, 0, 0},
			{l.sinRoll * tangent, l.cosRoll, l.sinRoll * secant},
			{l.cosRoll * tangent, -l.sinRoll, l.cosRoll * secant},
		}
}

// airframe holds a quadcopter's figures for each unit of its mass.
type airframe struct {
	perMass           float64
	quadratic, linear vector
}

func airframeOf(v *gains.Vehicle) airframe {
	return airframe{
		perMass:   1 / v.Mass,
		quadratic: load(v.Drag[:]).times(v.AirDensity / 2 / v.Mass),
		linear:    load(v.LinearDrag[:]).times(1 / v.Mass),
	}
}

// specificForce is the acceleration by thrust and drag. It and the velocity
// through the air are in the body frame.
func (p *airframe) specificForce(air vector, thrust float64) vector {
	drag := p.quadratic.times(math.Sqrt(air.dot(air))).plus(p.linear).each(air)
	return vector{z: thrust * p.perMass}.minus(drag)
}

// dragJacobian differentiates specificForce by the velocity through the air.
func (p *airframe) dragJacobian(air vector) matrix {
	speed := math.Sqrt(air.dot(air))
	slope, along := p.quadratic.times(speed).plus(p.linear), vector{}
	if speed > 0 {
		along = p.quadratic.each(air).times(-1 / speed)
	}
	return matrix{
		along.times(air.x).minus(vector{x: slope.x}),
		along.times(air.y).minus(vector{y: slope.y}),
		along.times(air.z).minus(vector{z: slope.z}),
	}
}
