package robotsim

import (
	"errors"

	"periph.io/x/conn/v3/physic"
)

// The chip's registers. They are stated again here, apart from the driver's, so
// that a wrong number in one shows.
const (
	mode1       = 0x00
	firstLED    = 0x06
	lastLED     = 0x45
	firstAllLED = 0xFA
	prescaler   = 0xFE

	sleepBit     = 1 << 4 // of MODE1
	incrementBit = 1 << 5 // of MODE1
	fullBit      = 1 << 4 // of LEDn_ON_H and LEDn_OFF_H
)

// pca9685 is an I2C bus with that chip on it, register by register.
type pca9685 struct {
	address   uint16
	registers [256]byte
	pointer   byte
	deaf      bool // the bus has failed; the outputs keep running
}

func newPCA9685(address uint16) *pca9685 {
	p := &pca9685{address: address}
	p.registers[mode1], p.registers[mode1+1], p.registers[prescaler] = 0x11, 0x04, 0x1E
	p.write(firstAllLED+3, fullBit)
	return p
}

var errNoAcknowledge = errors.New("remote I/O error")

func (p *pca9685) String() string                  { return "the simulated I2C bus" }
func (p *pca9685) SetSpeed(physic.Frequency) error { return nil }

func (p *pca9685) Tx(address uint16, w, r []byte) error {
	if address != p.address || p.deaf {
		return errNoAcknowledge
	}
	for i, b := range w {
		if i == 0 {
			p.pointer = b
			continue
		}
		p.write(p.pointer, b)
		p.step()
	}
	for i := range r {
		r[i] = p.registers[p.pointer]
		p.step()
	}
	return nil
}

func (p *pca9685) step() {
	switch {
	case p.registers[mode1]&incrementBit == 0:
	case p.pointer == lastLED || p.pointer == prescaler:
		p.pointer = 0
	default:
		p.pointer++
	}
}

func (p *pca9685) write(register, value byte) {
	switch {
	case register == prescaler:
		if p.registers[mode1]&sleepBit != 0 {
			p.registers[prescaler] = max(value, 3)
		}
	case register >= firstAllLED && register < prescaler:
		for at := firstLED + register - firstAllLED; at <= lastLED; at += 4 {
			p.registers[at] = value
		}
	case register <= lastLED:
		p.registers[register] = value
	}
}

// output is the share of time that a channel is high.
func (p *pca9685) output(channel int) float64 {
	led := p.registers[firstLED+4*channel:]
	switch {
	case p.registers[mode1]&sleepBit != 0, led[3]&fullBit != 0:
		return 0
	case led[1]&fullBit != 0:
		return 1
	}
	on, off := int(led[1]&0x0F)<<8|int(led[0]), int(led[3]&0x0F)<<8|int(led[2])
	return float64((off-on+4096)%4096) / 4096
}
