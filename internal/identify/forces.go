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
	// Gusts differ along the wind, across it and upward. Were they taken as
	// alike, that would be put down to the drag of each axis.
	logEastGust // ln(east std / north std)
	gustSkew    // atanh of the correlation of the two
	logUpGust   // ln(upward std / level std)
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
		logEastGust: {0, 0.3}, gustSkew: {0, 0.3}, logUpGust: {math.Log(0.5), 0.5},
		logForceNoise: {math.Log(0.1), 1.5}, logThrustNoise: noise, logThrustNoise + 1: noise, logThrustNoise + 2: noise,
	}
}

func dragCoefficients(p []float64) [3]float64 {
	return [3]float64{
		math.Exp(p[logDrag] - p[logLeftDrag]/2), math.Exp(p[logDrag] + p[logLeftDrag]/2), math.Exp(p[logDrag] + p[logUpDrag]),
	}
}

func gustCovariance(p []float64) [3][3]float64 {
	level := math.Exp(2 * p[logGustStd])
	shared := level * math.Tanh(p[gustSkew])
	return [3][3]float64{
		{level * math.Exp(p[logEastGust]), shared, 0},
		{shared, level * math.Exp(-p[logEastGust]), 0},
		{0, 0, level * math.Exp(2*p[logUpGust])},
	}
}

// predictForces has three measurements for each window: the forward and the left
// force, which are drag alone, and the thrust command that explains the upward force.
func predictForces(windows []window, p, misses, variances []float64) {
	k := newWindFilter(gustCovariance(p), math.Exp(p[logGustTime]))
	model := forceModel{p: p, drag: dragCoefficients(p)}
	end := windows[0].time
	for n := range windows {
		w := &windows[n]
		k.wait(max(0, w.time-w.length/2-end))
		k.span(w.length)
		end = w.time + w.length/2
		miss, variance := misses[3*n:3*n+3], variances[3*n:3*n+3]
		if w.rejected {
			clear(miss)
			copy(variance, []float64{1, 1, 1})
			continue
		}
		// Drag is far from linear over a gust, so it is linearized again about what the window shows.
		const passes = 3
		before := k
		for range passes {
			wind, spread := k.wind()
			k = before
			model.measure(&k, w, wind, spread, miss, variance)
		}
	}
}

type forceModel struct {
	p    []float64
	drag [3]float64
}

// measure updates the filter with a window, linearized about a wind whose variance is spread.
func (m *forceModel) measure(k *windFilter, w *window, about r3.Vec, spread float64, misses, variances []float64) {
	p := m.p
	air := r3.Sub(w.velocity, r3.Add(about, r3.Vec{X: p[windEast], Y: p[windNorth]}))
	speed := math.Sqrt(r3.Norm2(air) + max(spread, 1e-4))
	linear, quadratic := p[linearShare], (1-p[linearShare])/referenceSpeed
	for i, axis := range w.axes {
		through, rate := r3.Dot(axis, air), m.drag[i]*(linear+quadratic*speed)
		byWind := r3.Add(r3.Scale(rate, axis), r3.Scale(m.drag[i]*quadratic*through/speed, air))
		wind, _ := k.wind()
		miss, noise := r3.Dot(axis, w.force)+rate*through-r3.Dot(byWind, r3.Sub(wind, about)), math.Exp(p[logForceNoise])
		var slopes [states]float64
		hidden := 0.0
		if i < 2 {
			miss -= k.mean[biasState+i]
			slopes[biasState+i] = 1
			// A gust also carries the vehicle along within the window, which hides a share
			// of it. The formula is for a small share, and must not reward an absurd drag.
			const most = 0.25
			hidden = most * math.Tanh(0.375*w.length*max(0, r3.Dot(byWind, axis))/most)
		} else {
			// The command is the noisier of the two where it is sampled seldom, so it is what is predicted.
			x := miss/w.focus/gains.Gravity - 1
			miss, noise = w.thrust-p[hover]*(1+(x-p[bend]*x*x)/p[slope]), math.Exp(p[logThrustNoise+w.source])
			byWind = r3.Scale(-p[hover]/p[slope]/gains.Gravity, byWind)
		}
		for j, s := range [3]float64{byWind.X, byWind.Y, byWind.Z} {
			slopes[meanGustState+j], slopes[driftState+j] = s, s
		}
		variance := k.update(miss, noise, &slopes)
		scale := 1 + hidden*(1-noise*noise/variance)
		misses[i], variances[i] = miss/scale, variance/(scale*scale)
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
	// The estimator's slow errors resemble a little linear drag, and so do gusts
	// that differ from the model where there is little else to go by.
	_, doubt := mixed.estimate(parameter(logDrag))
	switch share, std := mixed.estimate(parameter(linearShare)); {
	case share < 0.1+2.5*std+2*doubt:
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
