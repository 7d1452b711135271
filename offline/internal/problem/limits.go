package problem

import (
	"math"

	"flightctl/internal/kernel"
	"flightctl/offline/internal/model"
)

// chargeRange prices a value, which the probe describes, against both its limits.
func (e *Evaluator) chargeRange(b *Barrier, value, lo, hi float64) {
	e.probe.measure(e.stage)
	if lo > -math.MaxFloat64 {
		e.chargeEdge(b, &edge{margin: value - lo, normal: [3]float64{1}}, 1)
	}
	if hi < math.MaxFloat64 {
		e.chargeEdge(b, &edge{margin: hi - value, normal: [3]float64{-1}}, 1)
	}
	e.probe.end(e.dst)
}

// Range bounds one entry of the state followed by the input.
type Range struct {
	Barrier
	Index    int
	Min, Max float64
}

func (r *Range) charge(e *Evaluator) {
	values, i := e.stage.X, r.Index
	if i >= len(values) {
		if values, i = e.stage.U, i-len(values); values == nil {
			return
		}
	}
	e.probe.begin(1)
	e.probe.link(0, r.Index, 1)
	e.chargeRange(&r.Barrier, values[i], r.Min, r.Max)
}

// Tilt bounds the angle between the body's up and the world's.
type Tilt struct {
	Barrier
	Roll int // the state of roll; pitch follows it
	Max  float64
}

func (c *Tilt) charge(e *Evaluator) {
	roll, pitch := e.stage.X[c.Roll], e.stage.X[c.Roll+1]
	if e.stage.Cov == nil && e.Blur == 0 && roll*roll+pitch*pitch < c.Max*c.Max {
		return // the tilt is never more than the length of the two angles
	}
	sinRoll, cosRoll := math.Sincos(roll)
	sinPitch, cosPitch := math.Sincos(pitch)
	up := cosRoll * cosPitch
	e.probe.begin(1)
	if level := math.Sqrt(1 - up*up); level > 1e-6 {
		e.probe.link(0, c.Roll, sinRoll*cosPitch/level)
		e.probe.link(0, c.Roll+1, cosRoll*sinPitch/level)
	}
	e.chargeRange(&c.Barrier, math.Acos(up), math.Inf(-1), c.Max)
}

// Speed bounds the length of three consecutive states.
type Speed struct {
	Barrier
	Velocity int
	Max      float64
}

func (c *Speed) charge(e *Evaluator) {
	velocity := e.stage.X[c.Velocity:][:3]
	speed := math.Sqrt(kernel.Dot(velocity, velocity))
	e.probe.begin(1)
	for i, v := range velocity {
		e.probe.link(0, c.Velocity+i, v/max(speed, 1e-9))
	}
	e.chargeRange(&c.Barrier, speed, math.Inf(-1), c.Max)
}

// Function keeps any function of the state and the input positive. It is
// differentiated numerically.
type Function struct {
	Barrier
	// Margin gets a nil input at the last step.
	Margin func(step int, x, u []float64) float64
}

func (c *Function) charge(e *Evaluator) {
	s := e.stage
	e.probe.begin(1)
	if s.Cov != nil || e.dst != nil {
		width := len(s.X) + len(s.U)
		point := append(append(e.scratch[:0], s.X...), s.U...)
		x, u := point[:len(s.X)], point[len(s.X):]
		if s.U == nil {
			u = nil
		}
		gradient := kernel.Matrix{Rows: 1, Cols: width, Stride: width, Data: e.scratch[width:]}
		ends := e.scratch[2*width:]
		model.Differentiate(&gradient, point, ends[:1], ends[1:2], func(k []float64) { k[0] = c.Margin(s.Step, x, u) })
		for i, slope := range gradient.Row(0) {
			e.probe.link(0, i, slope)
		}
	}
	e.chargeRange(&c.Barrier, c.Margin(s.Step, s.X, s.U), 0, math.Inf(1))
}
