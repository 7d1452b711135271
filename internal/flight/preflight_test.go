package flight_test

import (
	"io"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/bluenviron/gomavlib/v3/pkg/message"

	"flightctl/gains"
	"flightctl/internal/flight"
	"flightctl/internal/flight/standin"
	"flightctl/internal/mavlink/px4"
	"flightctl/internal/mavlink/wire"
)

func setParameter(name string, value float64) func(*rig) {
	return func(r *rig) { r.px4.Parameters[name] = value }
}

func changeTable(change func(*gains.Table)) func(*rig) {
	return func(r *rig) {
		change(r.table)
		r.restart(flight.Options{Arm: true})
	}
}

// alongside sends another sender's message with each of the stand-in's health reports.
func alongside(r *rig, system uint8, m message.Message) {
	sender := wire.Encoder{System: system, Component: 1}
	edit(r, func(*common.MessageSysStatus) { _ = sender.Write(&r.down, m) })
}

func TestEachRefusalNamesItsFixAndArmsNothing(t *testing.T) {
	for fix, spoil := range map[string]func(*rig){
		"set it to 0.3 or less":            setParameter("COM_OF_LOSS_T", 1),
		"no pilot: set it to 5 (Hold)":     setParameter("COM_OBL_RC_ACT", 0),
		"stop the motors":                  setParameter("COM_OBL_RC_ACT", 7),
		"drop every setpoint: set it to 1": setParameter("MAV_FWDEXTSP", 0),
		"GF_MAX_HOR_DIST is 20: raise it":  setParameter("GF_MAX_HOR_DIST", 20),
		"not answer for COM_OF_LOSS_T":     func(r *rig) { delete(r.px4.Parameters, "COM_OF_LOSS_T") },
		"MAV_n_RATE":                       func(r *rig) { filter(r, func(m *odometry) bool { return m.TimeUsec%100_000 == 0 }) },
		"MAV_n_MODE":                       func(r *rig) { filter(r, never[*odometry]) },
		"local NED":                        bendState(func(m *odometry) { m.FrameId = common.MAV_FRAME_LOCAL_FRD }),
		"raise vehicle.delay":              func(r *rig) { r.lateTicks = 10 },
		"wait for a GNSS fix":              flipEstimator(common.ESTIMATOR_POS_HORIZ_REL),
		"no global origin":                 func(r *rig) { filter(r, never[*common.MessageGpsGlobalOrigin]) },
		"the transmit wire":                func(r *rig) { r.upLost = true },
		"check --link":                     func(r *rig) { r.downLost = true },
		"--allow-unchecked":                changeTable(func(t *gains.Table) { t.Risk = nil }),
		"start it at rest":                 changeTable(func(t *gains.Table) { t.NominalState(0)[gains.FieldVelocity] = 2 }),
		"limits.min_height":                changeTable(func(t *gains.Table) { t.NominalState(9)[2] = 0.2 }),
		"pass --arm":                       func(r *rig) { r.restart(flight.Options{InAir: true}) },
		"correct --system":                 func(r *rig) { r.restart(flight.Options{Arm: true, System: 9}) },
		"say which to fly with --system":   func(r *rig) { alongside(r, 2, &common.MessageHeartbeat{Autopilot: common.MAV_AUTOPILOT_PX4}) },
		"is not PX4": func(r *rig) {
			edit(r, func(m *common.MessageHeartbeat) { m.Autopilot = common.MAV_AUTOPILOT_ARDUPILOTMEGA })
		},
		"not a multicopter":   func(r *rig) { edit(r, func(m *common.MessageHeartbeat) { m.Type = common.MAV_TYPE_GENERIC }) },
		"10% left: change it": func(r *rig) { edit(r, func(m *common.MessageSysStatus) { m.BatteryRemaining = 10 }) },
		"finds fault with: 3d mag": func(r *rig) {
			edit(r, func(m *common.MessageSysStatus) {
				m.OnboardControlSensorsEnabled, m.OnboardControlSensorsHealth = common.MAV_SYS_STATUS_SENSOR_3D_MAG, 0
			})
		},
		"raise --max-transit": changeTable(func(t *gains.Table) { t.Site.Origin = &gains.Origin{LatitudeDeg: 47.41, LongitudeDeg: 8.5} }),
		"within 100 m":        changeTable(func(t *gains.Table) { t.Site.Origin = &gains.Origin{LatitudeDeg: -47.4, LongitudeDeg: -171.5} }),
		"nearer to the start": func(r *rig) {
			changeTable(func(t *gains.Table) { t.Site.Origin = &gains.Origin{LatitudeDeg: 47.4, LongitudeDeg: 8.5} })(r)
			r.px4.Position.X, r.px4.Position.Y = r.px4.Position.X+16, r.px4.Position.Y+6
		},
		"meets an obstacle or the fence after": func(r *rig) {
			r.restart(flight.Options{Arm: true, Site: &gains.Site{Circles: []gains.Circle{{Center: gains.Point{15, 0}, Radius: 1}}}})
		},
	} {
		t.Run(fix, func(t *testing.T) {
			r := newRig(t, flight.Options{Arm: true})
			spoil(r)
			parameters := maps.Clone(r.px4.Parameters)
			r.leftAlone(flight.Refused, fix, px4.Hold)
			if r.px4.Armed || !maps.Equal(parameters, r.px4.Parameters) {
				t.Errorf("armed %v; parameters %v", r.px4.Armed, r.px4.Parameters)
			}
		})
	}
}

