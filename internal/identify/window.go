package identify

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/num/quat"
	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/gains"
	"flightctl/internal/mavlink/tlog"
)

const (
	windowLength = 0.39 // s, at the least: long enough to average out the estimator's corrections
	maxGap       = 1.3  // s between samples of velocity or thrust
	maxPoseGap   = 0.35 // s between samples of attitude
	maxWindows   = 3000
	thrustDelay  = 0.07 // s from a command to its force; windows are long, so this may be rough
)

// window is the mean of a stretch of flight.
type window struct {
	time     float64   // of its middle
	length   float64   // s
	axes     [3]r3.Vec // forward, left and up, where up is the way that the thrust pushed
	velocity r3.Vec    // m/s over the ground
	force    r3.Vec    // m/s^2 from thrust and drag together, in the world frame
	thrust   float64   // the command
	focus    float64   // the share of the thrust that did not cancel as the vehicle turned
	source   int       // which record gave the thrust
	rejected bool
}

// locate finds the samples on either side of a time, and how far between them it lies.
func locate(times []float64, time float64) (before int, fraction float64) {
	before = min(max(sort.SearchFloat64s(times, time)-1, 0), len(times)-2)
	return before, min(max((time-times[before])/(times[before+1]-times[before]), 0), 1)
}

// widestGap is the longest wait for a sample from one time to another.
func widestGap(times []float64, from, to float64) float64 {
	if len(times) < 2 || from < times[0] || to > times[len(times)-1] {
		return math.Inf(1)
	}
	widest := 0.0
	for i, _ := locate(times, from); times[i] < to; i++ {
		widest = max(widest, times[i+1]-times[i])
	}
	return widest
}

// isAirborne keeps clear of the ground, which an autopilot notices a few seconds late.
func isAirborne(f *tlog.Flight, time float64) bool {
	const beforeLanding, afterLeaving, clear = 4.0, 1.0, 1.5 // s, s, m
	grounded := f.Grounded.Times
	next := sort.SearchFloat64s(grounded, time)
	if next < len(grounded) && grounded[next]-time < beforeLanding {
		return false
	}
	if next == 0 {
		return true
	}
	height := func(time float64) float64 {
		i, _ := locate(f.Motion.Times, time)
		return f.Motion.Values[i].Height
	}
	return time-grounded[next-1] > afterLeaving && math.Abs(height(time)-height(grounded[next-1])) > clear
}

// cutWindows covers the time in the air, as far as the log is whole.
func cutWindows(f *tlog.Flight) []window {
	var windows []window
	times := f.Motion.Times
	for from, to := 0, 1; to < len(times) && len(windows) < maxWindows; to++ {
		if times[to]-times[from] < windowLength {
			continue
		}
		if w, ok := average(f, from, to); ok {
			windows = append(windows, w)
		}
		from = to
	}
	return windows
}

func average(f *tlog.Flight, first, last int) (window, bool) {
	from, to := f.Motion.Times[first], f.Motion.Times[last]
	if to-from > maxGap || widestGap(f.Pose.Times, from, to) > maxPoseGap || !isAirborne(f, from) || !isAirborne(f, to) {
		return window{}, false
	}
	var gaps [len(f.Thrusts)]float64
	for i := range gaps {
		// Any record that is frequent enough will do, so the most exact is taken.
		gaps[i] = max(0.15, widestGap(f.Thrusts[i].Times, from-thrustDelay, to-thrustDelay))
	}
	w := window{time: (from + to) / 2, length: to - from, source: slices.Index(gaps[:], slices.Min(gaps[:]))}
	if gaps[w.source] > maxGap {
		return window{}, false
	}

	const points = 20
	var push, forward r3.Vec
	for k := range points {
		time := from + (float64(k)+0.5)/points*(to-from)
		attitude, thrusts := attitudeAt(f.Pose, time), f.Thrusts[w.source]
		i, fraction := locate(thrusts.Times, time-thrustDelay)
		thrust := (thrusts.Values[i] + fraction*(thrusts.Values[i+1]-thrusts.Values[i])) / points
		i, fraction = locate(f.Motion.Times, time)
		w.velocity = r3.Add(w.velocity, r3.Scale(1.0/points, mix(f.Motion.Values[i].Velocity, f.Motion.Values[i+1].Velocity, fraction)))
		w.thrust += thrust
		push = r3.Add(push, r3.Scale(thrust, attitude.Rotate(r3.Vec{Z: 1})))
		forward = r3.Add(forward, attitude.Rotate(r3.Vec{X: 1.0 / points}))
	}
	up := r3.Unit(push)
	left := r3.Unit(r3.Cross(up, forward))
	w.axes, w.focus = [3]r3.Vec{r3.Cross(left, up), left, up}, r3.Norm(push)/w.thrust
	change := r3.Sub(f.Motion.Values[last].Velocity, f.Motion.Values[first].Velocity)
	w.force = r3.Add(r3.Scale(1/(to-from), change), r3.Vec{Z: gains.Gravity})
	// Idle motors mean the ground or a fall, and a mean says little of a flip or a spin.
	return w, w.thrust > 0.1 && w.thrust < 0.95 && w.focus > 0.9 && r3.Norm(forward) > 0.9 && r3.Norm(w.force) < 4*gains.Gravity
}

func mix(a, b r3.Vec, fraction float64) r3.Vec { return r3.Add(a, r3.Scale(fraction, r3.Sub(b, a))) }

func attitudeAt(poses tlog.Series[tlog.Pose], time float64) r3.Rotation {
	i, fraction := locate(poses.Times, time)
	a, b := quat.Number(poses.Values[i].Attitude), quat.Number(poses.Values[i+1].Attitude)
	if quat.Abs(quat.Sub(a, b)) > math.Sqrt2 {
		b = quat.Scale(-1, b)
	}
	q := quat.Add(quat.Scale(1-fraction, a), quat.Scale(fraction, b))
	return r3.Rotation(quat.Scale(1/quat.Abs(q), q))
}
