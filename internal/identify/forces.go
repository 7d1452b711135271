package identify

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/gains"
)

// The parameters of the forces. Per unit of mass, body axis i feels the drag
//
//	-c[i] * (share + (1-share) * |v| / referenceSpeed) * v[i]
//
// and the command is hover * (1 + (x - bend * x^2) / slope), where x is the
// thrust's excess over the weight, as a fraction of it.
const (
	logDrag     = iota // ln of the mean level c, in 1/s
	logLeftDrag        // ln(c[left] / c[forward])
	logUpDrag          // ln(c[up] / the mean level c)
	linearShare
	hover
	slope
	bend
	windEast // m/s
	windNorth
	logGustStd
	logGustTime
	logForceNoise  // m/s^2
	logThrustNoise // one for each record of the thrust
)

const referenceSpeed = 5 // m/s

func forcePriors(share prior, typicalThrust float64) []prior {
	noise := prior{math.Log(0.005), 2}
	return []prior{
		logDrag: {math.Log(0.2), 1.5}, logLeftDrag: {0, 0.3}, logUpDrag: {math.Log(1.5), 0.8}, linearShare: share,
		hover: {typicalThrust, 0.2}, slope: {1.3, 0.4}, bend: {0.1, 0.15},
		windEast: {0, 6}, windNorth: {0, 6}, logGustStd: {math.Log(0.5), 1.5}, logGustTime: {math.Log(3), 1},
		logForceNoise: {math.Log(0.1), 1.5}, logThrustNoise: noise, logThrustNoise + 1: noise, logThrustNoise + 2: noise,
	}
}

func dragCoefficients(p []float64) [3]float64 {
	return [3]float64{
		math.Exp(p[logDrag] - p[logLeftDrag]/2), math.Exp(p[logDrag] + p[logLeftDrag]/2), math.Exp(p[logDrag] + p[logUpDrag]),
	}
}

// The states of the filter: what the flight hides and no parameter holds.
const (
	gustState  = 0 // east, north, up
	driftState = 3 // the same, of the mean wind from its parameters
	biasState  = 6 // m/s^2 forward and left, from a thrust that is not square to the autopilot
	states     = 8
)

// windFilter is an extended Kalman filter. A gust and a change of drag look
// alike in any one window; the filter tells them apart by how a gust persists.
// As it predicts from the past alone, the controller's reaction does not bias it.
type windFilter struct {
	mean [states]float64
	cov  [states][states]float64
}

func (k *windFilter) advance(dt, gustStd, gustTime float64) {
	const wander = 1e-3 // (m/s)^2 per s: the mean wind moves by 0.8 m/s in ten minutes
	decay := math.Exp(-dt / gustTime)
	for i := gustState; i < driftState; i++ {
		k.mean[i] *= decay
		for j := range states {
			k.cov[i][j] *= decay
			k.cov[j][i] *= decay
		}
	}
	for axis, strength := range [3]float64{1, 1, 0.25} {
		k.cov[gustState+axis][gustState+axis] += strength * gustStd * gustStd * (1 - decay*decay)
		k.cov[driftState+axis][driftState+axis] += strength * strength * wander * dt
	}
}

// update takes a measurement that missed its prediction, and returns the miss's variance.
func (k *windFilter) update(miss, noise float64, slopes *[states]float64) float64 {
	var gain [states]float64
	variance := noise * noise
	for i := range states {
		for j := range states {
			gain[i] += k.cov[i][j] * slopes[j]
		}
		variance += slopes[i] * gain[i]
	}
	for i := range states {
		weight := gain[i] / variance
		k.mean[i] += weight * miss
		for j := range states {
			k.cov[i][j] -= weight * gain[j]
		}
	}
	return variance
}

