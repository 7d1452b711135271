package solver

import "flightctl/internal/kernel"

// leastDamping stands in for the curvature of an input that costs nothing.
const leastDamping = 1e-10

// posterior is q(x, u) at one step, about the current path. It is kept as a
// marginal and a conditional, so that nothing inverts a singular covariance:
//
//	x ~ N(X + offset, cov),  u | x ~ N(U + shift + gain (x - X), variance)
type posterior struct {
	offset   []float64
	cov      *kernel.Matrix
	shift    kernel.Matrix
	gain     *kernel.Matrix
	variance []float64 // of each input
}

// smoother is an E-step.
type smoother interface {
	// smooth fills the posterior, and returns its expected cost. If fitted is
	// true it has interleaved the M-step, and the proposal is complete.
	smooth() (expectedCost float64, fitted, ok bool)
}

// em is the paper's Algorithm 1. Optimality has the likelihood exp(-alpha c / 2),
// so a policy of variance sigma damps each step with the curvature 2 / (alpha sigma).
type em struct {
	*Solver
	smoother  smoother
	posterior []posterior
	regression

	alpha     float64
	nextAlpha float64        // the paper's update
	sigma     *kernel.Matrix // T x m: the policy's variance
	nextSigma *kernel.Matrix // the M-step's
	narrow    bool           // sigma is held small, and the M-step stretched
	lastCost  float64
	widening  float64 // the factor on sigma after a step that was taken whole
	// optimistic says that the posterior may count on lucky noise, the more so the larger alpha is.
	optimistic bool
	// luck is how much it does: the squared length of the posterior's mean noise,
	// in standard deviations. It grows as the square of alpha.
	luck float64
}

func newEM(s *Solver, newSmoother func(*em) smoother) *em {
	n, m := s.problem.Size()
	steps := s.problem.Steps
	e := &em{
		Solver: s, posterior: make([]posterior, steps), regression: newRegression(s.problem),
		sigma: kernel.New(steps, m), nextSigma: kernel.New(steps, m),
	}
	offsets, shifts, variances := kernel.New(steps, n), kernel.New(steps, m), kernel.New(steps, m)
	gains := kernel.Series(steps, m, n)
	for t := range e.posterior {
		e.posterior[t] = posterior{offsets.Row(t), nil, shifts.Slice(t, 1), &gains[t], variances.Row(t)}
	}
	e.smoother = newSmoother(e)
	return e
}

func (e *em) propose() bool {
	expectedCost, fitted, ok := e.smoother.smooth() // E-step
	if !ok || !e.trusted && e.tooLucky() {
		return false
	}
	if !fitted {
		e.fit() // M-step
	}
	if e.narrow {
		e.stretch()
	}
	e.nextAlpha = e.temperature(expectedCost)
	return true
}

// temperature is the paper's update of alpha.
func (e *em) temperature(expectedCost float64) float64 {
	return float64(max(1, e.problem.Cost.Observations(e.problem.Steps))) / max(expectedCost, 1e-12)
}

// damping is the curvature with which the policy holds an input at step t.
func (e *em) damping(t, input int) float64 {
	return max(2/(e.alpha*e.sigma.At(t, input)), leastDamping)
}

func (e *em) reset() {
	e.alpha, e.widening, e.narrow, e.lastCost = e.temperature(e.current.Cost), 4, false, e.current.Cost
	variance := 2 / (e.alpha * leastDamping)
	if e.trusted {
		variance = 1e5 // the paper's
	}
	for t := range e.sigma.Rows {
		for p := range e.sigma.Cols {
			e.sigma.Set(t, p, variance)
		}
	}
}
