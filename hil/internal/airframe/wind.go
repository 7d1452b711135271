package airframe

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/spatial/r3"
)

// Wind is a mean wind with Dryden turbulence, the same at every place.
//
// Along the mean wind the gusts are white noise through 1/(1 + Ts). Across it
// and upward the filter is (1 + sqrt(3) Ts)/(1 + Ts)^2. Upward they are half as strong.
type Wind struct {
	Mean r3.Vec

	std, step  float64 // m/s, and Dt over T
	along      float64 // of unit variance
	across, up transverseGust
	heading    Attitude
	random     *rand.Rand
}

// transverseGust holds white noise after one first-order lag, with unit
// variance, and after a second.
type transverseGust struct{ first, second float64 }

// NewWind starts a wind whose gusts have the standard deviation std on each
// level axis and the time constant gustTime, already at full strength.
func NewWind(mean r3.Vec, std, gustTime float64, random *rand.Rand) *Wind {
	w := &Wind{
		Mean: mean, std: std, step: Dt / max(gustTime, 10*Dt),
		heading: Heading(math.Atan2(mean.Y, mean.X)), random: random,
	}
	w.along = random.NormFloat64()
	for _, gust := range []*transverseGust{&w.across, &w.up} {
		gust.first = random.NormFloat64()
		gust.second = (gust.first + random.NormFloat64()) / 2
	}
	return w
}

// Reseed drives the gusts from another source from now on, with no jump. Two
// runs that reseed alike soon feel the same gusts, whatever came before.
func (w *Wind) Reseed(random *rand.Rand) { w.random = random }

// Advance moves the wind on by one Step.
func (w *Wind) Advance() {
	decay := math.Exp(-w.step)
	kick := math.Sqrt(1 - decay*decay)
	w.along = decay*w.along + kick*w.random.NormFloat64()
	for _, gust := range [...]*transverseGust{&w.across, &w.up} {
		gust.second = decay * (gust.second + w.step*gust.first)
		gust.first = decay*gust.first + kick*w.random.NormFloat64()
	}
}

// Velocity is the present wind.
func (w *Wind) Velocity() r3.Vec {
	gust := r3.Vec{X: w.along, Y: w.across.value(), Z: w.up.value() / 2}
	return AddScaled(w.Mean, w.std, w.heading.ToWorld(gust))
}

// value has unit variance.
func (g *transverseGust) value() float64 {
	root3 := math.Sqrt(3)
	return (root3*g.first + (1-root3)*g.second) / math.Sqrt2
}
