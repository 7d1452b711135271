package px4

import (
	"math"

	"gonum.org/v1/gonum/num/quat"
	"gonum.org/v1/gonum/spatial/r3"
)

func worldFromNED(north, east, down float32) r3.Vec {
	return r3.Vec{X: float64(east), Y: float64(north), Z: -float64(down)}
}

func worldToNED(v r3.Vec) (north, east, down float32) {
	return float32(v.Y), float32(v.X), float32(-v.Z)
}

func bodyFromFRD(forward, right, down float32) r3.Vec {
	return r3.Vec{X: float64(forward), Y: -float64(right), Z: -float64(down)}
}

func bodyToFRD(v r3.Vec) (forward, right, down float32) {
	return float32(v.X), float32(-v.Y), float32(-v.Z)
}

// heading turns a yaw, anticlockwise from east, into radians clockwise from north.
func heading(yaw float64) float32 { return float32(math.Remainder(math.Pi/2-yaw, 2*math.Pi)) }

// attitudeFromNED converts PX4's quaternion, whose scalar comes first. One that
// is far from unit length becomes NaN.
func attitudeFromNED(q [4]float32) r3.Rotation {
	nedToWorld := quat.Number{Imag: math.Sqrt2 / 2, Jmag: math.Sqrt2 / 2}
	bodyToFRD := quat.Number{Imag: 1}
	given := quat.Number{Real: float64(q[0]), Imag: float64(q[1]), Jmag: float64(q[2]), Kmag: float64(q[3])}
	length := quat.Abs(given)
	if math.Abs(length-1) > 0.1 {
		length = math.NaN()
	}
	return r3.Rotation(quat.Scale(1/length, quat.Mul(quat.Mul(nedToWorld, given), bodyToFRD)))
}

// State is the autopilot's estimate at one instant.
type State struct {
	Time     float64     // s on the autopilot's clock
	Position r3.Vec      // m in the autopilot's local frame: see [Origin]
	Velocity r3.Vec      // m/s over the ground, in the world frame
	Attitude r3.Rotation // body to world
	Rates    r3.Vec      // rad/s about the body's axes
	Resets   uint8       // changes whenever the estimate jumps
}

// Finite reports whether every figure is a number.
func (s *State) Finite() bool {
	return finite(r3.Norm2(s.Position) + r3.Norm2(s.Velocity) + r3.Norm2(s.Rates) + quat.Abs(quat.Number(s.Attitude)))
}

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// Euler returns the angles for which the attitude is Rz(yaw) Ry(pitch) Rx(roll).
func (s *State) Euler() (roll, pitch, yaw float64) {
	w, x, y, z := s.Attitude.Real, s.Attitude.Imag, s.Attitude.Jmag, s.Attitude.Kmag
	return math.Atan2(2*(w*x+y*z), 1-2*(x*x+y*y)),
		math.Asin(max(-1, min(1, 2*(w*y-x*z)))),
		math.Atan2(2*(w*z+x*y), 1-2*(y*y+z*z))
}

// Tilt is the angle from upright.
func (s *State) Tilt() float64 {
	x, y := s.Attitude.Imag, s.Attitude.Jmag
	return math.Acos(max(-1, 1-2*(x*x+y*y)))
}

// ToBody turns a vector of the world into the body's axes.
func (s *State) ToBody(v r3.Vec) r3.Vec {
	return r3.Rotation(quat.Conj(quat.Number(s.Attitude))).Rotate(v)
}

// Place is a point on the Earth.
type Place struct {
	LatitudeDeg, LongitudeDeg float64
	Altitude                  float64 // m above mean sea level
}

// Origin is where PX4's local frame is centred. That frame is an azimuthal
// equidistant projection of a sphere, so its metres differ from those on the
// ground by up to 0.6%.
type Origin Place

const (
	earthRadius = 6371000.0 // m, as in PX4
	degree      = math.Pi / 180
)

// Project gives the local position of a place.
func (o Origin) Project(p Place) r3.Vec {
	sin0, cos0 := math.Sincos(o.LatitudeDeg * degree)
	sinLat, cosLat := math.Sincos(p.LatitudeDeg * degree)
	sinLon, cosLon := math.Sincos((p.LongitudeDeg - o.LongitudeDeg) * degree)
	east, north, up := cosLat*sinLon, cos0*sinLat-sin0*cosLat*cosLon, sin0*sinLat+cos0*cosLat*cosLon
	scale := earthRadius
	if across := math.Hypot(east, north); across > 0 {
		scale *= math.Atan2(across, up) / across
	}
	return r3.Vec{X: scale * east, Y: scale * north, Z: p.Altitude - o.Altitude}
}

// Unproject is the inverse of Project.
func (o Origin) Unproject(local r3.Vec) Place {
	distance := math.Hypot(local.X, local.Y)
	across, up := math.Sincos(distance / earthRadius)
	var east, north float64
	if distance != 0 {
		east, north = across*local.X/distance, across*local.Y/distance
	}
	sin0, cos0 := math.Sincos(o.LatitudeDeg * degree)
	outward, polar := up*cos0-north*sin0, up*sin0+north*cos0
	return Place{
		LatitudeDeg:  math.Atan2(polar, math.Hypot(outward, east)) / degree,
		LongitudeDeg: math.Remainder(o.LongitudeDeg+math.Atan2(east, outward)/degree, 360),
		Altitude:     o.Altitude + local.Z,
	}
}
