package flight

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"flightctl/internal/flight/estimate"
	"flightctl/internal/mavlink/px4"
)

const (
	// heartbeatTimeout also bounds the age of all the slow telemetry.
	heartbeatTimeout = 2500 * time.Millisecond
	// discoveryTime is long enough to hear every autopilot's heartbeat.
	discoveryTime = 1200 * time.Millisecond
	// measureTime is one measurement of the link, after which the checks are run.
	measureTime = time.Second
	// minUptime, in seconds, lets PX4 average its first fixes. Its height starts
	// from a single one, and the ground's would keep that error for the whole flight.
	minUptime = 15.0
)

type preflight struct {
	heardAt time.Duration // when the first autopilot was; 0 until then
	fixed   []Check       // those that depend on the table alone
	streams []px4.Stream  // those whose rate was changed
	reboots int

	mended, measuring bool
	window            linkCount
	link              linkMeasure
	failing           time.Duration // how long some check has been failing
	waitingOn         string
	toldYoung         bool // that the take-off waits for minUptime

	question string // what the operator is being asked
	passed   bool   // the latest checks
}

// connect finds the vehicle.
func (s *Session) connect() {
	v, p := s.vehicle, &s.preflight
	if p.heardAt == 0 && len(v.Heard) > 0 {
		p.heardAt = max(s.now, 1)
	}
	switch {
	case slices.Contains(v.Foreign, v.System):
		s.refuseLink(fmt.Sprintf("system %d is not a PX4 autopilot, and flightctl flies no other", v.System))
	case v.Heartbeat.Count > 0:
		s.enter(Preflight, "PX4 is system %d", v.System)
		s.requestTelemetry()
	case v.System == 0 && len(v.Heard) > 1 && s.now-p.heardAt >= discoveryTime:
		s.refuseLink(fmt.Sprintf("systems %v are all PX4 vehicles: say which to fly with --system", v.Heard))
	case v.System == 0 && len(v.Heard) == 1 && s.now-p.heardAt >= discoveryTime:
		v.Choose(v.Heard[0])
	case s.options.Wait, s.elapsed() < s.options.Timeout:
	case len(v.Heard) > 0 && (v.System == 0 || slices.Contains(v.Heard, v.System)) && s.now-p.heardAt < 2*heartbeatTimeout:
	default:
		s.refuseLink(s.whySilent())
	}
}

func (s *Session) whySilent() string {
	switch v := s.vehicle; {
	case slices.Contains(v.Heard, v.System):
		return "PX4's heartbeat came and then stopped: check the link"
	case len(v.Heard) > 0:
		return fmt.Sprintf("system %d is not on the link, which has %v: correct --system", v.System, v.Heard)
	case len(v.Foreign) > 0:
		return fmt.Sprintf("the autopilot on the link (system %d) is not PX4, and flightctl flies no other", v.Foreign[0])
	case v.ParseErrors() > 0:
		return "bytes arrive that are not MAVLink: on a serial link, match the baud rate to PX4's SER_TEL2_BAUD"
	}
	return fmt.Sprintf("no heartbeat from PX4 in %v: check --link, the cable, and that MAV_1_CONFIG names this port", s.options.Timeout)
}

func (s *Session) refuseLink(why string) {
	s.result.Checks = append(slices.Clone(s.preflight.fixed), failed("link", "%s", why))
	s.stop(fault{reason: "preflight: " + why})
}

func (s *Session) requestTelemetry() {
	s.setRate(px4.StateStream, s.options.Rate)
	s.setRate(px4.ThrustStream, min(s.options.Rate, DefaultRate))
	s.setRate(px4.ModeStream, 50) // sent on each change, so a takeover is seen within a tick
	s.setRate(px4.EstimatorStream, 10)
	s.setRate(px4.AirborneStream, 5)
	s.setRate(px4.HealthStream, 5)
	s.setRate(px4.StickStream, 5)
	s.setRate(px4.FixStream, 5)
	s.preflight.reboots = s.vehicle.Reboots
	for _, name := range parameterNames {
		s.vehicle.ReadParameter(name)
	}
	s.requestPlaces()
}

func (s *Session) setRate(stream px4.Stream, rate float64) {
	s.preflight.streams = append(s.preflight.streams, stream)
	s.vehicle.SetRate(stream, rate)
}

// requestPlaces asks again each time, as PX4 sends its origin only on a change.
func (s *Session) requestPlaces() {
	s.vehicle.RequestOnce(px4.OriginStream)
	s.vehicle.RequestOnce(px4.HomeStream)
}

// runPreflight measures the link for a second, runs the checks, and goes round
// again until they pass, fail for good, or run out of time.
func (s *Session) runPreflight() {
	v, p := s.vehicle, &s.preflight
	switch {
	case v.Reboots != p.reboots:
		s.refuseLink("PX4 rebooted: run again")
	case !v.Heartbeat.Fresh(s.now, 2*heartbeatTimeout):
		s.refuseLink(s.whySilent())
	case v.RoundTrip.Count == 0 && s.elapsed() > 2*heartbeatTimeout:
		s.refuseLink(s.checkDelay().Detail)
	case !p.measuring && v.Busy():
	case s.options.SetParams && !s.options.CheckOnly && !p.mended:
		p.mended = true
		s.mendParameters()
	case !p.measuring:
		s.startEstimating()
		p.measuring, p.window = true, s.countLink()
	case s.options.Wait && p.passed && v.Mode.Value == px4.Offboard && s.tracker.sent:
		s.event("the pilot switched to Offboard")
		s.beginTransit(px4.Offboard)
		if check := s.checkPosition(); check.Status == Fail { // the vehicle has moved since the last round
			s.stop(fault{reason: "preflight: " + check.Detail})
		}
	case s.now-p.window.at >= measureTime:
		s.judge()
	case s.options.Wait && p.passed && s.fresh:
		s.offerControl()
	}
}

