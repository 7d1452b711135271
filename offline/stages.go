package offline

import (
	"context"
	"errors"
	"math"

	"flightctl/gains"
	"flightctl/internal/route"
	"flightctl/offline/internal/montecarlo"
	"flightctl/offline/internal/problem"
	"flightctl/offline/internal/solver"
)

// The blur of the barriers, as a share of their scale, where a solve begins and ends.
const (
	firstBlur = 0.3
	lastBlur  = 0.02
)

// caution is the least strength of the obstacles' barrier. Near its optimum the
// cost is flat in that strength while collisions are not: half as much again
// takes away a third of them, for a fourteenth of what the barrier adds to the cost.
const caution = 1.5

// fullTuning is where a solve ends, unless a check calls for more.
func (s *synthesis) fullTuning() problem.Tuning {
	tuning := problem.Uniform(1, lastBlur)
	if s.hardens() {
		tuning.Strength[problem.Collision] = caution
	}
	return tuning
}

// solve finds a policy for the barriers as the scenario states them.
func (s *synthesis) solve(ctx context.Context) error {
	s.phase = "solving"
	err := s.findRoutes()
	if _, ok := errors.AsType[*route.NoRouteError](err); ok {
		return reason{err, ErrNoRoute}
	}
	if err != nil {
		return err
	}
	if s.options.WarmStart != nil {
		if done, err := s.solveWarm(ctx); done || err != nil {
			return err
		}
	}
	if s.task.Field != nil {
		return s.solveField(ctx)
	}
	return s.solveCold(ctx)
}

// findRoutes fills s.routes, but not for a field flight, whose route becomes its
// reference, nor where only the site could call for one and there is none.
func (s *synthesis) findRoutes() (err error) {
	t := s.task
	if t.Field != nil {
		s.length, err = t.SetFieldReference()
		s.world.ShareReference(t)
		return err
	}
	if !t.HasSite() && t.Scenario.Vehicle.Kind != gains.Unicycle {
		return nil
	}
	// The way with room to spare may be too long where one through a door is not.
	for _, share := range []float64{1, 0.25, 0.05} {
		if s.routes, err = t.Routes(share * t.ObstacleSize()); err != nil {
			return err
		}
		if err = t.CheckReach(s.routes); err == nil {
			break
		}
	}
	return err
}

func (s *synthesis) solveField(ctx context.Context) error {
	cost := &s.task.Problem.Cost
	s.solver.Start(&solver.Policy{X: cost.StateReference, U: cost.InputReference})
	return s.descend(ctx, s.fullTuning(), closely)
}

// solveCold tries two ways to a solution and keeps the better. A barrier at full
// strength stalls a path in front of an obstacle, so the first ignores the
// barriers and then raises them. That fails behind a wall, so the second starts
// along the route: forwards, and also backwards if a unicycle would rather reverse.
func (s *synthesis) solveCold(ctx context.Context) error {
	s.solver.Start(s.task.Rest())
	if err := s.descend(ctx, problem.Tuning{}, roughly); err != nil {
		return err
	}
	free := s.solver.Trajectory()
	// At rest, a unicycle cannot tell which way to turn for a goal to its side.
	needsGuide := s.routes != nil && (s.collides() || s.task.GoalError(free.X.Row(free.U.Rows)) > 0.2*s.routes[0].Length)
	reversing := s.task.Reversing(free.U)
	err := s.raiseBarriers(ctx)
	if !needsGuide || s.task.Problem.TimeInvariant {
		return err
	}
	if errors.Is(err, ErrNotConverged) { // it is caught in a wall, and nothing to keep
		return s.solveGuided(ctx, s.tuning, nil)
	}
	if err != nil {
		return err
	}
	if err := s.tryGuided(ctx, nil); err != nil || reversing == nil {
		return err
	}
	return s.tryGuided(ctx, reversing)
}

// tryGuided solves along the routes, and keeps that or the present solution, whichever is better.
func (s *synthesis) tryGuided(ctx context.Context, reversing []int) error {
	present, presentCost, presentCollides := s.keep(), s.solver.Trajectory().Cost, s.collides()
	err := s.solveGuided(ctx, s.tuning, reversing)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	better := s.solver.Trajectory().Cost < presentCost
	if collides := s.collides(); collides != presentCollides {
		better = presentCollides
	}
	if err == nil && better {
		return nil
	}
	return s.restore(present)
}

// solution is a policy that was set aside, and the tuning that it solves.
type solution struct {
	policy *solver.Policy
	tuning problem.Tuning
}

func (s *synthesis) keep() solution { return solution{s.solver.Trajectory().Policy(), s.tuning} }

func (s *synthesis) restore(kept solution) error {
	s.tuning = kept.tuning
	s.solver.Start(kept.policy)
	return s.solver.Tune(kept.tuning)
}

// raiseBarriers brings the barriers from the size of a stage's cost to their full strength.
func (s *synthesis) raiseBarriers(ctx context.Context) error {
	p := s.task.Problem
	if heaviest := p.HeaviestBarrier(); heaviest > 0 {
		first := min(0.3, max(1e-6, s.solver.Trajectory().Cost/float64(p.Steps*p.Agents)/heaviest))
		stages := math.Ceil(math.Log(1/first) / math.Log(5))
		for stage := 0.0; stage < stages; stage++ {
			left := 1 - stage/stages
			tuning := problem.Uniform(math.Pow(first, left), lastBlur*math.Pow(firstBlur/lastBlur, left))
			if err := s.descend(ctx, tuning, roughly); err != nil {
				return err
			}
		}
	}
	return s.descend(ctx, s.fullTuning(), closely)
}

// solveGuided follows the routes, and then lets the cost pull the path tight.
func (s *synthesis) solveGuided(ctx context.Context, final problem.Tuning, reversing []int) error {
	guide, cost := s.task.Guide(s.routes, reversing), &s.task.Problem.Cost
	stated := *cost
	*cost = s.task.TrackingCost(guide)
	s.solver.Start(guide)
	tuning := final
	tuning.Blur = firstBlur
	tuning.Strength[problem.Collision] = 0
	err := s.descend(ctx, tuning, roughly)
	if *cost = stated; err != nil {
		return err
	}
	tuning.Strength = final.Strength
	if err := s.descend(ctx, tuning, roughly); err != nil {
		return err
	}
	return s.descend(ctx, final, closely)
}

// collides reports whether the nominal path touches anything.
func (s *synthesis) collides() bool {
	return montecarlo.Collides(s.task, s.task.Problem.Steps, s.solver.Trajectory().X.Row)
}
