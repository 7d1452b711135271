package px4

import "gonum.org/v1/gonum/spatial/r3"

// WorldVector converts a logged vector from north, east, down.
func WorldVector(north, east, down float32) r3.Vec { return worldFromNED(north, east, down) }

// BodyVector converts a logged vector from forward, right, down.
func BodyVector(forward, right, down float32) r3.Vec { return bodyFromFRD(forward, right, down) }

// Attitude converts a logged quaternion. One that is far from unit length becomes NaN.
func Attitude(q [4]float32) r3.Rotation { return attitudeFromNED(q) }
