package autopilot

import (
	"math"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/bluenviron/gomavlib/v3/pkg/message"
	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/hil/internal/airframe"
	"flightctl/hil/internal/wire"
)

var (
	idHeartbeat = (*common.MessageHeartbeat).GetID(nil)
	idOrigin    = (*common.MessageGpsGlobalOrigin).GetID(nil)
	idHome      = (*common.MessageHomePosition).GetID(nil)
)

// filterPeriod is how often the estimator has a new position to tell of.
const filterPeriod = 2 * airframe.Step

// stream sends one kind of message at intervals.
type stream struct {
	id              uint32
	usual, interval time.Duration // 0 for off
	shortest        time.Duration
	due             time.Duration
	compose         func() message.Message // nil when there is nothing to say
}

func newStream[M interface {
	comparable
	message.Message
}](hertz float64, shortest time.Duration, compose func() M) *stream {
	var none M
	s := &stream{id: none.GetID(), shortest: shortest, compose: func() message.Message {
		if m := compose(); m != none {
			return m
		}
		return nil
	}}
	if hertz > 0 {
		s.usual = time.Duration(float64(time.Second) / hertz)
	}
	s.interval = s.usual
	return s
}

// defaultStreams have the rates of PX4's onboard link.
func (a *Autopilot) defaultStreams() []*stream {
	return []*stream{
		newStream(1, 0, a.heartbeat),
		newStream(50, 0, a.imu),
		newStream(30, filterPeriod, a.localPosition),
		newStream(100, 0, a.attitude),
		newStream(30, filterPeriod, a.odometry),
		newStream(50, 0, a.attitudeQuaternion),
		newStream(10, 0, a.attitudeTarget),
		newStream(0.5, 0, a.currentMode),
		newStream(1, filterPeriod, a.estimatorStatus),
		newStream(5, 0, a.extendedState),
		newStream(50, filterPeriod, a.globalPosition),
		newStream(0, time.Hour, a.globalOrigin),
		newStream(10, 100*time.Millisecond, a.gps),
		newStream(0.5, 0, a.homePosition),
		newStream(10, 0, a.servoOutput),
		newStream(5, 0, a.systemStatus),
		newStream(10, 0, a.hud),
	}
}

func (a *Autopilot) sendStreams() {
	for _, s := range a.streams {
		if s.interval == 0 || a.clock < s.due {
			continue
		}
		s.due = max(s.due, a.clock-airframe.Step) + max(s.interval, s.shortest)
		if m := s.compose(); m != nil {
			a.send(m)
		}
	}
}

func (a *Autopilot) sendNow(id uint32) bool {
	for _, s := range a.streams {
		if s.id != id {
			continue
		}
		if m := s.compose(); m != nil {
			a.send(m)
			return true
		}
	}
	return false
}

// setInterval takes microseconds: -1 for off and 0 for the default. PX4 has many
// more streams, so a request for one that is not here is accepted and has no effect.
func (a *Autopilot) setInterval(id uint32, microseconds float64) bool {
	if id == idHeartbeat {
		return false
	}
	for _, s := range a.streams {
		switch {
		case s.id != id:
			continue
		case microseconds < 0:
			s.interval = 0
		case microseconds > 0:
			s.interval = time.Duration(microseconds) * time.Microsecond
		default:
			s.interval = s.usual
		}
		s.due = min(s.due, a.clock+s.interval)
	}
	return true
}

func (a *Autopilot) milliseconds() uint32 { return uint32(a.estimator.time.Milliseconds()) }

func (a *Autopilot) microseconds() uint64 { return uint64(a.estimator.time.Microseconds()) }

func (a *Autopilot) heartbeat() *common.MessageHeartbeat {
	m := &common.MessageHeartbeat{
		Type: common.MAV_TYPE_QUADROTOR, Autopilot: common.MAV_AUTOPILOT_PX4, MavlinkVersion: 3,
		BaseMode: common.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, CustomMode: uint32(a.commander.mode),
	}
	switch c := &a.commander; {
	case c.mode == wire.Termination:
		m.SystemStatus = common.MAV_STATE_FLIGHT_TERMINATION
	case c.failsafe:
		m.SystemStatus = common.MAV_STATE_CRITICAL
	case c.armed:
		m.SystemStatus = common.MAV_STATE_ACTIVE
	case a.armingObstacle() == "":
		m.SystemStatus = common.MAV_STATE_STANDBY
	}
	if a.commander.armed {
		m.BaseMode |= common.MAV_MODE_FLAG_SAFETY_ARMED
	}
	return m
}

