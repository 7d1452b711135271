package offline

import (
	"context"
	"fmt"
	"math"
	"sync"
	"time"

	"flightctl/gains"
	"flightctl/offline/internal/montecarlo"
	"flightctl/offline/internal/plan"
	"flightctl/offline/internal/problem"
)

const (
	// checkWork is about how many states one Monte Carlo check simulates,
	// unless the risk needs more.
	checkWork = 2e7
	maxChecks = 10
	// leastRisk is the smallest that sampling shows within hours.
	leastRisk = 1e-7
	// forecastMargin is how far under the risk the Gaussian forecast is first
	// brought. It counts each approach once, and a check needs room to pass.
	forecastMargin = 25
)

// checkBySampling makes the table, runs it, and hardens the solution until no
// run is a runaway and the risk, if one is stated, is met.
func (s *synthesis) checkBySampling(ctx context.Context) error {
	risk := s.task.Scenario.Risk
	aim := risk / forecastMargin
	runs := min(max(checkWork/float64(len(s.world.Problem.Start)*s.world.Problem.Steps), 200), 30000)
	if risk > 0 {
		runs = max(runs, 3/risk) // the fewest that can show the risk, if none collides
	}
	for checks := 1; ; checks++ {
		forecast, err := s.lowerForecast(ctx, aim)
		if err != nil {
			return err
		}
		r, err := s.sample(ctx, s.world, int(math.Ceil(runs)))
		if err != nil {
			return err
		}
		upper := montecarlo.Upper95(r.Collisions, r.Runs)
		// A table that only just passes would fail another check too often.
		safe := risk == 0 || upper <= risk && float64(r.Collisions) <= risk/3*float64(r.Runs)
		// In the field a runaway is a wind beyond the vehicle's limits, which no gain cures.
		last := checks == maxChecks || !s.hardens() || s.task.Field != nil && (safe || !s.tolerates(r) || checks == 4)
		switch {
		case !last && s.cutsCorners(r, forecast, safe):
			tuning := s.tuning
			tuning.Substeps = min(max(4, 2*tuning.Substeps), maxSubsteps)
			if err := s.descend(ctx, tuning, s.tolerance); err != nil {
				return err
			}
			continue
		case safe && (r.Runaways == 0 || s.foresees(r)), safe && last && s.tolerates(r):
			s.accept(r, upper)
			return nil
		case last && s.task.Field != nil && r.Runaways > r.Collisions/2:
			return fmt.Errorf("%w: %d of %d runs are blown off the path and %d collide: at this speed the wind and its gusts "+
				"are too strong for the limits: allow more time, or widen limits.tilt_deg and limits.thrust",
				ErrRisk, r.Runaways, r.Runs, r.Collisions)
		case !safe && (last || s.tuning.Strength[problem.Collision] >= s.strongest() && checks > 2):
			return fmt.Errorf("%w: %d of %d runs collide, which bounds the chance at %.2g and not at %g: "+
				"give the vehicle more room or less noise, or accept a larger risk", ErrRisk, r.Collisions, r.Runs, upper, risk)
		case last:
			return fmt.Errorf("%w: %d of %d runs run away, even with stiffer angles: "+
				"lower the noise or the barriers, or shorten dt", ErrDiverged, r.Runaways, r.Runs)
		}

		tuning := s.tuning
		if len(s.task.Problem.Angles) > 0 && (r.Runaways > 0 || checks > 1) && s.task.Field == nil {
			s.stiffen(&tuning, 3)
		}
		if !safe && forecast > 0 {
			aim = min(aim, forecast) / min(30, max(3, 4*upper/risk))
		} else if !safe || r.Runaways > r.FreeRunaways && checks > 1 { // or a collision alone costs that much
			tuning.Strength[problem.Collision] *= 3
		}
		if err := s.descend(ctx, tuning, s.tolerance); err != nil {
			return err
		}
	}
}

// foresees reports whether dear runs are only the long tail that the Gaussian
// model expects. The cost of holding still is all noise, and has such a tail.
func (s *synthesis) foresees(r *montecarlo.Result) bool {
	return s.task.Field == nil && s.PredictedCost > 1.15*r.CostMedian && r.CostMean < 1.1*s.PredictedCost && r.CostStd < 2*r.CostMean
}

