package flight

import (
	"errors"
	"time"

	"flightctl/internal/mavlink/px4"
)

const (
	// handBackTimeout is how long the session waits to see PX4 take over.
	handBackTimeout = 5 * time.Second
	// levelTime is how long it keeps the vehicle level meanwhile. Its silence
	// after that brings on PX4's own failsafe.
	levelTime = time.Second
	// repeatInterval spaces the requests for a mode.
	repeatInterval = 40 * time.Millisecond
	// restTime lets PX4 come to rest in Hold before it is told to land.
	restTime = time.Second
	// flareHeight is where a hurried descent gives way to the landing, in metres.
	flareHeight = 1.5
)

// handBack is the end of control.
type handBack struct {
	fault
	from, target px4.Mode // the mode to leave, and the one to ask for; 0 if there is nothing to ask
	command      *px4.Command
	askedAt      time.Duration
	asks         int
	pause        bool          // PX4 is in Hold already, but on its way somewhere
	restFor      time.Duration // the longest wait in Hold before Land is asked for
	landing      bool          // PX4 has been seen in Land
}

// stop ends control, for good.
func (s *Session) stop(f fault) {
	v, was := s.vehicle, s.phase
	v.CancelCommands()
	s.result.Reason = f.reason
	switch {
	case f.reason == "" && was == Track:
		s.result.Outcome = Completed
	case f.reason == "":
		s.result.Outcome = Ready
	case was == Track:
		s.result.Outcome = Aborted
	default:
		s.result.Outcome = Refused
	}
	s.handBack = handBack{fault: f}
	if was <= Preflight {
		s.restoreStreams()
	} else if h := &s.handBack; !f.yielded {
		h.from, h.target, h.pause = v.Mode.Value, px4.Hold, was == Transit
		if f.land && (v.Airborne.Value || was == Track) {
			h.target = px4.Land
		}
		switch {
		case was == Track || s.approach.requests > 0:
			h.from = px4.Offboard
		case was == Takeoff:
			h.from = px4.Takeoff
		}
	}
	s.phase, s.entered = HandBack, s.now
	s.event(s.verdict())
}

// runHandBack asks for Hold or Land, never for a stick mode, until PX4 has left
// the mode that this session put it in.
func (s *Session) runHandBack() {
	v, h := s.vehicle, &s.handBack
	mode := v.Mode.Value
	// An earlier command may not have taken effect yet, so before the table has
	// engaged it is not enough to see Hold.
	mustAsk := s.tracker.ticks == 0 && (mode == px4.Hold || mode == s.approach.leaving) && !v.Failsafe() &&
		(h.command == nil || !accepted(h.command))
	switch {
	case h.target == 0 && v.Busy() && s.elapsed() < handBackTimeout: // the streams are being restored
	case h.target == 0, s.elapsed() > handBackTimeout:
		s.endHandBack()
	case mustAsk, mode == h.from && mode != h.target && (mode == px4.Offboard || !v.Failsafe()):
		if mode == px4.Offboard && !h.blind && s.elapsed() < levelTime {
			s.levelOut()
		}
		s.askForMode()
	default:
		s.endHandBack()
	}
}

func accepted(c *px4.Command) bool { return c.Done && c.Err == nil }

func rejected(c *px4.Command) bool { return errors.Is(c.Err, px4.ErrRejected) }

// levelOut continues an unbroken run of rate setpoints. It never starts one.
func (s *Session) levelOut() {
	if s.fresh && !s.options.Baseline && s.now > s.tracker.sentAt && s.now-s.tracker.sentAt <= s.stateTimeout() {
		s.sendLevel()
	}
}

// linkIsCurrent reports whether what is known of the mode is known to be recent.
// After a stall or on a slow link, telemetry that has just arrived may be old.
func (s *Session) linkIsCurrent() bool {
	const recent = 300 * time.Millisecond
	v, modeAge := s.vehicle, 600*time.Millisecond // CURRENT_MODE repeats at 2 Hz
	if v.Intended.Count == 0 {
		modeAge = recent
	}
	return v.RoundTrip.Fresh(s.now, recent) && v.RoundTrip.Value <= s.supervisor.maxRoundTrip && v.Mode.Fresh(s.now, modeAge)
}

