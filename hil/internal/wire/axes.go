package wire

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/hil/internal/airframe"
)

// NED expresses an east, north, up vector as north, east, down.
func NED(v r3.Vec) (north, east, down float32) { return float32(v.Y), float32(v.X), float32(-v.Z) }

// FromNED is the inverse of NED.
func FromNED(north, east, down float32) r3.Vec {
	return r3.Vec{X: float64(east), Y: float64(north), Z: float64(-down)}
}

// FRD expresses a forward, left, up vector as forward, right, down.
func FRD(v r3.Vec) (forward, right, down float32) { return float32(v.X), float32(-v.Y), float32(-v.Z) }

// FromFRD is the inverse of FRD.
func FromFRD(forward, right, down float32) r3.Vec {
	return r3.Vec{X: float64(forward), Y: float64(-right), Z: float64(-down)}
}

// Each is a half turn, and so its own inverse.
var (
	swapWorld = airframe.Attitude{Imag: math.Sqrt2 / 2, Jmag: math.Sqrt2 / 2}
	swapBody  = airframe.Attitude{Imag: 1}
)

// Quaternion is an attitude as MAVLink has it: from FRD to NED, real part first.
func Quaternion(a airframe.Attitude) [4]float32 {
	q := swapWorld.Then(a).Then(swapBody)
	return [4]float32{float32(-q.Real), float32(-q.Imag), float32(-q.Jmag), float32(-q.Kmag)}
}

// FromQuaternion is the inverse of Quaternion.
func FromQuaternion(q [4]float32) airframe.Attitude {
	a := airframe.Attitude{Real: float64(q[0]), Imag: float64(q[1]), Jmag: float64(q[2]), Kmag: float64(q[3])}
	return swapWorld.Then(a).Then(swapBody)
}

// Bearing turns a yaw from east towards north into one from north towards east, and back.
func Bearing(yaw float64) float64 { return math.Remainder(math.Pi/2-yaw, 2*math.Pi) }
