package offline

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"flightctl/gains"
	"flightctl/internal/kernel"
	"flightctl/internal/scenario"
	"flightctl/offline/internal/model"
	"flightctl/offline/internal/plan"
)

// Model is the discrete dynamics of one agent. Several goroutines call it at once.
type Model interface {
	// Step writes the state that follows x under the input u, without noise.
	Step(next, x, u []float64)
}

// Differentiable is a model with its own Jacobians. Those of any other model
// are taken by central differences.
type Differentiable interface {
	Model
	// Jacobians writes the derivatives of Step by x into a (states by states)
	// and by u into b (states by inputs), row after row. Both arrive zeroed.
	Jacobians(a, b, x, u []float64)
}

// Definition is a scenario for a model of your own. Its fields mean what the
// keys of a scenario file do. Vectors describe one agent, and nil stands for zeros.
type Definition struct {
	Name           string
	Model          Model
	States, Inputs []string // names; with a site, the first two states are east and north
	Angles         []int    // the states that wrap at 2 pi
	Dt             float64
	Steps          int

	Agents []Agent
	Edges  [][2]int // of a formation; agents count from 0
	Sees   [][]int  // the other agents that each agent sees; nil for all

	StartVariance, NoiseVariance       []float64
	StateCost, InputCost, TerminalCost []float64
	RestInput                          []float64 // the input from which InputCost counts

	FormationCost, ObstacleCost, LimitCost float64

	StateLimits, InputLimits []gains.Bound
	Site                     gains.Site
	Radius                   float64
	Risk                     float64 // 0 for none
	TimeInvariant            bool
}

// Agent is one vehicle's trip.
type Agent struct{ Start, Goal []float64 }

// NewScenario makes a scenario of a definition, whose lists must not change afterwards.
func NewScenario(d *Definition) (*Scenario, error) {
	if err := d.check(); err != nil {
		return nil, badInput(fmt.Errorf("the definition %q: %w", d.Name, err))
	}
	n, m := len(d.States), len(d.Inputs)
	s := &scenario.Scenario{
		Name: d.Name, Vehicle: gains.Vehicle{Kind: gains.Custom, Radius: d.Radius}, Dt: d.Dt, Steps: d.Steps, Edges: d.Edges,
		StartVariance: orZeros(d.StartVariance, n), NoiseVariance: orZeros(d.NoiseVariance, n),
		Limits: gains.Limits{States: storable(d.StateLimits), Inputs: storable(d.InputLimits)}, Site: d.Site, Risk: d.Risk,
		Cost: scenario.Cost{
			State: orZeros(d.StateCost, n), Input: orZeros(d.InputCost, m), Terminal: orZeros(d.TerminalCost, n),
			Formation: d.FormationCost, Obstacle: d.ObstacleCost, Limit: d.LimitCost,
		},
		Barrier: scenario.Barrier{Gamma: 1, Epsilon: 1}, Policy: scenario.Policy{TimeInvariant: d.TimeInvariant, Sees: d.Sees},
	}
	for _, a := range d.Agents {
		s.Agents = append(s.Agents, scenario.Agent{Start: orZeros(a.Start, n), Goal: orZeros(a.Goal, n)})
	}
	dynamics := d.Model
	return &Scenario{s, plan.Extension{
		NewModel: func() model.Model { return newAdapter(dynamics, n, m) },
		States:   d.States, Inputs: d.Inputs, Angles: d.Angles, RestInput: orZeros(d.RestInput, m),
	}}, nil
}

func orZeros(values []float64, length int) []float64 {
	if values == nil {
		return make([]float64, length)
	}
	return values
}

// storable replaces infinite ends, which JSON cannot hold.
func storable(bounds []gains.Bound) (list []gains.Bound) {
	for _, b := range bounds {
		list = append(list, gains.Bound{Name: b.Name, Min: max(b.Min, -gains.Unbounded), Max: min(b.Max, gains.Unbounded)})
	}
	return list
}

