// Package plan turns a scenario into a problem for the solver: its model, cost,
// barriers and structure, and a first path along a route.
package plan

import (
	"math"
	"slices"
	"strconv"

	"flightctl/gains"
	"flightctl/internal/kernel"
	"flightctl/internal/scenario"
	"flightctl/offline/internal/model"
	"flightctl/offline/internal/problem"
)

// Extension is what a Go program adds to a scenario.
type Extension struct {
	// NewModel, States, Inputs and Angles describe one agent of the kind gains.Custom.
	NewModel       func() model.Model
	States, Inputs []string
	Angles         []int
	RestInput      []float64

	Constraints []problem.Function
	Features    []gains.Feature
	Hidden      []int // the team's states that the policy sees only through features
}

// Task is a scenario and the problem that it states.
type Task struct {
	Scenario  *scenario.Scenario
	Extension *Extension
	Problem   *problem.Problem

	// States and Inputs name those of one agent, as a table has them.
	States, Inputs []string
	// Growth says that each agent has one more state than that: how much larger
	// the round obstacles are than the site says.
	Growth bool
	// Field is the model of a vehicle with an autopilot, or nil.
	Field *model.Field
}

// New states the problem that synthesis solves.
func New(s *scenario.Scenario, extension *Extension) *Task {
	return build(s, extension, s.Policy.ObstacleAware && RadiusSum(&s.Site) > 0)
}

// World states the problem that Monte Carlo samples, with the states of a table.
func World(s *scenario.Scenario, extension *Extension) *Task { return build(s, extension, false) }

func build(s *scenario.Scenario, extension *Extension, growth bool) *Task {
	p := &problem.Problem{Agents: len(s.Agents), Steps: s.Steps, TimeInvariant: s.Policy.TimeInvariant}
	t := &Task{
		Scenario: s, Extension: extension, Problem: p, Growth: growth,
		States: s.Vehicle.StateNames(), Inputs: s.Vehicle.InputNames(),
	}
	agent := t.describeAgent()
	if growth {
		p.Model = model.WithConstant{Model: p.Model}
	}
	n, _ := p.Model.Size()

	var starts, goals [][]float64
	for i, a := range s.Agents {
		starts, goals = append(starts, agent.state(a.Start)), append(goals, agent.state(a.Goal))
		for _, angle := range agent.angles {
			p.Angles = append(p.Angles, i*n+angle)
		}
	}
	p.Start, p.Noise = t.join(starts), t.forEach(agent.noise)
	p.StartCov = kernel.Diagonal(t.forEach(agent.startVariance))
	p.Cost = problem.Quadratic{
		State: t.forEach(agent.cost.State), Terminal: t.forEach(agent.cost.Terminal),
		Input:          slices.Repeat(agent.cost.Input, p.Agents),
		StateReference: rowOf(t.join(goals)), InputReference: rowOf(slices.Repeat(agent.rest, p.Agents)),
		Formation: s.Cost.Formation,
	}
	for _, edge := range s.Edges {
		for i := range t.States {
			p.Cost.Pairs = append(p.Cost.Pairs, [2]int{edge[0]*n + i, edge[1]*n + i})
		}
	}
	if growth { // every agent's copy is the same number
		for i := n - 1; i < len(p.Start); i += n {
			for j := n - 1; j < len(p.Start); j += n {
				p.StartCov.Set(i, j, s.Policy.RadiusStd*s.Policy.RadiusStd)
			}
		}
	}
	t.addConstraints(agent.cost)
	t.addBasis()
	return t
}

// agent holds what is the same for every agent.
type agent struct {
	cost                 scenario.Cost
	startVariance, noise []float64
	rest                 []float64 // the input from which the cost counts
	angles               []int
	state                func(given []float64) []float64 // completes a start or a goal
}

