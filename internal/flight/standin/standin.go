// Package standin plays PX4's side of the protocol for a vehicle with no
// dynamics: it is at once wherever it was sent, and in Offboard it is exactly on
// the table's plan. That is enough to time the runtime and to script its faults.
// It says nothing of how a table flies; the simulators under hil do that.
package standin

import (
	"cmp"
	"io"
	"math"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/bluenviron/gomavlib/v3/pkg/message"
	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/gains"
	"flightctl/internal/geo"
	"flightctl/internal/mavlink/px4"
	"flightctl/internal/mavlink/wire"
)

// Autopilot is the stand-in. A test may change any exported field between steps.
type Autopilot struct {
	Mode, Intended  px4.Mode
	Armed, Airborne bool
	Parameters      map[string]float64
	Origin          px4.Origin
	Home            px4.Place
	Position        r3.Vec // in the local frame
	Throttle        float32

	// Edit sees each message before it is sent, and drops it by returning false.
	Edit func(m message.Message) bool
	// Answer may overrule the acceptance of a command, which is then not obeyed.
	Answer func(command common.MAV_CMD) common.MAV_RESULT

	// What has been received.
	Commands  []common.MessageCommandLong
	Texts     []string
	Setpoints int
	Setpoint  common.MessageSetAttitudeTarget
	Path      common.MessageSetPositionTargetLocalNed

	table      *gains.Table
	plane      geo.Plane
	link       io.Writer
	encoder    wire.Encoder
	parser     wire.Parser
	out        outbox
	timesync   common.MessageTimesync
	nominal    []float64
	now        time.Duration
	setpointAt time.Duration
	engagedAt  time.Duration
	climbTo    float64
	announced  [2]px4.Mode
	due        [2]time.Duration // of the status messages, and of the heartbeat
}

// System is the stand-in's MAVLink id.
const System = 7

// New makes an autopilot that stands, ready to arm, at the origin of the table's
// site. Its own local origin is some way off.
func New(table *gains.Table, link io.Writer) *Autopilot {
	site := gains.Origin{LatitudeDeg: 47.4, LongitudeDeg: 8.5}
	if table.Site.Origin != nil {
		site = *table.Site.Origin
	}
	a := &Autopilot{
		Mode: px4.Hold, Intended: px4.Hold, Throttle: 0.5,
		Parameters: map[string]float64{
			"COM_OF_LOSS_T": 0.3, "COM_OBL_RC_ACT": 5, "MAV_FWDEXTSP": 1, "MPC_THR_HOVER": 0.5, "COM_RC_OVERRIDE": 1,
			"MPC_MANTHR_MIN": 0.08, "GF_ACTION": 2, "GF_MAX_HOR_DIST": 0, "GF_MAX_VER_DIST": 0,
		},
		Home:   px4.Place{LatitudeDeg: site.LatitudeDeg, LongitudeDeg: site.LongitudeDeg, Altitude: 400},
		Origin: px4.Origin{LatitudeDeg: site.LatitudeDeg - 0.01, LongitudeDeg: site.LongitudeDeg + 0.02, Altitude: 380},
		table:  table, plane: geo.NewPlane(site), link: link, nominal: make([]float64, len(table.States)),
		encoder: wire.Encoder{System: System, Component: 1},
	}
	a.Position = a.Origin.Project(a.Home)
	return a
}

// SetMode is a change of mode by a pilot or by a command.
func (a *Autopilot) SetMode(mode px4.Mode) {
	a.engagedAt = 0
	a.Mode, a.Intended = mode, mode
}

