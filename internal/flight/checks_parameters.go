package flight

import (
	"fmt"
	"math"

	"flightctl/gains"
)

// parameterNames lists what is read from PX4. Only those of the rules must answer.
var parameterNames = []string{
	"COM_OF_LOSS_T", "COM_OBL_RC_ACT", "MAV_FWDEXTSP", "MPC_THR_HOVER",
	"COM_RC_OVERRIDE", "MPC_MANTHR_MIN", "GF_ACTION", "GF_MAX_HOR_DIST", "GF_MAX_VER_DIST",
}

// The range of COM_OF_LOSS_T, in seconds.
const minOffboardTimeout, maxOffboardTimeout = 0.1, 0.3

// The values of COM_OBL_RC_ACT.
const (
	lossPosition = iota
	lossAltitude
	lossStabilized
	lossReturn
	lossLand
	lossHold
)

// rule is a parameter that a flight depends on.
type rule struct {
	name  string
	mend  float64
	judge func(s *Session, value float64) (Status, string)
}

var rules = []rule{
	{"COM_OF_LOSS_T", maxOffboardTimeout, judgeOffboardTimeout},
	{"COM_OBL_RC_ACT", lossHold, judgeOffboardAction},
	{"MAV_FWDEXTSP", 1, judgeForwarding},
}

func judgeOffboardTimeout(_ *Session, timeout float64) (Status, string) {
	const rounding = 1e-6 // of a float32
	switch {
	case timeout > maxOffboardTimeout+rounding:
		return Fail, fmt.Sprintf("is %.2g s, so a dead link would fly its last rates for that long: set it to 0.3 or less", timeout)
	case timeout < minOffboardTimeout-rounding:
		return Fail, fmt.Sprintf("is %.2g s, so a few lost frames would end the flight: set it to 0.3", timeout)
	}
	return Pass, fmt.Sprintf("is %.2g s", timeout)
}

func judgeOffboardAction(s *Session, action float64) (Status, string) {
	switch action {
	case lossHold:
		return Pass, "is 5 (Hold)"
	case lossLand:
		return Pass, "is 4 (Land)"
	case lossReturn:
		return Warn, "is 3 (Return), which flies home without regard to the site's obstacles: prefer 5 (Hold)"
	case lossPosition, lossAltitude, lossStabilized:
		if s.pilot() {
			return Warn, fmt.Sprintf("is %.0f, so losing this computer hands the vehicle to the sticks without warning: prefer 5 (Hold)", action)
		}
		return Fail, fmt.Sprintf("is %.0f, so losing this computer would select a stick mode, and there is no pilot: set it to 5 (Hold)", action)
	}
	return Fail, fmt.Sprintf("is %.0f, so losing this computer would stop the motors: set it to 5 (Hold)", action)
}

func judgeForwarding(_ *Session, forward float64) (Status, string) {
	if forward != 1 {
		return Fail, "is 0, so PX4 would drop every setpoint: set it to 1"
	}
	return Pass, "is 1"
}

// mendParameters changes only what would fail its check.
func (s *Session) mendParameters() {
	for _, r := range rules {
		value, known := s.vehicle.Parameter(r.name)
		if status, _ := r.judge(s, value); known && status == Fail {
			s.event(fmt.Sprintf("setting %s from %.3g to %.3g; PX4 keeps it", r.name, value, r.mend))
			s.vehicle.WriteParameter(r.name, r.mend)
		}
	}
}

func (s *Session) parameterChecks() []Check {
	checks := make([]Check, 0, len(rules)+1)
	for _, r := range rules {
		value, known := s.vehicle.Parameter(r.name)
		status, detail := r.judge(s, value)
		switch {
		case !known:
			checks = append(checks, failed(r.name, "PX4 does not answer for %s: check that the link carries both ways", r.name))
		case status == Fail:
			checks = append(checks, failed(r.name, "%s %s, or fly with --set-params", r.name, detail))
		default:
			checks = append(checks, Check{Name: r.name, Status: status, Detail: r.name + " " + detail})
		}
	}
	return append(checks, s.checkGeofence())
}

// checkGeofence keeps the plan within PX4's own limits, whose failsafe would cut in.
func (s *Session) checkGeofence() Check {
	const name, warnOnly = "geofence", 1
	action, _ := s.vehicle.Parameter("GF_ACTION")
	maxRange, _ := s.vehicle.Parameter("GF_MAX_HOR_DIST")
	maxHeight, _ := s.vehicle.Parameter("GF_MAX_VER_DIST")
	if action <= warnOnly || max(maxRange, maxHeight) <= 0 || !s.placement.placed {
		return passed(name, "PX4 enforces no limit of range or height")
	}
	home := ground(s.state.Position)
	if s.vehicle.Airborne.Value {
		home = s.placement.plane.ToLocal(s.vehicle.Home.Value.LatitudeDeg, s.vehicle.Home.Value.LongitudeDeg)
	}
	var reach, height float64
	for step := range s.table.Steps + 1 {
		p := vec(s.table.NominalState(step)[gains.FieldPosition:])
		reach, height = max(reach, math.Hypot(p.X-home[0], p.Y-home[1])), max(height, p.Z)
	}
	switch {
	case maxRange > 0 && reach > maxRange:
		return failed(name, "the plan goes %.0f m from home, and GF_MAX_HOR_DIST is %.0f: raise it, or shorten the plan", reach, maxRange)
	case maxHeight > 0 && height > maxHeight:
		return failed(name, "the plan climbs to %.0f m, and GF_MAX_VER_DIST is %.0f: raise it, or lower the plan", height, maxHeight)
	}
	return passed(name, "the plan is within PX4's limits of range and height")
}
