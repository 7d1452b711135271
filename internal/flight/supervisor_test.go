package flight_test

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"

	"flightctl/gains"
	"flightctl/internal/flight"
	"flightctl/internal/mavlink/px4"
)

type odometry = common.MessageOdometry

func bendState(change func(*odometry)) func(*rig) { return func(r *rig) { edit(r, change) } }

func flipEstimator(flags common.ESTIMATOR_STATUS_FLAGS) func(*rig) {
	return func(r *rig) { edit(r, func(m *common.MessageEstimatorStatus) { m.Flags ^= flags }) }
}

// rolled is a vehicle that faces east, rolled to its right.
func rolled(angle float64) [4]float32 {
	s, c := math.Sincos(angle / 2)
	return [4]float32{float32(c / math.Sqrt2), float32(s / math.Sqrt2), float32(s / math.Sqrt2), float32(c / math.Sqrt2)}
}

func TestEachFaultHandsBackAndSaysWhy(t *testing.T) {
	nan := float32(math.NaN())
	for _, c := range []struct {
		reason string
		mode   px4.Mode
		within time.Duration
		inject func(*rig)
	}{
		{"interrupted", px4.Hold, 0, func(r *rig) { r.Interrupt("interrupted") }},
		{"stale state: none", px4.Hold, 220 * time.Millisecond, func(r *rig) { r.downLost = true }},
		{"round trip", px4.Hold, 500 * time.Millisecond, func(r *rig) { r.lateTicks = 8 }},
		{"no longer hears", px4.Hold, 1600 * time.Millisecond, func(r *rig) { filter(r, never[*common.MessageTimesync]) }},
		{"not finite", px4.Hold, tick, bendState(func(m *odometry) { m.Vz = nan })},
		{"not finite", px4.Hold, tick, bendState(func(m *odometry) { m.Q = [4]float32{} })},
		{"was reset", px4.Hold, tick, bendState(func(m *odometry) { m.ResetCounter++ })},
		{"was reset", px4.Hold, tick, bendState(func(m *odometry) { m.TimeUsec -= 50e6 })},
		{"of PX4's time", px4.Hold, tick, bendState(func(m *odometry) { m.TimeUsec += 400e3 })},
		{"left the tube", px4.Hold, tick, bendState(func(m *odometry) { m.Z -= 1.6 })},
		{"height limits", px4.Hold, tick, bendState(func(m *odometry) { m.Z += 1.3 })},
		{"collision is predicted", px4.Hold, tick, bendState(func(m *odometry) { m.Vx += 4 })},
		{"collision is predicted", px4.Hold, tick, bendState(func(m *odometry) { m.X += 1.1 })},
		{"too much tilt", px4.Hold, tick, bendState(func(m *odometry) { m.Q = rolled(1) })},
		{"missed ticks", px4.Hold, 2 * time.Second, func(r *rig) { filter(r, func(m *odometry) bool { return m.TimeUsec%100_000 == 0 }) }},
		{"lost its position", px4.Land, 220 * time.Millisecond, flipEstimator(common.ESTIMATOR_POS_HORIZ_REL)},
		{"lost its GNSS", px4.Land, 220 * time.Millisecond, flipEstimator(common.ESTIMATOR_PRED_POS_HORIZ_REL)},
		{"GNSS fix", px4.Land, 1600 * time.Millisecond, func(r *rig) { filter(r, never[*common.MessageGpsRawInt]) }},
		{"GNSS fix", px4.Land, 420 * time.Millisecond, func(r *rig) { edit(r, func(m *common.MessageGpsRawInt) { m.FixType = 1 }) }},
		{"lost its height", px4.Land, 220 * time.Millisecond, flipEstimator(common.ESTIMATOR_POS_VERT_ABS)},
		{"accelerometer", px4.Hold, 220 * time.Millisecond, flipEstimator(common.ESTIMATOR_ACCEL_ERROR)},
		{"rejecting a sensor", px4.Hold, 2300 * time.Millisecond, flipEstimator(common.ESTIMATOR_GPS_GLITCH)},
		{"has landed", px4.Land, 220 * time.Millisecond, func(r *rig) { r.px4.Airborne = false }},
	} {
		t.Run(c.reason, func(t *testing.T) {
			r := tracking(t)
			c.inject(r)
			if r.run(c.within); r.Phase() == flight.Track {
				t.Fatalf("still tracking after %v", c.within)
			}
			r.run(200 * time.Millisecond)
			// The latch holds even though the fault clears.
			r.px4.Edit, r.downLost = nil, false
			r.expect(flight.Aborted, c.reason, c.mode)
			if said := strings.Join(r.px4.Texts, ""); !strings.Contains(said, c.reason) {
				t.Errorf("STATUSTEXT says %q", said)
			}
		})
	}
}

func TestCrossingAnEdgeHandsBack(t *testing.T) {
	r := tracking(t)
	r.run(1100 * time.Millisecond) // abreast of the first obstacle
	edit(r, func(m *odometry) { m.X += 1.3 })
	r.expect(flight.Aborted, "crossed the fence or an obstacle", px4.Hold)
}

