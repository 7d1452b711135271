package robotsim

import (
	"math"
	"math/rand/v2"
)

const (
	slipMean = 0.01 // of the rim's speed
	slipStd  = 0.01
	slipTime = 0.3 // s for which a patch of floor feels the same
)

// Wheel is a DC motor with its gearbox, tyre and encoder. Its fields may be
// changed at any time, to inject a fault.
type Wheel struct {
	Radius    float64 // m
	FreeSpeed float64 // rad/s at full voltage
	Friction  float64 // the share of full voltage that overcomes it: the dead band
	Lag       float64 // s
	Grip      float64 // m/s^2 that the tyre can pass to the floor
	Blocked   bool
	EdgeLoss  float64 // the chance that an edge never reaches the driver

	voltage func() float64
	edge    func(line int, high bool)

	spin, angle float64 // rad/s, rad
	ground      float64 // m/s of the hub over the floor
	slip        float64
	countsPer   float64 // radian
	count       int64
}

// step turns the wheel under a voltage from -1 to 1.
func (w *Wheel) step(voltage, dt float64, random *rand.Rand) {
	// Dry friction opposes the motion, holds a wheel at rest, and never reverses one.
	response, scale := 1-math.Exp(-dt/w.Lag), w.FreeSpeed/(1-w.Friction)
	free := w.spin + response*(scale*voltage-w.spin)
	w.spin = math.Copysign(max(0, math.Abs(free)-response*scale*w.Friction), free)
	if w.Blocked {
		w.spin = 0
	}
	w.angle += w.spin * dt

	w.slip += (slipMean-w.slip)*dt/slipTime + slipStd*math.Sqrt(2*dt/slipTime)*random.NormFloat64()
	w.ground += min(max(w.spin*w.Radius*(1-w.slip)-w.ground, -w.Grip*dt), w.Grip*dt)

	target := int64(math.Floor(w.angle * w.countsPer))
	for w.edge != nil && w.count != target {
		before := grayCode(w.count)
		w.count += min(max(target-w.count, -1), 1)
		for line, high := range grayCode(w.count) {
			if high != before[line] && (w.EdgeLoss == 0 || random.Float64() >= w.EdgeLoss) {
				w.edge(line, high)
			}
		}
	}
	w.count = target
}

// grayCode is the levels of A and B at a count.
func grayCode(count int64) [2]bool {
	return [4][2]bool{{false, false}, {true, false}, {true, true}, {false, true}}[count&3]
}

// Read makes the wheel its own encoder, for a robot whose file gives no pins.
func (w *Wheel) Read() (counts, missed int64, err error) { return w.count, 0, nil }
