package rover

import (
	"math"
	"testing"

	"flightctl/internal/robot"
	"flightctl/internal/rover/rovertest"
)

// spin holds a target for two seconds, and returns each rim's true speed over the second of them.
func spin(t *testing.T, target [2]float64, spoil func(*bench)) (speed [2]float64) {
	t.Helper()
	config := rovertest.Robot(robot.HBridge)
	config.Safety.Heartbeat, config.Motors.Enable = "", ""
	b := newBench(t, config, config, Pose{})
	spoil(b)
	loops, wheels := newSpeedLoops(config), odometer{config: config, encoders: b.rig.Encoders}
	for tick := range 100 {
		b.idle()
		travel, _ := wheels.read(period)
		for side, duty := range loops.step(target, travel, period) {
			if stalled, _ := loops.stalled(side); stalled || b.rig.Motors[side].Set(duty) != nil {
				t.Fatalf("target %v: stalled %t, duty %g", target, stalled, duty)
			}
			if tick >= 50 {
				speed[side] += travel[side]
			}
		}
	}
	return speed
}

func TestEachWheelHoldsItsSpeedWhateverItsMotorIsLike(t *testing.T) {
	for name, spoil := range map[string]func(*bench){
		"as stated":    func(*bench) {},
		"sticky":       func(b *bench) { b.body.Wheels[0].Friction = 0.25 },
		"no dead band": func(b *bench) { b.body.Wheels[0].Friction = 0 },
		"quick":        func(b *bench) { b.body.Wheels[0].Lag /= 2 },
		"strong":       func(b *bench) { b.body.Wheels[0].FreeSpeed *= 2 },
		"slow":         func(b *bench) { b.body.Wheels[0].Lag *= 3 },
	} {
		for _, target := range [][2]float64{{0, 0}, {0.01, -0.01}, {-0.3, 0.5}, {0.7, 0.1}} {
			got := spin(t, target, spoil)
			if math.Abs(got[0]-target[0]) > 0.004 || math.Abs(got[1]-target[1]) > 0.004 {
				t.Errorf("%s: %v for %v", name, got, target)
			}
		}
	}
}

func TestSaturationKeepsTheCurvature(t *testing.T) {
	for _, strength := range []float64{1, 0.5} { // a flat battery saturates below the stated top speed
		for _, target := range [][2]float64{{3, 1.5}, {0.85, 0.8}, {-2, 1}, {-0.6, -4}} {
			got := spin(t, target, func(b *bench) { b.body.Wheels[robot.Left].FreeSpeed *= strength })
			ratio, want := got[0]/got[1], target[0]/target[1]
			if math.Abs(ratio/want-1) > 0.01 || max(math.Abs(got[0]), math.Abs(got[1])) < 0.8*strength {
				t.Errorf("strength %g: %v for %v", strength, got, target)
			}
		}
	}
}

func TestTheFirstDutyCrossesTheDeadBand(t *testing.T) {
	config := rovertest.Robot(robot.HBridge)
	config.Motors.DeadBand = 0.3
	loops := newSpeedLoops(config)
	if duty := loops.step([2]float64{0.01, -0.01}, [2]float64{}, period); duty[0] <= 0.3 || duty[0] > 0.35 || duty[1] != -duty[0] {
		t.Errorf("duties %v", duty)
	}
}