// askForMode asks only while the request cannot override a failsafe: before PX4
// has missed its setpoints, or when it is seen to be still waiting.
func (s *Session) askForMode() {
	v, h := s.vehicle, &s.handBack
	if h.command != nil && rejected(h.command) && h.target == px4.Hold && v.Airborne.Value {
		h.target = px4.Land // Hold needs a position, and Land is always allowed
	}
	inTime := h.from == px4.Offboard && s.now-s.tracker.sentAt < s.offboardTimeout()
	seen := s.linkIsCurrent() && (v.Mode.At > s.entered || !h.blind)
	wait := repeatInterval
	if !inTime || h.asks >= 3 {
		wait = 5 * repeatInterval
	}
	if (inTime || seen) && (h.command == nil || !accepted(h.command) && s.now-h.askedAt >= wait) {
		v.CancelCommands()
		if h.pause && h.target == px4.Hold {
			h.command = v.Pause()
		} else {
			h.command = v.SetMode(h.target)
		}
		h.askedAt, h.asks = s.now, h.asks+1
	}
}

func (s *Session) endHandBack() {
	v, h := s.vehicle, &s.handBack
	v.CancelCommands()
	if s.result.Outcome == Completed && v.Mode.Value == px4.Offboard {
		s.result.Outcome, s.result.Reason = Aborted, "the table ended, but PX4 was not seen to take over"
		s.event(s.verdict())
	}
	if v.Heartbeat.Count > 0 && !s.options.CheckOnly {
		v.Say(s.now, s.result.Outcome != Completed, "flightctl: "+s.verdict())
	}
	switch holding := v.Mode.Value == px4.Hold && !v.Failsafe() && v.Mode.Fresh(s.now, heartbeatTimeout); {
	case holding && h.hurry:
		// PX4 keeps its position for 5 s without GNSS, then drifts with the wind.
		// It lands at 0.7 m/s, but sinks at 1.5 in Hold. There it slows as it nears
		// its target, which is the ground so that it is still quick at the flare.
		*h = handBack{from: px4.Hold, target: px4.Land}
		if s.state.Position.Z > flareHeight {
			h.restFor = seconds(s.state.Position.Z / slowestSpeed)
			v.Sink(s.placement.ground)
		}
		s.enter(Land, "PX4 comes down while it still knows its position")
	case holding && s.result.Outcome == Completed && !s.options.Hold:
		*h = handBack{from: px4.Hold, target: px4.Land, restFor: restTime}
		s.enter(Land, "PX4 lands at the goal")
	default:
		s.finish()
	}
}

// land waits for PX4 to land and disarm. Control has ended, so whatever happens
// here is told but does not change the outcome.
func (s *Session) land() {
	const slowestDescent = 0.3 // m/s
	v, h := s.vehicle, &s.handBack
	h.landing = h.landing || v.Mode.Value == px4.Land
	switch waiting := !h.landing && v.Mode.Value == px4.Hold && !v.Failsafe(); {
	case !v.Heartbeat.Value.Armed, h.landing && !v.Airborne.Value && v.Mode.Value != px4.Land:
		s.event("landed")
	case waiting && s.elapsed() < h.restFor && s.state.Position.Z > flareHeight:
		return
	case waiting && s.elapsed() < h.restFor+handBackTimeout:
		s.askForMode()
		return
	case waiting:
		s.event("PX4 did not begin to land, and holds its position")
	case v.Mode.Value != px4.Land:
		s.event(s.takenOver().reason)
	case !v.Heartbeat.Fresh(s.now, handBackTimeout), s.elapsed() > patience+seconds(max(s.table.Goal[2], s.start().Z)/slowestDescent):
		s.event("PX4 was not seen to disarm")
	default:
		return
	}
	v.CancelCommands()
	s.finish()
}
