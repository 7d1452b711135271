package airframe

import (
	"math"

	"gonum.org/v1/gonum/num/quat"
	"gonum.org/v1/gonum/spatial/r3"
)

// Up is the third axis, of the world or of the body.
var Up = r3.Vec{Z: 1}

// Attitude is a unit quaternion that turns the body's frame into the world's.
type Attitude quat.Number

// Heading is the level attitude whose nose points yaw radians north of east.
func Heading(yaw float64) Attitude { return Turn(r3.Vec{Z: yaw}) }

// Turn is the rotation about a vector by its length.
func Turn(by r3.Vec) Attitude {
	angle := Length(by)
	if angle < 1e-12 {
		return Attitude{Real: 1}
	}
	sin, cos := math.Sincos(angle / 2)
	axis := r3.Scale(sin/angle, by)
	return Attitude{Real: cos, Imag: axis.X, Jmag: axis.Y, Kmag: axis.Z}
}

// Then is this attitude followed by a rotation in its own body frame.
func (a Attitude) Then(b Attitude) Attitude {
	q := quat.Mul(quat.Number(a), quat.Number(b))
	return Attitude(quat.Scale(1/math.Sqrt(q.Real*q.Real+q.Imag*q.Imag+q.Jmag*q.Jmag+q.Kmag*q.Kmag), q))
}

// ToWorld expresses a body vector in the world.
func (a Attitude) ToWorld(v r3.Vec) r3.Vec {
	axis := r3.Vec{X: a.Imag, Y: a.Jmag, Z: a.Kmag}
	twice := r3.Scale(2, r3.Cross(axis, v))
	return r3.Add(AddScaled(v, a.Real, twice), r3.Cross(axis, twice))
}

// ToBody expresses a world vector in the body.
func (a Attitude) ToBody(v r3.Vec) r3.Vec { return Attitude(quat.Conj(quat.Number(a))).ToWorld(v) }

// Tilt is the angle from upright.
func (a Attitude) Tilt() float64 { return math.Acos(Clamp(a.ToWorld(Up).Z, -1, 1)) }

// Yaw is the angle from east to the nose, towards north.
func (a Attitude) Yaw() float64 {
	nose := a.ToWorld(r3.Vec{X: 1})
	return math.Atan2(nose.Y, nose.X)
}

// Vector reads three numbers as a vector.
func Vector(v [3]float64) r3.Vec { return r3.Vec{X: v[0], Y: v[1], Z: v[2]} }

// Length is the Euclidean norm, without the cost of guarding against overflow.
func Length(v r3.Vec) float64 { return math.Sqrt(r3.Norm2(v)) }

// Level is the part of a vector that lies along the ground.
func Level(v r3.Vec) r3.Vec { return r3.Vec{X: v.X, Y: v.Y} }

// AddScaled is a + k*b.
func AddScaled(a r3.Vec, k float64, b r3.Vec) r3.Vec { return r3.Add(a, r3.Scale(k, b)) }

// Times multiplies entry by entry.
func Times(a, b r3.Vec) r3.Vec { return r3.Vec{X: a.X * b.X, Y: a.Y * b.Y, Z: a.Z * b.Z} }

// Shorten scales a vector down, if need be, to a length.
func Shorten(v r3.Vec, limit float64) r3.Vec {
	if length := Length(v); length > limit {
		return r3.Scale(limit/length, v)
	}
	return v
}

// Clamp brings x into a range.
func Clamp(x, lo, hi float64) float64 { return max(lo, min(hi, x)) }
