package flight

import (
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/internal/mavlink/px4"
)

const (
	// minClimb, in metres, takes the vehicle well through the 1.5 m at which PX4
	// resets its heading. Until then it will not turn, and the reset would end a table.
	minClimb     = 3.0
	transitSpeed = 3.0 // m/s
	// slowestSpeed, in m/s, and patience set the time allowed for a leg.
	slowestSpeed = 0.5
	patience     = 30 * time.Second

	// The vehicle is at the start within these bounds. At first only a share of
	// them is accepted, which grows to the whole over choosyTime.
	nearStart, slowAtStart, alignedAtStart = 0.5, 0.5, 10 * degree // m, m/s, rad
	choosyShare, choosyTime                = 0.3, 12 * time.Second
	// hoverPrecision ends the estimation early: it is one standard deviation, relative.
	hoverPrecision = 0.009
	// minSettle outweighs the climb, in which wrong drag passes for wrong thrust.
	minSettle = 6 * time.Second

	// primeTime is how long setpoints flow before Offboard is asked for, as PX4's guide says.
	primeTime = time.Second
	// modeTimeout is long enough to see a change of mode by heartbeats alone.
	modeTimeout    = 2200 * time.Millisecond
	engageAttempts = 3

	// maxJump is how far resets may move the estimate before the table engages, in metres.
	maxJump = 1.0
)

// approach is the part of the flight that PX4 flies.
type approach struct {
	command  *px4.Command // the latest
	arming   *px4.Command
	leaving  px4.Mode // the mode before that command, until PX4 has left it
	deadline time.Duration
	tookOff  bool   // this session asked for the take-off
	jumped   r3.Vec // what resets have added to the position since the site was placed

	settledAt float64       // the autopilot's time on reaching the start
	primedAt  time.Duration // when setpoints began to flow; 0 until then
	requests  int           // for Offboard
}

func (s *Session) beginTakeoff() {
	s.announceWarnings()
	s.enter(Takeoff, "PX4 climbs to %.1f m", s.climb())
	// The mode comes first: arming in a mode left over from before could start a mission.
	s.approach = approach{
		command: s.vehicle.TakeOff(s.placement.ground + s.climb()), leaving: s.vehicle.Mode.Value,
		deadline: s.now + patience + seconds(s.climb()/slowestSpeed), tookOff: true,
	}
}

// climb is the height of the take-off.
func (s *Session) climb() float64 {
	_, ceiling := s.table.Limits.State("z")
	return max(s.start().Z, min(minClimb, ceiling))
}

func (s *Session) beginTransit(from px4.Mode) {
	if s.phase == Preflight {
		s.announceWarnings()
	}
	distance := r3.Norm(r3.Sub(s.start(), s.state.Position))
	s.enter(Transit, "PX4 flies %.1f m to the start", distance)
	a := &s.approach
	s.vehicle.CancelCommands()
	a.command, a.leaving = s.vehicle.GoTo(s.placement.toGlobal(s.start()), s.startYaw(), transitSpeed), from
	a.deadline = s.now + patience + seconds(distance/slowestSpeed)
}

func (s *Session) announceWarnings() {
	for _, check := range s.result.Checks {
		if check.Status == Warn {
			s.event("warning: " + check.Detail)
		}
	}
}

func (s *Session) runApproach() {
	if s.phase == Engage && s.vehicle.Mode.Value == px4.Offboard && s.approach.requests > 0 {
		s.beginTracking()
		return
	}
	if f := s.approachFault(); f.reason != "" {
		s.stop(f)
		return
	}
	switch s.phase {
	case Takeoff:
		s.takeOff()
	case Transit:
		s.transit()
	case Settle:
		s.settle()
	default:
		s.engage()
	}
}

// noteJump measures a reset. The ground, and a site with no origin of its own,
// were placed by the estimate before it, so a jump misplaces them by as much.
func (s *Session) noteJump(previous *px4.State) {
	moved := r3.Scale((s.state.Time-previous.Time)/2, r3.Add(previous.Velocity, s.state.Velocity))
	jump := r3.Sub(r3.Sub(s.state.Position, previous.Position), moved)
	if s.table.Site.Origin != nil {
		jump.X, jump.Y = 0, 0
	}
	s.approach.jumped = r3.Add(s.approach.jumped, jump)
}

// approachFault is the supervisor while PX4 flies. A late state does no harm
// here, and a reset of the heading is normal just after take-off.
func (s *Session) approachFault() fault {
	v, a := s.vehicle, &s.approach
	mode := v.Mode.Value
	if mode != a.leaving && (s.phase != Takeoff || mode == px4.Takeoff) {
		a.leaving = 0
	}
	switch expected := mode == px4.Hold || mode == px4.Takeoff && s.phase == Takeoff || mode == a.leaving; {
	case !expected, v.Heartbeat.Value.Armed && v.Failsafe():
		return s.takenOver()
	case v.Reboots != s.preflight.reboots:
		return fault{reason: "PX4 rebooted", yielded: true}
	case !v.State.Fresh(s.now, heartbeatTimeout):
		return fault{reason: fmt.Sprintf("stale state: none for %v", heartbeatTimeout), blind: true}
	case lostEstimate(&v.Estimator.Value) != "":
		return fault{reason: "the estimator lost its " + lostEstimate(&v.Estimator.Value), land: true}
	case r3.Norm(a.jumped) > maxJump:
		return fault{reason: fmt.Sprintf("the estimator was reset by %.1f m after the site was placed: land, and run again", r3.Norm(a.jumped))}
	case s.phase != Takeoff && !v.Airborne.Value:
		return fault{reason: "the vehicle is on the ground", yielded: true}
	case s.phase != Engage && a.command.Err != nil:
		return fault{reason: fmt.Sprintf("%v: %v%s", s.phase, a.command.Err, s.px4Reason())}
	}
	return fault{}
}

