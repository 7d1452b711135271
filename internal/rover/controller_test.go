package rover

import (
	"errors"
	"io"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"flightctl/gains"
	"flightctl/internal/flightlog"
	"flightctl/internal/motor"
	"flightctl/internal/robot"
	"flightctl/internal/rover/rovertest"
)

var drivers = []robot.Driver{robot.HBridge, robot.PCA9685}

func TestEveryWiringFollowsAPathThroughTheWrapOfTheHeading(t *testing.T) {
	for name, wire := range map[string]func(*robot.Motors){
		"h-bridge":                func(m *robot.Motors) { m.Driver = robot.HBridge },
		"h-bridge, one direction": func(m *robot.Motors) { m.Driver, m.Bridges[0].Backward, m.Bridges[1].Backward = robot.HBridge, "", "" },
		"pca9685":                 func(*robot.Motors) {},
		"pca9685, two inputs":     func(m *robot.Motors) { m.Channels[0].PWM, m.Channels[1].PWM = robot.NoChannel, robot.NoChannel },
		"pca9685, one direction":  func(m *robot.Motors) { m.Channels[1].Backward = robot.NoChannel },
		"custom":                  func(m *robot.Motors) { m.Driver = robot.Custom },
	} {
		config := rovertest.Robot(robot.PCA9685)
		wire(&config.Motors)
		table := rovertest.Arc{Seconds: 8, Heading: 3, TurnRate: 1}.Table() // past pi, and past three pi
		b := missionBench(t, table, config, Hooks{})
		var end Pose
		for b.controller.phase != stopped {
			b.tick()
			end = b.body.Pose
		}
		result := b.controller.Result()
		if miss := distance(end, poseOf(table.Goal, 0)); result.Outcome != Completed || miss > 0.02 || math.Abs(end[heading]-11) > 0.1 {
			t.Errorf("%s: %+v, and truly at %v, %.3f m from the goal", name, result, end, miss)
		}
	}
}

// faulty wraps a motor, to fail as it is told.
type faulty struct {
	motor.Motor
	set, halt func() error
}

func (f *faulty) Set(duty float64) error {
	if f.set != nil {
		return f.set()
	}
	return f.Motor.Set(duty)
}

func (f *faulty) Halt() error {
	if f.halt != nil {
		return f.halt()
	}
	return f.Motor.Halt()
}

func TestEachStopConditionZeroesBothMotorsWithinTwoTicks(t *testing.T) {
	defaults := robot.Defaults()
	failLeft := func(b *bench, how func() error) {
		b.rig.Motors[robot.Left] = &faulty{Motor: b.rig.Motors[robot.Left], set: how}
	}
	for _, c := range []struct {
		name    string
		cause   Cause
		timeout float64
		strike  func(b *bench)
	}{
		{"the end of the table", EndOfTable, 0, func(b *bench) { b.runFor(b.controller.Table.Duration() - b.controller.sample.Time - period) }},
		{"a signal", Interrupted, 0, func(b *bench) { b.controller.Stop(b.now(), Interrupted, "interrupted") }},
		{"a panic", Panicked, 0, func(b *bench) { failLeft(b, func() error { panic("in a driver") }) }},
		{"a driver's error", HardwareError, 0, func(b *bench) { failLeft(b, func() error { return io.ErrClosedPipe }) }},
		{"a dead encoder reader", HardwareError, 0, func(b *bench) { b.rig.Encoders[robot.Right].(*motor.Quadrature).Fail(io.EOF) }},
		{"the emergency stop", EmergencyStop, 0, func(b *bench) { b.body.PressEmergencyStop() }},
		{"a stall", Stalled, defaults.Safety.StallTimeout, func(b *bench) { b.body.Wheels[robot.Left].Blocked = true }},
		// Poses that are on their way still arrive.
		{"a stale pose", StalePose, defaults.Pose.Timeout + defaults.Pose.Latency, func(b *bench) { b.body.Tracker.Loss = 1 }},
		{"a late pose", StalePose, defaults.Pose.Timeout + defaults.Pose.Latency, func(b *bench) { b.body.Tracker.Delay = 0.5 }},
		{"a pose that jumps", StalePose, defaults.Pose.Timeout + defaults.Pose.Latency, func(b *bench) { b.body.Tracker.Offset[east] = 1 }},
		{"leaving the tube", LeftTube, 0, func(b *bench) { b.controller.estimator.state[north] += 0.2; b.body.Pose[north] += 0.2 }},
		{"turning away", LeftTube, 0, func(b *bench) { b.controller.estimator.state[heading] += 2; b.body.Pose[heading] += 2 }},
		{"missed transitions", MissedEdges, 0, func(b *bench) {
			for range 50 {
				b.rig.Encoders[robot.Right].(*motor.Quadrature).Edge(motor.LineA, true)
			}
		}},
		{"missed ticks", MissedTicks, 0, func(b *bench) {
			for range 12 {
				b.idle()
			}
		}},
	} {
		for _, driver := range drivers {
			b := missionBench(t, gentleArc(4), rovertest.Robot(driver), Hooks{})
			b.runFor(2)
			if b.body.Voltage(robot.Left) < 0.3 || b.body.Voltage(robot.Right) < 0.3 {
				t.Fatalf("%s: the robot is not under way: %+v", c.name, b.controller.Result())
			}
			c.strike(b)
			struck := b.now()
			for b.powered() && b.now() < struck+2 {
				b.tick()
			}
			late := (b.now() - struck - c.timeout) / period
			t.Logf("%s, %s: %+.0f ticks after the time-out", c.name, driver, late)
			if result := b.controller.Result(); result.Cause != c.cause || late > 2.001 || late < -3 {
				t.Errorf("%s, %s: %+v, %.1f ticks after the time-out", c.name, driver, result, late)
			}
			for !b.tick() {
				if b.powered() {
					t.Fatalf("%s, %s: a motor started again", c.name, driver)
				}
			}
		}
	}
}

