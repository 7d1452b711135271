package flight

import (
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/gains"
	"flightctl/internal/mavlink/px4"
)

const (
	degree = math.Pi / 180

	// staleAfter is the greatest age of a state, and the longest gap between ticks.
	staleAfter = 200 * time.Millisecond
	// silentAfter is how long PX4 may leave every probe unanswered.
	silentAfter = 1500 * time.Millisecond
	// A round trip may exceed the table's delay by delayMargin, for slowProbes in a row.
	delayMargin = 100 * time.Millisecond
	slowProbes  = 3
	// glitchTime is how long the estimator may reject a sensor.
	glitchTime = 2 * time.Second
	// The estimator takes 7 s to admit to a lost GNSS fix, and those are the seconds
	// in which PX4 can still land without drifting. So the receiver is watched: it
	// may report no fix for noFixTime, or nothing for fixTimeout.
	noFixTime, fixTimeout = 300 * time.Millisecond, 1500 * time.Millisecond
	// minTickShare is the share of its ticks that the table needs. Their rate is
	// averaged over time, fading in tickMemory seconds, so that a fifth of them is
	// noticed in half a second and one gap is left to staleAfter, at any rate.
	minTickShare, tickMemory = 0.35, 0.3

	tubeSigmas                   = 6.0
	tiltMargin, minTilt, maxTilt = 20 * degree, 45 * degree, 80 * degree
	heightMargin                 = 1.0 // m beyond the plan's limits

	// A collision is looked for over lookAhead seconds. The error in position is
	// taken to stay, and the error in velocity to fade over fadeTime.
	lookAhead, lookAheadSteps, fadeTime = 1.0, 5, 0.4
)

// fault is why control ends. The zero value is the end of the table.
type fault struct {
	reason  string
	land    bool // hand over to Land, not Hold
	hurry   bool // hand over to Hold, and have PX4 come down faster than it lands
	blind   bool // the state is not to be trusted, even to level the vehicle
	yielded bool // someone else has the vehicle, and it must be sent nothing
}

// supervisor watches a flight for reasons to hand back.
type supervisor struct {
	maxRoundTrip   time.Duration
	maxTilt        float64
	floor, ceiling float64
	slack          float64 // m that an obstacle-aware table may leave its plan on purpose

	hadFix      bool
	resets      uint8
	origin      px4.Origin
	clock       float64 // of the previous tick
	rate        float64 // Hz, of the recent ticks
	probes      int
	slow        int
	agreedAt    time.Duration // when the sensors last agreed with the estimate
	error, tube float64       // m, at the latest tick
}

func newSupervisor(table *gains.Table, options *Options) supervisor {
	v := supervisor{
		maxRoundTrip: seconds(table.Vehicle.Delay) + delayMargin,
		maxTilt:      min(maxTilt, max(minTilt, max(table.Limits.Tilt, peakTilt(table))+tiltMargin)),
	}
	lo, hi := table.Limits.State("z")
	if lo <= -gains.Unbounded { // the tube alone would let a low plan reach the ground
		lo = min(lowestHeight(table), heightMargin)
	}
	lo, hi = min(lo, table.NominalState(0)[2]), max(hi, table.NominalState(0)[2])
	v.floor, v.ceiling = max(lo-heightMargin, lo/2, 0), hi+heightMargin
	if groundFallsAway(table) {
		v.floor = lo - heightMargin
	}
	if len(table.Features) > 0 && onlyRadiiDiffer(options.Site, &table.Site) {
		for i, circle := range options.Site.Circles {
			v.slack = max(v.slack, 3*math.Abs(circle.Radius-table.Site.Circles[i].Radius))
		}
	}
	return v
}

func (v *supervisor) engage(s *Session) {
	v.resets, v.origin, v.agreedAt = s.state.Resets, s.vehicle.Origin.Value, s.now
	v.clock, v.rate, v.hadFix = s.state.Time, s.options.Rate, s.vehicle.Fix.Fresh(s.now, fixTimeout)
}

