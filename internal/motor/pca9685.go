package motor

import (
	"encoding/binary"
	"fmt"
	"math"
	"time"

	"periph.io/x/conn/v3/gpio"
	"periph.io/x/conn/v3/i2c"
)

// The PCA9685's registers and bits, by the names in NXP's data sheet.
const (
	regMode1      = 0x00
	regMode2      = 0x01
	regLED0       = 0x06 // four for each channel: ON_L, ON_H, OFF_L, OFF_H
	regAllLEDOffH = 0xFD
	regPrescale   = 0xFE

	mode1AutoIncrement = 0x20
	mode1Sleep         = 0x10
	mode2TotemPole     = 0x04
	ledFull            = 0x1000 // in ON or OFF: the whole period; OFF wins

	pcaSteps      = 4096
	pcaClockHertz = 25e6
	pcaWakeTime   = 500 * time.Microsecond
)

// PCA9685 is NXP's 16-channel PWM chip. It is not safe for concurrent use.
type PCA9685 struct {
	device i2c.Dev
	frame  [5]byte // kept here, so that a write allocates nothing
}

// OpenPCA9685 turns every channel off, sets the frequency, and reads it back.
func OpenPCA9685(bus i2c.Bus, address uint16, hertz float64) (*PCA9685, error) {
	p := &PCA9685{device: i2c.Dev{Bus: bus, Addr: address}}
	prescale := byte(min(max(math.Round(pcaClockHertz/(pcaSteps*hertz))-1, 3), 255))
	for _, write := range [][]byte{
		{regAllLEDOffH, ledFull >> 8},
		{regMode1, mode1AutoIncrement | mode1Sleep}, // the prescaler can be written only in sleep
		{regPrescale, prescale},
		{regMode2, mode2TotemPole},
		{regMode1, mode1AutoIncrement},
	} {
		if err := p.device.Tx(write, nil); err != nil {
			return nil, fmt.Errorf("nothing answers at address %#x on %s (%w): "+
				"check the board's power and wires, and find its address with i2cdetect", address, bus, err)
		}
	}
	time.Sleep(pcaWakeTime)
	var got [1]byte
	if err := p.device.Tx([]byte{regPrescale}, got[:]); err != nil || got[0] != prescale {
		return nil, fmt.Errorf("the device at address %#x on %s does not keep its settings as a PCA9685 does: "+
			"find the right address with i2cdetect", address, bus)
	}
	return p, nil
}

// Channel is one of the outputs 0 to 15.
func (p *PCA9685) Channel(number int) Channel { return Channel{p, byte(regLED0 + 4*number)} }

// Channel is an output of a PCA9685. It serves as a [PWM] or as an [Output].
type Channel struct {
	chip     *PCA9685
	register byte
}

// SetDuty implements [PWM].
func (c Channel) SetDuty(duty float64) error {
	on, off := uint16(0), uint16(math.Round(duty*pcaSteps))
	switch {
	case off == 0:
		off = ledFull
	case off >= pcaSteps:
		on, off = ledFull, 0
	}
	frame := c.chip.frame[:]
	frame[0] = c.register
	binary.LittleEndian.PutUint16(frame[1:], on)
	binary.LittleEndian.PutUint16(frame[3:], off)
	return c.chip.device.Tx(frame, nil)
}

// Out implements [Output].
func (c Channel) Out(level gpio.Level) error {
	if level {
		return c.SetDuty(1)
	}
	return c.SetDuty(0)
}
