// Package tabletest makes valid tables without a solver, for tests of the code
// that stores and shows them. Their gains control nothing.
package tabletest

import (
	"fmt"
	"math"
	"testing"

	"flightctl/gains"
)

// Straight is a table whose agents go east at 1 m/s in lanes 1 m apart, each
// seeing only itself. A quadcopter flies at a height of 5 m. Every state has a
// standard deviation of 0.1.
func Straight(name string, vehicle gains.Vehicle, agents, steps int) *gains.Table {
	t := &gains.Table{Header: gains.Header{
		Name: name, Dt: 0.1, Steps: steps, Agents: agents, Vehicle: vehicle, Sees: make([][]int, agents),
		States: names(vehicle.StateNames(), agents), Inputs: names(vehicle.InputNames(), agents),
		Synthesis: gains.Synthesis{Method: "piic", Iterations: 3, PredictedCost: 10, CostHistory: []float64{40, 11, 10}},
	}}
	n, m := len(t.States), len(t.Inputs)
	t.NominalStates, t.NominalInputs = make([]float64, (steps+1)*n), make([]float64, steps*m)
	t.Gains = make([]float64, steps*m*n)
	for step := range steps + 1 {
		for agent := range agents {
			state := t.NominalState(step)[agent*n/agents:]
			state[0], state[1] = float64(step)*t.Dt, float64(agent)
			if vehicle.Kind == gains.Quadcopter {
				state[2] = 5
			}
		}
		for i := range n {
			t.Covariances = append(append(t.Covariances, make([]float64, i)...), 0.01)
		}
	}
	for input := range m {
		t.InputMin, t.InputMax = append(t.InputMin, -2), append(t.InputMax, 2)
		for step := range steps {
			own := input/(m/agents)*n/agents + input%(m/agents)
			t.Gain(step)[input*n+own] = -1 - math.Sqrt(float64(step))
		}
	}
	t.Goal = t.NominalState(steps)
	return t
}

func names(own []string, agents int) (all []string) {
	if agents == 1 {
		return own
	}
	for agent := range agents {
		for _, name := range own {
			all = append(all, fmt.Sprintf("%s_%d", name, agent+1))
		}
	}
	return all
}

// File is the bytes of a unicycle's table.
func File(tb testing.TB, name string, steps int) []byte {
	tb.Helper()
	data, err := Straight(name, gains.Vehicle{Kind: gains.Unicycle}, 1, steps).Encode()
	if err != nil {
		tb.Fatal(err)
	}
	return data
}
