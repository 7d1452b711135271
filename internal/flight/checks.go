package flight

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/internal/mavlink/px4"
)

// Status is the verdict of a check.
type Status string

// The verdicts. Only Fail stops a flight.
const (
	Pass Status = "ok"
	Warn Status = "warn"
	Fail Status = "fail"
)

// Check is one preflight check. Unless it passed, its detail names the fix.
type Check struct {
	Name   string `json:"name"`
	Status Status `json:"status"`
	Detail string `json:"detail"`

	passing bool // a failure that waiting may cure
}

func passed(name, format string, args ...any) Check {
	return Check{Name: name, Status: Pass, Detail: fmt.Sprintf(format, args...)}
}

func warned(name, format string, args ...any) Check {
	return Check{Name: name, Status: Warn, Detail: fmt.Sprintf(format, args...)}
}

func failed(name, format string, args ...any) Check {
	return Check{Name: name, Status: Fail, Detail: fmt.Sprintf(format, args...)}
}

func notYet(name, format string, args ...any) Check {
	check := failed(name, format, args...)
	check.passing = true
	return check
}

func (s *Session) runChecks() []Check {
	return slices.Concat(
		s.preflight.fixed,
		[]Check{s.checkStream(), s.checkDelay(), s.checkEstimator(), s.checkVehicle(), s.checkPosition()},
		s.parameterChecks(),
		[]Check{s.checkPilot(), s.checkBattery(), s.checkWind(), s.checkThrust()},
	)
}

// linkCount is the link's counters at one moment.
type linkCount struct {
	at                    time.Duration
	clock                 float64 // the autopilot's
	states, bytes, errors int
}

// linkMeasure is the link over the latest window.
type linkMeasure struct {
	rate, bytes float64 // a second
	errors      int
	slow        int // windows in a row with too few states
	thinned     bool
}

func (s *Session) countLink() linkCount {
	v := s.vehicle
	return linkCount{at: s.now, clock: v.State.Value.Time, states: v.State.Count, bytes: v.Bytes, errors: v.ParseErrors()}
}

// minRateShare is how much of the requested rate the link must deliver.
const minRateShare = 0.75

// measureLink counts in the autopilot's time, which a simulation may run at any pace.
func (s *Session) measureLink() {
	p, now := &s.preflight, s.countLink()
	span := now.clock - p.window.clock
	if p.window.states == 0 || span <= 0 {
		span = (now.at - p.window.at).Seconds()
	}
	p.link.rate, p.link.bytes = float64(now.states-p.window.states)/span, float64(now.bytes-p.window.bytes)/span
	p.link.errors, p.window = now.errors-p.window.errors, now
	if p.link.rate >= minRateShare*s.options.Rate {
		p.link.slow = 0
	} else if now.states > 0 {
		p.link.slow++
	}
	// Over its budget PX4 slows every stream alike, so make room.
	if p.link.slow == 2 && !p.link.thinned {
		p.link.thinned = true
		for _, stream := range []px4.Stream{px4.AttitudeStream, px4.QuaternionStream, px4.LocalPositionStream, px4.GlobalPositionStream, px4.IMUStream} {
			s.setRate(stream, 5)
		}
	}
}

func (s *Session) checkStream() Check {
	const name, stateBytes, otherBytes, patience = "stream", 244, 6000, 6
	link, need := &s.preflight.link, stateBytes*s.options.Rate+otherBytes
	switch {
	case s.vehicle.WrongFrames:
		return failed(name, "ODOMETRY is not in PX4's local NED frame, so the heading is not known: calibrate the compass, or update PX4")
	case s.vehicle.State.Count == 0:
		return notYet(name, "no ODOMETRY arrives: wait for PX4's estimator to start, and set this port's MAV_n_MODE to Onboard")
	case link.rate < minRateShare*s.options.Rate:
		check := failed(name, "ODOMETRY arrives at %.0f Hz of the %.0f asked for; the link carries %.0f B/s and needs %.0f: "+
			"use 921600 baud (SER_TEL2_BAUD), and set this port's MAV_n_RATE to 0", link.rate, s.options.Rate, link.bytes, need)
		check.passing = link.slow < patience
		return check
	case link.errors > 0:
		return warned(name, "%d frames were damaged in the last second: check the wiring, and the baud rate", link.errors)
	}
	return passed(name, "ODOMETRY at %.0f Hz; the link carries %.1f kB/s", link.rate, link.bytes/1000)
}

func (s *Session) checkDelay() Check {
	const name = "delay"
	trip, planned := &s.vehicle.RoundTrip, seconds(s.table.Vehicle.Delay)
	shown := trip.Value.Round(100 * time.Microsecond)
	switch {
	case !trip.Fresh(s.now, silentAfter):
		return notYet(name, "PX4 does not answer TIMESYNC, so it may not hear this computer: check the transmit wire, and any router between them")
	case trip.Value > s.supervisor.maxRoundTrip:
		return notYet(name, "the round trip takes %v, and the table was made for %v: use a wired link, or raise vehicle.delay and synthesize again", shown, planned)
	case trip.Value > planned+20*time.Millisecond:
		return warned(name, "the round trip takes %v, and the table was made for %v: raise vehicle.delay", shown, planned)
	}
	return passed(name, "the round trip takes %v", shown)
}

