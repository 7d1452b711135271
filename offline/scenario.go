package offline

import (
	"errors"
	"fmt"

	"flightctl/gains"
	"flightctl/internal/scenario"
	"flightctl/offline/internal/plan"
)

// ErrInput marks an error as the fault of a scenario, a table or an option,
// rather than a solve that failed. Test for it with errors.Is.
var ErrInput = errors.New("bad input")

type inputError struct{ error }

func (e inputError) Is(target error) bool { return target == ErrInput }
func (e inputError) Unwrap() error        { return e.error }

func badInput(err error) error {
	if err == nil {
		return nil
	}
	return inputError{err}
}

// Scenario is a control problem: a vehicle, a trip, a site and a cost.
type Scenario struct {
	resolved  *scenario.Scenario
	extension plan.Extension
}

func wrap(resolved *scenario.Scenario, err error) (*Scenario, error) {
	if err != nil {
		return nil, badInput(err)
	}
	return &Scenario{resolved: resolved}, nil
}

// LoadScenario reads a scenario file.
func LoadScenario(path string) (*Scenario, error) { return wrap(scenario.Load(path)) }

// LoadWorld reads a scenario file to evaluate a table on. Unlike
// [LoadScenario], it takes a start or a goal that an obstacle now covers.
func LoadWorld(path string) (*Scenario, error) {
	return wrap(scenario.Load(path, scenario.AllowBlocked))
}

// ParseScenario reads a scenario from a file's text. Messages call it name, and
// a fence is looked for from the working directory.
func ParseScenario(name string, text []byte) (*Scenario, error) {
	return wrap(scenario.Parse(name, text, "."))
}

// scenarioOf is the scenario that a table was made from.
func scenarioOf(table *gains.Table) (*Scenario, error) {
	if table.Vehicle.Kind == gains.Custom {
		return nil, badInput(errors.New("the table is for a model written in Go: evaluate it from Go, with its scenario"))
	}
	if table.ResolvedScenario == "" {
		return nil, badInput(errors.New("the table does not carry its scenario: name one to evaluate it on"))
	}
	s, err := wrap(scenario.FromJSON([]byte(table.ResolvedScenario), scenario.AllowBlocked))
	if err == nil {
		err = fits(table, s.resolved, plan.World(s.resolved, &s.extension))
	}
	return s, err
}

// Name is the scenario's name.
func (s *Scenario) Name() string { return s.resolved.Name }

// fits says why a table cannot run in a world.
func fits(table *gains.Table, s *scenario.Scenario, world *plan.Task) error {
	n, m := world.Problem.Size()
	switch v := &table.Vehicle; {
	case v.Kind != s.Vehicle.Kind || v.Autopilot != s.Vehicle.Autopilot || table.Agents != len(s.Agents) ||
		len(table.States) != n || len(table.Inputs) != m:
		return badInput(fmt.Errorf("the table is for %s and the scenario for %s: synthesize a table for it",
			describe(v, table.Agents), describe(&s.Vehicle, len(s.Agents))))
	case table.Steps != s.Steps || table.Dt != s.Dt:
		return badInput(fmt.Errorf("the table has %d steps of %g s and the scenario %d of %g s: synthesize a table for it",
			table.Steps, table.Dt, s.Steps, s.Dt))
	}
	return nil
}

func describe(v *gains.Vehicle, agents int) string {
	name := string(v.Kind)
	if v.Kind == gains.Custom {
		name += " model"
	}
	if v.Autopilot != "" {
		name = v.Autopilot + " " + name
	}
	if agents > 1 {
		return fmt.Sprintf("%d %ss", agents, name)
	}
	return "a " + name
}
