package estimate

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"
)

// Actuators follows the commands on their way to the rotors, by the lags that
// the table was made for. No telemetry reports these states.
type Actuators struct {
	Delay, ThrustLag float64 // s

	Rates    r3.Vec  // the commanded rates, behind the delay
	Throttle float64 // the commanded throttle, behind the delay
	Rotors   float64 // the throttle behind the thrust's lag as well
}

// Advance moves on by dt under a constant command, and returns the mean of
// Rotors over that time.
func (a *Actuators) Advance(dt float64, rates r3.Vec, throttle float64) (mean float64) {
	const parts = 4
	if !(dt > 0) {
		return a.Rotors
	}
	// A lag of 0 gives a share of 1.
	delay, lag := -math.Expm1(-dt/parts/a.Delay), -math.Expm1(-dt/parts/a.ThrustLag)
	for range parts {
		before, rotors := a.Throttle, a.Rotors
		a.Rates = r3.Add(a.Rates, r3.Scale(delay, r3.Sub(rates, a.Rates)))
		a.Throttle += delay * (throttle - a.Throttle)
		a.Rotors += lag * ((before+a.Throttle)/2 - a.Rotors)
		mean += (rotors + a.Rotors) / 2 / parts
	}
	return mean
}
