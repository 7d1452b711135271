package offline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"flightctl/gains"
	"flightctl/internal/route"
	"flightctl/offline/internal/plan"
	"flightctl/offline/internal/problem"
	"flightctl/offline/internal/solver"
)

// Reasons for a solve to fail, to be tested with errors.Is.
var (
	ErrNoRoute      = errors.New("no route")
	ErrTooShort     = errors.New("the duration is too short for the limits")
	ErrDiverged     = solver.ErrDiverged
	ErrNotConverged = solver.ErrNotConverged
	ErrRisk         = errors.New("risk not met")
)

// Options says how to synthesize. The zero value follows the scenario.
type Options struct {
	// Method is piic, upiic, fgpiic or ilqg.
	Method string
	// WarmStart is an earlier table to start from, where it still fits.
	WarmStart *gains.Table
	// Progress, if set, is called after each iteration and during each check.
	// Calls never overlap, but may come from other goroutines.
	Progress func(Progress)
}

// Progress says how far a synthesis is.
type Progress struct {
	Phase      string
	Iterations int
	Cost       float64
}

// Result is the outcome of a synthesis, also of one that failed.
type Result struct {
	// Table is nil if the synthesis failed.
	Table     *gains.Table `json:"-"`
	Method    string       `json:"method"`
	Converged bool         `json:"converged"`
	// Iterations counts every backward pass.
	Iterations    int     `json:"iterations"`
	SolveSeconds  float64 `json:"solve_seconds"` // without Monte Carlo
	CheckSeconds  float64 `json:"check_seconds"` // Monte Carlo
	PredictedCost float64 `json:"predicted_cost"`
	// GoalError is how far from its goal the nominal path of the farthest agent ends, in metres.
	GoalError float64    `json:"goal_error"`
	WarmStart *WarmStart `json:"warm_start,omitempty"`
	// Warnings name what a user should know before relying on the table.
	Warnings []string `json:"warnings,omitempty"`
}

// synthesis is the state of one call of Synthesize.
type synthesis struct {
	*Result
	options Options
	task    *plan.Task
	world   *plan.Task // what Monte Carlo samples
	solver  *solver.Solver
	tuning  problem.Tuning // of the current solution
	routes  []route.Route  // one for each agent, where they guide a solve
	length  float64        // m: the route of a field flight
	// tolerance ends each descent that a check calls for.
	tolerance float64

	phase   string
	history []float64
	checks  uint64 // how many Monte Carlo checks have run; each takes the next seed
}

// Synthesize solves a scenario and checks the table by Monte Carlo. The same
// scenario and options give the same table on one machine.
//
// Unless the error is [ErrInput], there is a result even when it fails.
func Synthesize(ctx context.Context, scenario *Scenario, options Options) (*Result, error) {
	began := time.Now()
	s, err := newSynthesis(scenario, options)
	if err != nil {
		return nil, badInput(err)
	}
	if err = s.solve(ctx); err == nil {
		s.Converged = true
		err = s.verify(ctx)
	}
	if tooShort, ok := errors.AsType[*plan.TooShortError](err); ok {
		err = s.findDuration(ctx, scenario, tooShort)
	}
	s.Iterations, s.SolveSeconds = s.solver.Passes, time.Since(began).Seconds()-s.CheckSeconds
	if err != nil {
		s.Table = nil
		s.Converged = s.Converged && errors.Is(err, ErrRisk)
	}
	return s.Result, err
}

func newSynthesis(scenario *Scenario, options Options) (*synthesis, error) {
	resolved := *scenario.resolved
	if risk := resolved.Risk; risk > 0 && risk < leastRisk {
		return nil, fmt.Errorf("a risk of %g would take %.2g runs to check: state a risk of %g or more, "+
			"and enlarge vehicle.radius for more room", risk, 3/risk, leastRisk)
	}
	resolved.Solver.Method = cmp.Or(options.Method, resolved.Solver.Method, solver.PIIC)
	s := &synthesis{
		Result: &Result{Method: resolved.Solver.Method}, options: options, tolerance: closely,
		task: plan.New(&resolved, &scenario.extension), world: plan.World(&resolved, &scenario.extension),
	}
	var err error
	if s.solver, err = solver.New(s.task.Problem, s.Method, resolved.Solver.FreeAlpha); err != nil {
		return nil, err
	}
	s.solver.Observe = func(cost float64) {
		s.history = append(s.history, cost)
		s.report(s.phase)
	}
	return s, nil
}

func (s *synthesis) report(phase string) {
	if s.options.Progress != nil && len(s.history) > 0 {
		s.options.Progress(Progress{phase, s.solver.Passes, s.history[len(s.history)-1]})
	}
}

// Tolerances on the objective's change in one iteration, as a share of itself.
const (
	roughly = 2e-3 // for a stage on the way
	nearly  = 1e-4 // after a warm start
	closely = 1e-5
)

// descend solves under a tuning, from the current policy.
func (s *synthesis) descend(ctx context.Context, tuning problem.Tuning, tolerance float64) error {
	s.tuning = tuning
	limit := cmp.Or(s.task.Scenario.Solver.MaxIterations, 2000)
	err := s.solver.Tune(tuning)
	if err == nil {
		err = s.solver.Solve(ctx, tolerance, limit)
	}
	switch {
	case errors.Is(err, ErrNotConverged) && tolerance == roughly:
		return nil // the next stage goes on from here
	case errors.Is(err, ErrNotConverged):
		return fmt.Errorf("%w after %d iterations: raise solver.max_iterations, or soften the barriers", err, limit)
	case errors.Is(err, ErrDiverged) && s.task.Problem.TimeInvariant:
		return fmt.Errorf("%w: no one gain was found that serves every step; it suits holding a position, "+
			"or a short way: remove policy.time_invariant, or bring the goal nearer", err)
	case errors.Is(err, ErrDiverged):
		return fmt.Errorf("%w: the state or its cost does not stay finite: shorten dt, or lower the weights or the noise", err)
	}
	return err
}

// findDuration replaces the estimate in a refusal by a duration that solves.
func (s *synthesis) findDuration(ctx context.Context, scenario *Scenario, refusal *plan.TooShortError) error {
	for range 6 {
		longer := *scenario.resolved
		steps := math.Ceil(refusal.Needed/longer.Dt - 1e-6)
		if steps > 4*float64(longer.Steps)+5000 {
			break // too much to try for the sake of a message
		}
		longer.Steps = int(steps)
		trial, err := newSynthesis(&Scenario{&longer, scenario.extension}, Options{Method: s.Method})
		if err != nil {
			break
		}
		if err = trial.solve(ctx); err == nil {
			err = trial.keepLimits(ctx)
		}
		again, ok := errors.AsType[*plan.TooShortError](err)
		if !ok {
			break
		}
		refusal.Needed = max(again.Needed, plan.RoundUp(1.05*refusal.Needed))
	}
	return reason{refusal, ErrTooShort}
}

// reason is an error that also answers to one of the exported reasons.
type reason struct {
	error
	kind error
}

func (r reason) Unwrap() []error { return []error{r.error, r.kind} }
