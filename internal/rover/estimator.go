package rover

import (
	"math"

	"flightctl/internal/robot"
)

// Pose is east and north in metres, and the heading in radians from east toward north.
type Pose = [3]float64

// The filter's state is the pose, then each wheel's true travel for a metre of
// measured travel. That scale takes up a wrong radius and steady slip.
const (
	east = iota
	north
	heading
	leftScale
	rightScale
	filterStates
)

const (
	slipVariance     = 1e-4 // m^2 for each metre that a wheel rolls
	pushVariance     = 1e-4 // m^2 a second: what moves the robot and not its wheels
	twistVariance    = 1e-3 // rad^2 a second, likewise
	scaleVariance    = 0.05 * 0.05
	scaleDrift       = 1e-5 // variance for each metre
	mostScaleError   = 0.2
	surprise         = 5   // standard deviations
	surprisesSkipped = 2   // in a row, before the filter believes that the robot was moved
	mostHeadingJump  = 1.0 // rad
)

// stride is the measured travel of both rims in one tick.
type stride struct {
	end, dt float64
	travel  [2]float64
}

// estimator is an extended Kalman filter on wheel odometry and outside poses.
// Those come late, so the filter stays at the time of the last one, and the
// strides since then are added to it afresh for the present pose.
type estimator struct {
	config     *robot.Config
	state      [filterStates]float64
	covariance [filterStates][filterStates]float64
	pending    []stride // oldest first; never grows past its first capacity
	surprises  int
}

func newEstimator(config *robot.Config, start Pose) estimator {
	depth := int((config.Pose.Latency+config.Pose.Timeout)*config.Rate) + 2
	e := estimator{config: config, pending: make([]stride, 0, depth)}
	e.reset(start)
	return e
}

// reset puts a robot that stands still at a pose.
func (e *estimator) reset(pose Pose) {
	e.state = [filterStates]float64{pose[east], pose[north], pose[heading], 1, 1}
	e.covariance, e.pending = [filterStates][filterStates]float64{}, e.pending[:0]
	for i := range pose {
		e.covariance[i][i] = e.noise(i)
	}
	e.covariance[leftScale][leftScale], e.covariance[rightScale][rightScale] = scaleVariance, scaleVariance
}

func (e *estimator) noise(axis int) float64 {
	if axis == heading {
		return e.config.Pose.HeadingStd * e.config.Pose.HeadingStd
	}
	return e.config.Pose.Std * e.config.Pose.Std
}

func (e *estimator) add(s stride) {
	if len(e.pending) == cap(e.pending) {
		e.advance(e.pending[0].end)
	}
	e.pending = append(e.pending, s)
}

// pose is the present pose, with the heading between -pi and pi.
func (e *estimator) pose() Pose {
	pose := Pose(e.state[:leftScale])
	for _, s := range e.pending {
		pose = e.roll(pose, s.travel)
	}
	return pose
}

func (e *estimator) scale(side int) float64 { return e.state[leftScale+side] }

// roll moves a pose along the arc that the rims describe.
func (e *estimator) roll(from Pose, travel [2]float64) Pose {
	left, right := travel[robot.Left]*e.state[leftScale], travel[robot.Right]*e.state[rightScale]
	chord, turn := (left+right)/2, (right-left)/e.config.Track
	if turn != 0 {
		chord *= math.Sin(turn/2) / (turn / 2)
	}
	sin, cos := math.Sincos(from[heading] + turn/2)
	return Pose{from[east] + chord*cos, from[north] + chord*sin, wrap(from[heading] + turn)}
}

// advance brings the filter up to a time, splitting the stride that holds it.
func (e *estimator) advance(until float64) {
	done := 0
	for ; done < len(e.pending) && e.pending[done].end <= until; done++ {
		e.predict(e.pending[done].travel, e.pending[done].dt)
	}
	e.pending = e.pending[:copy(e.pending, e.pending[done:])]
	if len(e.pending) == 0 {
		return
	}
	s := &e.pending[0]
	if share := 1 - (s.end-until)/s.dt; share > 0 {
		part := [2]float64{share * s.travel[0], share * s.travel[1]}
		e.predict(part, share*s.dt)
		s.travel, s.dt = [2]float64{s.travel[0] - part[0], s.travel[1] - part[1]}, s.end-until
	}
}

