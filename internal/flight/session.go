package flight

import (
	"fmt"
	"io"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/gains"
	"flightctl/internal/flight/estimate"
	"flightctl/internal/mavlink/px4"
)

// Session is one flight. It serves one goroutine.
type Session struct {
	options Options
	table   *gains.Table
	vehicle *px4.Client

	phase   Phase
	now     time.Duration
	entered time.Duration // when the phase began
	gap     time.Duration // since the previous Advance
	started bool
	result  Result

	state     px4.State // the latest, in the site's frame once that is placed
	fresh     bool      // state came since the previous Advance
	placement placement
	filter    *estimate.Filter // nil until the parameters are read
	actuators estimate.Actuators
	seen      struct{ states, warnings int }

	preflight  preflight
	approach   approach
	tracker    tracker
	supervisor supervisor
	handBack   handBack
	recorder   recorder
}

// New prepares a flight. It writes whole frames to link, one in each write, and
// only within [Session.Advance]. An error means that the table or the options
// are unfit for any flight.
func New(table *gains.Table, options Options, link io.Writer) (*Session, error) {
	if err := Flyable(table); err != nil {
		return nil, err
	}
	if err := options.resolve(table); err != nil {
		return nil, err
	}
	policy, err := table.Policy(gains.PolicyOptions{Site: options.Site, Features: options.Features})
	if err != nil {
		return nil, err
	}
	s := &Session{
		options: options, table: table, vehicle: px4.NewClient(link),
		actuators: estimate.Actuators{Delay: table.Vehicle.Delay, ThrustLag: table.Vehicle.ThrustLag},
		tracker:   tracker{policy: policy},
	}
	s.supervisor = newSupervisor(table, &s.options)
	s.preflight.fixed = s.tableChecks()
	s.startRecording()
	if options.System != 0 {
		s.vehicle.Choose(options.System)
	}
	return s, nil
}

// Receive takes in bytes from the link, and reports whether the vehicle spoke in
// them. It only decodes, so a backlog can be read to its end before any of it is
// acted on. now is the companion's monotonic clock.
func (s *Session) Receive(now time.Duration, data []byte) bool { return s.vehicle.Receive(now, data) }

// HasState reports whether a state waits for the next Advance.
func (s *Session) HasState() bool { return s.vehicle.State.Count != s.seen.states }

// Advance acts on what has been received: it is the control tick. Call it after
// each batch of Receive, and at least every 20 ms.
func (s *Session) Advance(now time.Duration) {
	if s.phase == Done {
		return
	}
	if !s.started {
		s.started, s.now, s.entered = true, now, now
	}
	s.gap, s.now = now-s.now, now
	s.observe()

	switch s.phase {
	case Connect:
		s.connect()
	case Preflight:
		s.runPreflight()
	case Takeoff, Transit, Settle, Engage:
		s.runApproach()
	case Track:
		s.track()
	case Land:
		s.land()
	case HandBack, Done:
	}
	if s.phase == HandBack { // in the same tick as the fault
		s.runHandBack()
	}
	s.record()
	if s.phase != Done {
		s.vehicle.Advance(now)
	}
}

// observe brings the state and the estimates up to date.
func (s *Session) observe() {
	v := s.vehicle
	if v.Warning.Count != s.seen.warnings {
		s.seen.warnings = v.Warning.Count
		s.event("PX4 says: " + v.Warning.Value)
	}
	if s.fresh = s.HasState(); !s.fresh {
		return
	}
	s.seen.states = v.State.Count
	previous := s.state
	s.state = v.State.Value
	if s.placement.placed {
		s.state.Position = s.placement.toSite(v.Origin.Value, s.state.Position)
	}
	if s.phase.Flying() && s.state.Resets != previous.Resets {
		s.noteJump(&previous)
	}
	if s.filter != nil {
		s.estimate(&previous)
	}
}