func (a *Autopilot) currentMode() *common.MessageCurrentMode {
	return &common.MessageCurrentMode{CustomMode: uint32(a.commander.mode), IntendedCustomMode: uint32(a.commander.intended)}
}

func (a *Autopilot) systemStatus() *common.MessageSysStatus {
	const sensors = common.MAV_SYS_STATUS_SENSOR_3D_GYRO | common.MAV_SYS_STATUS_SENSOR_3D_ACCEL |
		common.MAV_SYS_STATUS_SENSOR_3D_MAG | common.MAV_SYS_STATUS_SENSOR_ABSOLUTE_PRESSURE
	m := &common.MessageSysStatus{
		OnboardControlSensorsPresent: sensors, OnboardControlSensorsEnabled: sensors, OnboardControlSensorsHealth: sensors,
		VoltageBattery: 16200, CurrentBattery: -1, BatteryRemaining: 100,
	}
	if a.armingObstacle() == "" {
		m.OnboardControlSensorsHealth |= common.MAV_SYS_STATUS_PREARM_CHECK
	}
	return m
}

func (a *Autopilot) extendedState() *common.MessageExtendedSysState {
	state := common.MAV_LANDED_STATE_IN_AIR
	switch {
	case a.commander.landed():
		state = common.MAV_LANDED_STATE_ON_GROUND
	case a.commander.mode == wire.Takeoff:
		state = common.MAV_LANDED_STATE_TAKEOFF
	case a.commander.mode == wire.Land:
		state = common.MAV_LANDED_STATE_LANDING
	}
	return &common.MessageExtendedSysState{LandedState: state}
}

// accuracy is the standard deviation that the estimator claims for its position, in metres.
func (a *Autopilot) accuracy() float32 { return 0.3 + 0.2*float32(a.estimator.unaided.Seconds()) }

func (a *Autopilot) estimatorStatus() *common.MessageEstimatorStatus {
	return &common.MessageEstimatorStatus{
		TimeUsec: a.microseconds(), Flags: a.estimator.flags(), PosHorizAccuracy: a.accuracy(), PosVertAccuracy: 0.4,
	}
}

func (a *Autopilot) odometry() *common.MessageOdometry {
	e := a.estimator
	m := &common.MessageOdometry{
		TimeUsec: a.microseconds(), FrameId: common.MAV_FRAME_LOCAL_NED, ChildFrameId: common.MAV_FRAME_LOCAL_NED,
		Q: wire.Quaternion(e.Attitude), ResetCounter: e.resets, EstimatorType: common.MAV_ESTIMATOR_TYPE_AUTOPILOT,
	}
	m.X, m.Y, m.Z = wire.NED(e.Position)
	m.Vx, m.Vy, m.Vz = wire.NED(e.Velocity)
	m.Rollspeed, m.Pitchspeed, m.Yawspeed = wire.FRD(e.Rates)
	for i := range m.PoseCovariance {
		m.PoseCovariance[i], m.VelocityCovariance[i] = float32(math.NaN()), float32(math.NaN())
	}
	for _, i := range [...]int{0, 6, 11} { // the diagonal of an upper triangle
		m.PoseCovariance[i], m.VelocityCovariance[i] = a.accuracy()*a.accuracy()/2, 0.01
	}
	for _, i := range [...]int{15, 18, 20} {
		m.PoseCovariance[i] = 1e-4
	}
	return m
}

func (a *Autopilot) localPosition() *common.MessageLocalPositionNed {
	m := &common.MessageLocalPositionNed{TimeBootMs: a.milliseconds()}
	m.X, m.Y, m.Z = wire.NED(a.estimator.Position)
	m.Vx, m.Vy, m.Vz = wire.NED(a.estimator.Velocity)
	return m
}

func (a *Autopilot) globalPosition() *common.MessageGlobalPositionInt {
	e := a.estimator
	if !e.hasPosition() {
		return nil
	}
	latitude, longitude, altitude := e.origin.toGlobal(e.Position)
	north, east, down := wire.NED(e.Velocity)
	return &common.MessageGlobalPositionInt{
		TimeBootMs: a.milliseconds(), Lat: wire.Degrees7(latitude), Lon: wire.Degrees7(longitude),
		Alt: wire.Millimetres(altitude), RelativeAlt: wire.Millimetres(e.Position.Z - a.commander.home.Z),
		Vx: wire.Centi(north), Vy: wire.Centi(east), Vz: wire.Centi(down), Hdg: uint16(100 * a.headingDeg()),
	}
}

