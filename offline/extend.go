package offline

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"flightctl/gains"
	"flightctl/offline/internal/plan"
	"flightctl/offline/internal/problem"
)

// Constraint is a condition on the state and the input, kept by a barrier in
// expectation. The nominal path always keeps it; [Evaluation.ViolationRate]
// says how often a noisy run does not.
type Constraint struct {
	// Margin is positive where the condition holds. It should be smooth, and
	// about linear in the distance from the boundary. It gets the whole team's
	// state and input, and a nil input at the last step. Several goroutines call it at once.
	Margin func(step int, x, u []float64) float64
	// Weight is what a step in violation costs, before gamma.
	Weight float64
	// Scale is a small but noticeable margin, in Margin's unit. The default is 1.
	Scale float64
}

// AddConstraint adds a condition to the scenario.
func (s *Scenario) AddConstraint(c Constraint) error {
	if c.Margin == nil || !(c.Weight > 0 && c.Scale >= 0) || math.IsInf(c.Weight+c.Scale, 0) {
		return badInput(errors.New("a constraint needs a Margin, a positive Weight, and a Scale that is not negative"))
	}
	s.extension.Constraints = append(s.extension.Constraints,
		problem.Function{Barrier: problem.Barrier{Weight: c.Weight, Scale: cmp.Or(c.Scale, 1)}, Margin: c.Margin})
	return nil
}

// AddFeature adds an entry to the basis, for every agent, and takes the named
// states out of it. Pass the feature again to [gains.Table.Policy].
//
// Under a Gaussian the best input is linear in the state. So a feature earns a
// weight only if it replaces states, or if the policy is time-invariant and the
// path makes the feature's curve matter.
func (s *Scenario) AddFeature(feature gains.Feature, replaces ...string) error {
	if feature == nil {
		return badInput(errors.New("the feature is nil"))
	}
	task, name := plan.World(s.resolved, &s.extension), feature.Name()
	states := task.TeamNames(task.States)
	if name == "" || name == "1" || strings.HasPrefix(name, gains.ObstacleSumName(0, 1)) || slices.Contains(states, name) ||
		slices.ContainsFunc(s.extension.Features, func(f gains.Feature) bool { return f.Name() == name }) {
		return badInput(fmt.Errorf("the basis cannot take an entry named %q: give the feature a name of its own", name))
	}
	var hidden []int
	for _, state := range replaces {
		i := slices.Index(states, state)
		if i < 0 {
			return badInput(fmt.Errorf("the feature %q replaces %q, which is not one of the states %q", name, state, states))
		}
		hidden = append(hidden, i)
	}
	s.extension.Features, s.extension.Hidden = append(s.extension.Features, feature), append(s.extension.Hidden, hidden...)
	return nil
}