func (s *Session) checkEstimator() Check {
	const name, maxError = "estimator", 3.0
	v := s.vehicle
	switch e := &v.Estimator.Value; {
	case !v.Estimator.Fresh(s.now, heartbeatTimeout):
		return notYet(name, "no ESTIMATOR_STATUS arrives: wait for PX4's estimator to start")
	case lostEstimate(e) != "":
		return notYet(name, "PX4 has no valid %s: wait for a GNSS fix under open sky", lostEstimate(e))
	case !v.State.Value.Finite():
		return notYet(name, "PX4's state is not finite: reboot it")
	case e.AccelerometerFault:
		return notYet(name, "PX4 reports an accelerometer fault: calibrate it, and look for vibration")
	case e.Glitch:
		return notYet(name, "PX4's sensors disagree with its estimate: move away from metal and buildings")
	case e.Accuracy > maxError:
		return notYet(name, "PX4 knows its position to %.1f m only: wait for more satellites", e.Accuracy)
	case e.Accuracy > 2*s.table.Vehicle.PositionError+0.1:
		return warned(name, "PX4 knows its position to %.2f m, and the table's risk assumes %.2f: raise vehicle.position_error, or use RTK",
			e.Accuracy, s.table.Vehicle.PositionError)
	default:
		return passed(name, "healthy; position known to %.2f m", e.Accuracy)
	}
}

func (s *Session) checkVehicle() Check {
	const name = "vehicle"
	v := s.vehicle
	beat, mode := v.Heartbeat.Value, v.Mode.Value
	switch {
	case !beat.Multicopter:
		return failed(name, "the vehicle is not a multicopter: select a multicopter airframe (MAV_TYPE)")
	case beat.Terminated:
		return failed(name, "flight is terminated: release the kill switch, and reboot PX4")
	case v.Airborne.Count == 0 || v.Health.Count == 0:
		return notYet(name, "no EXTENDED_SYS_STATE or SYS_STATUS arrives: set this port's MAV_n_MODE to Onboard")
	case beat.Armed && (v.Failsafe() || mode == px4.Offboard):
		// PX4 would give the vehicle to the next setpoint that it sees.
		return failed(name, "the vehicle is in %v, under a failsafe or another program: select Hold or land it first", mode)
	case v.Airborne.Value && mode != px4.Hold && !s.options.Wait:
		return failed(name, "the vehicle is flying in %v, and flightctl takes it from nobody: select Hold first", mode)
	case v.Airborne.Value:
		return passed(name, "in the air, in %v", mode)
	case s.options.Wait:
		return notYet(name, "the vehicle is on the ground: take off, then switch to Offboard")
	case beat.Armed || v.Health.Value.ReadyToArm:
		return passed(name, "on the ground, ready to arm")
	case mode != px4.Hold && mode != px4.Takeoff:
		// PX4 judges the present mode only, which may lack sticks or setpoints that a take-off does not need.
		return warned(name, "PX4 is not ready to arm in %v, and may be in Takeoff: select Hold to know beforehand", mode)
	}
	return notYet(name, "PX4 is not ready to arm%s: read the arming report in QGroundControl", s.px4Reason())
}

// px4Reason is what PX4 has lately said or shown of a refusal.
func (s *Session) px4Reason() string {
	if s.vehicle.Warning.Fresh(s.now, 5*time.Second) {
		return " (" + s.vehicle.Warning.Value + ")"
	}
	if parts := s.vehicle.Health.Value.Failing(); len(parts) > 0 {
		return " (it finds fault with: " + strings.Join(parts, ", ") + ")"
	}
	return ""
}

// checkPosition checks the straight line that PX4 will fly to the start.
func (s *Session) checkPosition() Check {
	const name, margin = "position", 0.5
	if !s.placement.placed {
		return notYet(name, "PX4 has no global origin or no home: wait for a GNSS fix")
	}
	site, radius := s.options.Site, s.table.Vehicle.Radius
	here, start := ground(s.state.Position), ground(s.start())
	at := s.vehicle.Origin.Value.Unproject(s.vehicle.State.Value.Position)
	// The plane's own coordinates come back to zero on the far side of the Earth.
	distance := max(math.Hypot(here[0]-start[0], here[1]-start[1]),
		s.placement.plane.Distance(at.LatitudeDeg, at.LongitudeDeg)-math.Hypot(start[0], start[1]))
	switch {
	case !(distance <= s.options.MaxTransit):
		return failed(name, "the table starts %.0f m from the vehicle: bring the vehicle within %.0f m, "+
			"or raise --max-transit if this is the right site", distance, s.options.MaxTransit)
	case site.Clearance(here) < radius:
		return failed(name, "the vehicle, at %.1f m east and %.1f m north, is in an obstacle or outside the fence: move it", here[0], here[1])
	case site.SegmentClearance(here, start) < max(radius, min(radius+margin, site.Clearance(start)-margin/5)):
		return failed(name, "the straight line to the start, at %.1f m east and %.1f m north, meets an obstacle or the fence: "+
			"move the vehicle nearer to the start", start[0], start[1])
	}
	return passed(name, "%.1f m from the start, with a clear way to it", distance)
}

