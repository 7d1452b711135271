package robotsim

import (
	"fmt"
	"strings"

	"periph.io/x/conn/v3/gpio"
	"periph.io/x/conn/v3/i2c"

	"flightctl/internal/motor"
	"flightctl/internal/robot"
)

// signal is the mean level of a wire, from 0 to 1. Like a real one, it keeps its
// level when the program that set it is gone.
type signal struct {
	level   float64
	changes int
}

func (s *signal) SetDuty(duty float64) error {
	if duty != s.level {
		s.level = duty
		s.changes++
	}
	return nil
}

func (s *signal) Out(level gpio.Level) error {
	if level {
		return s.SetDuty(1)
	}
	return s.SetDuty(0)
}

func (s *signal) Read() (gpio.Level, error) { return s.level > 0.5, nil }

// board is the computer's side of the wiring. Any pin exists, wired or not.
type board struct {
	signals  map[string]*signal
	watchers map[string]watcher
	chip     *pca9685 // nil if the robot has none
	bus      int
}

// watcher is the driver that listens to a pin.
type watcher struct {
	counter *motor.Quadrature
	line    motor.Line
}

func (b *board) signal(name string) *signal {
	name = strings.ToLower(name)
	if b.signals[name] == nil {
		b.signals[name] = &signal{}
	}
	return b.signals[name]
}

func (b *board) channel(chip string, channel int) *signal {
	return b.signal(fmt.Sprintf("%s/pwm%d", chip, channel))
}

func (b *board) Output(pin string) (motor.Output, error) {
	s := b.signal(pin)
	return s, s.Out(gpio.Low)
}

func (b *board) Input(pin string) (motor.Input, error) { return b.signal(pin), nil }

func (b *board) Watch(pinA, pinB string, q *motor.Quadrature) error {
	q.Begin(b.signal(pinA).level > 0, b.signal(pinB).level > 0)
	b.watchers[pinA], b.watchers[pinB] = watcher{q, motor.LineA}, watcher{q, motor.LineB}
	return nil
}

func (b *board) PWM(chip string, channel int, _ float64) (motor.PWM, error) {
	s := b.channel(chip, channel)
	return s, s.SetDuty(0)
}

func (b *board) I2C(bus int) (i2c.Bus, error) {
	if b.chip == nil || bus != b.bus {
		return nil, fmt.Errorf("the simulated board has no I2C bus %d", bus)
	}
	return b.chip, nil
}

func (b *board) Close() error { return nil }

// bridge is the truth table of one motor's H-bridge: the mean voltage across the
// motor, from -1 to 1, for the levels at its inputs.
func (b *board) bridge(motors *robot.Motors, side int) func() float64 {
	var (
		enable, forward, backward func() float64
		reversed                  bool
	)
	if motors.Driver == robot.PCA9685 {
		wiring := motors.Channels[side]
		enable, forward, backward = b.output(wiring.PWM), b.output(wiring.Forward), b.output(wiring.Backward)
		reversed = wiring.Reversed
	} else {
		wiring := motors.Bridges[side]
		duty := b.channel(wiring.Chip, wiring.Channel)
		enable, forward, backward = func() float64 { return duty.level }, b.pin(wiring.Forward), b.pin(wiring.Backward)
		reversed = wiring.Reversed
	}
	return func() float64 {
		voltage := 2*forward() - 1
		if backward != nil {
			voltage = forward() - backward()
		}
		if enable != nil {
			voltage *= enable()
		}
		if reversed {
			return -voltage
		}
		return voltage
	}
}

func (b *board) pin(name string) func() float64 {
	if name == "" {
		return nil
	}
	s := b.signal(name)
	return func() float64 { return s.level }
}

func (b *board) output(channel int) func() float64 {
	if channel == robot.NoChannel {
		return nil
	}
	return func() float64 { return b.chip.output(channel) }
}
