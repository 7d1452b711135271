package autopilot

import (
	"math"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/hil/internal/airframe"
	"flightctl/hil/internal/wire"
)

const (
	checkPeriod   = 100 * time.Millisecond // of the failsafes
	refreshPeriod = 500 * time.Millisecond // of the choice of controllers
	landingStage  = time.Second / 3
)

// commander holds the mode and the arming state.
type commander struct {
	armed, flown bool
	armedAt      time.Duration
	home         r3.Vec
	hasHome      bool

	// The mode differs from the intended one during a failsafe.
	intended, mode wire.Mode
	failsafe       bool

	airborne bool
	contact  time.Duration // for how long the vehicle has seemed to be on the ground
}

func (c *commander) landed() bool { return !c.airborne }

// grounded is true a stage before landed.
func (c *commander) grounded() bool { return !c.airborne || c.contact >= 2*landingStage }

// offboard holds what the companion has sent.
type offboard struct {
	heardAt       time.Duration // 0 for never
	sendsRates    bool          // the type of the newest setpoint
	controlsRates bool          // the type that the controllers are set up for
	target        target
	hasTarget     bool
}

// sticks holds what a pilot has sent.
type sticks struct {
	heardAt time.Duration // 0 for never
	push    r3.Vec        // forward, left and up, each from -1 to 1
}

func (a *Autopilot) heardWithin(at time.Duration, parameter string) bool {
	return at > 0 && a.clock-at <= a.parameters.duration(parameter)
}

func (a *Autopilot) hasSticks() bool { return a.heardWithin(a.sticks.heardAt, "COM_RC_LOSS_T") }

func (a *Autopilot) hasOffboard() bool {
	return a.heardWithin(a.offboard.heardAt, "COM_OF_LOSS_T") && (a.offboard.sendsRates || a.estimator.hasPosition())
}

// lacks names what a mode needs and does not have, or is empty.
func (a *Autopilot) lacks(mode wire.Mode) string {
	switch mode {
	case wire.Termination:
		return ""
	case wire.Mission:
		return "no valid mission"
	case wire.Offboard:
		if !a.hasOffboard() {
			return "no offboard signal"
		}
		return ""
	case wire.Manual, wire.Acro, wire.Stabilized, wire.Altitude, wire.Position:
		if !a.hasSticks() {
			return "no manual control input"
		}
		if mode != wire.Position {
			return ""
		}
	}
	if !a.estimator.hasPosition() {
		return "no valid position estimate"
	}
	return ""
}

// armingObstacle says why the vehicle cannot arm in its mode, or is empty.
func (a *Autopilot) armingObstacle() string {
	switch mode := a.commander.intended; {
	case mode == wire.Land || mode == wire.Return || mode == wire.Termination:
		return "mode not suitable for arming"
	case a.parameters.get("NAV_DLL_ACT") > 0 && !a.hasGroundStation():
		return "no connection to the ground control station"
	default:
		return a.lacks(mode)
	}
}

// request changes the intended mode, if it may. On the ground any mode will do.
func (a *Autopilot) request(mode wire.Mode) bool {
	if a.commander.armed && mode != wire.Land && a.lacks(mode) != "" {
		return false
	}
	a.commander.intended = mode
	a.chooseMode()
	return true
}

func (a *Autopilot) arm() bool {
	c := &a.commander
	if c.armed {
		return true
	}
	if obstacle := a.armingObstacle(); obstacle != "" {
		a.say(common.MAV_SEVERITY_CRITICAL, "Arming denied: "+obstacle)
		return false
	}
	c.armed, c.flown, c.armedAt = true, false, a.clock
	a.setHome()
	waypoint := a.navigator.waypoint
	a.enter()
	if c.mode == wire.Takeoff {
		a.navigator.waypoint = waypoint // a take-off may be ordered before arming
	}
	a.say(common.MAV_SEVERITY_INFO, "Armed by external command")
	return true
}

