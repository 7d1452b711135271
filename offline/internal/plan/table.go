package plan

import (
	"encoding/json"
	"slices"

	"flightctl/gains"
	"flightctl/internal/kernel"
	"flightctl/offline/internal/solver"
)

// visibleStates lists the states of the solver that a table has.
func (t *Task) visibleStates() (states []int) {
	for i := range t.Problem.Start {
		if i%t.Width() < len(t.States) {
			states = append(states, i)
		}
	}
	return states
}

// featureNames lists the features of the task's table.
func (t *Task) featureNames() (names []string) {
	for agent := 0; t.Growth && agent < t.Problem.Agents; agent++ {
		names = append(names, gains.ObstacleSumName(agent, t.Problem.Agents))
	}
	for _, f := range t.Extension.Features {
		names = append(names, f.Name())
	}
	return names
}

// Header describes the task's table.
func (t *Task) Header() (gains.Header, error) {
	s, p := t.Scenario, t.Problem
	resolved, err := json.Marshal(s)
	h := gains.Header{
		Name: s.Name, Dt: s.Dt, Steps: s.Steps, States: t.TeamNames(t.States), Inputs: t.TeamNames(t.Inputs),
		Features: t.featureNames(), TimeInvariant: p.TimeInvariant,
		Agents: p.Agents, Sees: s.Policy.Sees, Edges: s.Edges, Goal: slices.Clone(t.Visible(p.Cost.StateAt(p.Steps))),
		Vehicle: s.Vehicle, Wind: s.Wind, Limits: s.Limits, Site: s.Site,
		Scenario: s.Source, ResolvedScenario: string(resolved),
	}
	for i, state := range t.visibleStates() {
		if slices.Contains(p.Angles, state) {
			h.Angles = append(h.Angles, i)
		}
	}
	return h, err
}

// Table writes a solution as a gain table.
func (t *Task) Table(r *solver.Trajectory) (*gains.Table, error) {
	header, err := t.Header()
	if err != nil {
		return nil, err
	}
	steps, n, states := header.Steps, len(header.States), t.visibleStates()
	table := &gains.Table{Header: header, Covariances: make([]float64, 0, (steps+1)*n*(n+1)/2)}
	table.InputMin, table.InputMax = t.InputLimits()
	for step := range steps + 1 {
		x := r.X.Row(step)
		table.NominalStates = append(table.NominalStates, t.Visible(x)...)
		for agent := 0; t.convertsGrowth() && agent < header.Agents; agent++ {
			table.NominalFeatures = append(table.NominalFeatures, grownSum{t, agent}.Value(x))
		}
		table.NominalFeatures = append(table.NominalFeatures, r.Features.Row(step)...)
		for i, row := range states {
			for _, column := range states[:i+1] {
				table.Covariances = append(table.Covariances, r.Cov[step].At(row, column))
			}
		}
		if step == steps {
			break
		}
		table.NominalInputs = append(table.NominalInputs, r.U.Row(step)...)
		for input := 0; input < r.U.Cols && (step == 0 || !header.TimeInvariant); input++ {
			table.Gains = t.appendWeights(table.Gains, r.Theta[step].Row(input), x)
		}
	}
	return table, table.Validate()
}

func (t *Task) convertsGrowth() bool { return t.Growth && !t.sumsInBasis() }

// appendWeights appends one input's weights on a table's basis.
func (t *Task) appendWeights(weights, theta, x []float64) []float64 {
	first := len(weights)
	weights = append(weights, t.Visible(theta[:len(x)])...)
	for agent := 0; t.convertsGrowth() && agent < t.Problem.Agents; agent++ {
		_, slope := obstacleSum(&t.Scenario.Site, t.Position(x, agent), 0)
		weight := 0.0
		if gain := theta[(agent+1)*t.Width()-1]; gain != 0 {
			weight = gain / slope[2]
			kernel.AddScaled(weights[first+agent*len(t.States):][:2], -weight, slope[:])
		}
		weights = append(weights, weight)
	}
	return append(weights, theta[len(x):]...)
}

// Policy reads back a table that has the task's states, inputs, features and steps.
func (t *Task) Policy(table *gains.Table) *solver.Policy {
	p, states := t.Problem, t.visibleStates()
	n, m := p.Size()
	policy := &solver.Policy{
		X: kernel.New(p.Steps+1, n), U: kernel.New(p.Steps, m), Theta: kernel.Series(p.Steps, m, n+len(p.Features)),
	}
	for step := range p.Steps + 1 {
		for i, state := range states {
			policy.X.Set(step, state, table.NominalState(step)[i])
		}
	}
	for step := range p.Steps {
		copy(policy.U.Row(step), table.NominalInput(step))
		for input := range m {
			width := len(states) + len(table.Features)
			theta, weights := policy.Theta[step].Row(input), table.Gain(step)[input*width:][:width]
			for i, state := range states {
				theta[state] = weights[i]
			}
			if !t.convertsGrowth() {
				copy(theta[n:], weights[len(states):])
				continue
			}
			for agent, weight := range weights[len(states):] {
				_, slope := obstacleSum(&table.Site, t.Position(policy.X.Row(step), agent), 0)
				kernel.AddScaled(theta[agent*t.Width():][:2], weight, slope[:])
				theta[(agent+1)*t.Width()-1] = weight * slope[2]
			}
		}
	}
	return policy
}
