package offline

import (
	"context"
	"fmt"
	"math"
	"slices"

	"flightctl/internal/stopping"
	"flightctl/offline/internal/plan"
	"flightctl/offline/internal/problem"
	"flightctl/offline/internal/solver"
)

// verify hardens the solution until it passes its checks, and makes the table.
// The barriers are soft and the covariances Gaussian, so a converged solution
// may still break a limit, cut through an obstacle, or run away in its tail.
func (s *synthesis) verify(ctx context.Context) error {
	s.phase = "refining"
	for _, check := range []func(context.Context) error{s.keepLimits, s.clearPath, s.surviveGrowth, s.checkBySampling} {
		if err := check(ctx); err != nil {
			return err
		}
	}
	r := s.solver.Trajectory()
	s.GoalError = s.task.GoalError(r.X.Row(r.U.Rows))
	if trip := s.task.GoalError(s.task.Problem.Start); s.GoalError > 0.25*trip && trip > 0 && s.task.HasPosition() {
		s.warn("the nominal path ends %.3g m from the goal: raise the weights on position in cost.state and cost.terminal, or allow more time", s.GoalError)
	}
	if s.task.Field != nil {
		if warning := stopping.Warning(s.Table, &s.Table.Site); warning != "" {
			s.Warnings = append(s.Warnings, warning)
		}
	}
	s.Table.Synthesis.Method, s.Table.Synthesis.Iterations = s.Method, s.solver.Passes
	s.Table.Synthesis.PredictedCost, s.Table.Synthesis.CostHistory = s.PredictedCost, s.history
	s.Table.Synthesis.Strength, s.Table.Synthesis.Stiffness = s.tuning.Strength[problem.Collision], s.tuning.Stiffness
	return nil
}

func (s *synthesis) warn(format string, value float64) {
	s.Warnings = append(s.Warnings, fmt.Sprintf(format, value))
}

// keepLimits raises the limits' barriers until the nominal path keeps them.
func (s *synthesis) keepLimits(ctx context.Context) error {
	for attempt := 0; attempt < 4 && s.breaksLimits(); attempt++ {
		tuning := s.tuning
		tuning.Strength[problem.Limit] *= 10
		tuning.Strength[problem.Preference] *= 10
		var err error
		// A path that is far too fast cannot be slowed a step at a time.
		if attempt >= 2 && s.routes != nil && !s.task.Problem.TimeInvariant {
			err = s.solveGuided(ctx, tuning, s.task.Reversing(s.solver.Trajectory().U))
		} else {
			err = s.descend(ctx, tuning, s.tolerance)
		}
		if err != nil {
			return err
		}
	}
	r, sc := s.solver.Trajectory(), s.task.Scenario
	duration := sc.Dt * float64(sc.Steps)
	switch breaks := s.breaksLimits(); {
	case s.task.Field != nil && !s.task.Problem.TimeInvariant && (breaks || s.task.GoalError(r.X.Row(sc.Steps)) > 0.3):
		return &plan.TooShortError{Duration: duration, Needed: plan.RoundUp(1.1 * duration), Length: s.length}
	case breaks:
		return fmt.Errorf("%w: the nominal path breaks a limit however strong its barrier is: "+
			"check that the start keeps the limits, and widen them", ErrNotConverged)
	}
	return nil
}

func (s *synthesis) breaksLimits() bool {
	least, most := s.task.InputLimits()
	inputs := s.solver.Trajectory().U
	for step := range inputs.Rows {
		for i, u := range inputs.Row(step) {
			if u < least[i] || u > most[i] {
				return true
			}
		}
	}
	return s.solver.Forecast().BreaksLimit
}

// clearPath raises the obstacles' barrier until the nominal path touches
// nothing. A weak barrier can make it cheaper to cut through, and a long step
// can jump an obstacle unseen.
func (s *synthesis) clearPath(ctx context.Context) error {
	for attempt := 0; s.collides(); attempt++ {
		if attempt == 6 {
			return fmt.Errorf("%w: the nominal path collides however strong the barrier is: "+
				"shorten dt, limit the speed, or use a time-varying policy", ErrNotConverged)
		}
		tuning := s.tuning
		tuning.Strength[problem.Collision] *= 5
		tuning.Substeps = max(tuning.Substeps, s.substeps(), min(1<<attempt, maxSubsteps))
		var err error
		if s.routes != nil && !s.task.Problem.TimeInvariant {
			err = s.solveGuided(ctx, tuning, s.task.Reversing(s.solver.Trajectory().U))
		} else {
			err = s.descend(ctx, tuning, s.tolerance)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

const maxSubsteps = 24

// substeps is how many points of the longest step must be tested, so that no
// obstacle fits between two.
func (s *synthesis) substeps() int {
	x, longest := s.solver.Trajectory().X, 0.0
	for step := 1; step < x.Rows; step++ {
		for agent := range s.task.Problem.Agents {
			a, b := s.task.Position(x.Row(step-1), agent), s.task.Position(x.Row(step), agent)
			longest = max(longest, math.Hypot(a[0]-b[0], a[1]-b[1]))
		}
	}
	return int(min(maxSubsteps, math.Ceil(2*longest/s.task.ObstacleSize())))
}

// stiffen charges more for the variance of the angles. It is what cures a
// runaway: a heading that strays so far that the feedback changes its sign.
func (s *synthesis) stiffen(tuning *problem.Tuning, factor float64) {
	cost := &s.task.Problem.Cost
	tuning.Stiffness = max(factor*tuning.Stiffness, slices.Max(cost.State), slices.Min(cost.Input))
}

// hardens reports whether the method's solution is hardened against its tail.
// ILQG is the baseline and knows no covariance, and a free alpha is the paper as printed.
func (s *synthesis) hardens() bool {
	return s.Method == solver.PIIC || s.Method != solver.ILQG && !s.task.Scenario.Solver.FreeAlpha
}
