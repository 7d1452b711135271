package px4

import (
	"math"
	"strings"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"

	"flightctl/internal/mavlink/wire"
)

// Sample is the latest value of something that the autopilot reports.
type Sample[T any] struct {
	Value T
	At    time.Duration // when it arrived
	Count int           // how many have arrived
}

func (s *Sample[T]) set(now time.Duration, value T) {
	s.Value, s.At = value, now
	s.Count++
}

// Fresh reports whether a value arrived within the last age.
func (s *Sample[T]) Fresh(now, age time.Duration) bool { return s.Count > 0 && now-s.At <= age }

// Heartbeat is what the autopilot says of itself once a second.
type Heartbeat struct {
	Armed, Failsafe, Terminated bool
	Multicopter                 bool
}

// Health is what SYS_STATUS says.
type Health struct {
	ReadyToArm bool    // in the present mode
	Battery    float64 // the fraction left; negative if unknown

	failing common.MAV_SYS_STATUS_SENSOR
}

// Failing names the parts of the vehicle that PX4 finds at fault. It sends its
// reasons as text only on links that have a ground station.
func (h Health) Failing() []string {
	var names []string
	for bit := common.MAV_SYS_STATUS_SENSOR(1); bit <= h.failing; bit <<= 1 {
		if h.failing&bit != 0 {
			name := strings.TrimPrefix(strings.TrimPrefix(bit.String(), "MAV_SYS_STATUS_"), "SENSOR_")
			names = append(names, strings.ToLower(strings.ReplaceAll(name, "_", " ")))
		}
	}
	return names
}

// Estimator is what the estimator says of its own solution.
type Estimator struct {
	Attitude, Velocity, Position, Height bool // valid
	Aided                                bool // GNSS or the like is being fused
	Glitch, AccelerometerFault           bool
	Accuracy                             float64 // m: one standard deviation of the horizontal position
}

// Telemetry is all that is known of the vehicle.
type Telemetry struct {
	State     Sample[State]
	Heartbeat Sample[Heartbeat]
	Mode      Sample[Mode] // from CURRENT_MODE and HEARTBEAT alike
	// Intended is the mode last asked for. It differs from Mode during a
	// failsafe. Builds without CURRENT_MODE never report it.
	Intended  Sample[Mode]
	Health    Sample[Health]
	Estimator Sample[Estimator]
	Airborne  Sample[bool]
	// Fix and NoFix are the number of satellites, as of the latest report with a 3D fix, and without.
	Fix, NoFix Sample[int]
	// Thrust is what PX4's own controller asks for, from 0 to 1. It is stale under rate setpoints.
	Thrust Sample[float64]
	// Stick is the pilot's throttle, from 0 to 1. It arrives only while there is a pilot.
	Stick  Sample[float64]
	Origin Sample[Origin]
	Home   Sample[Place]
	// Warning is the autopilot's latest message of the rank of a warning or worse.
	Warning Sample[string]
	// RoundTrip is the time to the autopilot and back.
	RoundTrip Sample[time.Duration]

	WrongFrames bool // ODOMETRY came in frames other than PX4's
	Reboots     int
	Bytes       int // received from the vehicle

	overridden bool // the mode was not the intended one, when both were last reported
}

// Failsafe reports whether PX4 has taken the vehicle into its own hands.
func (t *Telemetry) Failsafe() bool { return t.overridden || t.Heartbeat.Value.Failsafe }

// inbox holds one of each message, so that decoding does not allocate.
type inbox struct {
	odometry  common.MessageOdometry
	heartbeat common.MessageHeartbeat
	mode      common.MessageCurrentMode
	target    common.MessageAttitudeTarget
	estimator common.MessageEstimatorStatus
	gnss      common.MessageGpsRawInt
	extended  common.MessageExtendedSysState
	status    common.MessageSysStatus
	sticks    common.MessageManualControl
	origin    common.MessageGpsGlobalOrigin
	home      common.MessageHomePosition
	timesync  common.MessageTimesync
	ack       common.MessageCommandAck
	parameter common.MessageParamValue
	text      common.MessageStatustext
}

