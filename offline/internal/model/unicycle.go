package model

import (
	"math"

	"flightctl/internal/kernel"
)

// Unicycle has the states x, y and heading, and the inputs speed and turn rate.
// It steps by forward Euler.
type Unicycle struct{ Dt float64 }

// Size implements [Model].
func (Unicycle) Size() (states, inputs int) { return 3, 2 }

// Step implements [Model].
func (c Unicycle) Step(next, x, u []float64) { c.step(next, x, u) }

func (c Unicycle) step(next, x, u []float64) (east, north float64) {
	sin, cos := math.Sincos(x[2])
	east, north = c.Dt*cos, c.Dt*sin
	next[0], next[1], next[2] = x[0]+east*u[0], x[1]+north*u[0], x[2]+c.Dt*u[1]
	return east, north
}

// Linearize implements [Model].
func (c Unicycle) Linearize(next, x, u []float64, a, b *kernel.Matrix) {
	east, north := c.step(next, x, u)
	a.Set(0, 0, 1)
	a.Set(1, 1, 1)
	a.Set(2, 2, 1)
	a.Set(0, 2, -north*u[0])
	a.Set(1, 2, east*u[0])
	b.Set(0, 0, east)
	b.Set(1, 0, north)
	b.Set(2, 1, c.Dt)
}

// Bend implements [Curved].
func (c Unicycle) Bend(slopeX, slopeU, x, u []float64, prices Prices) {
	sin, cos := math.Sincos(x[2])
	price := prices.OfState(2)
	slopeU[0] += c.Dt * (cos*price[1] - sin*price[0])
	slopeX[2] -= c.Dt * u[0] * (cos*price[0] + sin*price[1])
	price = prices.OfInput(0)
	slopeX[2] += c.Dt * (cos*price[1] - sin*price[0])
}
