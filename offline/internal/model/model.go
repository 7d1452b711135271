// Package model holds the vehicles' discrete dynamics and their Jacobians.
package model

import (
	"math"

	"flightctl/internal/kernel"
)

// Model steps one agent. It keeps no state, so goroutines may share it.
type Model interface {
	// Size is the number of states and of inputs.
	Size() (states, inputs int)
	// Step writes the next state, without noise.
	Step(next, x, u []float64)
	// Linearize is Step with its Jacobians by the state (a) and by the input
	// (b). It may skip the entries that are always zero.
	Linearize(next, x, u []float64, a, b *kernel.Matrix)
}

// Curved is a model that can say how its Jacobians change along a path.
type Curved interface {
	// Bend adds to the slopes the gradient, by x and by u, of the sum of the
	// Jacobians' entries, each times its price.
	Bend(slopeX, slopeU, x, u []float64, prices Prices)
}

// Prices gives one column of the Jacobians' prices. The next call overwrites it.
type Prices interface {
	OfState(j int) []float64
	OfInput(j int) []float64
}

// AsCurved returns the model as a [Curved], or nil.
func AsCurved(m Model) Curved {
	if wrapped, ok := m.(WithConstant); ok {
		m = wrapped.Model
	}
	curved, _ := m.(Curved)
	return curved
}

// WithConstant appends to a model one state that never changes and moves nothing.
type WithConstant struct{ Model }

// Size implements [Model].
func (w WithConstant) Size() (states, inputs int) {
	states, inputs = w.Model.Size()
	return states + 1, inputs
}

// Step implements [Model].
func (w WithConstant) Step(next, x, u []float64) {
	last := len(x) - 1
	w.Model.Step(next[:last], x[:last], u)
	next[last] = x[last]
}

// Linearize implements [Model].
func (w WithConstant) Linearize(next, x, u []float64, a, b *kernel.Matrix) {
	last := len(x) - 1
	w.Model.Linearize(next[:last], x[:last], u, a, b)
	next[last] = x[last]
	a.Set(last, last, 1)
}

// Differentiate writes the Jacobian of f by point into the top left of dst, by
// central differences. It leaves point as it was; above and below are scratch
// of the length of f's result.
func Differentiate(dst *kernel.Matrix, point, above, below []float64, f func(result []float64)) {
	for j, v := range point {
		h := 6e-6 * max(1, math.Abs(v)) // the cube root of the rounding error
		point[j] = v + h
		f(above)
		point[j] = v - h
		f(below)
		point[j] = v
		for i := range above {
			dst.Set(i, j, (above[i]-below[i])/(2*h))
		}
	}
}
