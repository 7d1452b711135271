package standin

import (
	"math"
	"slices"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/bluenviron/gomavlib/v3/pkg/message"

	"flightctl/gains"
	"flightctl/internal/mavlink/px4"
)

// outbox holds what is sent again and again, so that sending does not allocate.
type outbox struct {
	odometry  common.MessageOdometry
	target    common.MessageAttitudeTarget
	heartbeat common.MessageHeartbeat
	mode      common.MessageCurrentMode
	estimator common.MessageEstimatorStatus
	gnss      common.MessageGpsRawInt
	extended  common.MessageExtendedSysState
	status    common.MessageSysStatus
}

func (a *Autopilot) send(m message.Message) {
	if a.Edit == nil || a.Edit(m) {
		_ = a.encoder.Write(a.link, m) // as on any link, a frame may be lost
	}
}

// Step moves on to a time and sends a state, and whatever else is due.
func (a *Autopilot) Step(now time.Duration) {
	a.SendStatus(now)
	a.SendState()
}

// SendStatus moves on to a time, and sends all that is due but the state.
func (a *Autopilot) SendStatus(now time.Duration) {
	a.now = now
	a.move()
	out := &a.out
	if modes := [2]px4.Mode{a.Mode, a.Intended}; modes != a.announced || now >= a.due[0] {
		a.announced = modes
		out.mode = common.MessageCurrentMode{CustomMode: uint32(a.Mode), IntendedCustomMode: uint32(a.Intended)}
		a.send(&out.mode)
	}
	if now >= a.due[0] {
		a.due[0] = now + 200*time.Millisecond
		a.sendHealth()
	}
	if now >= a.due[1] {
		a.due[1] = now + time.Second
		a.sendHeartbeat()
	}
	if a.Mode != px4.Offboard {
		out.target.Thrust = a.Throttle
		a.send(&out.target)
	}
}

func (a *Autopilot) sendHealth() {
	const healthy = 0x33f // every estimate valid, and aided
	out := &a.out
	out.estimator = common.MessageEstimatorStatus{Flags: healthy, PosHorizAccuracy: 0.05}
	out.status = common.MessageSysStatus{OnboardControlSensorsHealth: common.MAV_SYS_STATUS_PREARM_CHECK, BatteryRemaining: 90}
	out.extended.LandedState = common.MAV_LANDED_STATE_ON_GROUND
	if a.Airborne {
		out.extended.LandedState = common.MAV_LANDED_STATE_IN_AIR
	}
	out.gnss = common.MessageGpsRawInt{FixType: common.GPS_FIX_TYPE_3D_FIX, SatellitesVisible: 14}
	a.send(&out.gnss)
	a.send(&out.estimator)
	a.send(&out.status)
	a.send(&out.extended)
}

func (a *Autopilot) sendHeartbeat() {
	m := &a.out.heartbeat
	*m = common.MessageHeartbeat{
		Type: common.MAV_TYPE_QUADROTOR, Autopilot: common.MAV_AUTOPILOT_PX4, CustomMode: uint32(a.Mode),
		SystemStatus: common.MAV_STATE_ACTIVE, MavlinkVersion: 3,
	}
	if a.Armed {
		m.BaseMode = common.MAV_MODE_FLAG_SAFETY_ARMED
	}
	if a.Mode != a.Intended {
		m.SystemStatus = common.MAV_STATE_CRITICAL
	}
	a.send(m)
}

// SendState sends the state of the latest SendStatus.
func (a *Autopilot) SendState() {
	v, angles, rates := a.nominal[gains.FieldVelocity:], a.nominal[gains.FieldAttitude:], a.nominal[gains.FieldRates:]
	// Between the two conventions pitch changes sign, and yaw turns from north the other way.
	sr, cr := math.Sincos(angles[0] / 2)
	sp, cp := math.Sincos(-angles[1] / 2)
	sy, cy := math.Sincos((math.Pi/2 - angles[2]) / 2)
	a.out.odometry = common.MessageOdometry{
		TimeUsec: uint64((a.now + time.Minute).Microseconds()),
		FrameId:  common.MAV_FRAME_LOCAL_NED, ChildFrameId: common.MAV_FRAME_LOCAL_NED, EstimatorType: common.MAV_ESTIMATOR_TYPE_AUTOPILOT,
		X: float32(a.Position.Y), Y: float32(a.Position.X), Z: float32(-a.Position.Z),
		Vx: float32(v[1]), Vy: float32(v[0]), Vz: float32(-v[2]),
		Q: [4]float32{
			float32(cr*cp*cy + sr*sp*sy), float32(sr*cp*cy - cr*sp*sy), float32(cr*sp*cy + sr*cp*sy), float32(cr*cp*sy - sr*sp*cy),
		},
		Rollspeed: float32(rates[0]), Pitchspeed: float32(-rates[1]), Yawspeed: float32(-rates[2]),
	}
	a.send(&a.out.odometry)
}

func (a *Autopilot) sendOnce(stream px4.Stream) {
	e7 := func(degrees float64) int32 { return int32(math.Round(degrees * 1e7)) }
	switch o, h := a.Origin, a.Home; stream {
	case px4.OriginStream:
		a.send(&common.MessageGpsGlobalOrigin{Latitude: e7(o.LatitudeDeg), Longitude: e7(o.LongitudeDeg), Altitude: int32(o.Altitude * 1e3)})
	case px4.HomeStream:
		a.send(&common.MessageHomePosition{Latitude: e7(h.LatitudeDeg), Longitude: e7(h.LongitudeDeg), Altitude: int32(h.Altitude * 1e3)})
	default:
		a.sendHeartbeat()
	}
}

func (a *Autopilot) sendParameter(name string) {
	value, ok := a.Parameters[name]
	if !ok {
		return
	}
	m := &common.MessageParamValue{ParamId: name, ParamType: common.MAV_PARAM_TYPE_REAL32, ParamValue: float32(value)}
	if slices.Contains([]string{"COM_OBL_RC_ACT", "MAV_FWDEXTSP", "COM_RC_OVERRIDE", "GF_ACTION"}, name) {
		m.ParamType, m.ParamValue = common.MAV_PARAM_TYPE_INT32, math.Float32frombits(uint32(value))
	}
	a.send(m)
}