// read takes in one frame of the vehicle's autopilot.
func (c *Client) read(now time.Duration, f *wire.Frame) {
	switch in := &c.inbox; {
	case f.Decode(&in.odometry):
		c.readOdometry(now, &in.odometry)
	case f.Decode(&in.target):
		c.Thrust.set(now, float64(in.target.Thrust))
	case f.Decode(&in.heartbeat):
		c.readHeartbeat(now, &in.heartbeat)
	case f.Decode(&in.mode):
		c.Mode.set(now, Mode(in.mode.CustomMode))
		c.Intended.set(now, Mode(in.mode.IntendedCustomMode))
		c.overridden = c.Intended.Value != 0 && c.Intended.Value != c.Mode.Value
	case f.Decode(&in.estimator):
		c.Estimator.set(now, estimatorOf(&in.estimator))
	case f.Decode(&in.extended) && in.extended.LandedState != common.MAV_LANDED_STATE_UNDEFINED:
		c.Airborne.set(now, in.extended.LandedState != common.MAV_LANDED_STATE_ON_GROUND)
	case f.Decode(&in.gnss) && in.gnss.FixType >= common.GPS_FIX_TYPE_3D_FIX:
		c.Fix.set(now, int(in.gnss.SatellitesVisible))
	case f.Decode(&in.gnss):
		c.NoFix.set(now, int(in.gnss.SatellitesVisible))
	case f.Decode(&in.status):
		c.Health.set(now, Health{
			ReadyToArm: in.status.OnboardControlSensorsHealth&common.MAV_SYS_STATUS_PREARM_CHECK != 0,
			Battery:    float64(in.status.BatteryRemaining) / 100,
			failing:    in.status.OnboardControlSensorsEnabled &^ in.status.OnboardControlSensorsHealth &^ common.MAV_SYS_STATUS_PREARM_CHECK,
		})
	case f.Decode(&in.sticks):
		c.Stick.set(now, float64(in.sticks.Z)/1000)
	case f.Decode(&in.origin):
		c.Origin.set(now, Origin(placeOf(in.origin.Latitude, in.origin.Longitude, in.origin.Altitude)))
	case f.Decode(&in.home):
		c.Home.set(now, placeOf(in.home.Latitude, in.home.Longitude, in.home.Altitude))
	case f.Decode(&in.timesync):
		c.readTimesync(now, &in.timesync)
	case f.Decode(&in.ack):
		c.readAck(&in.ack)
	case f.Decode(&in.parameter):
		c.readParameter(&in.parameter)
	case f.Decode(&in.text):
		c.readText(now, &in.text)
	}
}

func placeOf(latitudeE7, longitudeE7, millimetres int32) Place {
	return Place{float64(latitudeE7) / 1e7, float64(longitudeE7) / 1e7, float64(millimetres) / 1e3}
}

func (c *Client) readOdometry(now time.Duration, m *common.MessageOdometry) {
	// A clock that is further behind than any packet could be has started again.
	const rebootGap = 3.0 // s
	seconds := float64(m.TimeUsec) / 1e6
	bodyVelocity := m.ChildFrameId == common.MAV_FRAME_BODY_FRD // as PX4 sent it before v1.14
	c.WrongFrames = m.FrameId != common.MAV_FRAME_LOCAL_NED || m.ChildFrameId != common.MAV_FRAME_LOCAL_NED && !bodyVelocity
	switch age := c.State.Value.Time - seconds; {
	case c.WrongFrames, c.State.Count > 0 && age >= 0 && age < rebootGap:
		return
	case age >= rebootGap:
		c.Reboots++
		c.Origin, c.Home = Sample[Origin]{}, Sample[Place]{}
	}
	state := State{
		Time:     seconds,
		Position: worldFromNED(m.X, m.Y, m.Z),
		Velocity: worldFromNED(m.Vx, m.Vy, m.Vz),
		Attitude: attitudeFromNED(m.Q),
		Rates:    bodyFromFRD(m.Rollspeed, m.Pitchspeed, m.Yawspeed),
		Resets:   m.ResetCounter,
	}
	if bodyVelocity {
		state.Velocity = state.Attitude.Rotate(bodyFromFRD(m.Vx, m.Vy, m.Vz))
	}
	c.State.set(now, state)
}

func (c *Client) readHeartbeat(now time.Duration, m *common.MessageHeartbeat) {
	beat := Heartbeat{
		Armed:      m.BaseMode&common.MAV_MODE_FLAG_SAFETY_ARMED != 0,
		Failsafe:   m.SystemStatus == common.MAV_STATE_CRITICAL || m.SystemStatus == common.MAV_STATE_EMERGENCY,
		Terminated: m.SystemStatus == common.MAV_STATE_FLIGHT_TERMINATION,
	}
	switch m.Type {
	case common.MAV_TYPE_QUADROTOR, common.MAV_TYPE_HEXAROTOR, common.MAV_TYPE_OCTOROTOR:
		beat.Multicopter = true
	default:
	}
	c.Heartbeat.set(now, beat)
	c.Mode.set(now, Mode(m.CustomMode))
}

func estimatorOf(m *common.MessageEstimatorStatus) Estimator {
	has := func(flags common.ESTIMATOR_STATUS_FLAGS) bool { return m.Flags&flags == flags }
	return Estimator{
		Attitude:           has(common.ESTIMATOR_ATTITUDE),
		Velocity:           has(common.ESTIMATOR_VELOCITY_HORIZ | common.ESTIMATOR_VELOCITY_VERT),
		Position:           has(common.ESTIMATOR_POS_HORIZ_REL),
		Height:             has(common.ESTIMATOR_POS_VERT_ABS),
		Aided:              has(common.ESTIMATOR_PRED_POS_HORIZ_REL),
		Glitch:             has(common.ESTIMATOR_GPS_GLITCH),
		AccelerometerFault: has(common.ESTIMATOR_ACCEL_ERROR),
		Accuracy:           float64(m.PosHorizAccuracy),
	}
}

// readText joins the pieces of a long message.
func (c *Client) readText(now time.Duration, m *common.MessageStatustext) {
	if m.Severity > common.MAV_SEVERITY_WARNING {
		return
	}
	if m.ChunkSeq == 0 || len(c.partialText) > math.MaxUint8 {
		c.partialText = ""
	}
	c.partialText += m.Text
	if m.Id == 0 || len(m.Text) < textLength {
		c.Warning.set(now, printable(c.partialText))
	}
}

// printable keeps a vehicle's text from steering a terminal.
func printable(text string) string {
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		if r < ' ' || r > '~' {
			return ' '
		}
		return r
	}, text))
}