func (d *Definition) check() error {
	n, m := len(d.States), len(d.Inputs)
	shapes := len(d.Site.Circles) + len(d.Site.Polygons)
	switch {
	case d.Model == nil || n == 0 || m == 0 || len(d.Agents) == 0:
		return errors.New("it needs a Model, States, Inputs and Agents")
	case d.Steps < 1 || d.Steps > scenario.MaxSteps:
		return fmt.Errorf("it has %d Steps: give 1 to %d", d.Steps, scenario.MaxSteps)
	case n < 2 && (shapes > 0 || d.Radius > 0):
		return errors.New("a Site or a Radius needs the states east and north")
	case !(d.Risk >= 0 && d.Risk < 1):
		return fmt.Errorf("its Risk is %g: give a chance below 1, or 0 for none", d.Risk)
	case d.ObstacleCost <= 0 && (shapes > 0 || d.Radius > 0 && len(d.Agents) > 1):
		return errors.New("it has things to keep clear of: give it a positive ObstacleCost")
	case d.LimitCost <= 0 && len(d.StateLimits)+len(d.InputLimits) > 0:
		return errors.New("it has limits: give it a positive LimitCost")
	}
	errs := []error{
		checkVector("StartVariance", d.StartVariance, n, 0), checkVector("NoiseVariance", d.NoiseVariance, n, 0),
		checkVector("StateCost", d.StateCost, n, 0), checkVector("TerminalCost", d.TerminalCost, n, 0),
		checkVector("InputCost", d.InputCost, m, 0), checkVector("RestInput", d.RestInput, m, -math.MaxFloat64),
		checkVector("the costs and the Radius", []float64{d.FormationCost, d.ObstacleCost, d.LimitCost, d.Radius}, 4, 0),
		checkBounds(d.StateLimits, d.States), checkBounds(d.InputLimits, d.Inputs), d.checkAsTable(),
	}
	for _, a := range d.Agents {
		errs = append(errs, checkVector("a Start", a.Start, n, -math.MaxFloat64), checkVector("a Goal", a.Goal, n, -math.MaxFloat64))
	}
	return errors.Join(errs...)
}

func checkVector(name string, values []float64, length int, least float64) error {
	if values != nil && len(values) != length {
		return fmt.Errorf("%s has %d entries and needs %d", name, len(values), length)
	}
	if i := slices.IndexFunc(values, func(v float64) bool { return !(v >= least && v <= math.MaxFloat64) }); i >= 0 {
		return fmt.Errorf("%s may not hold %g", name, values[i])
	}
	return nil
}

func checkBounds(bounds []gains.Bound, names []string) error {
	for _, b := range bounds {
		if !slices.Contains(names, b.Name) || !(b.Min < b.Max) {
			return fmt.Errorf("the limit on %q, from %g to %g, must leave room and name one of %q", b.Name, b.Min, b.Max, names)
		}
	}
	return nil
}

// checkAsTable checks the step, the indices and the site by the rules that the table will meet.
func (d *Definition) checkAsTable() error {
	agents := len(d.Agents)
	table := gains.Table{Header: gains.Header{
		Dt: d.Dt, Steps: 1, States: make([]string, agents), Inputs: make([]string, agents), Goal: make([]float64, agents),
		Agents: agents, Sees: d.Sees, Edges: d.Edges, Site: d.Site, Vehicle: gains.Vehicle{Kind: gains.Custom},
	}}
	table.NominalStates, table.NominalInputs = make([]float64, 2*agents), make([]float64, agents)
	table.Gains, table.Covariances = make([]float64, agents*agents), make([]float64, agents*(agents+1))
	table.InputMin, table.InputMax = make([]float64, agents), make([]float64, agents)
	if slices.ContainsFunc(d.Angles, func(i int) bool { return i < 0 || i >= len(d.States) }) {
		return errors.New("an angle is not one of the states")
	}
	return table.Validate()
}

// adapter gives a user's model the form that the solver needs.
type adapter struct {
	Model
	n, m       int
	a, b, x, u []float64
}

func newAdapter(dynamics Model, n, m int) *adapter {
	// Differences keep their two ends in a, so it has room for them.
	return &adapter{dynamics, n, m, make([]float64, n*max(n, 2)), make([]float64, n*m), make([]float64, n), make([]float64, m)}
}

func (d *adapter) Size() (states, inputs int) { return d.n, d.m }

func (d *adapter) Linearize(next, x, u []float64, a, b *kernel.Matrix) {
	d.Step(next, x, u)
	exact, ok := d.Model.(Differentiable)
	if !ok {
		copy(d.x, x)
		copy(d.u, u)
		step := func(result []float64) { d.Step(result, d.x, d.u) }
		model.Differentiate(a, d.x, d.a[:d.n], d.a[d.n:2*d.n], step)
		model.Differentiate(b, d.u, d.a[:d.n], d.a[d.n:2*d.n], step)
		return
	}
	clear(d.a)
	clear(d.b)
	exact.Jacobians(d.a[:d.n*d.n], d.b, x, u)
	for i := range d.n {
		copy(a.Row(i), d.a[i*d.n:][:d.n])
		copy(b.Row(i), d.b[i*d.m:][:d.m])
	}
}
