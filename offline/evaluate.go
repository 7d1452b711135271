package offline

import (
	"context"
	"fmt"

	"flightctl/gains"
	"flightctl/offline/internal/montecarlo"
	"flightctl/offline/internal/plan"
)

// EvalOptions says how to evaluate a table. The zero value is 10,000 runs in
// the world that the table was made for.
type EvalOptions struct {
	Runs int
	// Seed picks the noise. Tables that are evaluated under one seed meet the
	// same noise, and no seed repeats the noise that synthesis checked on.
	Seed uint64
	// Scenario is another world: its site, wind, vehicle, start, noise and cost.
	// A table for a custom model, or with custom features, needs it.
	Scenario *Scenario
	// Paths is how many of the first runs to keep in [Evaluation.Paths].
	Paths int
	// Progress, if set, is told how many runs are done, from several goroutines.
	Progress func(done int)
}

// Evaluation is what Monte Carlo found. It is a statement about the model.
type Evaluation struct {
	Runs int `json:"runs"`
	// The mean and the deviation leave out the runs that were not finite.
	CostMean   float64 `json:"cost_mean"`
	CostStd    float64 `json:"cost_std"`
	CostMedian float64 `json:"cost_median"` // to a thousandth
	// Collisions counts the runs that touched an obstacle, a boundary or another
	// agent, at a step or between two, and those that were not finite.
	Collisions       int     `json:"collisions"`
	CollisionRate    float64 `json:"collision_rate"`
	CollisionUpper95 float64 `json:"collision_upper_95"` // one-sided Clopper-Pearson
	// ViolationRate is the share of runs that broke a state limit or a custom constraint.
	ViolationRate float64 `json:"violation_rate"`
	// Runaways counts the runs that were not finite or cost over ten times the median.
	Runaways  int     `json:"runaways"`
	GoalError float64 `json:"goal_error"` // m: the mean at the end, of the farthest agent
	// Risk is the one that the world states, or else the table's; 0 if neither does.
	Risk float64 `json:"risk,omitempty"`
	// NominalCollides says that the table's own path, with no noise, touches something.
	NominalCollides bool `json:"nominal_collides"`
	// Paths holds positions by run, agent and step.
	Paths [][][]gains.Point `json:"-"`
}

// The streams of noise, which no choice of seed can confuse.
const (
	evaluationStream = iota
	checkStream
)

// Evaluate runs a table on the nonlinear model, with noise. The result is the
// same on any number of cores.
func Evaluate(ctx context.Context, table *gains.Table, options EvalOptions) (*Evaluation, error) {
	if err := table.Validate(); err != nil {
		return nil, badInput(err)
	}
	if options.Runs < 0 || options.Paths < 0 {
		return nil, badInput(fmt.Errorf("%d runs and %d paths: give positive numbers", options.Runs, options.Paths))
	}
	if options.Runs == 0 {
		options.Runs = 10000
	}
	world, err := worldOf(table, options.Scenario)
	if err != nil {
		return nil, err
	}
	r, err := montecarlo.Run(ctx, &montecarlo.Job{
		Table: table, World: world, Runs: options.Runs, Seed: options.Seed, Stream: evaluationStream,
		Paths: options.Paths, Progress: options.Progress,
	})
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if err != nil {
		return nil, badInput(err)
	}
	e := &Evaluation{
		Runs: r.Runs, CostMean: r.CostMean, CostStd: r.CostStd, CostMedian: r.CostMedian,
		Collisions: r.Collisions, CollisionRate: float64(r.Collisions) / float64(r.Runs),
		CollisionUpper95: montecarlo.Upper95(r.Collisions, r.Runs), ViolationRate: float64(r.Violations) / float64(r.Runs),
		Runaways: r.Runaways, GoalError: r.GoalError, Risk: world.Scenario.Risk, Paths: r.Paths,
		NominalCollides: montecarlo.Collides(world, table.Steps, table.NominalState),
	}
	if e.Risk == 0 && table.Risk != nil {
		e.Risk = table.Risk.Target
	}
	return e, nil
}

// worldOf states the problem that a table is evaluated on.
func worldOf(table *gains.Table, s *Scenario) (*plan.Task, error) {
	if s == nil {
		var err error
		if s, err = scenarioOf(table); err != nil {
			return nil, err
		}
	}
	resolved := *s.resolved
	resolved.MoveOrigin(table.Site.Origin)
	world := plan.World(&resolved, &s.extension)
	if err := fits(table, &resolved, world); err != nil || world.Field == nil {
		return world, err
	}
	// A field flight's cost is the distance from the reference that the table was made to follow.
	own, err := referenceOf(table)
	if err != nil {
		return nil, err
	}
	world.ShareReference(own)
	return world, nil
}

// referenceOf restates the field flight that a table was made for.
func referenceOf(table *gains.Table) (*plan.Task, error) {
	s, err := scenarioOf(table)
	if err != nil {
		return nil, err
	}
	task := plan.World(s.resolved, &s.extension)
	if _, err := task.SetFieldReference(); err != nil {
		return nil, badInput(fmt.Errorf("the table's scenario cannot be restated: %w", err))
	}
	return task, nil
}