func (s *Session) estimate(previous *px4.State) {
	const groundEffect = 1.0 // m
	v := s.vehicle
	rates, throttle := r3.Vec{}, v.Thrust.Value
	switch {
	case v.Mode.Value == px4.Offboard && !s.options.Baseline && s.tracker.sent:
		rates, throttle = s.tracker.rates, s.tracker.throttle
	case !v.Thrust.Fresh(s.now, staleAfter) || !(throttle >= 0 && throttle <= 1):
		return
	}
	acting := s.actuators.Advance(s.state.Time-previous.Time, rates, throttle)
	if v.Airborne.Value && s.placement.placed && (s.phase == Track || s.state.Position.Z > min(groundEffect, s.start().Z/2)) {
		s.filter.Update(previous, &s.state, acting)
	}
}

// Interrupt ends the flight at the operator's wish, through the hand-back.
func (s *Session) Interrupt(why string) {
	switch s.phase {
	case Land:
		s.finish()
	case HandBack, Done:
		s.options.Hold = true
	default:
		s.stop(fault{reason: why})
	}
}

// Phase is the present phase.
func (s *Session) Phase() Phase { return s.phase }

// Began reports whether the session has passed its checks and set the vehicle moving.
func (s *Session) Began() bool { return s.approach.command != nil }

// Done reports whether the session has ended. It then sends nothing more.
func (s *Session) Done() bool { return s.phase == Done }

// Result is the summary so far. It is final once the session is done.
func (s *Session) Result() Result { return s.result }

// TableTime is the table's time at the latest tick, and whether the table has engaged.
func (s *Session) TableTime() (seconds float64, engaged bool) {
	return s.result.Flown, s.tracker.ticks > 0
}

// Estimate is the runtime's present picture of the vehicle.
func (s *Session) Estimate() Estimate {
	e := Estimate{Position: array(s.state.Position), Velocity: array(s.state.Velocity)}
	if s.filter != nil {
		e.Wind, e.HoverThrust = array(s.filter.LikelyWind(s.state.Velocity)), s.filter.Hover()
	}
	return e
}

func (s *Session) enter(phase Phase, format string, args ...any) {
	s.phase, s.entered = phase, s.now
	s.event(phase.String() + ": " + fmt.Sprintf(format, args...))
}

// elapsed is the time spent in this phase.
func (s *Session) elapsed() time.Duration { return s.now - s.entered }

func (s *Session) event(text string) {
	if s.options.Log != nil {
		s.options.Log.CSV.Event(text)
		s.recorder.pending = true
	}
	if s.options.OnEvent != nil {
		s.options.OnEvent(Event{Time: s.now, Phase: s.phase, Text: text})
	}
}

func (s *Session) finish() {
	s.result.FinalMode = px4.Mode(0).String()
	if s.vehicle.Mode.Fresh(s.now, heartbeatTimeout) {
		s.result.FinalMode = s.vehicle.Mode.Value.String()
	}
	s.enter(Done, "PX4's mode is %s", s.result.FinalMode)
}

func (s *Session) verdict() string {
	if s.result.Reason == "" {
		return string(s.result.Outcome)
	}
	return string(s.result.Outcome) + ": " + s.result.Reason
}

// start is where the table begins.
func (s *Session) start() r3.Vec { return vec(s.table.NominalState(0)[gains.FieldPosition:]) }

func (s *Session) startYaw() float64 { return s.table.NominalState(0)[gains.FieldAttitude+2] }

func vec(v []float64) r3.Vec { return r3.Vec{X: v[0], Y: v[1], Z: v[2]} }

func array(v r3.Vec) [3]float64 { return [3]float64{v.X, v.Y, v.Z} }

func put(dst []float64, v r3.Vec) { dst[0], dst[1], dst[2] = v.X, v.Y, v.Z }

func ground(v r3.Vec) gains.Point { return gains.Point{v.X, v.Y} }

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }
