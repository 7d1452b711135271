package flight_test

import (
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"

	"flightctl/gains"
	"flightctl/internal/flight"
	"flightctl/internal/flight/standin"
	"flightctl/internal/flightlog"
	"flightctl/internal/mavlink/px4"
	"flightctl/internal/mavlink/wire"
)

func TestWholeFlightTakesOffTracksAndLands(t *testing.T) {
	r := newRig(t, flight.Options{Arm: true})
	for phase := flight.Preflight; phase <= flight.Land; phase++ {
		r.reach(phase)
	}
	r.expect(flight.Completed, "", px4.Land)
	if got := r.Result(); r.px4.Armed || got.Flown != 16 || got.GoalError > 0.03 || got.TrackingRMS > 0.03 {
		t.Errorf("armed %v; %+v", r.px4.Armed, got)
	}
}

func TestHoldLeavesTheVehicleInTheAir(t *testing.T) {
	r := newRig(t, flight.Options{Arm: true, Hold: true})
	r.expect(flight.Completed, "", px4.Hold)
}

func TestSiteIsPlacedWhereverTheVehicleStands(t *testing.T) {
	for _, origin := range []gains.Origin{{LatitudeDeg: 1.3, LongitudeDeg: 103.8}, {LatitudeDeg: -77.8, LongitudeDeg: 179.9999}} {
		r := newRig(t, flight.Options{Arm: true}, func(table *gains.Table) { table.Site.Origin = &origin })
		r.px4.Position.X -= 20 // the stand-in's own origin is over a kilometre away as well
		r.expect(flight.Completed, "", px4.Land)
		if got := r.Result().TrackingRMS; got > 0.01 {
			t.Errorf("at %v the site is misplaced by %.3f m", origin, got)
		}
	}
}

func TestEngagesInTheAirWithoutArming(t *testing.T) {
	r := newRig(t, flight.Options{InAir: true, Hold: true})
	r.hover(px4.Hold)
	r.px4.Position.X -= 10
	r.expect(flight.Completed, "", px4.Hold)
	if n := r.count(common.MAV_CMD_COMPONENT_ARM_DISARM) + r.count(common.MAV_CMD_NAV_TAKEOFF); n > 0 || r.Result().TrackingRMS > 0.03 {
		t.Errorf("%d commands to arm or take off; %+v", n, r.Result())
	}
}

func TestWaitNeedsThePilotsSwitch(t *testing.T) {
	r := newRig(t, flight.Options{Wait: true, Hold: true})
	r.run(time.Minute)
	for _, mode := range []px4.Mode{px4.Position, px4.Hold} {
		r.hover(mode)
		r.run(20 * time.Second)
	}
	if moves := r.count(common.MAV_CMD_COMPONENT_ARM_DISARM) + r.count(common.MAV_CMD_DO_SET_MODE) + r.count(common.MAV_CMD_DO_REPOSITION); moves > 0 {
		t.Fatalf("it acted by itself: %v", r.events)
	}
	r.px4.SetMode(px4.Offboard)
	r.expect(flight.Completed, "", px4.Hold)
}

func TestArmingWaitsForTheConfirmation(t *testing.T) {
	r := newRig(t, flight.Options{Ask: true})
	r.run(time.Minute)
	question := r.Question()
	if r.px4.Armed || !strings.Contains(question, "arm") {
		t.Fatalf("armed %v, asking %q", r.px4.Armed, question)
	}
	r.Confirm(question)
	r.expect(flight.Completed, "", px4.Land)
}

func TestOffboardIsAskedForOnceAndTheClockWaitsForIt(t *testing.T) {
	r := newRig(t, flight.Options{Arm: true})
	r.reach(flight.Engage)
	r.reach(flight.Track)
	if seconds, engaged := r.TableTime(); seconds != 0 || !engaged || r.px4.Mode != px4.Offboard || r.px4.Setpoints < 45 {
		t.Errorf("table time %v in %v, after %d setpoints", seconds, r.px4.Mode, r.px4.Setpoints)
	}
	r.expect(flight.Completed, "", px4.Land)
	requests := slices.DeleteFunc(r.px4.Commands, func(c common.MessageCommandLong) bool {
		return c.Command != common.MAV_CMD_DO_SET_MODE || c.Param2 != 6
	})
	if len(requests) != 1 || r.px4.Path != (common.MessageSetPositionTargetLocalNed{}) {
		t.Errorf("%d requests for Offboard; position setpoint %+v", len(requests), r.px4.Path)
	}
}

func TestLostRequestForOffboardIsRepeated(t *testing.T) {
	r := newRig(t, flight.Options{Arm: true})
	r.reach(flight.Engage)
	for !strings.Contains(r.up.String(), "\xb0\x00\x07\x01") { // DO_SET_MODE, to system 7
		r.step()
	}
	r.up.Reset()
	r.expect(flight.Completed, "", px4.Land)
}

func TestEachStateGetsOneSetpointAndNoStateGetsNone(t *testing.T) {
	r := tracking(t)
	before, commands := r.px4.Setpoints, len(r.px4.Commands)
	r.run(100 * tick)
	if got := r.px4.Setpoints - before; got != 100 || len(r.px4.Commands) != commands {
		t.Errorf("%d setpoints for 100 states, and %d commands", got, len(r.px4.Commands)-commands)
	}
	filter(r, never[*common.MessageOdometry])
	r.step()
	before = r.px4.Setpoints
	r.expect(flight.Aborted, "stale state", px4.Hold)
	if r.px4.Setpoints != before {
		t.Errorf("%d setpoints with no state", r.px4.Setpoints-before)
	}
}

func TestSetpointsAreClampedWhateverTheTableSays(t *testing.T) {
	for thrust, want := range map[float64]float32{0: 0.12, 99: 0.95} {
		r := tracking(t, func(table *gains.Table) { copy(table.NominalInput(125), []float64{9, 9, -9, thrust}) })
		r.step()
		if m := r.px4.Setpoint; m.Thrust != want || m.TypeMask != 128 || m.BodyRollRate != 3.8 || m.BodyPitchRate != -3.8 || m.BodyYawRate != 3.8 {
			t.Errorf("for %v N: %+v", thrust, m)
		}
	}
}

func TestThrustFollowsTheMeasuredHoverNotTheParameter(t *testing.T) {
	r := newRig(t, flight.Options{Arm: true})
	r.px4.Throttle = 0.37
	r.reach(flight.Track)
	if got := r.px4.Setpoint.Thrust; math.Abs(float64(got)-0.37) > 0.005 {
		t.Errorf("thrust %v, and the vehicle hovers at 0.37", got)
	}
}

// At 40 degrees the vehicle is past the plan's limit, where only spare thrust lets it lean further.
func TestWeakVehicleIsWarnedOfAndKeptWithinItsTilt(t *testing.T) {
	for hover, weak := range map[float32]bool{0.4: false, 0.7: true} {
		r := newRig(t, flight.Options{Arm: true}, func(table *gains.Table) {
			table.InputMax[3] = 28
			copy(table.NominalInput(0), []float64{0.3, 0, 0, 23})
		})
		r.px4.Throttle = hover
		r.reach(flight.Track)
		bendState(func(m *odometry) { m.Q = rolled(0.7) })(r)
		r.step()
		r.stepAutopilot()
		warned := slices.ContainsFunc(r.events, func(text string) bool { return strings.Contains(text, "lower limits.thrust") })
		if rate := r.px4.Setpoint.BodyRollRate; warned != weak || (rate < 0) != weak {
			t.Errorf("hovering at %v: a roll rate of %v, after %q", hover, rate, r.events)
		}
	}
}

func TestBaselineSendsThePlanAheadOfTheDelay(t *testing.T) {
	r := newRig(t, flight.Options{Arm: true, Baseline: true})
	r.reach(flight.Track)
	r.run(4 * time.Second)
	// The plan at the quarter: 30 m (1 - cos) / 16 s, and its slope.
	speed, acceleration := 30.0/16, 30.0/16*2*math.Pi/16
	m := r.px4.Path
	ahead := float64(m.Y) - r.px4.Position.X // both are of the same instant here
	if math.Abs(float64(m.Vy)-speed) > 0.02 || math.Abs(float64(m.Afy)-acceleration) > 0.01 || math.Abs(ahead-speed*0.01) > 0.01 ||
		math.Abs(float64(m.Yaw)-math.Pi/2) > 1e-6 || r.px4.Setpoint.TypeMask != 0 {
		t.Errorf("%.3f m ahead: %+v", ahead, m)
	}
}

func TestOtherSystemsAreIgnored(t *testing.T) {
	r := tracking(t)
	for _, stranger := range []wire.Encoder{{System: 2, Component: 1}, {System: 255, Component: 190}, {System: standin.System, Component: 197}} {
		_ = stranger.Write(&r.down, &common.MessageHeartbeat{Autopilot: common.MAV_AUTOPILOT_PX4, CustomMode: uint32(px4.Manual)})
		_ = stranger.Write(&r.down, &common.MessageOdometry{TimeUsec: 1 << 40, FrameId: 1, ChildFrameId: 1, X: 1e3, Q: [4]float32{1}})
		r.down.WriteString("noise")
		r.step()
	}
	r.expect(flight.Completed, "", px4.Land)
}

func TestLateStateIsIgnored(t *testing.T) {
	r := tracking(t)
	r.stepAutopilot()
	late := slices.Clone(r.down.Bytes())
	r.run(10 * tick)
	r.step()
	if r.Receive(r.now, late); r.HasState() {
		t.Error("an old state was taken for new")
	}
}

func logged(t *testing.T) (r *rig, base string, log *flightlog.Flight) {
	t.Helper()
	r, base = newRig(t, flight.Options{}), filepath.Join(t.TempDir(), "flight")
	log, err := flightlog.CreateFlight(base, r.table, flightlog.Options{Lossless: true})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = log.Close() })
	r.restart(flight.Options{Arm: true, Log: log, Stopwatch: func() time.Duration { return r.now + time.Millisecond }})
	return r, base, log
}

func TestTickAllocatesNothing(t *testing.T) {
	r, _, _ := logged(t)
	r.reach(flight.Track)
	r.run(time.Second)
	// Whole seconds, so that the heartbeat and the probes count too.
	if n := testing.AllocsPerRun(10, func() { r.run(time.Second) }); n != 0 || r.Phase() != flight.Track {
		t.Errorf("%v allocations a second, in %v", n, r.Phase())
	}
}

func TestLogHoldsTheFlight(t *testing.T) {
	r, base, files := logged(t)
	r.reach(flight.Track)
	r.run(4 * time.Second)
	r.Interrupt("testing")
	r.expect(flight.Aborted, "testing", px4.Hold)
	if err := files.Close(); err != nil {
		t.Fatal(err)
	}
	log, err := flightlog.Load(base + ".csv")
	if err != nil {
		t.Fatal(err)
	}
	row := slices.Index(log.Phase, flightlog.PhaseTrack) + 200
	east := 30 * (math.Pi/2 - 1) / (2 * math.Pi)
	for column, want := range map[string]float64{
		"state/x": east, "nominal/x": east, "state/z": 5, "command/thrust": 1.5 * 9.81, flightlog.TableTime: 4,
		flightlog.TrackError: 0, flightlog.TrackTube: 1.5, flightlog.Clearance: math.Hypot(8-east, 3) - 2,
		flightlog.HoverThrust: 0.5, flightlog.Throttle: 0.5, flightlog.TickInterval: 0.02, flightlog.RoundTrip: 0.02,
		flightlog.TickCompute: 0.001, flightlog.StateTime: log.Time[row] + 60,
	} {
		if got := log.Column(column)[row]; !(math.Abs(got-want) < 0.02*max(want, 0.01) || want == 0 && got < 0.02) {
			t.Errorf("%s is %v, want %v", column, got, want)
		}
	}
	if last := log.Events[len(log.Events)-2].Text; last != "aborted: testing" {
		t.Errorf("the verdict is %q", last)
	}
	if _, err := gains.Load(flightlog.TablePath(base + ".csv")); err != nil {
		t.Error(err)
	}
}

func BenchmarkTick(b *testing.B) {
	r := &rig{table: standin.Table(float64(b.N)/50 + 100)}
	r.px4 = standin.New(r.table, &r.down)
	r.Session, _ = flight.New(r.table, flight.Options{Arm: true, AllowUnchecked: true}, &r.up)
	for r.Phase() < flight.Track {
		r.step()
	}
	b.ReportAllocs()
	b.ResetTimer()
	for range b.N {
		r.step()
	}
	if r.Phase() != flight.Track {
		b.Fatal(r.Result().Reason)
	}
}
