package autopilot

import (
	"math"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/bluenviron/gomavlib/v3/pkg/message"
	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/hil/internal/airframe"
	"flightctl/hil/internal/wire"
)

func (a *Autopilot) receive(m message.Message, from wire.Address) {
	switch m := m.(type) {
	case *common.MessageSetAttitudeTarget:
		if a.takesSetpoint(m.TargetSystem, m.TargetComponent) {
			a.receiveRates(m)
		}
	case *common.MessageSetPositionTargetLocalNed:
		if a.takesSetpoint(m.TargetSystem, m.TargetComponent) && m.CoordinateFrame == common.MAV_FRAME_LOCAL_NED {
			a.receivePosition(m)
		}
	case *common.MessageCommandLong:
		a.receiveCommand(longCommand(m), m.TargetSystem, m.TargetComponent, from)
	case *common.MessageCommandInt:
		a.receiveCommand(intCommand(m), m.TargetSystem, m.TargetComponent, from)
	case *common.MessageParamRequestRead:
		name := m.ParamId
		if m.ParamIndex >= 0 && int(m.ParamIndex) < len(parameterNames) {
			name = parameterNames[m.ParamIndex]
		}
		if value := a.parameters.value(name); value != nil && addressed(m.TargetSystem, m.TargetComponent) {
			a.send(value)
		}
	case *common.MessageParamSet:
		if addressed(m.TargetSystem, m.TargetComponent) && a.parameters.set(m) {
			a.send(a.parameters.value(m.ParamId))
		}
	case *common.MessageHeartbeat:
		if m.Type == common.MAV_TYPE_GCS {
			a.stationAt = a.clock
		}
	case *common.MessageTimesync:
		if m.Tc1 == 0 {
			a.send(&common.MessageTimesync{Tc1: a.clock.Nanoseconds(), Ts1: m.Ts1})
		}
	case *common.MessageManualControl:
		if m.Target == 0 || m.Target == address.System {
			a.sticks = sticks{a.clock, r3.Vec{X: float64(m.X) / 1000, Y: float64(-m.Y) / 1000, Z: float64(m.Z)/500 - 1}}
		}
	case *common.MessageSetGpsGlobalOrigin:
		if m.TargetSystem == address.System {
			a.shift(a.estimator.moveOrigin(origin{float64(m.Latitude) / 1e7, float64(m.Longitude) / 1e7, float64(m.Altitude) / 1e3}))
			a.sendNow(idOrigin)
		}
	}
}

// addressed is the test for commands and parameters, which need the exact system.
func addressed(system, component byte) bool {
	return system == address.System && (component == 0 || component == address.Component)
}

func (a *Autopilot) takesSetpoint(system, component byte) bool {
	return (addressed(system, component) || system == 0 && addressed(address.System, component)) &&
		a.parameters.get("MAV_FWDEXTSP") == 1
}

// receiveRates checks neither range nor age. Outside offboard mode, a setpoint
// is only a sign of life.
func (a *Autopilot) receiveRates(m *common.MessageSetAttitudeTarget) {
	const needed = common.ATTITUDE_TARGET_TYPEMASK_ATTITUDE_IGNORE
	const forbidden = common.ATTITUDE_TARGET_TYPEMASK_BODY_ROLL_RATE_IGNORE | common.ATTITUDE_TARGET_TYPEMASK_BODY_PITCH_RATE_IGNORE
	if m.TypeMask&(needed|forbidden) != needed {
		return
	}
	a.offboard.heardAt, a.offboard.sendsRates = a.clock, true
	if a.commander.mode != wire.Offboard {
		return
	}
	a.demand = demand{rates: wire.FromFRD(m.BodyRollRate, m.BodyPitchRate, m.BodyYawRate), thrust: float64(m.Thrust)}
	if m.TypeMask&common.ATTITUDE_TARGET_TYPEMASK_BODY_YAW_RATE_IGNORE != 0 {
		a.demand.rates.Z = math.NaN()
	}
	if m.TypeMask&common.ATTITUDE_TARGET_TYPEMASK_THROTTLE_IGNORE != 0 {
		a.demand.thrust = 0
	}
}

func (a *Autopilot) receivePosition(m *common.MessageSetPositionTargetLocalNed) {
	a.offboard.heardAt, a.offboard.sendsRates = a.clock, false
	if a.commander.mode != wire.Offboard {
		return
	}
	given := func(v r3.Vec, ignored common.POSITION_TARGET_TYPEMASK, otherwise r3.Vec) r3.Vec {
		if m.TypeMask&ignored != 0 || math.IsNaN(v.X+v.Y+v.Z) {
			return otherwise
		}
		return v
	}
	goal := target{
		position:     given(wire.FromNED(m.X, m.Y, m.Z), common.POSITION_TARGET_TYPEMASK_X_IGNORE, a.estimator.Position),
		velocity:     given(wire.FromNED(m.Vx, m.Vy, m.Vz), common.POSITION_TARGET_TYPEMASK_VX_IGNORE, r3.Vec{}),
		acceleration: given(wire.FromNED(m.Afx, m.Afy, m.Afz), common.POSITION_TARGET_TYPEMASK_AX_IGNORE, r3.Vec{}),
		yaw:          wire.Bearing(float64(m.Yaw)),
	}
	if m.TypeMask&common.POSITION_TARGET_TYPEMASK_YAW_IGNORE != 0 || math.IsNaN(goal.yaw) {
		goal.yaw = a.estimator.Attitude.Yaw()
	}
	a.offboard.target, a.offboard.hasTarget = goal, true
}

