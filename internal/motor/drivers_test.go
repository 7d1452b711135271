package motor

import (
	"errors"
	"math"
	"strings"
	"testing"

	"periph.io/x/conn/v3/gpio"
	"periph.io/x/conn/v3/i2c/i2ctest"
	"pgregory.net/rapid"
)

// probe is an output that calls back after every change.
type probe struct {
	level   float64
	changed func()
	err     error
}

func (p *probe) SetDuty(duty float64) error {
	if p.err == nil {
		p.level = duty
		p.changed()
	}
	return p.err
}

func (p *probe) Out(level gpio.Level) error {
	if level {
		return p.SetDuty(1)
	}
	return p.SetDuty(0)
}

func TestABridgeNeverPassesThroughAVoltageThatWasNotAskedFor(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var duty, forward, backward probe
		var before, after float64
		voltage := func() float64 { return duty.level * (forward.level - backward.level) }
		var m Motor = &HBridge{Duty: &duty, Forward: &forward, Backward: &backward}
		switch rapid.IntRange(0, 2).Draw(t, "kind") {
		case 1:
			m, voltage = &HBridge{Duty: &duty, Forward: &forward}, func() float64 { return duty.level * (2*forward.level - 1) }
		case 2:
			m, duty.level = &DualPWM{Forward: &forward, Backward: &backward}, 1
		}
		duty.changed = func() {
			if v := voltage(); (v != before && v != after && v != 0) || forward.level*backward.level != 0 {
				t.Fatalf("%g on the way from %g to %g", v, before, after)
			}
		}
		forward.changed, backward.changed = duty.changed, duty.changed
		for _, after = range rapid.SliceOf(rapid.Float64Range(-1, 1)).Draw(t, "duties") {
			if err := m.Set(after); err != nil || voltage() != after {
				t.Fatalf("%g for %g: %v", voltage(), after, err)
			}
			before = after
		}
		if err := m.Set(math.NaN()); err == nil || voltage() != 0 {
			t.Fatalf("%g for NaN: %v", voltage(), err)
		}
	})
}

func TestHaltLowersThePinsThoughTheDutyFails(t *testing.T) {
	broken := errors.New("broken")
	duty, forward := probe{level: 1, err: broken}, probe{level: 1, changed: func() {}}
	if err := (&HBridge{Duty: &duty, Forward: &forward}).Halt(); !errors.Is(err, broken) || forward.level != 0 {
		t.Errorf("error %v, and the pin at %g", err, forward.level)
	}
}

// The data sheet gives a prescale of 0x1E for 200 Hz.
func TestThePCA9685GetsTheBytesOfItsDataSheet(t *testing.T) {
	bus := &i2ctest.Playback{DontPanic: true}
	for _, w := range [][]byte{
		{0xFD, 0x10}, {0x00, 0x30}, {0xFE, 0x1E}, {0x01, 0x04}, {0x00, 0x20}, {0xFE},
		{0x06, 0, 0, 0x33, 0x03}, {0x42, 0, 0x10, 0, 0}, {0x0A, 0, 0, 0, 0x10},
	} {
		bus.Ops = append(bus.Ops, i2ctest.IO{Addr: 0x40, W: w})
	}
	bus.Ops[5].R = []byte{0x1E}
	chip, err := OpenPCA9685(bus, 0x40, 200)
	if err != nil {
		t.Fatal(err)
	}
	if err := errors.Join(chip.Channel(0).SetDuty(0.2), chip.Channel(15).Out(gpio.High), chip.Channel(1).SetDuty(0), bus.Close()); err != nil {
		t.Error(err)
	}

	bus.Count, bus.Ops[5].R = 0, []byte{0xFF}
	if _, err := OpenPCA9685(bus, 0x40, 200); err == nil || !strings.Contains(err.Error(), "as a PCA9685 does") {
		t.Errorf("another chip: %v", err)
	}
	bus.Count = 0
	if _, err := OpenPCA9685(bus, 0x41, 200); err == nil || !strings.Contains(err.Error(), "i2cdetect") {
		t.Errorf("another address: %v", err)
	}
}

// levelsAt gives an encoder's lines as square waves a quarter of a cycle apart.
func levelsAt(count int) [2]gpio.Level {
	phase := (float64(count) - 0.5) * math.Pi / 2
	return [2]gpio.Level{math.Sin(phase) > 0, math.Sin(phase-math.Pi/2) > 0}
}

func stepEncoder(q *Quadrature, from, to int) {
	for line, level := range levelsAt(to) {
		if level != levelsAt(from)[line] {
			q.Edge(Line(line), level)
		}
	}
}

func TestQuadratureCountsAnyWalk(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		start, sign := rapid.IntRange(0, 3).Draw(t, "start"), rapid.SampledFrom([]int{1, -1}).Draw(t, "sign")
		q, at := Quadrature{Reversed: sign < 0}, start
		q.Begin(levelsAt(at)[0], levelsAt(at)[1])
		for _, step := range rapid.SliceOf(rapid.SampledFrom([]int{1, -1})).Draw(t, "walk") {
			stepEncoder(&q, at, at+step)
			at += step
		}
		if counts, missed, _ := q.Read(); counts != int64(sign*(at-start)) || missed != 0 {
			t.Fatalf("%d counts and %d missed, from %d to %d", counts, missed, start, at)
		}
	})
}

func TestQuadratureSeesAnyLossShortOfAWholeCycle(t *testing.T) {
	for lost := 1; lost <= 3; lost++ {
		var q Quadrature
		for at := range 20 {
			if at < 5 || at >= 5+lost {
				stepEncoder(&q, at, at+1)
			}
		}
		if counts, missed, _ := q.Read(); missed == 0 || counts < 16 {
			t.Errorf("%d lost: %d counts and %d missed", lost, counts, missed)
		}
	}
}
