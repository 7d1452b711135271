package rover

import (
	"strings"
	"testing"

	"flightctl/internal/robot"
	"flightctl/internal/rover/rovertest"
)

func TestTheSetUpCheckNamesEachMistake(t *testing.T) {
	swapMotors := func(c *robot.Config) {
		c.Motors.Bridges[0], c.Motors.Bridges[1] = c.Motors.Bridges[1], c.Motors.Bridges[0]
	}
	swapEncoders := func(c *robot.Config) { c.Encoders.Pins[0], c.Encoders.Pins[1] = c.Encoders.Pins[1], c.Encoders.Pins[0] }
	for _, c := range []struct {
		name             string
		miswire          func(*robot.Config)
		witnessed, blind string // in every problem, with an outside pose and without; empty for none
	}{
		{"right", func(*robot.Config) {}, "", ""},
		{"motors swapped", swapMotors, "the motors are swapped", "the wiring is swapped"},
		{"encoders swapped", swapEncoders, "the encoders are swapped", "the wiring is swapped"},
		{"both swapped", func(c *robot.Config) { swapMotors(c); swapEncoders(c) }, "are swapped", ""},
		{"motor reversed", func(c *robot.Config) { c.Motors.Bridges[0].Reversed = true }, "the left motor is reversed", "left wheel counts against"},
		{"encoder reversed", func(c *robot.Config) { c.Encoders.Pins[1].Reversed = false }, "the right encoder is reversed", "right wheel counts against"},
		{"both reversed", func(c *robot.Config) { c.Motors.Bridges[0].Reversed, c.Encoders.Pins[0].Reversed = true, true }, "is reversed", ""},
		{"encoder wire loose", func(c *robot.Config) { c.Encoders.Pins[0].B = "loose" }, "left wheel turned and no encoder", "left motor ran and no encoder"},
		{"duty wire loose", func(c *robot.Config) { c.Motors.Bridges[1].Channel = 5 }, "right motor ran and no", "right motor ran and no"},
		{"direction wire loose", func(c *robot.Config) { c.Motors.Bridges[0].Backward = "loose" }, "one way only", "one way only"},
		{"pulses given for counts", func(c *robot.Config) { c.Encoders.CountsPerTurn *= 4 }, "counts_per_turn", "counts_per_turn"},
	} {
		for witnessed, want := range map[bool]string{true: c.witnessed, false: c.blind} {
			wired, config := rovertest.Robot(robot.HBridge), rovertest.Robot(robot.HBridge)
			c.miswire(wired)
			if !witnessed {
				wired.Pose.Link = ""
			}
			b := newBench(t, wired, config, Pose{1, 2, 3})
			check := NewSetupCheck(config, b.rig, func(float64, string) {})
			b.task = check
			b.finish(t)
			report := check.Report()
			if report.Passed != (want == "") || b.powered() || (report.Passed && report.Witnessed != witnessed) {
				t.Errorf("%s, witnessed %t: %+v", c.name, witnessed, report)
			}
			for _, problem := range report.Problems {
				if !strings.Contains(problem, want) {
					t.Errorf("%s, witnessed %t: %q", c.name, witnessed, problem)
				}
			}
		}
	}
}

func TestTheEmergencyStopEndsTheSetUpCheck(t *testing.T) {
	config := rovertest.Robot(robot.PCA9685)
	b := newBench(t, config, config, Pose{})
	check := NewSetupCheck(config, b.rig, func(float64, string) {})
	b.task = check
	b.runFor(0.5)
	running := b.powered()
	b.body.PressEmergencyStop()
	if over := b.tick(); !running || !over || b.powered() || check.Report().Passed {
		t.Errorf("running %t, over %t, powered %t, %+v", running, over, b.powered(), check.Report())
	}
}