// cutsCorners reports whether runs collide where the forecast sees next to
// nothing, as they do between two tested points of a path that hugs a corner.
func (s *synthesis) cutsCorners(r *montecarlo.Result, forecast float64, safe bool) bool {
	rate := float64(r.Collisions) / float64(r.Runs)
	return s.task.Field == nil && s.task.HasSite() && s.tuning.Substeps < maxSubsteps &&
		(!safe || rate > 0.01) && r.Collisions > 2*r.FreeRunaways && forecast < rate/100
}

// tolerates reports whether the runaways that are left leave the table usable:
// a few in the field, where the supervisor would hand back, those of a method
// that is not hardened, and runs whose only fault is a dear collision.
func (s *synthesis) tolerates(r *montecarlo.Result) bool {
	if s.task.Field != nil {
		return r.Runaways <= r.Runs/20
	}
	return !s.hardens() && r.Runaways < r.Runs || r.FreeRunaways == 0
}

// strongest bounds the strength. A barrier's curvature becomes feedback gain,
// and on an aircraft too much of that meets the lags that the model lacks.
func (s *synthesis) strongest() float64 {
	if s.task.Field != nil {
		return 100
	}
	return 1e7
}

// lowerForecast raises the obstacles' barrier until the forecast chance of a
// collision is under the aim, or no longer falls. It returns that chance.
func (s *synthesis) lowerForecast(ctx context.Context, aim float64) (float64, error) {
	chance := s.solver.Forecast().Collision
	for aim > 0 && chance > aim && s.hardens() && s.tuning.Strength[problem.Collision] < s.strongest() {
		// The chance is about inverse to the strength.
		tuning, factor := s.tuning, min(10, 1.5*chance/aim)
		tuning.Strength[problem.Collision] = min(factor*tuning.Strength[problem.Collision], s.strongest())
		tuning.Substeps = max(tuning.Substeps, s.substeps())
		if err := s.descend(ctx, tuning, s.tolerance); err != nil {
			return 0, err
		}
		chance = s.solver.Forecast().Collision
	}
	if err := s.keepLimits(ctx); err != nil {
		return 0, err
	}
	return chance, nil
}

// sample makes the table and runs it on a seed that no earlier check has used.
func (s *synthesis) sample(ctx context.Context, world *plan.Task, runs int) (*montecarlo.Result, error) {
	var err error
	s.PredictedCost = s.solver.Forecast().Cost
	if s.Table, err = s.task.Table(s.solver.Trajectory()); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDiverged, err)
	}
	began := time.Now()
	defer func() { s.CheckSeconds += time.Since(began).Seconds() }()
	s.checks++
	job := &montecarlo.Job{Table: s.Table, World: world, Runs: runs, Seed: s.checks, Stream: checkStream}
	var oneAtATime sync.Mutex
	job.Progress = func(done int) {
		oneAtATime.Lock()
		defer oneAtATime.Unlock()
		s.report(fmt.Sprintf("checking run %d of %d", done, runs))
	}
	return montecarlo.Run(ctx, job)
}

// accept records what the last check found.
func (s *synthesis) accept(r *montecarlo.Result, upper float64) {
	switch percent := 100 * float64(r.Runaways) / float64(r.Runs); {
	case percent > 0 && s.task.Field != nil:
		s.warn("in %.2g%% of the runs the wind outgrows the limits and the vehicle leaves its path; a slower flight has more in hand", percent)
	case percent > 0:
		s.warn("%.2g%% of the runs cost over ten times the median", percent)
	}
	if risk := s.task.Scenario.Risk; risk > 0 {
		s.Table.Risk = &gains.RiskCheck{
			Target: risk, Upper95: upper, Runs: r.Runs, Collisions: r.Collisions, Assumptions: s.world.Assumptions(),
		}
	} else if r.Collisions > 0 {
		s.warn("%.2g%% of the runs collide: state a `risk:` to bound that", 100*float64(r.Collisions)/float64(r.Runs))
	}
}