func TestLeavingTheTubeBlamesTheWheelsOnlyIfTheyFellBehind(t *testing.T) {
	for _, heavy := range []bool{true, false} {
		config := rovertest.Robot(robot.HBridge)
		if heavy {
			config.Motors.Acceleration = 0.2
		}
		b := missionBench(t, gentleArc(4), config, Hooks{})
		b.runFor(2)
		if !heavy {
			b.body.Pose[north] += 0.25
		}
		b.finish(t)
		if result := b.controller.Result(); result.Cause != LeftTube || strings.Contains(result.Reason, "could not keep up") != heavy {
			t.Errorf("heavy %t: %+v", heavy, result)
		}
	}
}

func TestTheRunUpPutsTheRobotOnItsPath(t *testing.T) {
	table := rovertest.Arc{Seconds: 1}.Table()
	clear(table.Gains) // so that no feedback makes up for a late start
	b := missionBench(t, table, rovertest.Robot(robot.HBridge), Hooks{})
	for b.controller.sample.Time < 0.5 {
		b.tick()
	}
	// From a standing start it would be 0.4^2 / (2 * 3) = 0.027 m behind, and more for its lag.
	if behind := b.controller.sample.Nominal[east] - b.body.Pose[east]; math.Abs(behind) > 0.012 {
		t.Errorf("%.3f m behind", behind)
	}
}

func TestMotorsLeftRunningStopAtStartUpAndOnStop(t *testing.T) {
	for _, driver := range drivers {
		for _, restart := range []bool{true, false} {
			config := rovertest.Robot(driver)
			b := missionBench(t, gentleArc(4), config, Hooks{})
			b.runFor(1)
			if b.idle(); !b.powered() {
				t.Fatal("outputs should outlast their program")
			}
			board, own := b.body.Hardware()
			var err error
			if restart {
				_, err = motor.Open(board, config, own)
			} else {
				err = motor.Stop(board, config)
			}
			if err != nil || b.powered() {
				t.Errorf("%s, restart %t: error %v, powered %t", driver, restart, err, b.powered())
			}
		}
	}
}

func TestOnlyAHeartbeatStopsARobotWhoseProgramHangs(t *testing.T) {
	for pin, wantMoving := range map[string]bool{"GPIO25": false, "": true} {
		config := rovertest.Robot(robot.HBridge)
		config.Safety.Heartbeat = pin
		b := missionBench(t, gentleArc(4), config, Hooks{})
		b.runFor(1)
		for range 25 {
			b.idle()
		}
		warned := strings.Contains(strings.Join(b.controller.Warnings(), " "), "heartbeat")
		if b.body.Moving() != wantMoving || warned != wantMoving {
			t.Errorf("heartbeat %q: moving %t, warned %t", pin, b.body.Moving(), warned)
		}
	}
}

func TestAFailedHaltIsTriedAgainAndReported(t *testing.T) {
	b := missionBench(t, gentleArc(4), rovertest.Robot(robot.HBridge), Hooks{})
	b.runFor(1)
	left := &faulty{Motor: b.rig.Motors[robot.Left], halt: func() error { panic("stuck") }}
	b.rig.Motors[robot.Left] = left
	b.controller.Stop(b.now(), Interrupted, "interrupted")
	if reason := b.controller.Result().Reason; b.body.Voltage(robot.Right) != 0 || !strings.Contains(reason, "may still be running") {
		t.Errorf("the right motor has %g, and the reason is %q", b.body.Voltage(robot.Right), reason)
	}
	left.halt = nil
	if b.tick(); b.powered() || b.controller.Result().Reason != "interrupted" {
		t.Errorf("after the motor recovered: %+v", b.controller.Result())
	}
}