func (s *Session) takeOff() {
	const (
		nearHeight = 1.5 // m: PX4 ends its take-off a little short
		// PX4 disarms by itself if it has not left the ground after about this long.
		liftOffTimeout = 15 * time.Second
	)
	v, a := s.vehicle, &s.approach
	switch {
	case a.arming == nil && a.command.Done:
		a.arming = v.Arm()
	case a.arming == nil:
	case a.arming.Err != nil:
		s.stop(fault{reason: fmt.Sprintf("arming: %v%s: read the arming report in QGroundControl", a.arming.Err, s.px4Reason())})
	case v.Mode.Value == px4.Hold && v.Airborne.Value && s.state.Position.Z > s.climb()-nearHeight:
		s.beginTransit(px4.Hold)
	case !v.Airborne.Value && s.elapsed() > liftOffTimeout:
		s.stop(fault{reason: "the vehicle did not leave the ground" + s.px4Reason()})
	case s.now > a.deadline:
		s.stop(fault{reason: fmt.Sprintf("the take-off stopped at %.1f m of %.1f", s.state.Position.Z, s.climb())})
	}
}

func (s *Session) transit() {
	a, distance := &s.approach, r3.Norm(r3.Sub(s.start(), s.state.Position))
	switch {
	case s.vehicle.Mode.Value == px4.Offboard:
		s.levelOut()
	case a.command.Done && distance < 2*nearStart:
		a.settledAt = s.state.Time
		a.deadline = s.now + s.options.Settle + patience
		s.enter(Settle, "estimating the wind and the thrust")
		return
	}
	if s.now > a.deadline {
		s.stop(fault{reason: fmt.Sprintf("the vehicle stopped %.1f m from the start%s", distance, s.px4Reason())})
	}
}

func (s *Session) atStart() bool {
	share := min(1, choosyShare+(1-choosyShare)*s.elapsed().Seconds()/choosyTime.Seconds())
	return r3.Norm(r3.Sub(s.start(), s.state.Position)) < share*nearStart && r3.Norm(s.state.Velocity) < share*slowAtStart && s.aligned()
}

func (s *Session) aligned() bool {
	_, _, yaw := s.state.Euler()
	return math.Abs(math.Remainder(yaw-s.startYaw(), 2*math.Pi)) < alignedAtStart
}

func (s *Session) settle() {
	hovered := s.state.Time - s.approach.settledAt
	estimated := s.filter.Seconds >= minEstimate && hovered >= min(minSettle, s.options.Settle).Seconds() &&
		(s.filter.HoverStd() < hoverPrecision || hovered >= s.options.Settle.Seconds())
	switch {
	case estimated:
		s.checkInHover()
	case s.now > s.approach.deadline:
		s.stop(fault{reason: "the hover thrust could not be measured, as no ATTITUDE_TARGET arrives: set this port's MAV_n_MODE to Onboard", land: s.landsItself()})
	}
}

// checkInHover runs the checks that need the estimates.
func (s *Session) checkInHover() {
	for _, check := range []Check{s.checkWind(), s.checkThrust()} {
		s.result.Checks[slices.IndexFunc(s.result.Checks, func(c Check) bool { return c.Name == check.Name })] = check
		if check.Status == Fail {
			s.stop(fault{reason: "preflight: " + check.Detail, land: s.landsItself()})
			return
		}
		if check.Status == Warn {
			s.event("warning: " + check.Detail)
		} else {
			s.event(check.Name + ": " + check.Detail)
		}
	}
	s.approach.deadline = s.now + patience
	s.enter(Engage, "waiting for a steady moment")
}

// landsItself reports whether a flight that will not engage should come down.
func (s *Session) landsItself() bool { return s.approach.tookOff && !s.options.Hold }

// engage sends the table's first command, which PX4 ignores in Hold, and asks
// for Offboard. It asks again only if PX4 never got the request.
func (s *Session) engage() {
	v, a := s.vehicle, &s.approach
	if a.primedAt == 0 || s.now-s.tracker.sentAt > s.stateTimeout() {
		a.primedAt = s.now
	}
	if s.fresh && s.now-v.State.At <= s.stateTimeout() && s.command(0) != nil {
		s.stop(fault{reason: "the state is not finite", blind: true})
		return
	}
	switch waiting := a.requests > 0 && a.command.Err == nil; {
	case s.now > a.deadline && a.requests == 0 && !s.aligned():
		s.stop(fault{reason: "PX4 did not turn to the table's heading, as with a compass it will not until it has been above 1.5 m: " +
			"raise limits.max_height, or fly it higher first", land: s.landsItself()})
	case s.now > a.deadline && a.requests == 0:
		s.stop(fault{reason: fmt.Sprintf("PX4 could not hold the vehicle within %.1f m and %.1f m/s of the start on a steady link: wait for calmer air",
			nearStart, slowAtStart), land: s.landsItself()})
	case s.now > a.deadline, !waiting && a.requests == engageAttempts, a.requests > 0 && rejected(a.command):
		s.stop(fault{reason: "PX4 did not enter Offboard" + s.px4Reason()})
	case !waiting && s.fresh && s.now-a.primedAt >= primeTime && s.atStart() && s.linkIsCurrent():
		a.requests++
		a.command, a.deadline = v.SetMode(px4.Offboard), s.now+modeTimeout
	}
}
