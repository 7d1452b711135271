package motor

import (
	"errors"
	"fmt"
	"math"

	"periph.io/x/conn/v3/gpio"
)

// HBridge is a bridge with one input for the duty and one or two for the
// direction, such as the TB6612FNG, the L298N or the DRV8838.
type HBridge struct {
	Duty     PWM
	Forward  Output // high to go forward
	Backward Output // high to go backward; nil on a bridge with one direction pin
	Reversed bool

	direction float64 // what the pins say: 1, -1, or 0 for unknown or off
}

// Set implements [Motor].
func (h *HBridge) Set(duty float64) error {
	duty, err := orient(duty, h.Reversed)
	if err != nil {
		return errors.Join(err, h.Halt())
	}
	if direction := math.Copysign(1, duty); duty != 0 && direction != h.direction {
		// Halting first keeps the old duty from acting in the new direction.
		if err := h.Halt(); err != nil {
			return err
		}
		pin := h.Forward
		if duty < 0 {
			pin = h.Backward
		}
		if pin != nil {
			if err := pin.Out(gpio.High); err != nil {
				return err
			}
		}
		h.direction = direction
	}
	return h.Duty.SetDuty(math.Abs(duty))
}

// Halt implements [Motor]. It tries every output, even after one has failed.
func (h *HBridge) Halt() error {
	h.direction = 0
	return errors.Join(h.Duty.SetDuty(0), lower(h.Forward), lower(h.Backward))
}

func lower(pin Output) error {
	if pin == nil {
		return nil
	}
	return pin.Out(gpio.Low)
}

// DualPWM is a bridge that takes the duty on one of two inputs, one for each
// direction, such as the DRV8833.
type DualPWM struct {
	Forward, Backward PWM
	Reversed          bool
}

// Set implements [Motor].
func (d *DualPWM) Set(duty float64) error {
	duty, err := orient(duty, d.Reversed)
	if err != nil {
		return errors.Join(err, d.Halt())
	}
	driven, idle := d.Forward, d.Backward
	if duty < 0 {
		driven, idle = idle, driven
	}
	if err := idle.SetDuty(0); err != nil {
		return err
	}
	return driven.SetDuty(math.Abs(duty))
}

// Halt implements [Motor].
func (d *DualPWM) Halt() error { return errors.Join(d.Forward.SetDuty(0), d.Backward.SetDuty(0)) }

func orient(duty float64, reversed bool) (float64, error) {
	if !(math.Abs(duty) <= 1) {
		return 0, fmt.Errorf("a duty of %g is not between -1 and 1", duty)
	}
	if reversed {
		return -duty, nil
	}
	return duty, nil
}
