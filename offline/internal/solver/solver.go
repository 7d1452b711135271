// Package solver finds a feedback policy for a problem, by expectation
// maximization (three E-steps, one M-step) or by ILQG.
package solver

import (
	"context"
	"errors"
	"fmt"
	"math"

	"flightctl/internal/kernel"
	"flightctl/offline/internal/problem"
)

// The methods.
const (
	PIIC   = "piic"
	UPIIC  = "upiic"
	FGPIIC = "fgpiic"
	ILQG   = "ilqg"
)

// Reasons for a solve to fail.
var (
	ErrDiverged     = errors.New("diverged")
	ErrNotConverged = errors.New("not converged")
)

// method proposes better policies.
type method interface {
	// reset forgets the damping, for a new cost or a new start.
	reset()
	// propose fills the solver's proposal. It reports false if the numbers broke down.
	propose() bool
	// adapt learns what fraction of the proposal was taken: 0 for none.
	adapt(fraction float64)
}

// proposal is a policy about the current path.
type proposal struct {
	feedback
	shift *kernel.Matrix // T x m: its input on that path, less the current one
}

// Solver improves one policy. After [New], an iteration allocates nothing.
type Solver struct {
	// Passes counts the backward passes so far.
	Passes int
	// Observe, if set, is called after each iteration.
	Observe func(cost float64)

	problem *problem.Problem
	cost    *problem.Evaluator
	method  method
	spread  bool // the objective is an expectation, not the cost of the mean
	trusted bool // every proposal is taken whole, as the paper prints it

	current, trial *Trajectory
	proposal       proposal
	fraction       float64 // of the last proposal that was taken

	workspace
}

// workspace is scratch space. No function expects it to survive a call to another step.
type workspace struct {
	stage       problem.Stage
	q           *problem.Expansion
	value       value
	bender      bender
	square      [2]*kernel.Matrix // n x n
	wide, tall  *kernel.Matrix    // m x n and n x m
	inverse     *kernel.Matrix    // m x m
	pivots      *kernel.Matrix    // 2 x m
	inputRow    *kernel.Matrix    // 1 x m
	featureEnds *kernel.Matrix    // 2 x f
	blocks      [2]kernel.Matrix
	deviation   []float64 // n+f
}

// New prepares a solver. With freeAlpha, upiic and fgpiic run as the paper
// prints them, with nothing to keep the true cost from rising.
func New(p *problem.Problem, name string, freeAlpha bool) (*Solver, error) {
	n, m := p.Size()
	f := len(p.Features)
	s := &Solver{
		problem: p, cost: problem.NewEvaluator(p), spread: name != ILQG,
		trusted: freeAlpha && (name == UPIIC || name == FGPIIC),
		current: newTrajectory(p), trial: newTrajectory(p),
		proposal: proposal{newFeedback(p), kernel.New(p.Steps, m)},
		workspace: workspace{
			q: problem.NewExpansion(n, m), value: newValue(n), bender: newBender(p),
			square: [2]*kernel.Matrix{kernel.New(n, n), kernel.New(n, n)},
			wide:   kernel.New(m, n), tall: kernel.New(n, m), inverse: kernel.New(m, m),
			pivots: kernel.New(2, m), inputRow: kernel.New(1, m), featureEnds: kernel.New(2, f),
			deviation: make([]float64, n+f),
		},
	}
	switch name {
	case PIIC:
		s.method = newEM(s, newClosedLoop)
	case UPIIC:
		s.method = newEM(s, newUnscented)
	case FGPIIC:
		s.method = newEM(s, newFactorGraph)
	case ILQG:
		if p.Sees != nil || p.TimeInvariant || f > 0 {
			return nil, errors.New("ilqg gives only dense, time-varying gains on the states: " +
				"use piic, or a centralized, time-varying policy")
		}
		s.method = &ilqg{Solver: s}
	default:
		return nil, fmt.Errorf("there is no method %q: choose piic, upiic, fgpiic or ilqg", name)
	}
	return s, nil
}

// Tune sets the objective, and runs the current policy under it.
func (s *Solver) Tune(tuning problem.Tuning) error {
	s.cost.Tuning = tuning
	if !s.rerun() {
		return ErrDiverged
	}
	s.fraction = 1
	s.method.reset()
	return nil
}

// rerun rolls the current policy out again.
func (s *Solver) rerun() bool {
	s.proposeCurrent()
	return s.take(1, math.Inf(1))
}

func (s *Solver) take(fraction, bound float64) bool {
	if !s.rollOut(fraction, bound) {
		return false
	}
	s.current, s.trial = s.trial, s.current
	return true
}

// Iterate makes one proposal and takes as much of it as lowers the objective.
// It returns that fraction, which is 0 if none does.
func (s *Solver) Iterate() (fraction float64) {
	if s.method.propose() {
		fraction = s.search()
	}
	s.method.adapt(fraction)
	if s.Observe != nil {
		s.Observe(s.current.Cost)
	}
	return fraction
}

func (s *Solver) search() float64 {
	bound := s.current.Cost * (1 + 1e-13)
	if s.trusted {
		bound = math.Inf(1)
	}
	fraction := min(1, 4*s.fraction)
	for range 6 {
		if s.take(fraction, bound) {
			s.fraction = fraction
			return fraction
		}
		fraction /= 2.5
	}
	s.fraction = 1
	return 0
}

// Solve iterates until the objective changes by less than a share of itself.
func (s *Solver) Solve(ctx context.Context, tolerance float64, maxIterations int) error {
	// A whole step that gains nothing is at the optimum. A short or a refused
	// one may only have been too bold, and a restricted policy improves unevenly.
	const patience = 4
	stalls := 0
	for range maxIterations {
		if err := ctx.Err(); err != nil {
			return err
		}
		before := s.current.Cost
		fraction := s.Iterate()
		switch {
		case s.trusted && fraction == 0:
			return ErrDiverged
		case math.Abs(before-s.current.Cost) > tolerance*before:
			stalls = 0
		case fraction == 1 && s.problem.Sees == nil && !s.problem.TimeInvariant:
			return nil
		default:
			if stalls++; stalls == patience {
				return nil
			}
		}
	}
	return ErrNotConverged
}

// Trajectory is the current policy with its covariances. It is valid until the
// solver is next used.
func (s *Solver) Trajectory() *Trajectory {
	if r := s.current; !s.spread {
		for t := range s.problem.Steps {
			s.propagate(r, t)
		}
	}
	return s.current
}