// offboardTimeout is how long PX4 waits for a setpoint before its failsafe.
func (s *Session) offboardTimeout() time.Duration {
	timeout, _ := s.vehicle.Parameter("COM_OF_LOSS_T")
	return seconds(timeout)
}

// stateTimeout ends a flight before PX4's failsafe can have begun. A later
// setpoint would take the vehicle back from it.
func (s *Session) stateTimeout() time.Duration { return min(staleAfter, s.offboardTimeout()*3/4) }

func (s *Session) takenOver() fault {
	if s.vehicle.Failsafe() {
		return fault{reason: fmt.Sprintf("PX4's failsafe took over, in %v", s.vehicle.Mode.Value), yielded: true}
	}
	return fault{reason: fmt.Sprintf("the pilot or a ground station took over, in %v", s.vehicle.Mode.Value), yielded: true}
}

// watchVehicle runs at every Advance, with a new state or without.
func (s *Session) watchVehicle() fault {
	v := s.vehicle
	switch age, idle := s.now-v.State.At, s.now-s.tracker.sentAt; {
	case s.gap > s.stateTimeout():
		return fault{reason: fmt.Sprintf("missed ticks: this computer stalled for %v", s.gap.Round(time.Millisecond)), blind: true}
	case v.Mode.Value != px4.Offboard:
		return s.takenOver()
	case !v.Heartbeat.Value.Armed || v.Heartbeat.Value.Terminated:
		return fault{reason: "the vehicle was disarmed", yielded: true}
	case max(age, idle) > s.stateTimeout():
		return fault{reason: fmt.Sprintf("stale state: none for %v", max(age, idle).Round(time.Millisecond)), blind: true}
	case !v.Airborne.Value:
		return fault{reason: "PX4 reports that the vehicle has landed", land: true}
	}
	if f := s.watchEstimator(); f.reason != "" {
		return f
	}
	return s.watchDelay()
}

// lostEstimate names what the estimator lacks. PX4 goes on sending states
// without it, and raises no failsafe under rate setpoints.
func lostEstimate(e *px4.Estimator) string {
	switch {
	case !e.Attitude:
		return "attitude"
	case !e.Position, !e.Velocity:
		return "position"
	case !e.Height:
		return "height"
	case !e.Aided:
		return "GNSS or other position source"
	}
	return ""
}

func (s *Session) watchEstimator() fault {
	status, fix := &s.vehicle.Estimator, &s.vehicle.Fix
	if !status.Value.Glitch {
		s.supervisor.agreedAt = s.now
	}
	switch lost := lostEstimate(&status.Value); {
	case lost != "":
		return fault{reason: "the estimator lost its " + lost, land: true, blind: !status.Value.Attitude}
	case s.supervisor.hadFix && (s.vehicle.NoFix.At-fix.At > noFixTime || !fix.Fresh(s.now, fixTimeout)):
		return fault{reason: "the estimator lost its GNSS fix", hurry: true}
	case status.Value.AccelerometerFault:
		return fault{reason: "the estimator reports an accelerometer fault"}
	case s.now-s.supervisor.agreedAt > glitchTime:
		return fault{reason: fmt.Sprintf("the estimator has been rejecting a sensor for %v", glitchTime)}
	case !status.Fresh(s.now, heartbeatTimeout):
		return fault{reason: "the estimator's status is no longer reported"}
	}
	return fault{}
}

// watchDelay catches states that arrive steadily but late.
func (s *Session) watchDelay() fault {
	v, trip := &s.supervisor, &s.vehicle.RoundTrip
	if trip.Count != v.probes {
		v.probes, v.slow = trip.Count, v.slow+1
		if trip.Value <= v.maxRoundTrip {
			v.slow = 0
		}
	}
	switch {
	case v.slow >= slowProbes:
		return fault{reason: fmt.Sprintf("stale state: the link's round trip takes %v", trip.Value.Round(time.Millisecond)), blind: true}
	case !trip.Fresh(s.now, silentAfter):
		return fault{reason: "PX4 no longer hears this computer", blind: true}
	}
	return fault{}
}

