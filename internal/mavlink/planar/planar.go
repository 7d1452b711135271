// Package planar converts a ground robot's pose between the site's frame (east,
// north, and a heading from east toward north) and MAVLink's (north, east, down,
// and a yaw from north toward east).
package planar

import "math"

// FromNED reports false for a pose that is not finite.
func FromNED(north, east float32, yaw float64) (pose [3]float64, ok bool) {
	pose = [3]float64{float64(east), float64(north), math.Remainder(math.Pi/2-yaw, 2*math.Pi)}
	return pose, math.Abs(pose[0]+pose[1]+pose[2]) <= math.MaxFloat64
}

// ToNED gives the attitude of a level body as a quaternion, scalar first.
func ToNED(pose [3]float64) (north, east float32, attitude [4]float32) {
	sin, cos := math.Sincos((math.Pi/2 - pose[2]) / 2)
	return float32(pose[1]), float32(pose[0]), [4]float32{float32(cos), 0, 0, float32(sin)}
}

// Yaw is the yaw of a quaternion, scalar first. It is NaN if that is no
// rotation, which is how some trackers say that they have lost the body.
func Yaw(q [4]float32) float64 {
	w, x, y, z := float64(q[0]), float64(q[1]), float64(q[2]), float64(q[3])
	if !(math.Abs(w*w+x*x+y*y+z*z-1) < 0.1) {
		return math.NaN()
	}
	return math.Atan2(2*(w*z+x*y), w*w+x*x-y*y-z*z)
}
