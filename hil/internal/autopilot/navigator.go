package autopilot

import (
	"math"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/hil/internal/airframe"
	"flightctl/hil/internal/wire"
)

// navigator leads a smooth reference to a waypoint.
type navigator struct {
	reference target
	waypoint  r3.Vec
	yaw       float64       // NaN to keep the heading
	cruise    float64       // m/s
	blockedAt time.Duration // when a descent stopped making way; 0 while it does

	lastArmable wire.Mode // the mode to go back to after a landing
}

// enter starts the present mode from the vehicle's present motion.
func (a *Autopilot) enter() {
	n, state, p := &a.navigator, &a.estimator.estimate, a.parameters
	mode := a.commander.mode
	if mode != wire.Land && mode != wire.Return && mode != wire.Takeoff {
		n.lastArmable = mode
	} else if n.lastArmable == 0 {
		n.lastArmable = wire.Hold
	}
	n.reference = target{position: state.Position, velocity: state.Velocity, yaw: state.Attitude.Yaw()}
	n.yaw, n.cruise, n.blockedAt = math.NaN(), p.get("MPC_XY_CRUISE"), 0
	a.offboard.hasTarget = false

	// The vehicle does not turn back: it stops where it can.
	travel := airframe.Level(state.Velocity)
	n.waypoint = airframe.AddScaled(state.Position, airframe.Length(travel)/(2*p.get("MPC_ACC_HOR"))+0.6, travel)
	switch mode {
	case wire.Takeoff:
		n.waypoint.Z = max(n.waypoint.Z, a.commander.home.Z+p.get("MIS_TAKEOFF_ALT"))
	case wire.Return:
		distance := airframe.Length(airframe.Level(r3.Sub(state.Position, a.commander.home)))
		n.waypoint.Z = max(n.waypoint.Z, a.commander.home.Z+min(distance, p.get("RTL_RETURN_ALT")))
	}
}

// shift keeps every stored position in its place when the local frame jumps.
// An offboard target is the companion's to mend.
func (a *Autopilot) shift(jump r3.Vec) {
	for _, position := range []*r3.Vec{&a.navigator.reference.position, &a.navigator.waypoint, &a.commander.home} {
		*position = r3.Add(*position, jump)
	}
}

// guide is what the position loop follows in the present mode.
func (a *Autopilot) guide() target {
	n, c, state, p := &a.navigator, &a.commander, &a.estimator.estimate, a.parameters
	climb := p.get("MPC_Z_VEL_MAX_UP")
	switch c.mode {
	case wire.Offboard:
		if a.offboard.hasTarget {
			return a.offboard.target
		}
	case wire.Takeoff:
		// The take-off is over well short of its height.
		climb = p.get("MPC_TKO_SPEED")
		if c.airborne && c.intended == wire.Takeoff && n.waypoint.Z-state.Position.Z < p.get("NAV_MC_ALT_RAD") {
			c.intended, c.mode, n.lastArmable = wire.Hold, wire.Hold, wire.Hold
		}
	case wire.Return:
		if state.Position.Z > n.waypoint.Z-p.get("NAV_MC_ALT_RAD") {
			n.waypoint.X, n.waypoint.Y = c.home.X, c.home.Y
		}
		if airframe.Length(airframe.Level(r3.Sub(state.Position, c.home))) < 2 && n.waypoint.X == c.home.X {
			return a.descend()
		}
	case wire.Land:
		return a.descend()
	case wire.Hold:
	default:
		a.followSticks()
	}
	spooling := a.clock-c.armedAt < p.duration("COM_SPOOLUP_TIME")
	if c.landed() && (spooling || n.waypoint.Z < state.Position.Z+0.5) {
		n.reference.position = state.Position
		return target{idle: true}
	}
	n.advance(state, climb, p.get("MPC_Z_VEL_MAX_DN"), p)
	if a.estimator.headingAligned() {
		n.turn(p)
	}
	n.reference.blind = !a.estimator.hasPosition() || (c.mode != wire.Position && c.mode != wire.Offboard && c.mode&0xFF0000 != wire.Auto)
	return n.reference
}

// followSticks treats every stick mode as a request for velocity. With no pilot
// the throttle reads as down, and the vehicle sinks.
func (a *Autopilot) followSticks() {
	n, push := &a.navigator, a.sticks.push
	if !a.hasSticks() {
		push = r3.Vec{Z: -1}
	}
	const deadBand, lead = 0.1, 10.0 // of the stick's travel, and m ahead at full deflection
	if airframe.Length(push) > deadBand {
		n.waypoint = airframe.AddScaled(n.reference.position, lead, airframe.Heading(n.reference.yaw).ToWorld(push))
	}
}

func (a *Autopilot) descend() target {
	n, state, p := &a.navigator, &a.estimator.estimate, a.parameters
	height := state.Position.Z - a.commander.home.Z
	slow, fast := p.get("MPC_LAND_SPEED"), p.get("MPC_Z_VEL_MAX_DN")
	sink := slow + (fast-slow)*airframe.Clamp(height/5-1, 0, 1)
	if !a.estimator.hasPosition() {
		sink = slow
	}
	n.waypoint.Z = state.Position.Z - 100
	n.advance(state, 0, sink, p)
	n.reference.position.Z = state.Position.Z
	n.reference.blind = !a.estimator.hasPosition()

	// Ground contact is a descent that makes no way on little thrust.
	if math.Abs(state.Velocity.Z) > 0.25 || a.demand.thrust > 0.6*a.position.hover {
		n.blockedAt = 0
	} else if n.blockedAt == 0 {
		n.blockedAt = a.clock
	}
	if a.commander.landed() || (n.blockedAt > 0 && a.clock-n.blockedAt > landingStage) {
		return target{idle: true}
	}
	return n.reference
}

// advance moves the reference on, within the limits of speed, acceleration and jerk.
func (n *navigator) advance(state *estimate, climb, sink float64, p parameters) {
	const approachGain, velocityGain, leash = 0.6, 2.0, 2.0 // 1/s, 1/s and m
	r := &n.reference
	way := r3.Sub(n.waypoint, r.position)
	wanted := airframe.Shorten(r3.Scale(approachGain, airframe.Level(way)), n.cruise)
	wanted.Z = airframe.Clamp(approachGain*way.Z, -sink, climb)
	acceleration := airframe.Shorten(r3.Scale(velocityGain, r3.Sub(wanted, r.velocity)), p.get("MPC_ACC_HOR"))
	r.acceleration = r3.Add(r.acceleration, airframe.Shorten(r3.Sub(acceleration, r.acceleration), p.get("MPC_JERK_AUTO")*airframe.Dt))
	r.velocity = airframe.AddScaled(r.velocity, airframe.Dt, r.acceleration)
	r.position = airframe.AddScaled(r.position, airframe.Dt, r.velocity)
	r.position = r3.Add(state.Position, airframe.Shorten(r3.Sub(r.position, state.Position), leash))
}

// turn moves the reference's heading on.
func (n *navigator) turn(p parameters) {
	if r := &n.reference; !math.IsNaN(n.yaw) {
		turn := p.radians("MPC_YAWRAUTO_MAX") * airframe.Dt
		r.yaw += airframe.Clamp(math.Remainder(n.yaw-r.yaw, 2*math.Pi), -turn, turn)
	}
}