// startEstimating seeds the estimator. The seed is never flown: the table
// engages only after a hover has been measured.
func (s *Session) startEstimating() {
	hover := s.table.Vehicle.HoverThrust
	if hover == 0 {
		hover, _ = s.vehicle.Parameter("MPC_THR_HOVER")
	}
	if !(hover > 0) {
		hover = (estimate.MinHover + estimate.MaxHover) / 2
	}
	s.filter = estimate.New(&s.table.Vehicle, &s.table.Wind, hover)
	s.actuators.Throttle, s.actuators.Rotors = s.filter.Hover(), s.filter.Hover()
}

func (s *Session) judge() {
	p := &s.preflight
	spent := s.now - p.window.at
	s.measureLink()
	s.placeSite()
	s.result.Checks = s.runChecks()
	defer s.refresh()
	var reasons []string
	lasting := false
	for _, check := range s.result.Checks {
		if check.Status == Fail {
			reasons, lasting = append(reasons, check.Detail), lasting || !check.passing
		}
	}
	if p.passed = len(reasons) == 0; p.passed {
		p.failing, p.waitingOn = 0, ""
		s.proceed()
		return
	}
	p.failing, p.question = p.failing+spent, ""
	if (lasting || p.failing >= s.options.Timeout) && !s.options.Wait {
		s.stop(fault{reason: "preflight: " + strings.Join(reasons, "; ")})
		return
	}
	if first := s.result.Checks[slices.IndexFunc(s.result.Checks, func(c Check) bool { return c.Status == Fail })]; first.Name != p.waitingOn {
		p.waitingOn = first.Name
		s.event("waiting: " + first.Detail)
	}
}

// refresh asks again for what PX4 does not stream, as a wait may be long.
func (s *Session) refresh() {
	v := s.vehicle
	if s.phase != Preflight || v.Busy() {
		return
	}
	s.requestPlaces()
	for _, r := range rules {
		v.ReadParameter(r.name)
	}
	if !v.Heartbeat.Value.Armed && !v.Health.Value.ReadyToArm && !s.options.Wait {
		v.ReportArmingChecks()
	}
}

// placeSite puts the site's origin and its zero of height at the take-off point:
// where the vehicle stands, or its home if it flies.
func (s *Session) placeSite() {
	v := s.vehicle
	switch {
	case v.Origin.Count == 0 || v.State.Count == 0 || v.Airborne.Count == 0 || v.Airborne.Value && v.Home.Count == 0:
		s.placement.placed = false
		return
	case v.Airborne.Value:
		s.placement = place(&s.table.Site, v.Home.Value)
	default:
		s.placement = place(&s.table.Site, v.Origin.Value.Unproject(v.State.Value.Position))
	}
	s.state.Position = s.placement.toSite(v.Origin.Value, v.State.Value.Position)
}

// proceed starts the flight, if the operator has allowed it.
func (s *Session) proceed() {
	o, airborne := &s.options, s.vehicle.Airborne.Value
	switch {
	case o.CheckOnly:
		s.stop(fault{})
	case o.Wait:
		s.ask("switch to Offboard to fly the table")
	case airborne && o.InAir && o.Latch == "":
		s.beginTransit(px4.Hold)
	case !airborne && o.Arm && s.state.Time < minUptime:
		if !s.preflight.toldYoung {
			s.preflight.toldYoung = true
			s.event("waiting: PX4 has only just started, and its estimate is still settling")
		}
	case !airborne && o.Arm:
		s.beginTakeoff()
	case o.Ask && airborne:
		s.ask(askInAir)
	case o.Ask:
		s.ask(askArm)
	case airborne && o.InAir:
		s.stop(fault{reason: "preflight: " + o.Latch})
	case airborne:
		s.stop(fault{reason: "preflight: the vehicle is in the air: pass --in-air to take control of it there"})
	default:
		s.stop(fault{reason: "preflight: the vehicle is on the ground: pass --arm to arm it and take off"})
	}
}

const (
	askArm   = "arm, take off and fly the table?"
	askInAir = "take control in the air and fly the table?"
)

func (s *Session) ask(question string) {
	if s.preflight.question != question && s.options.Wait {
		s.event("ready: " + question)
		s.vehicle.Say(s.now, false, "flightctl: "+question)
	}
	s.preflight.question = question
}

// Question is what the operator must confirm before the flight goes on, if anything.
func (s *Session) Question() string {
	if s.phase != Preflight || s.options.Wait {
		return ""
	}
	return s.preflight.question
}

// Confirm answers a question with yes. The checks run once more before anything moves.
func (s *Session) Confirm(question string) {
	s.preflight.question = ""
	switch question {
	case askArm:
		s.options.Arm = true
	case askInAir:
		s.options.InAir, s.options.Latch = true, ""
	}
}

// offerControl sends the setpoints without which PX4 would reject the pilot's
// switch. They hold the vehicle level for the moment until PX4 is sent to the start.
func (s *Session) offerControl() {
	if v := s.vehicle; !v.Failsafe() && v.Intended.Value != px4.Offboard && v.Airborne.Value {
		s.sendLevel()
	}
}

// restoreStreams leaves the link as `check` found it. An armed vehicle may be
// flying on these very streams, so there they stay.
func (s *Session) restoreStreams() {
	if s.options.CheckOnly && !s.vehicle.Heartbeat.Value.Armed && s.vehicle.RoundTrip.Fresh(s.now, time.Second) {
		for _, stream := range s.preflight.streams {
			s.vehicle.SetRate(stream, 0)
		}
	}
}
