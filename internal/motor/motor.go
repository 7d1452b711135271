// Package motor holds the drivers of a differential-drive robot: H-bridges, the
// PCA9685, quadrature encoders, and the Linux board that they hang on.
//
// The drivers reach hardware only through [Board], so a simulation runs them
// unchanged.
package motor

import (
	"periph.io/x/conn/v3/gpio"
	"periph.io/x/conn/v3/i2c"
)

// Motor turns one wheel.
type Motor interface {
	// Set applies a duty from -1 to 1; positive drives the robot forward.
	Set(duty float64) error
	// Halt takes the power off, whatever the driver believes the state to be.
	Halt() error
}

// Encoder measures one wheel.
type Encoder interface {
	// Read gives two running totals: the counts, which rise as the robot moves
	// forward, and the transitions known to be lost.
	Read() (counts, missed int64, err error)
}

// Output is a digital output.
type Output interface {
	Out(level gpio.Level) error
}

// Input is a digital input.
type Input interface {
	Read() (gpio.Level, error)
}

// PWM is an output of pulses.
type PWM interface {
	// SetDuty sets the share of time, from 0 to 1, that the output is high.
	SetDuty(duty float64) error
}

// Board hands out a computer's pins and buses. Its errors name the way out.
type Board interface {
	// Output claims a pin and drives it low.
	Output(pin string) (Output, error)
	// Input claims a pin and pulls it up.
	Input(pin string) (Input, error)
	// Watch claims two pins, and feeds their levels and then their edges to q.
	Watch(a, b string, q *Quadrature) error
	// PWM claims a channel of the kernel's PWM interface, at zero duty.
	PWM(chip string, channel int, hertz float64) (PWM, error)
	// I2C opens a bus by its number.
	I2C(bus int) (i2c.Bus, error)
	// Close releases all that was claimed.
	Close() error
}