func (t *Task) describeAgent() agent {
	s, p := t.Scenario, t.Problem
	a := agent{cost: s.Cost, startVariance: s.StartVariance, noise: s.NoiseVariance, state: slices.Clone[[]float64]}
	switch {
	case s.Vehicle.Kind == gains.Custom:
		e := t.Extension
		p.Model, t.States, t.Inputs, a.angles, a.rest = e.NewModel(), e.States, e.Inputs, e.Angles, e.RestInput
	case s.Vehicle.Kind == gains.Unicycle:
		p.Model, a.angles, a.rest = model.Unicycle{Dt: s.Dt}, []int{2}, []float64{0, 0}
	case s.Vehicle.Autopilot == "":
		p.Model, a.rest = model.NewQuadcopter(&s.Vehicle, s.Dt), []float64{0, 0, 0, s.Vehicle.Mass * gains.Gravity}
		a.angles = []int{model.QuadAttitude, model.QuadAttitude + 1, model.QuadAttitude + 2}
	default:
		t.Field = model.NewField(&s.Vehicle, &s.Wind, s.Dt)
		p.Model, a = t.Field, t.fieldAgent()
	}
	return a
}

// join makes a team's vector of its agents', with a zero for each growth state.
func (t *Task) join(parts [][]float64) (whole []float64) {
	for _, part := range parts {
		if whole = append(whole, part...); t.Growth {
			whole = append(whole, 0)
		}
	}
	return whole
}

func (t *Task) forEach(part []float64) []float64 {
	return t.join(slices.Repeat([][]float64{part}, t.Problem.Agents))
}

func rowOf(values []float64) *kernel.Matrix {
	row := kernel.New(1, len(values))
	copy(row.Data, values)
	return row
}

// Width is the number of states that the solver has for each agent.
func (t *Task) Width() int { return len(t.Problem.Start) / t.Problem.Agents }

// Position is where an agent is in a state of the solver.
func (t *Task) Position(x []float64, agent int) gains.Point {
	if t.Width() < 2 {
		return gains.Point{x[agent], 0}
	}
	return gains.Point(x[agent*t.Width():])
}

// TeamNames lists the names of one agent's states or inputs for the whole team.
func (t *Task) TeamNames(names []string) (all []string) {
	if t.Problem.Agents == 1 {
		return slices.Clone(names)
	}
	for agent := range t.Problem.Agents {
		for _, name := range names {
			all = append(all, name+"_"+strconv.Itoa(agent+1))
		}
	}
	return all
}

// InputLimits are the team's, infinite where there is none.
func (t *Task) InputLimits() (least, most []float64) {
	for _, name := range slices.Repeat(t.Inputs, t.Problem.Agents) {
		lo, hi := t.Scenario.Limits.Input(name)
		if lo <= -gains.Unbounded {
			lo = math.Inf(-1)
		}
		if hi >= gains.Unbounded {
			hi = math.Inf(1)
		}
		least, most = append(least, lo), append(most, hi)
	}
	return least, most
}

// HasSite reports whether there is anything on the ground to avoid.
func (t *Task) HasSite() bool {
	return len(t.Scenario.Site.Circles)+len(t.Scenario.Site.Polygons) > 0
}

// GoalError is how far the farthest agent is from its goal in the state x. For
// a model without a site it is the distance of the first two states.
func (t *Task) GoalError(x []float64) (worst float64) {
	goal, n, axes := t.Problem.Cost.StateAt(t.Problem.Steps), t.Width(), min(2, len(t.States))
	if t.Scenario.Vehicle.Kind == gains.Quadcopter {
		axes = 3
	}
	for first := 0; first < len(x); first += n {
		squares := 0.0
		for i := first; i < first+axes; i++ {
			squares += (x[i] - goal[i]) * (x[i] - goal[i])
		}
		worst = max(worst, math.Sqrt(squares))
	}
	return worst
}

// HasPosition reports whether the first two states are known to be east and north.
func (t *Task) HasPosition() bool { return t.Scenario.Vehicle.Kind != gains.Custom || t.HasSite() }