// air is the velocity through the air in a window, and the mean of its size.
func (k *windFilter) air(w *window, p []float64) (velocity r3.Vec, speed float64) {
	var wind [3]float64
	spread := 0.0
	for i := range wind {
		gust, drift := gustState+i, driftState+i
		wind[i] = k.mean[gust] + k.mean[drift]
		spread += k.cov[gust][gust] + 2*k.cov[gust][drift] + k.cov[drift][drift]
	}
	velocity = r3.Sub(w.velocity, r3.Vec{X: p[windEast] + wind[0], Y: p[windNorth] + wind[1], Z: wind[2]})
	return velocity, math.Sqrt(r3.Norm2(velocity) + max(spread, 1e-6))
}

// predictForces has three measurements for each window: the forward and the left
// force, which are drag alone, and the thrust command that explains the upward force.
func predictForces(windows []window, p, misses, variances []float64) {
	var k windFilter
	for i, std := range [states]float64{driftState + 2: 0.1, biasState: 0.1, biasState + 1: 0.1} {
		k.cov[i][i] = std * std
	}
	c, gustStd, gustTime := dragCoefficients(p), math.Exp(p[logGustStd]), math.Exp(p[logGustTime])
	linear, quadratic := p[linearShare], (1-p[linearShare])/referenceSpeed
	last := windows[0].time - 30
	for n := range windows {
		w := &windows[n]
		k.advance(w.time-last, gustStd, gustTime)
		last = w.time
		for i, axis := range w.axes {
			if misses[3*n+i], variances[3*n+i] = 0, 1; w.rejected {
				continue
			}
			air, speed := k.air(w, p)
			through, rate := r3.Dot(axis, air), c[i]*(linear+quadratic*speed)
			miss, noise := r3.Dot(axis, w.force)+rate*through, math.Exp(p[logForceNoise])
			byWind := r3.Add(r3.Scale(rate, axis), r3.Scale(c[i]*quadratic*through/speed, air))
			var slopes [states]float64
			if i < 2 {
				miss -= k.mean[biasState+i]
				slopes[biasState+i] = 1
			} else {
				// The command is the noisier of the two where it is sampled seldom, so it is what is predicted.
				x := miss/w.focus/gains.Gravity - 1
				miss, noise = w.thrust-p[hover]*(1+(x-p[bend]*x*x)/p[slope]), math.Exp(p[logThrustNoise+w.source])
				byWind = r3.Scale(-p[hover]/p[slope]/gains.Gravity, byWind)
			}
			for j, s := range [3]float64{byWind.X, byWind.Y, byWind.Z} {
				slopes[gustState+j], slopes[driftState+j] = s, s
			}
			misses[3*n+i], variances[3*n+i] = miss, k.update(miss, noise, &slopes)
		}
	}
}

// fitForces fits drag that is quadratic in the air speed, unless the flight shows
// a linear part. It returns nil if no fit can be made.
func fitForces(windows []window) *fit {
	typical := 0.0
	for _, w := range windows {
		typical += w.thrust / float64(len(windows))
	}
	const blockWindows = 10
	p := &problem{count: 3 * len(windows), block: 3 * blockWindows, predict: func(p, misses, variances []float64) {
		predictForces(windows, p, misses, variances)
	}}
	solve := func(share prior, from *fit) *fit {
		p.priors = forcePriors(share, typical)
		start := p.means()
		if from != nil {
			start = slices.Clone(from.parameters)
			start[linearShare] = share.mean
		}
		return p.solve(start)
	}

	either := prior{0.5, 0.5}
	mixed := solve(either, nil)
	if mixed != nil && rejectOutliers(windows, mixed) {
		mixed = solve(either, mixed)
	}
	if mixed == nil {
		return nil
	}
	// The estimator's errors are slow and so resemble a little linear drag.
	switch share, std := mixed.estimate(parameter(linearShare)); {
	case share < 0.1+2.5*std:
		return solve(prior{mean: 0}, mixed)
	case share > 0.9-2.5*std:
		return solve(prior{mean: 1}, mixed)
	}
	return mixed
}

// rejectOutliers drops what no gust explains: a bump, or a reset of the estimator.
func rejectOutliers(windows []window, f *fit) (found bool) {
	const sigmas = 5
	for i, miss := range f.misses {
		if miss*miss > sigmas*sigmas*f.variances[i] {
			windows[i/3].rejected, found = true, true
		}
	}
	return found
}