// command is a COMMAND_LONG or a COMMAND_INT. Its parameters count from 1.
type command struct {
	id common.MAV_CMD
	p  [8]float64
}

func longCommand(m *common.MessageCommandLong) command {
	c := command{id: m.Command}
	for i, value := range [...]float32{m.Param1, m.Param2, m.Param3, m.Param4, m.Param5, m.Param6, m.Param7} {
		c.p[i+1] = float64(value)
	}
	return c
}

func intCommand(m *common.MessageCommandInt) command {
	latitude, longitude := float64(m.X)/1e7, float64(m.Y)/1e7
	if m.X == math.MaxInt32 && m.Y == math.MaxInt32 {
		latitude, longitude = math.NaN(), math.NaN()
	}
	return command{m.Command, [8]float64{
		0, float64(m.Param1), float64(m.Param2), float64(m.Param3), float64(m.Param4), latitude, longitude, float64(m.Z),
	}}
}

func (a *Autopilot) receiveCommand(c command, system, component byte, from wire.Address) {
	if !addressed(system, component) || from == address {
		return
	}
	result := a.execute(c)
	a.offboard.controlsRates = a.offboard.sendsRates
	a.send(&common.MessageCommandAck{Command: c.id, Result: result, TargetSystem: from.System, TargetComponent: from.Component})
}

func (a *Autopilot) execute(c command) common.MAV_RESULT {
	accepted := func(ok bool, otherwise common.MAV_RESULT) common.MAV_RESULT {
		if ok {
			return common.MAV_RESULT_ACCEPTED
		}
		return otherwise
	}
	const later = common.MAV_RESULT_TEMPORARILY_REJECTED
	switch c.id {
	case common.MAV_CMD_DO_SET_MODE:
		return accepted(a.setMode(c), later)
	case common.MAV_CMD_COMPONENT_ARM_DISARM:
		return accepted(a.setArmed(c), later)
	case common.MAV_CMD_NAV_TAKEOFF:
		return accepted(a.goTo(wire.Takeoff, c), later)
	case common.MAV_CMD_DO_REPOSITION:
		if c.p[2] != 1 {
			return common.MAV_RESULT_UNSUPPORTED
		}
		return accepted(a.goTo(wire.Hold, c), later)
	case common.MAV_CMD_NAV_LAND:
		return accepted(a.request(wire.Land), later)
	case common.MAV_CMD_NAV_RETURN_TO_LAUNCH:
		return accepted(a.request(wire.Return), later)
	case common.MAV_CMD_SET_MESSAGE_INTERVAL:
		return accepted(a.setInterval(uint32(c.p[1]), c.p[2]), common.MAV_RESULT_FAILED)
	case common.MAV_CMD_REQUEST_MESSAGE:
		return accepted(a.sendNow(uint32(c.p[1])), common.MAV_RESULT_DENIED)
	case common.MAV_CMD_RUN_PREARM_CHECKS:
		if obstacle := a.armingObstacle(); obstacle != "" && !a.commander.armed {
			a.say(common.MAV_SEVERITY_CRITICAL, "Preflight Fail: "+obstacle)
		}
		return common.MAV_RESULT_ACCEPTED
	default:
		return common.MAV_RESULT_UNSUPPORTED
	}
}

// setMode accepts an unknown main mode, and does nothing.
func (a *Autopilot) setMode(c command) bool {
	mode := wire.Mode(uint8(c.p[2])) << 16
	if mode == wire.Auto {
		if mode |= wire.Mode(uint8(c.p[3])) << 24; mode == wire.Auto {
			mode = wire.Mission
		}
	}
	return !mode.Known() || a.request(mode)
}

func (a *Autopilot) setArmed(c command) bool {
	const force = 21196
	if c.p[1] == 1 {
		return a.arm()
	}
	if !a.commander.grounded() && c.p[2] != force {
		a.say(common.MAV_SEVERITY_CRITICAL, "Disarming denied: not landed")
		return false
	}
	a.disarm("external command")
	return true
}

// goTo enters a mode with a waypoint. What is NaN stays as the mode would have it.
func (a *Autopilot) goTo(mode wire.Mode, c command) bool {
	if !a.request(mode) {
		return false
	}
	if math.IsNaN(c.p[4]) && math.IsNaN(c.p[5]) && math.IsNaN(c.p[6]) && math.IsNaN(c.p[7]) {
		a.enter() // a pause
	}
	n := &a.navigator
	waypoint := a.estimator.origin.toLocal(c.p[5], c.p[6], c.p[7])
	if !math.IsNaN(waypoint.X + waypoint.Y) {
		n.waypoint.X, n.waypoint.Y = waypoint.X, waypoint.Y
	}
	if !math.IsNaN(waypoint.Z) {
		n.waypoint.Z = waypoint.Z
	}
	if mode == wire.Takeoff {
		return true
	}
	n.yaw = wire.Bearing(c.p[4]) // in radians, whatever MAVLink says
	if c.p[1] > 0 {
		n.cruise = airframe.Clamp(c.p[1], 0, a.parameters.get("MPC_XY_VEL_MAX"))
	}
	return true
}