// pilot reports whether someone is on the sticks.
func (s *Session) pilot() bool {
	return s.vehicle.Stick.Count > 1 && s.vehicle.Stick.Fresh(s.now, time.Second)
}

func (s *Session) checkPilot() Check {
	const name, lowStick, overridesOffboard = "pilot", 0.35, 2
	override, known := s.vehicle.Parameter("COM_RC_OVERRIDE")
	switch {
	case !s.pilot():
		return warned(name, "no RC or joystick is connected, so nobody can take over by hand")
	case s.vehicle.Stick.Value < lowStick:
		return warned(name, "the throttle stick is at %.0f%%, so the vehicle would sink in a takeover: centre it", 100*s.vehicle.Stick.Value)
	case known && int(override)&overridesOffboard == 0:
		return warned(name, "moving the sticks will not take over, only the mode switch will: set COM_RC_OVERRIDE to 3 to allow both")
	}
	return passed(name, "the sticks are live")
}

func (s *Session) checkBattery() Check {
	const name, low, flat = "battery", 0.4, 0.2
	switch left := s.vehicle.Health.Value.Battery; {
	case s.vehicle.Health.Count == 0 || left < 0:
		return warned(name, "PX4 does not report the battery's charge: set up the power module")
	case left < flat:
		return failed(name, "the battery has %.0f%% left: change it", 100*left)
	case left < low:
		return warned(name, "the battery has %.0f%% left", 100*left)
	default:
		return passed(name, "%.0f%% left", 100*left)
	}
}

// minEstimate is the least flight, in seconds, on which an estimate is believed.
const minEstimate = 3.0

func (s *Session) checkWind() Check {
	const name = "wind"
	wind := &s.table.Wind
	forecast := vec(wind.Mean[:])
	if s.filter.Seconds < minEstimate {
		return passed(name, "made for %.1f m/s east and %.1f north; measured in the hover before the table engages", forecast.X, forecast.Y)
	}
	// The allowance is for the forecast's own error, for a wrong drag figure, and
	// for the gusts that a short hover has not averaged out.
	limit := 2.5*max(wind.MeanStd, 1) + r3.Norm(forecast)/3 + wind.GustStd
	mean := s.filter.MeanWind()
	off := r3.Norm(r3.Sub(mean, forecast))
	// Less wind from the same side asks less of the vehicle than the plan allowed for.
	weaker := r3.Scale(max(0, min(1, r3.Dot(mean, forecast)/max(r3.Norm2(forecast), 1e-9))), forecast)
	switch {
	case r3.Norm(r3.Sub(mean, weaker)) > limit:
		return failed(name, "the wind is %.1f m/s off the table's forecast, and %.1f is allowed: synthesize again with wind.mean [%.1f, %.1f, 0], "+
			"or, if the air is not like that, correct vehicle.drag with `flightctl identify`", off, limit, mean.X, mean.Y)
	case off > limit:
		return warned(name, "the wind is weaker than the table's forecast, and %.1f m/s off it: for closer tracking, "+
			"synthesize again with wind.mean [%.1f, %.1f, 0]", off, mean.X, mean.Y)
	}
	return passed(name, "%.1f m/s east and %.1f north, which is %.1f off the forecast", mean.X, mean.Y, off)
}

func (s *Session) checkThrust() Check {
	const name, maxPlanned, minHover, surprise, enough = "thrust", 0.9, 0.15, 0.25, 0.85
	hover, stated, limit := s.filter.Hover(), s.table.Vehicle.HoverThrust, s.table.InputMax[3]
	if s.filter.Seconds < minEstimate {
		return passed(name, "hover is taken as %.2f until it is measured, before the table engages", hover)
	}
	switch peak := s.filter.Throttle(peakLoad(s.table)); {
	case hover < minHover:
		return failed(name, "the vehicle hovers at %.2f of full thrust, too near the level that PX4 takes for a landing: lower its maximum motor output", hover)
	case peak > maxPlanned:
		return failed(name, "the vehicle hovers at %.2f of full thrust, and the plan needs %.2f: lighten it, or lengthen the duration", hover, peak)
	case stated > 0 && math.Abs(hover/stated-1) > surprise:
		return warned(name, "the vehicle hovers at %.2f, and the scenario says %.2f: is this the vehicle that the table was made for?", hover, stated)
	case s.fullThrust() < enough*limit:
		return warned(name, "the vehicle has about %.0f N of thrust, and the table's risk counts on %.0f against gusts: "+
			"lower limits.thrust and synthesize again", s.fullThrust(), limit)
	default:
		return passed(name, "hovers at %.3f; the plan needs up to %.2f", hover, peak)
	}
}
