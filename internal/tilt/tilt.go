// Package tilt keeps a quadcopter's body-rate commands from leaning it too far.
//
// A table is linear, so in a gust beyond the vehicle's means it asks for ever
// more tilt, until the thrust cannot hold the height. The runtime and Monte
// Carlo both pass its commands through [Guard], which gives up ground instead.
package tilt

import (
	"math"

	"flightctl/gains"
)

// Of is the angle between the body's up and the world's.
func Of(roll, pitch float64) float64 { return math.Acos(math.Cos(roll) * math.Cos(pitch)) }

const (
	// Allowance is how far past the plan's limit a gust may be answered, in radians.
	Allowance = 10 * math.Pi / 180
	// approach is how fast the bound may be neared, for each radian that is left.
	// It is slow enough for a rate loop that lags by 0.1 s.
	approach = 5.0 // 1/s
)

// Guard changes the roll and pitch rates among a table's inputs as little as
// bounds the tilt. The bound is the table's limit, plus [Allowance] while there
// is thrust to spare: height comes before position.
func Guard(table *gains.Table, inputs, state []float64) {
	roll, pitch, limit := state[gains.FieldAttitude], state[gains.FieldAttitude+1], table.Limits.Tilt
	rates, spare := inputs[:2], 1-inputs[3]/table.InputMax[3]
	bound := limit + Allowance*min(1, max(0, spare/0.1))
	// The tilt is at most the length of the angles, and grows no faster than that of the rates.
	left := bound - math.Sqrt(roll*roll+pitch*pitch)
	if limit <= 0 || left > 0 && rates[0]*rates[0]+rates[1]*rates[1] <= approach*approach*left*left {
		return
	}
	sinRoll, cosRoll := math.Sincos(roll)
	sinPitch, cosPitch := math.Sincos(pitch)
	byRoll, byPitch := cosPitch*sinRoll, sinPitch
	length := math.Hypot(byRoll, byPitch)
	if length < 1e-3 {
		return
	}
	byRoll, byPitch = byRoll/length, byPitch/length
	left = bound - math.Atan2(length, cosRoll*cosPitch)
	if excess := byRoll*rates[0] + byPitch*rates[1] - approach*left; excess > 0 {
		rates[0] -= excess * byRoll
		rates[1] -= excess * byPitch
	}
}