func TestFlyingVehicleIsTakenOnlyFromHoldAndByRequest(t *testing.T) {
	r := newRig(t, flight.Options{Arm: true})
	r.hover(px4.Hold)
	r.leftAlone(flight.Refused, "pass --in-air", px4.Hold)
	r.restart(flight.Options{InAir: true})
	r.hover(px4.Position)
	r.leftAlone(flight.Refused, "select Hold first", px4.Position)
}

func TestChosenSystemFliesAmongOthers(t *testing.T) {
	r := newRig(t, flight.Options{Arm: true, System: standin.System})
	alongside(r, 2, &common.MessageHeartbeat{Autopilot: common.MAV_AUTOPILOT_PX4})
	r.expect(flight.Completed, "", px4.Land)
}

func TestCheckChangesNothing(t *testing.T) {
	r := newRig(t, flight.Options{CheckOnly: true, Arm: true})
	r.leftAlone(flight.Ready, "", px4.Hold)
	intervals := map[float32]float32{}
	for _, c := range r.px4.Commands {
		if c.Command == common.MAV_CMD_SET_MESSAGE_INTERVAL {
			intervals[c.Param1] = c.Param2
		}
	}
	if len(intervals) == 0 || slices.Max(slices.Collect(maps.Values(intervals))) != 0 {
		t.Errorf("streams were left at %v", intervals)
	}
}

func TestParametersAreMendedOnRequest(t *testing.T) {
	r := newRig(t, flight.Options{Arm: true, SetParams: true})
	r.px4.Parameters["COM_OF_LOSS_T"], r.px4.Parameters["COM_OBL_RC_ACT"] = 1, 0
	r.expect(flight.Completed, "", px4.Land)
	if p := r.px4.Parameters; float32(p["COM_OF_LOSS_T"]) != 0.3 || p["COM_OBL_RC_ACT"] != 5 {
		t.Errorf("parameters %v", p)
	}
}

func TestParameterChangedDuringAWaitIsSeen(t *testing.T) {
	r := newRig(t, flight.Options{Ask: true})
	r.run(10 * time.Second)
	question := r.Question()
	r.px4.Parameters["COM_OBL_RC_ACT"] = 7
	r.run(2 * time.Second)
	r.Confirm(question)
	r.leftAlone(flight.Refused, "stop the motors", px4.Hold)
}

func TestTakeoffWaitsForAYoungEstimateToSettle(t *testing.T) {
	r := newRig(t, flight.Options{Arm: true})
	edit(r, func(m *odometry) { m.TimeUsec = uint64(r.now.Microseconds()) })
	if r.reach(flight.Takeoff); r.now < 15*time.Second || r.now > 17*time.Second {
		t.Errorf("took off %v after PX4 started: %q", r.now, r.events)
	}
}

func TestTakesOffFromAModeThatCannotArm(t *testing.T) {
	r := newRig(t, flight.Options{Arm: true})
	r.px4.SetMode(px4.Position)
	edit(r, func(m *common.MessageSysStatus) { m.OnboardControlSensorsHealth = 0 })
	r.expect(flight.Completed, "", px4.Land)
}