func (a *Autopilot) gps() *common.MessageGpsRawInt {
	m := &common.MessageGpsRawInt{TimeUsec: a.microseconds(), Cog: math.MaxUint16}
	if e := a.estimator; e.unaided == 0 {
		latitude, longitude, altitude := e.origin.toGlobal(e.Position)
		m.Lat, m.Lon, m.Alt = wire.Degrees7(latitude), wire.Degrees7(longitude), wire.Millimetres(altitude)
		m.FixType, m.SatellitesVisible, m.HAcc, m.VAcc = common.GPS_FIX_TYPE_3D_FIX, 14, 700, 1000
	}
	return m
}

func (a *Autopilot) headingDeg() float64 {
	return math.Mod(wire.Bearing(a.estimator.Attitude.Yaw())/radians+360, 360)
}

func (a *Autopilot) globalOrigin() *common.MessageGpsGlobalOrigin {
	if !a.commander.hasHome {
		return nil
	}
	o := a.estimator.origin
	return &common.MessageGpsGlobalOrigin{
		Latitude: wire.Degrees7(o.latitude), Longitude: wire.Degrees7(o.longitude), Altitude: wire.Millimetres(o.altitude),
		TimeUsec: a.microseconds(),
	}
}

func (a *Autopilot) homePosition() *common.MessageHomePosition {
	if !a.commander.hasHome {
		return nil
	}
	latitude, longitude, altitude := a.estimator.origin.toGlobal(a.commander.home)
	m := &common.MessageHomePosition{
		Latitude: wire.Degrees7(latitude), Longitude: wire.Degrees7(longitude), Altitude: wire.Millimetres(altitude),
		Q: [4]float32{1}, TimeUsec: a.microseconds(),
	}
	m.X, m.Y, m.Z = wire.NED(a.commander.home)
	return m
}

func (a *Autopilot) attitude() *common.MessageAttitude {
	e := a.estimator
	up := e.Attitude.ToBody(airframe.Up)
	m := &common.MessageAttitude{
		TimeBootMs: a.milliseconds(), Roll: float32(math.Atan2(up.Y, up.Z)),
		Pitch: float32(math.Asin(airframe.Clamp(up.X, -1, 1))), Yaw: float32(wire.Bearing(e.Attitude.Yaw())),
	}
	m.Rollspeed, m.Pitchspeed, m.Yawspeed = wire.FRD(e.Rates)
	return m
}

func (a *Autopilot) attitudeQuaternion() *common.MessageAttitudeQuaternion {
	q := wire.Quaternion(a.estimator.Attitude)
	m := &common.MessageAttitudeQuaternion{TimeBootMs: a.milliseconds(), Q1: q[0], Q2: q[1], Q3: q[2], Q4: q[3]}
	m.Rollspeed, m.Pitchspeed, m.Yawspeed = wire.FRD(a.estimator.Rates)
	return m
}

// attitudeTarget has the position loop's last thrust, which is stale under offboard rates.
func (a *Autopilot) attitudeTarget() *common.MessageAttitudeTarget {
	if a.position.thrust == 0 {
		return nil
	}
	m := &common.MessageAttitudeTarget{
		TimeBootMs: uint32(a.position.time.Milliseconds()), Q: wire.Quaternion(a.position.attitude), Thrust: float32(a.position.thrust),
	}
	m.BodyRollRate, m.BodyPitchRate, m.BodyYawRate = wire.FRD(a.demand.rates)
	return m
}

func (a *Autopilot) imu() *common.MessageHighresImu {
	const accelerometerAndGyro = 0x3F
	m := &common.MessageHighresImu{TimeUsec: a.microseconds(), FieldsUpdated: accelerometerAndGyro}
	m.Xacc, m.Yacc, m.Zacc = wire.FRD(a.estimator.specificForce)
	m.Xgyro, m.Ygyro, m.Zgyro = wire.FRD(a.estimator.Rates)
	return m
}

func (a *Autopilot) servoOutput() *common.MessageServoOutputRaw {
	pulse := func(motor int) uint16 { return uint16(1000 + 1000*a.motors[motor]) }
	return &common.MessageServoOutputRaw{
		TimeUsec: uint32(a.microseconds()), Servo1Raw: pulse(0), Servo2Raw: pulse(1), Servo3Raw: pulse(2), Servo4Raw: pulse(3),
	}
}

func (a *Autopilot) hud() *common.MessageVfrHud {
	e := a.estimator
	return &common.MessageVfrHud{
		Airspeed: float32(math.NaN()), Groundspeed: float32(r3.Norm(airframe.Level(e.Velocity))), Heading: int16(a.headingDeg()),
		Throttle: uint16(100 * airframe.Clamp(a.demand.thrust, 0, 1)), Alt: float32(e.origin.altitude + e.Position.Z), Climb: float32(e.Velocity.Z),
	}
}
