package standin

import (
	"math"

	"flightctl/gains"
)

// Table is a table of the usual size that needs no solver. It goes 30 m east at
// a height of 5 m, from rest to rest, past three obstacles. Its gains are dense,
// so that they cost what real ones do, but they would fly nothing.
func Table(seconds float64) *gains.Table {
	const steps, n, m, length, mass = 400, gains.FieldStates, 4, 30.0, 1.5
	vehicle := gains.Vehicle{
		Kind: gains.Quadcopter, Autopilot: gains.AutopilotPX4, Radius: 0.4, Mass: mass, Drag: [3]float64{0.1, 0.1, 0.2},
		AirDensity: 1.2, RateLag: 0.08, YawRateLag: 0.15, ThrustLag: 0.04, Delay: 0.03, PositionError: 0.2,
	}
	t := &gains.Table{
		Header: gains.Header{
			Name: "stand-in", Dt: seconds / steps, Steps: steps, Agents: 1, Vehicle: vehicle,
			States: vehicle.StateNames(), Inputs: vehicle.InputNames(),
			Limits: gains.Limits{Tilt: 0.6, States: []gains.Bound{{Name: "z", Min: 4.8, Max: 30}}},
			Site: gains.Site{Circles: []gains.Circle{
				{Center: gains.Point{8, 3}, Radius: 1.6}, {Center: gains.Point{15, -4}, Radius: 2}, {Center: gains.Point{22, 4}, Radius: 2},
			}},
		},
		NominalStates: make([]float64, (steps+1)*n), NominalInputs: make([]float64, steps*m), Gains: make([]float64, steps*m*n),
		InputMin: []float64{-10, -10, -10, 0}, InputMax: []float64{10, 10, 10, 100},
	}
	for step := range steps + 1 {
		x, turn := t.NominalState(step), 2*math.Pi*float64(step)/steps
		x[gains.FieldPosition], x[gains.FieldPosition+2] = length*(turn-math.Sin(turn))/(2*math.Pi), 5
		x[gains.FieldVelocity] = length * (1 - math.Cos(turn)) / seconds
		x[gains.FieldThrust], x[gains.FieldCommand+3] = mass*gains.Gravity, mass*gains.Gravity
		for i := range n {
			t.Covariances = append(append(t.Covariances, make([]float64, i)...), 0.01)
		}
	}
	for step := range steps {
		t.NominalInput(step)[3] = mass * gains.Gravity
	}
	for i := range t.Gains {
		t.Gains[i] = 1e-4 * math.Sin(float64(i))
	}
	t.Goal = t.NominalState(steps)
	return t
}
