package identify

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"
)

// The states of the filter: what the flight hides and no parameter holds.
const (
	gustState     = 0 // m/s east, north and up, at the end of a window
	meanGustState = 3 // the same, averaged over the window
	driftState    = 6 // the same, of the mean wind from its parameters
	biasState     = 9 // m/s^2 forward and left, from a thrust that is not square to the autopilot
	states        = 11
)

// windFilter is a Kalman filter. A gust and a change of drag look alike in any
// one window; the filter tells them apart by how a gust persists. As it predicts
// from the past alone, the controller's reaction to gusts does not bias it.
type windFilter struct {
	mean [states]float64
	cov  [states][states]float64

	gustCov  [3][3]float64
	gustTime float64
}

func newWindFilter(gustCov [3][3]float64, gustTime float64) windFilter {
	k := windFilter{gustCov: gustCov, gustTime: gustTime}
	k.addGust(gustState, gustState, 1)
	for _, i := range []int{driftState + 2, biasState, biasState + 1} {
		k.cov[i][i] = 0.1 * 0.1
	}
	return k
}

// addGust adds a share of the gusts' covariance between two groups of states.
func (k *windFilter) addGust(rows, columns int, share float64) {
	for i := range 3 {
		for j := range 3 {
			k.cov[rows+i][columns+j] += share * k.gustCov[i][j]
		}
	}
}

// set makes a state a multiple of another, or of itself.
func (k *windFilter) set(to, from int, factor float64) {
	k.mean[to] = factor * k.mean[from]
	for j := range states {
		k.cov[to][j] = factor * k.cov[from][j]
	}
	for j := range states {
		k.cov[j][to] = factor * k.cov[j][from]
	}
}

// wait lets time pass.
func (k *windFilter) wait(dt float64) {
	if dt < 1e-6 {
		return
	}
	// In (m/s)^2 per s: the mean wind moves by 0.8 m/s in ten minutes.
	wander, decay := [3]float64{1e-3, 1e-3, 1e-5}, math.Exp(-dt/k.gustTime)
	for axis := range 3 {
		k.set(gustState+axis, gustState+axis, decay)
		k.cov[driftState+axis][driftState+axis] += wander[axis] * dt
	}
	k.addGust(gustState, gustState, 1-decay*decay)
}

// span lets a window pass, and averages the gust over it.
func (k *windFilter) span(dt float64) {
	x := dt / k.gustTime
	gone := -math.Expm1(-x)
	for axis := range 3 {
		k.set(meanGustState+axis, gustState+axis, gone/x)
	}
	k.wait(dt)
	k.addGust(meanGustState, meanGustState, (2*(x-gone)-gone*gone)/(x*x))
	k.addGust(meanGustState, gustState, gone*gone/x)
	k.addGust(gustState, meanGustState, gone*gone/x)
}

// update takes a measurement that missed its prediction, and returns the miss's variance.
func (k *windFilter) update(miss, noise float64, slopes *[states]float64) float64 {
	var gain [states]float64
	for j, slope := range slopes {
		if slope != 0 {
			for i := range states {
				gain[i] += slope * k.cov[j][i]
			}
		}
	}
	variance := noise * noise
	for i := range states {
		variance += slopes[i] * gain[i]
	}
	for i := range states {
		weight, row := gain[i]/variance, &k.cov[i]
		k.mean[i] += weight * miss
		for j := range states {
			row[j] -= weight * gain[j]
		}
	}
	return variance
}

// wind is how far the window's wind is from the mean, and the variance of that.
func (k *windFilter) wind() (wind r3.Vec, spread float64) {
	var sum [3]float64
	for axis := range sum {
		gust, drift := meanGustState+axis, driftState+axis
		sum[axis] = k.mean[gust] + k.mean[drift]
		spread += k.cov[gust][gust] + 2*k.cov[gust][drift] + k.cov[drift][drift]
	}
	return r3.Vec{X: sum[0], Y: sum[1], Z: sum[2]}, spread
}