func TestLostFixSinksBeforeItLands(t *testing.T) {
	r := tracking(t)
	edit(r, func(m *common.MessageGpsRawInt) { m.FixType = 1 })
	r.expect(flight.Aborted, "GNSS fix", px4.Land)
	if sink := r.px4.Commands[len(r.px4.Commands)-2]; sink.Command != common.MAV_CMD_DO_REPOSITION || sink.Param7 != 400 {
		t.Errorf("before Land came %+v", sink)
	}
}

func TestPlanMayGoBelowTheTakeoffPointOnlyByItsLimits(t *testing.T) {
	r := newRig(t, flight.Options{Arm: true}, func(table *gains.Table) {
		table.Limits.States[0].Min = -6
		for step := range table.Steps + 1 {
			table.NominalState(step)[2] -= 10 * float64(step) / float64(table.Steps)
		}
	})
	r.expect(flight.Completed, "", px4.Land)
}

func TestBriefTroubleIsRiddenOut(t *testing.T) {
	r := tracking(t)
	flipEstimator(common.ESTIMATOR_GPS_GLITCH)(r)
	r.run(time.Second)
	r.px4.Edit, r.downLost = nil, true
	r.run(8 * tick)
	r.downLost = false
	r.expect(flight.Completed, "", px4.Land)
}

func TestMissedTicksAreJudgedByTimeAtEveryRate(t *testing.T) {
	for _, rate := range []float64{25, 50, 100, 250, 500} {
		t.Run(fmt.Sprint(rate, " Hz"), func(t *testing.T) {
			r := newRig(t, flight.Options{Arm: true, Rate: rate})
			r.reach(flight.Track)
			survives := func(keepEvery int, d time.Duration) bool {
				count := 0
				filter(r, func(*odometry) bool { count++; return count%keepEvery == 0 })
				r.run(d)
				return r.Phase() == flight.Track
			}
			const gap = 160 * time.Millisecond // short of a stale state
			if !survives(int(gap/r.period), gap) || !survives(2, 2*time.Second) || !survives(1, time.Second) {
				t.Fatalf("one gap and then half of the ticks ended the flight: %v", r.events)
			}
			if !survives(4, 320*time.Millisecond) || survives(4, 480*time.Millisecond) {
				t.Fatalf("a quarter of the ticks must end the flight after 0.3 to 0.8 s: %v", r.events)
			}
			r.expect(flight.Aborted, "missed ticks", px4.Hold)
		})
	}
}

func TestHandBackLevelsTheVehicleUntilPX4TakesOver(t *testing.T) {
	r := tracking(t)
	r.px4.Answer = func(common.MAV_CMD) common.MAV_RESULT { return common.MAV_RESULT_IN_PROGRESS }
	edit(r, func(m *odometry) { m.Q = rolled(0.3) })
	r.Interrupt("interrupted")
	r.run(5 * tick)
	if m := r.px4.Setpoint; m.BodyRollRate > -1 || math.Abs(float64(m.BodyPitchRate)) > 1e-3 || m.Thrust < 0.45 {
		t.Errorf("rolled right, and sent %+v", m)
	}
	// PX4 never obeys, so the setpoints stop and its failsafe acts.
	r.expect(flight.Aborted, "interrupted", px4.Return)
}

func TestRefusedHoldBecomesLand(t *testing.T) {
	r := tracking(t)
	r.px4.Answer = func(common.MAV_CMD) common.MAV_RESULT {
		if r.px4.Commands[len(r.px4.Commands)-1].Param3 == 3 {
			return common.MAV_RESULT_TEMPORARILY_REJECTED
		}
		return common.MAV_RESULT_ACCEPTED
	}
	r.Interrupt("interrupted")
	r.expect(flight.Aborted, "interrupted", px4.Land)
}

// leftAlone checks that PX4 is sent no command or setpoint from here on.
func (r *rig) leftAlone(outcome flight.Outcome, reason string, mode px4.Mode) {
	r.Helper()
	r.stepAutopilot() // what was already on its way
	moves := func() int {
		return r.px4.Setpoints + r.count(common.MAV_CMD_DO_SET_MODE) + r.count(common.MAV_CMD_DO_REPOSITION) + r.count(common.MAV_CMD_COMPONENT_ARM_DISARM)
	}
	before := moves()
	if r.expect(outcome, reason, mode); moves() != before {
		r.Errorf("%d commands and setpoints were sent", moves()-before)
	}
}

func TestNeverTakesControlFromAPilot(t *testing.T) {
	for phase, outcome := range map[flight.Phase]flight.Outcome{
		flight.Settle: flight.Refused, flight.Engage: flight.Refused, flight.Track: flight.Aborted, flight.Land: flight.Completed,
	} {
		r := newRig(t, flight.Options{Arm: true})
		r.reach(phase)
		r.run(5 * tick)
		r.px4.SetMode(px4.Position)
		r.leftAlone(outcome, map[bool]string{false: "pilot"}[phase == flight.Land], px4.Position)
	}
}

