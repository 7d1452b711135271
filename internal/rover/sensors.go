package rover

import (
	"fmt"
	"math"

	"periph.io/x/conn/v3/gpio"

	"flightctl/internal/motor"
	"flightctl/internal/robot"
)

// An encoder is given up once it has lately missed more than missedAllowance
// transitions and a missedShare of its counts. Each miss costs up to four counts.
const (
	missedAllowance = 8
	missedShare     = 0.02
	missedMemory    = 0.5 // s
)

// fault is a reason to stop.
type fault struct {
	cause  Cause
	reason string
}

func faultf(cause Cause, format string, args ...any) *fault {
	return &fault{cause, fmt.Sprintf(format, args...)}
}

// odometer turns the encoders' totals into each tick's travel.
type odometer struct {
	config         *robot.Config
	encoders       [2]motor.Encoder
	begun          bool
	counts, missed [2]int64
	lately         [2]struct{ counts, missed float64 }
}

// read is each rim's travel, in metres, in the dt seconds since the last call.
func (o *odometer) read(dt float64) (travel [2]float64, problem *fault) {
	fade := math.Exp(-dt / missedMemory)
	for side, encoder := range o.encoders {
		counts, missed, err := encoder.Read()
		if err != nil {
			return travel, faultf(HardwareError, "cannot read the %s encoder: %v", robot.SideNames[side], err)
		}
		if lately := &o.lately[side]; o.begun {
			change := float64(counts - o.counts[side])
			travel[side] = change * o.config.MetresPerCount(side)
			lately.counts = fade*lately.counts + math.Abs(change)
			lately.missed = fade*lately.missed + float64(missed-o.missed[side])
			if lately.missed > missedAllowance+missedShare*lately.counts {
				problem = faultf(MissedEdges, "the %s encoder is missing transitions (%d so far): "+
					"check its wires, take load off this computer, or fit a coarser one", robot.SideNames[side], missed)
			}
		}
		o.counts[side], o.missed[side] = counts, missed
	}
	o.begun = true
	return travel, problem
}

func (o *odometer) totalMissed() int64 { return o.missed[robot.Left] + o.missed[robot.Right] }

// checkEmergencyStop takes a pin that cannot be read for one that says stop.
func checkEmergencyStop(rig *motor.Rig, config *robot.Config) *fault {
	if rig.EmergencyStop == nil {
		return nil
	}
	open, err := rig.EmergencyStop.Read()
	switch {
	case err != nil:
		return faultf(HardwareError, "cannot read the emergency stop: %v", err)
	case bool(open):
		return faultf(EmergencyStop, "the emergency stop is pressed or its wire is broken: %s must be tied to ground",
			config.Safety.EmergencyStop)
	}
	return nil
}

// outputs drives the motors and the heartbeat pin.
type outputs struct {
	rig   *motor.Rig
	pulse bool
}

// beat toggles the heartbeat. Only a tick calls it, so the pulses end with the ticks.
func (o *outputs) beat() *fault {
	if o.rig.Heartbeat == nil {
		return nil
	}
	o.pulse = !o.pulse
	if err := o.rig.Heartbeat.Out(gpio.Level(o.pulse)); err != nil {
		return faultf(HardwareError, "cannot drive the heartbeat pin: %v", err)
	}
	return nil
}

func (o *outputs) arm() *fault {
	if err := o.rig.Arm(); err != nil {
		return faultf(HardwareError, "cannot enable the motor driver: %v", err)
	}
	return nil
}

func (o *outputs) set(duty [2]float64) *fault {
	for side, m := range o.rig.Motors {
		if err := m.Set(duty[side]); err != nil {
			return faultf(HardwareError, "cannot drive the %s motor: %v", robot.SideNames[side], err)
		}
	}
	return nil
}
