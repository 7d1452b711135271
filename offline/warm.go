package offline

import (
	"context"
	"slices"

	"flightctl/gains"
	"flightctl/internal/kernel"
	"flightctl/offline/internal/montecarlo"
	"flightctl/offline/internal/plan"
	"flightctl/offline/internal/problem"
	"flightctl/offline/internal/solver"
)

// WarmStart says what became of [Options.WarmStart].
type WarmStart struct {
	Used bool `json:"used"`
	// Reason says why the solve started afresh, if it did.
	Reason string `json:"reason,omitempty"`
	// Changes lists how the scenario differs from the old table's.
	Changes []string `json:"changes"`
}

// solveWarm goes on from the old table. It reports false if the solve must start afresh.
func (s *synthesis) solveWarm(ctx context.Context) (done bool, err error) {
	old := s.options.WarmStart
	s.WarmStart = &WarmStart{Changes: changes(old, s.task.Scenario)}
	policy, reason := s.warmPolicy(old)
	if policy == nil {
		s.WarmStart.Reason = reason
		return false, nil
	}
	// What the old table's checks called for, the new one's probably will.
	tuning := s.fullTuning()
	if was, err := scenarioOf(old); err == nil && sameBarriers(was.resolved, s.task.Scenario) {
		tuning.Strength[problem.Collision] = min(max(tuning.Strength[problem.Collision], old.Synthesis.Strength), s.strongest())
		tuning.Stiffness = max(0, old.Synthesis.Stiffness)
	}
	s.solver.Start(policy)
	if err = s.descend(ctx, tuning, warmTolerance(s.task)); ctx.Err() != nil {
		return false, ctx.Err()
	}
	if s.WarmStart.Used = err == nil && !s.collides(); !s.WarmStart.Used {
		s.WarmStart.Reason = "the old policy leads to no solution here"
	}
	return s.WarmStart.Used, nil
}

// warmTolerance stops a warm solve within a few thousandths of its optimum. A
// field flight is almost linear about its reference, and one step gets there.
func warmTolerance(task *plan.Task) float64 {
	if task.Field != nil {
		return 0.25
	}
	return 1e-4
}

// warmPolicy returns the old table as a start, or the reason why it is none.
func (s *synthesis) warmPolicy(old *gains.Table) (policy *solver.Policy, reason string) {
	header, err := s.task.Header()
	switch {
	case err != nil || old.Validate() != nil || old.Vehicle.Kind != header.Vehicle.Kind ||
		!slices.Equal(old.States, header.States) || !slices.Equal(old.Inputs, header.Inputs):
		return nil, "the old table is for another vehicle"
	case old.Steps != header.Steps || old.Dt != header.Dt:
		return nil, "the old table has other steps"
	case !slices.Equal(old.Features, header.Features) || old.TimeInvariant != header.TimeInvariant ||
		!slices.EqualFunc(old.Sees, header.Sees, slices.Equal[[]int]) || len(s.task.Extension.Hidden) > 0:
		return nil, "the old table has another basis or structure"
	case old.Site.Origin != nil && header.Site.Origin != nil && *old.Site.Origin != *header.Site.Origin:
		return nil, "the site's origin has moved"
	case montecarlo.Collides(s.world, old.Steps, old.NominalState):
		return nil, "the old route has closed"
	}
	policy = s.task.Policy(old)
	if s.task.Field == nil || old.TimeInvariant {
		return policy, ""
	}

	// A field flight follows its reference, so the old path moves as that has,
	// to the other side of an obstacle too.
	was, err := referenceOf(old)
	if err != nil {
		return nil, "the old table's scenario cannot be read"
	}
	from, to := &was.Problem.Cost, &s.task.Problem.Cost
	for step := range old.Steps + 1 {
		before, now := from.StateAt(step), to.StateAt(step)
		moveBy(policy.X.Row(step)[:len(before)], before, now)
		if step < old.Steps {
			moveBy(policy.U.Row(step), from.InputAt(step), to.InputAt(step))
		}
	}
	return policy, ""
}

func moveBy(values, from, to []float64) {
	kernel.AddScaled(values, -1, from)
	kernel.AddScaled(values, 1, to)
}
