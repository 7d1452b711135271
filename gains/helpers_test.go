package gains_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"flightctl/gains"
)

// randomTable is a team of unicycles with the obstacle-aware basis, in which
// each agent sees only the next.
func randomTable(seed uint64, agents, steps int) *gains.Table {
	rng := rand.New(rand.NewPCG(seed, 1))
	values := func(count int) []float64 {
		list := make([]float64, count)
		for i := range list {
			list[i] = math.Round(rng.NormFloat64()*1024) / 1024 // the same on every processor
		}
		return list
	}
	n, m := 3*agents, 2*agents
	t := &gains.Table{Header: gains.Header{
		Name: "random", Dt: 0.05, Steps: steps, Agents: agents, Goal: values(n),
		Vehicle: gains.Vehicle{Kind: gains.Unicycle, Radius: 0.1},
		Site: gains.Site{
			Circles:  []gains.Circle{{Center: gains.Point{1, 2}, Radius: 0.5}, {Center: gains.Point{-1, 0}, Radius: 0.25}, {Radius: 9, KeepIn: true}},
			Polygons: []gains.Polygon{{Vertices: []gains.Point{{3, 3}, {4, 3}, {4, 5}}}},
			Origin:   &gains.Origin{LatitudeDeg: 47.5, LongitudeDeg: 8.5},
		},
		Synthesis: gains.Synthesis{Method: "piic", Iterations: 3, PredictedCost: 12.5, CostHistory: []float64{20, 13, 12.5}, Strength: 1.5},
		Risk:      &gains.RiskCheck{Target: 0.01, Upper95: 0.003, Runs: 1000, Assumptions: []string{"none"}},
	}}
	for agent := range agents {
		t.States, t.Inputs = append(t.States, "x", "y", "heading"), append(t.Inputs, "speed", "turn_rate")
		t.Features, t.Angles = append(t.Features, gains.ObstacleSumName(agent, agents)), append(t.Angles, 3*agent+2)
		t.Sees = append(t.Sees, []int{(agent + 1) % agents})
		t.InputMin, t.InputMax = append(t.InputMin, -20, math.Inf(-1)), append(t.InputMax, 30, math.Inf(1))
	}
	t.NominalStates, t.NominalFeatures = values((steps+1)*n), values((steps+1)*agents)
	t.NominalInputs, t.Gains, t.Covariances = values(steps*m), values(steps*m*(n+agents)), values((steps+1)*n*(n+1)/2)
	for i := range t.Gains {
		input, entry := i/(n+agents)%m, i%(n+agents)
		owner := entry / 3
		if entry >= n {
			owner = entry - n
		}
		if !t.CanSee(input/2, owner) {
			t.Gains[i] = 0
		}
	}
	return t
}

func encode(tb testing.TB, t *gains.Table) []byte {
	tb.Helper()
	data, err := t.Encode()
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

func policyOf(tb testing.TB, t *gains.Table, options gains.PolicyOptions) *gains.Policy {
	tb.Helper()
	p, err := t.Policy(options)
	if err != nil {
		tb.Fatal(err)
	}
	return p
}