// watchState runs on each new state, before it becomes a command.
func (s *Session) watchState(elapsed float64) fault {
	v, state := &s.supervisor, &s.state
	dt := state.Time - v.clock
	if v.clock = state.Time; dt > 0 {
		v.rate += (1/dt - v.rate) * (1 - math.Exp(-dt/tickMemory))
	}
	offset := r3.Sub(state.Position, vec(s.tracker.nominal[gains.FieldPosition:]))
	v.error, v.tube = r3.Norm(offset), s.tube(elapsed)
	switch {
	case !state.Finite():
		return fault{reason: "the state is not finite", blind: true}
	case state.Resets != v.resets || s.vehicle.Origin.Value != v.origin || dt < 0:
		// PX4 does not say what jumped, or how far, so the table cannot be moved to match.
		return fault{reason: "the estimator was reset"}
	case dt > s.offboardTimeout().Seconds(): // a simulation may outrun this computer's clock
		return fault{reason: fmt.Sprintf("stale state: none for %.2f s of PX4's time", dt), blind: true}
	case v.rate < minTickShare*s.options.Rate:
		return fault{reason: fmt.Sprintf("missed ticks: they come at %.0f Hz of %.0f", v.rate, s.options.Rate)}
	case state.Tilt() > v.maxTilt:
		return fault{reason: fmt.Sprintf("too much tilt: %.0f degrees, and the limit is %.0f", state.Tilt()/degree, v.maxTilt/degree)}
	case s.options.Baseline: // PX4's controller is to be measured, not judged
		return fault{}
	}
	return s.watchPath(elapsed, offset)
}

func (s *Session) watchPath(elapsed float64, offset r3.Vec) fault {
	v, position := &s.supervisor, s.state.Position
	switch {
	case v.error > v.tube:
		return fault{reason: fmt.Sprintf("left the tube: %.2f m from the plan, and the limit is %.2f", v.error, v.tube)}
	case position.Z < v.floor || position.Z > v.ceiling:
		return fault{reason: fmt.Sprintf("left the height limits, at %.1f m", position.Z)}
	case s.clearance() < 0:
		return fault{reason: fmt.Sprintf("crossed the fence or an obstacle's edge, at %.1f m east and %.1f m north", position.X, position.Y)}
	}
	drift := r3.Sub(s.state.Velocity, vec(s.tracker.nominal[gains.FieldVelocity:]))
	for step := range lookAheadSteps {
		var nominal [3]float64
		ahead := lookAhead * float64(step+1) / lookAheadSteps
		s.table.NominalAt(nominal[:], elapsed+ahead)
		next := r3.Add(r3.Add(vec(nominal[:]), offset), r3.Scale(-fadeTime*math.Expm1(-ahead/fadeTime), drift))
		if s.options.Site.SegmentClearance(ground(position), ground(next)) < s.table.Vehicle.Radius-v.slack*ahead/lookAhead {
			return fault{reason: fmt.Sprintf("a collision is predicted within %.1f s", ahead)}
		}
		position = next
	}
	return fault{}
}

// tube is the greatest distance from the plan that the table accounts for. Its
// floor is there because the model's covariance knows nothing of a wrong model.
func (s *Session) tube(elapsed float64) float64 {
	var variance float64
	for axis := range 3 {
		i := gains.FieldPosition + axis
		variance = max(variance, s.table.Covariance(s.table.StepAt(elapsed), i, i))
	}
	return max(s.options.Tube, tubeSigmas*math.Sqrt(variance)) + s.supervisor.slack
}

// clearance is the distance from the vehicle's rim to the nearest edge.
func (s *Session) clearance() float64 {
	return s.options.Site.Clearance(ground(s.state.Position)) - s.table.Vehicle.Radius
}