func (a *Autopilot) disarm(why string) {
	c := &a.commander
	if !c.armed {
		return
	}
	c.armed, c.airborne, c.contact = false, false, 0
	if c.intended == wire.Land || c.intended == wire.Return || c.intended == wire.Takeoff {
		c.intended = a.navigator.lastArmable
	}
	a.chooseMode()
	a.say(common.MAV_SEVERITY_INFO, "Disarmed by "+why)
}

func (a *Autopilot) setHome() {
	a.commander.home, a.commander.hasHome = a.estimator.Position, true
	a.sendNow(idHome)
}

// supervise runs the land detector, the failsafes and the automatic disarming.
func (a *Autopilot) supervise() {
	c := &a.commander
	if !c.hasHome && a.estimator.hasPosition() {
		a.setHome()
		a.sendNow(idOrigin)
	}
	if a.every(refreshPeriod) {
		a.offboard.controlsRates = a.offboard.sendsRates
	}
	if a.every(checkPeriod) {
		a.chooseMode()
	}
	if !c.armed {
		return
	}
	a.detectLanding()
	switch {
	case c.flown && c.contact >= 3*landingStage+a.parameters.duration("COM_DISARM_LAND"):
		a.disarm("landing")
	case !c.flown && a.clock-c.armedAt >= a.parameters.duration("COM_DISARM_PRFLT")+a.parameters.duration("COM_SPOOLUP_TIME"):
		a.disarm("auto preflight disarming")
	}
}

// detectLanding goes by thrust and motion, as PX4 does: it cannot feel the ground.
func (a *Autopilot) detectLanding() {
	c, state := &a.commander, &a.estimator.estimate
	lowThrust := a.demand.thrust <= a.parameters.get("MPC_MANTHR_MIN")+0.01
	still := math.Abs(state.Velocity.Z) < 0.25 && airframe.Length(airframe.Level(state.Velocity)) < 1.5
	switch {
	case !lowThrust:
		if !c.airborne {
			a.say(common.MAV_SEVERITY_INFO, "Takeoff detected")
		}
		c.airborne, c.flown, c.contact = true, true, 0
	case still || !c.airborne:
		c.contact += airframe.Step
		if c.airborne && c.contact >= 3*landingStage {
			c.airborne = false
			a.say(common.MAV_SEVERITY_INFO, "Landing detected")
		}
	default:
		c.contact = 0
	}
}

// chooseMode applies the failsafes. None of them latches: when its cause has
// gone, the intended mode comes back.
func (a *Autopilot) chooseMode() {
	c := &a.commander
	mode := c.intended
	if c.armed {
		mode = a.fallback()
	}
	if failsafe := mode != c.intended; failsafe != c.failsafe {
		c.failsafe = failsafe
		if failsafe {
			a.say(common.MAV_SEVERITY_CRITICAL, "Failsafe activated")
		}
	}
	if mode != c.mode {
		c.mode = mode
		a.offboard.controlsRates = a.offboard.sendsRates
		a.enter()
	}
}

func (a *Autopilot) fallback() wire.Mode {
	mode := a.commander.intended
	switch {
	case mode == wire.Offboard && !a.hasOffboard():
		// The stick modes are entered whether or not there is a pilot.
		actions := [...]wire.Mode{wire.Position, wire.Altitude, wire.Stabilized, wire.Return, wire.Land, wire.Hold, wire.Termination, wire.Termination}
		mode = actions[0]
		if action := a.parameters.get("COM_OBL_RC_ACT"); action >= 0 && action < float64(len(actions)) {
			mode = actions[int(action)]
		}
	case a.lacks(mode) == "no manual control input":
		mode = wire.Return
	}
	switch {
	case a.estimator.hasPosition():
		return mode
	case mode == wire.Position:
		return wire.Altitude
	case mode&0xFF0000 == wire.Auto:
		return wire.Land // a blind descent goes by the same number
	}
	return mode
}