func TestAFailedBusLeavesTheStopToThePins(t *testing.T) {
	b := missionBench(t, gentleArc(4), rovertest.Robot(robot.PCA9685), Hooks{})
	b.runFor(1)
	b.body.BreakBus()
	b.finish(t)
	if result := b.controller.Result(); result.Cause != HardwareError || !strings.Contains(result.Reason, "cut their power") || b.body.Moving() {
		t.Errorf("%+v, moving %t", result, b.body.Moving())
	}
}

func TestAReversedEncoderCannotRunAway(t *testing.T) {
	wired, config := rovertest.Robot(robot.HBridge), rovertest.Robot(robot.HBridge)
	wired.Encoders.Pins[0].Reversed, wired.Encoders.Pins[1].Reversed = true, false
	config.Pose.Link, config.Safety.TubeMargin = "", 10
	b := newBench(t, wired, config, Pose{})
	b.control(t, Mission{Table: rovertest.Arc{Seconds: 4}.Table(), Robot: config}, Hooks{})
	b.finish(t)
	if result := b.controller.Result(); !strings.Contains(result.Reason, "counts against its motor") || result.Seconds > 0.4 {
		t.Errorf("%+v", result)
	}
}

func TestItRefusesToStartWithoutTurningAWheel(t *testing.T) {
	for want, spoil := range map[string]func(*bench){
		"move it there":     func(b *bench) { b.body.Pose[north] += 0.3 },
		"heading 107 deg":   func(b *bench) { b.body.Pose[heading] += math.Pi / 2; b.controller.Robot.Pose.HeadingStd = 1e-4 },
		"no pose has come":  func(b *bench) { b.body.Tracker.Loss = 1 },
		"emergency stop is": func(b *bench) { b.body.PressEmergencyStop() },
	} {
		b := missionBench(t, gentleArc(4), rovertest.Robot(robot.HBridge), Hooks{})
		spoil(b)
		for !b.tick() {
			if b.powered() {
				t.Fatalf("%s: a wheel turned", want)
			}
		}
		if result := b.controller.Result(); result.Outcome != Refused || !strings.Contains(result.Reason, want) {
			t.Errorf("%s: %+v", want, result)
		}
	}
}

func TestAMissionMustFitItsRobot(t *testing.T) {
	for want, spoil := range map[string]func(*Mission){
		"asks a wheel for 0.42 m/s": func(m *Mission) { m.Robot.Motors.TopSpeed = 0.3 },
		"there is no agent 2":       func(m *Mission) { m.Agent = 1 },
		"for a quadcopter":          func(m *Mission) { m.Table.Vehicle.Kind = gains.Quadcopter },
	} {
		mission := Mission{Table: gentleArc(1), Robot: rovertest.Robot(robot.HBridge)}
		spoil(&mission)
		if err := mission.Check(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func TestTheLogHoldsTheRun(t *testing.T) {
	base, table, config := filepath.Join(t.TempDir(), "run"), gentleArc(2), rovertest.Robot(robot.HBridge)
	b, mission := newBench(t, config, config, poseOf(table.NominalState(0), 0)), Mission{Table: table, Robot: config}
	log, err := CreateLog(base, &mission, b.body.Truth, flightlog.Options{Lossless: true})
	if err != nil {
		t.Fatal(err)
	}
	b.control(t, mission, Hooks{Sample: log.Sample, Event: func(_ float64, text string) { log.Event(text) }})
	b.finish(t)
	closeErr := log.Close()
	read, err := flightlog.Load(base + ".csv")
	if err = errors.Join(closeErr, err); err != nil {
		t.Fatal(err)
	}
	const row = 75
	if len(read.Time) != b.ticks || len(read.Events) != 2 || read.Phase[row] != flightlog.PhaseTrack || read.Phase[b.ticks-1] != "stop" {
		t.Fatalf("%d rows for %d ticks, with events %v", len(read.Time), b.ticks, read.Events)
	}
	for name, want := range map[string]float64{
		"state/x": read.Column("truth/x")[row], "nominal/y": read.Column("truth/y")[row], "command/speed": 0.4,
		"right/speed": 0.415, "left/target": 0.385, flightlog.TrackTube: 0.15, flightlog.TickInterval: period, "left/scale": 1,
	} {
		if got := read.Column(name)[row]; !(math.Abs(got-want) < 0.07) {
			t.Errorf("%s is %g, want about %g", name, got, want)
		}
	}
}