func (e *estimator) predict(travel [2]float64, dt float64) {
	from := Pose(e.state[:leftScale])
	to := e.roll(from, travel)
	copy(e.state[:], to[:])
	dEast, dNorth := to[east]-from[east], to[north]-from[north]
	sin, cos := math.Sincos(from[heading] + wrap(to[heading]-from[heading])/2)

	var jacobian, noise [filterStates][filterStates]float64
	for i := range jacobian {
		jacobian[i][i] = 1
	}
	jacobian[east][heading], jacobian[north][heading] = -dNorth, dEast
	noise[east][east], noise[north][north], noise[heading][heading] = pushVariance*dt, pushVariance*dt, twistVariance*dt
	for side, turn := range [2]float64{-1 / e.config.Track, 1 / e.config.Track} {
		effect := Pose{(cos - dNorth*turn) / 2, (sin + dEast*turn) / 2, turn} // of a metre more on this rim
		for i := range effect {
			jacobian[i][leftScale+side] = effect[i] * travel[side]
			for j := range effect {
				noise[i][j] += effect[i] * effect[j] * slipVariance * math.Abs(travel[side])
			}
		}
		noise[leftScale+side][leftScale+side] = scaleDrift * math.Abs(travel[side])
	}

	var half [filterStates][filterStates]float64
	for i := range filterStates {
		for j := range filterStates {
			for k := range filterStates {
				half[i][j] += jacobian[i][k] * e.covariance[k][j]
			}
		}
	}
	for i := range filterStates {
		for j := range i + 1 {
			sum := noise[i][j]
			for k := range filterStates {
				sum += half[i][k] * jacobian[j][k]
			}
			e.covariance[i][j], e.covariance[j][i] = sum, sum
		}
	}
}

// correct takes a pose that was true at a time. It reports false for one too far
// off to be believed. One that is only surprising is passed over until it is confirmed.
func (e *estimator) correct(seen Pose, at float64) bool {
	e.advance(at)
	off := Pose{e.innovation(seen, east), e.innovation(seen, north), e.innovation(seen, heading)}
	if math.Hypot(off[east], off[north]) > e.config.Pose.MaxJump || math.Abs(off[heading]) > mostHeadingJump {
		return false
	}
	surprised := false
	for i := range off {
		surprised = surprised || off[i]*off[i] > surprise*surprise*(e.covariance[i][i]+e.noise(i))
	}
	if surprised {
		if e.surprises++; e.surprises <= surprisesSkipped {
			return true
		}
		// The robot was moved. Doubting the pose keeps the blame off the wheels' scales.
		for i := range off {
			e.covariance[i][i] += 10 * off[i] * off[i]
		}
	}
	e.surprises = 0
	for axis := range seen {
		e.update(axis, e.innovation(seen, axis))
	}
	e.state[heading] = wrap(e.state[heading])
	for i := leftScale; i <= rightScale; i++ {
		e.state[i] = 1 + clamp(e.state[i]-1, mostScaleError)
	}
	return true
}

func (e *estimator) innovation(seen Pose, axis int) float64 {
	if axis == heading {
		return wrap(seen[axis] - e.state[axis])
	}
	return seen[axis] - e.state[axis]
}

func (e *estimator) update(axis int, innovation float64) {
	row := e.covariance[axis]
	variance := row[axis] + e.noise(axis)
	for i := range row {
		e.state[i] += row[i] / variance * innovation
		for j := range row {
			e.covariance[i][j] -= row[i] * row[j] / variance
		}
	}
}

// wrap brings an angle to between -pi and pi.
func wrap(angle float64) float64 { return math.Remainder(angle, 2*math.Pi) }