func TestPilotAllowsAStickModeAndIsWarnedOfALowStick(t *testing.T) {
	r := newRig(t, flight.Options{Arm: true})
	r.px4.Parameters["COM_OBL_RC_ACT"] = 0
	alongside(r, standin.System, &common.MessageManualControl{Z: 20})
	r.expect(flight.Completed, "", px4.Land)
	for _, warning := range []string{"throttle stick is at 2%", "prefer 5 (Hold)"} {
		if !strings.Contains(strings.Join(r.events, "\n"), warning) {
			t.Errorf("no warning %q in %q", warning, r.events)
		}
	}
}

func TestNoRoomToStopIsAWarning(t *testing.T) {
	for gusts, want := range map[float64]bool{0: false, 8: true} {
		r := newRig(t, flight.Options{Arm: true}, func(table *gains.Table) { table.Wind.GustStd = gusts })
		r.expect(flight.Completed, "", px4.Land)
		if got := strings.Contains(strings.Join(r.events, "\n"), "might not stop short"); got != want {
			t.Errorf("with gusts of %g m/s the events are %q", gusts, r.events)
		}
	}
}

func TestDeniedArmingGivesPX4sReasonAndLeavesTakeoffMode(t *testing.T) {
	r := newRig(t, flight.Options{Arm: true})
	voice := wire.Encoder{System: standin.System, Component: 1}
	r.px4.Answer = func(command common.MAV_CMD) common.MAV_RESULT {
		if command != common.MAV_CMD_COMPONENT_ARM_DISARM {
			return common.MAV_RESULT_ACCEPTED
		}
		_ = voice.Write(&r.down, &common.MessageStatustext{Text: "Arming denied: \x1b[2Jthrottle high\t"})
		return common.MAV_RESULT_TEMPORARILY_REJECTED
	}
	r.expect(flight.Refused, "(Arming denied:  [2Jthrottle high)", px4.Hold)
}

func TestHoverRefusesWhatTheTableWasNotMadeFor(t *testing.T) {
	for reason, spoil := range map[string]func(*rig){
		// Leaning 20 degrees to the south holds it against 9 m/s towards the north.
		"synthesize again with wind.mean": bendState(func(m *odometry) { m.Q = rolled(0.35) }),
		"lighten it":                      func(r *rig) { r.px4.Throttle, r.table.NominalState(9)[gains.FieldThrust] = 0.8, 22 },
		"could not be measured":           func(r *rig) { filter(r, never[*common.MessageAttitudeTarget]) },
	} {
		r := newRig(t, flight.Options{Arm: true})
		spoil(r)
		if r.expect(flight.Refused, reason, px4.Land); r.px4.Setpoints > 0 {
			t.Errorf("%s: %d setpoints were sent", reason, r.px4.Setpoints)
		}
	}
}

func TestObstacleAwareTableSteersByThePresentRadii(t *testing.T) {
	aware := func(table *gains.Table) {
		const width = gains.FieldStates + 1
		table.Features, table.Gains = []string{gains.ObstacleSumName(0, 1)}, make([]float64, table.Steps*4*width)
		for step := range table.Steps + 1 {
			var sum float64
			for _, c := range table.Site.Circles {
				x := table.NominalState(step)
				sum += (x[0]-c.Center[0])*(x[0]-c.Center[0]) + c.Center[1]*c.Center[1] - c.Radius*c.Radius
			}
			table.NominalFeatures = append(table.NominalFeatures, sum)
		}
		table.Gains[width-1] = 1 // roll rate, at the first step
	}
	grown := &gains.Site{Circles: slices.Clone(standin.Table(1).Site.Circles)}
	grown.Circles[1].Radius = 2.5
	r := newRig(t, flight.Options{Arm: true, Site: grown}, aware)
	r.reach(flight.Track)
	if got := r.px4.Setpoint.BodyRollRate; got > -1.5 || got < -3 { // 2^2 - 2.5^2, and a centimetre of rounding
		t.Errorf("roll rate %v", got)
	}
}

func TestWrongTablesAndOptionsAreErrors(t *testing.T) {
	paper := standin.Table(1)
	paper.Vehicle.Autopilot = ""
	if _, err := flight.New(paper, flight.Options{}, io.Discard); err == nil {
		t.Error("a table without an autopilot was accepted")
	}
	if _, err := flight.New(standin.Table(1), flight.Options{Rate: 5}, io.Discard); err == nil || !strings.Contains(err.Error(), "25 to 500") {
		t.Errorf("a rate of 5 Hz gave %v", err)
	}
}