// move stands for the flight, and for PX4's offboard failsafe, which does not latch.
func (a *Autopilot) move() {
	lost := (a.now - a.setpointAt).Seconds() > a.Parameters["COM_OF_LOSS_T"]
	a.table.NominalAt(a.nominal, 0)
	switch {
	case a.Intended == px4.Offboard && lost:
		a.Mode = px4.Return
	case a.Intended == px4.Offboard:
		a.Mode, a.engagedAt = px4.Offboard, cmp.Or(a.engagedAt, a.now)
		a.table.NominalAt(a.nominal, (a.now - a.engagedAt).Seconds())
		latitude, longitude := a.plane.ToGlobal(gains.Point(a.nominal))
		a.Position = a.Origin.Project(px4.Place{LatitudeDeg: latitude, LongitudeDeg: longitude, Altitude: a.Home.Altitude + a.nominal[2]})
	case a.Mode == px4.Takeoff && a.Armed:
		a.Position.Z, a.Airborne = a.climbTo-a.Origin.Altitude, true
		a.SetMode(px4.Hold)
	case a.Mode == px4.Land && a.Airborne && a.Position.Z > a.Home.Altitude-a.Origin.Altitude:
		a.Position.Z -= 0.1
	case a.Mode == px4.Land:
		a.Armed, a.Airborne = false, false
	}
}

// Write takes in the companion's frames, and answers them at once.
func (a *Autopilot) Write(data []byte) (int, error) {
	a.parser.Feed(data)
	for f := a.parser.Next(); f != nil; f = a.parser.Next() {
		switch {
		case f.Decode(&a.Setpoint), f.Decode(&a.Path):
			a.Setpoints, a.setpointAt = a.Setpoints+1, a.now
		case f.Decode(&a.timesync):
			a.timesync.Tc1 = int64(a.now) + 1
			a.send(&a.timesync)
		case f.ID != a.out.heartbeat.GetID():
			a.obey(f.Message())
		}
	}
	return len(data), nil
}

func (a *Autopilot) obey(m message.Message) {
	switch m := m.(type) {
	case *common.MessageStatustext:
		a.Texts = append(a.Texts, m.Text)
	case *common.MessageParamRequestRead:
		a.sendParameter(m.ParamId)
	case *common.MessageParamSet:
		a.Parameters[m.ParamId] = float64(m.ParamValue)
		if m.ParamType == common.MAV_PARAM_TYPE_INT32 {
			a.Parameters[m.ParamId] = float64(int32(math.Float32bits(m.ParamValue)))
		}
		a.sendParameter(m.ParamId)
	case *common.MessageCommandInt:
		if a.accept(&common.MessageCommandLong{Command: m.Command}) {
			a.Position = a.Origin.Project(px4.Place{LatitudeDeg: float64(m.X) / 1e7, LongitudeDeg: float64(m.Y) / 1e7, Altitude: float64(m.Z)})
			a.SetMode(px4.Hold)
		}
	case *common.MessageCommandLong:
		if a.accept(m) {
			a.run(m)
		}
	}
}

func (a *Autopilot) accept(m *common.MessageCommandLong) bool {
	a.Commands = append(a.Commands, *m)
	result := common.MAV_RESULT_ACCEPTED
	if a.Answer != nil {
		result = a.Answer(m.Command)
	}
	a.send(&common.MessageCommandAck{Command: m.Command, Result: result})
	return result == common.MAV_RESULT_ACCEPTED
}

func (a *Autopilot) run(m *common.MessageCommandLong) {
	switch m.Command {
	case common.MAV_CMD_DO_SET_MODE:
		a.SetMode(px4.Mode(m.Param2)<<16 | px4.Mode(m.Param3)<<24)
	case common.MAV_CMD_COMPONENT_ARM_DISARM:
		a.Armed = m.Param1 == 1
	case common.MAV_CMD_NAV_TAKEOFF:
		a.climbTo = float64(m.Param7)
		a.SetMode(px4.Takeoff)
	case common.MAV_CMD_DO_REPOSITION: // a pause, or a change of height
		if !math.IsNaN(float64(m.Param7)) {
			a.Position.Z = float64(m.Param7) - a.Origin.Altitude
		}
		a.SetMode(px4.Hold)
	case common.MAV_CMD_REQUEST_MESSAGE:
		a.sendOnce(px4.Stream(m.Param1))
	default:
	}
}
