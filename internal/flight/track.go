package flight

import (
	"math"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/gains"
	"flightctl/internal/mavlink/px4"
	"flightctl/internal/tilt"
)

const (
	// minThrottle keeps PX4's land detector, which fires at 0.09, quiet in the air.
	minThrottle = 0.12
	// maxThrottle leaves the rate loop some authority.
	maxThrottle = 0.95
)

// tracker turns states into setpoints.
type tracker struct {
	policy     *gains.Policy
	x, nominal [gains.FieldStates]float64
	u          [4]float64

	// The latest setpoint.
	sent     bool
	sentAt   time.Duration
	rates    r3.Vec
	throttle float64

	ticks         int
	squaredErrors float64
}

func (s *Session) beginTracking() {
	s.enter(Track, "the table has control")
	s.filter.Tracking = true
	s.supervisor.engage(s)
	s.result.EngagedAt = s.state.Time
	s.result.Wind, s.result.HoverThrust = array(s.filter.LikelyWind(s.state.Velocity)), s.filter.Hover()
	s.fresh = true // the mode may have come between two states
	s.track()
}

// track is the control tick. It is the only source of the table's setpoints.
func (s *Session) track() {
	if f := s.watchVehicle(); f.reason != "" || !s.fresh {
		s.stopOn(f)
		return
	}
	t := &s.tracker
	elapsed := min(s.state.Time-s.result.EngagedAt, s.table.Duration())
	s.table.NominalAt(t.nominal[:], elapsed)
	if f := s.watchState(elapsed); f.reason != "" {
		s.stop(f)
		return
	}
	if err := s.command(elapsed); err != nil {
		s.stop(fault{reason: "no command: " + err.Error()})
		return
	}
	t.ticks++
	t.squaredErrors += s.supervisor.error * s.supervisor.error
	s.result.Flown, s.result.TrackingRMS = elapsed, math.Sqrt(t.squaredErrors/float64(t.ticks))
	s.result.GoalError = r3.Norm(r3.Sub(s.state.Position, vec(s.table.Goal[gains.FieldPosition:])))
	if elapsed == s.table.Duration() {
		s.stop(fault{})
	}
}

func (s *Session) stopOn(f fault) {
	if f.reason != "" {
		s.stop(f)
	}
}

// weight is that of the table's vehicle. The real one may differ: thrust passes
// between them as a multiple of the weight.
func (s *Session) weight() float64 { return s.table.Vehicle.Mass * gains.Gravity }

// fillState lays out the table's state.
func (s *Session) fillState() {
	x := s.tracker.x[:]
	put(x[gains.FieldPosition:], s.state.Position)
	put(x[gains.FieldVelocity:], s.state.Velocity)
	x[gains.FieldAttitude], x[gains.FieldAttitude+1], x[gains.FieldAttitude+2] = s.state.Euler()
	put(x[gains.FieldRates:], s.state.Rates)
	x[gains.FieldThrust] = s.weight() * s.filter.Load(s.actuators.Rotors)
	put(x[gains.FieldWind:], s.filter.Wind())
	put(x[gains.FieldCommand:], s.actuators.Rates)
	x[gains.FieldCommand+3] = s.weight() * s.filter.Load(s.actuators.Throttle)
}

// command sends the setpoint for a time in the table.
func (s *Session) command(elapsed float64) error {
	if s.options.Baseline {
		return s.sendPath(elapsed)
	}
	t := &s.tracker
	s.fillState()
	if err := t.policy.At(t.u[:], elapsed, t.x[:]); err != nil {
		return err
	}
	throttle := s.filter.Throttle(t.u[3] / s.weight())
	// The guard spends spare thrust on tilt, and a weak vehicle runs out before the table's limit.
	t.u[3] *= max(1, s.table.InputMax[3]/s.fullThrust())
	tilt.Guard(s.table, t.u[:], t.x[:])
	return s.sendRates(vec(t.u[:]), throttle)
}

// fullThrust is the most that the vehicle has, in the table's newtons.
func (s *Session) fullThrust() float64 { return s.weight() * s.filter.Load(maxThrottle) }

func (s *Session) sendRates(rates r3.Vec, throttle float64) error {
	const aboveLanded = 0.04
	landed, _ := s.vehicle.Parameter("MPC_MANTHR_MIN")
	throttle = min(maxThrottle, max(throttle, minThrottle, landed+aboveLanded))
	if err := s.vehicle.SendRates(s.now, rates, throttle); err != nil {
		return err
	}
	s.tracker.rates, s.tracker.throttle = px4.ClampRates(rates), throttle
	s.markSent()
	return nil
}

func (s *Session) markSent() {
	s.tracker.sent, s.tracker.sentAt = true, s.now
	s.recorder.stopWatch(s)
}

// sendLevel turns the vehicle upright and checks its climb or its fall.
func (s *Session) sendLevel() {
	const rateGain, climbGain, maxLean = 6.0, 0.2, 0.7 // 1/s, s/m, cosine
	up := s.state.ToBody(r3.Vec{Z: 1})
	axis := r3.Vec{X: -up.Y, Y: up.X}
	if length := r3.Norm(axis); length > 0 {
		axis = r3.Scale(rateGain*s.state.Tilt()/length, axis)
	}
	load := (1 - max(-0.3, min(0.3, climbGain*s.state.Velocity.Z))) / max(up.Z, maxLean)
	if up.Z < 0 {
		load = 0 // thrust would drive it down
	}
	_ = s.sendRates(axis, s.filter.Throttle(load)) // from a state that is not finite, nothing is sent
}

// sendPath is the baseline. To be fair to PX4 it sends the point for the moment
// at which the setpoint will be in force, and not for that of the state.
func (s *Session) sendPath(elapsed float64) error {
	if s.phase == Track {
		elapsed += s.vehicle.RoundTrip.Value.Seconds() + 0.5/s.options.Rate
	}
	var before, at, after [gains.FieldAttitude + 3]float64
	s.table.NominalAt(before[:], elapsed-s.table.Dt/2)
	s.table.NominalAt(at[:], elapsed)
	s.table.NominalAt(after[:], elapsed+s.table.Dt/2)
	acceleration := r3.Scale(1/s.table.Dt, r3.Sub(vec(after[gains.FieldVelocity:]), vec(before[gains.FieldVelocity:])))
	local := s.vehicle.Origin.Value.Project(s.placement.toGlobal(vec(at[gains.FieldPosition:])))
	err := s.vehicle.SendTrajectory(s.now, local, vec(at[gains.FieldVelocity:]), acceleration, at[gains.FieldAttitude+2])
	if err == nil {
		s.markSent()
	}
	return err
}