func TestBuildWithoutCurrentModeStillShowsATakeover(t *testing.T) {
	for offset := range 4 {
		r := newRig(t, flight.Options{Arm: true})
		filter(r, never[*common.MessageCurrentMode])
		r.reach(flight.Track)
		r.run(time.Duration(offset) * 260 * time.Millisecond)
		r.px4.SetMode(px4.Position)
		if r.run(140 * time.Millisecond); r.Phase() != flight.Done {
			t.Fatalf("still in %v", r.Phase())
		}
		r.leftAlone(flight.Aborted, "pilot", px4.Position)
	}
}

func TestNeverTakesControlFromAFailsafe(t *testing.T) {
	for name, outage := range map[string]func(*rig){
		"failsafe": func(r *rig) {
			r.upLost = true
			r.run(time.Second)
		},
		"stale state": func(r *rig) {
			r.upLost, r.downLost = true, true
			r.run(2 * time.Second)
		},
		"stalled": func(r *rig) {
			for range 50 {
				r.stepAutopilot()
			}
		},
		// The socket kept only the oldest of its backlog, in which all was well.
		"this computer stalled": func(r *rig) {
			for range 50 {
				r.stepAutopilot()
			}
			r.Receive(r.now, r.down.Bytes()[:1000])
			r.down.Reset()
			r.Advance(r.now)
			if strings.Contains(r.up.String(), "\xb0\x00\x07\x01") {
				r.Error("DO_SET_MODE was sent on old news")
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := tracking(t)
			outage(r)
			r.upLost, r.downLost = false, false
			r.leftAlone(flight.Aborted, name, px4.Return)
		})
	}
}

func TestNeverTakesControlAfterARestart(t *testing.T) {
	for _, downtime := range []int{1, 100} {
		r := tracking(t)
		for range downtime {
			r.stepAutopilot()
		}
		r.restart(flight.Options{Arm: true, InAir: true})
		r.leftAlone(flight.Refused, "failsafe", px4.Return)
	}

	r := tracking(t)
	r.stepAutopilot()
	setpoints := r.px4.Setpoints
	r.restart(flight.Options{Wait: true})
	if r.run(30 * time.Second); r.px4.Setpoints != setpoints || r.px4.Mode != px4.Return {
		t.Errorf("waiting, it sent %d setpoints; PX4 is in %v", r.px4.Setpoints-setpoints, r.px4.Mode)
	}

	r = tracking(t)
	r.Interrupt("interrupted")
	r.expect(flight.Aborted, "interrupted", px4.Hold)
	r.restart(flight.Options{Arm: true, InAir: true, Latch: "latched"})
	r.leftAlone(flight.Refused, "latched", px4.Hold)
}

func TestInterruptBeforeTheTableStopsPX4WhereItIs(t *testing.T) {
	for _, phase := range []flight.Phase{flight.Takeoff, flight.Transit, flight.Settle, flight.Engage} {
		r := newRig(t, flight.Options{Arm: true})
		r.reach(phase)
		r.Interrupt("interrupted")
		r.expect(flight.Refused, "interrupted", px4.Hold)
		last := r.px4.Commands[len(r.px4.Commands)-1]
		paused := last.Command == common.MAV_CMD_DO_REPOSITION && math.IsNaN(float64(last.Param5))
		if phase == flight.Transit && !paused || phase != flight.Transit && last.Command != common.MAV_CMD_DO_SET_MODE {
			t.Errorf("in %v, the last command was %+v", phase, last)
		}
	}
}

func TestResetBeforeEngagingIsNormal(t *testing.T) {
	r := newRig(t, flight.Options{Arm: true})
	r.reach(flight.Settle)
	edit(r, func(m *odometry) { m.ResetCounter = 3 })
	r.expect(flight.Completed, "", px4.Land)
}

func TestJumpBeforeEngagingIsRefusedWhereItMisplacesTheSite(t *testing.T) {
	fixed := func(table *gains.Table) { table.Site.Origin = &gains.Origin{LatitudeDeg: 47.4, LongitudeDeg: 8.5} }
	for _, c := range []struct {
		place       func(*gains.Table)
		north, down float32
		refused     bool
	}{{func(*gains.Table) {}, 2, 0, true}, {fixed, 0, -2, true}, {fixed, 2, 0, false}} {
		r := newRig(t, flight.Options{Arm: true}, c.place)
		r.reach(flight.Settle)
		edit(r, func(m *odometry) { m.ResetCounter, m.X, m.Z = 1, m.X+c.north, m.Z+c.down })
		if c.refused {
			r.expect(flight.Refused, "reset by 2.0 m", px4.Hold)
		} else if r.run(time.Second); !r.Phase().Flying() {
			t.Errorf("a better fix on a site with its own origin: %s", r.Result().Reason)
		}
	}
}

func TestLowPlanWithoutLimitsStillHasAFloor(t *testing.T) {
	r := tracking(t, func(table *gains.Table) {
		table.Limits.States = nil
		for step := range table.Steps + 1 {
			table.NominalState(step)[2] = 1
		}
	})
	edit(r, func(m *odometry) { m.Z += 0.6 })
	r.expect(flight.Aborted, "height limits, at 0.4 m", px4.Hold)
}
