package solver

import "math"

// allowedLuck is the safeguard on alpha: over the whole run, the posterior may
// count on half a standard deviation of lucky noise.
const allowedLuck = 0.5 * 0.5

func (e *em) tooLucky() bool { return e.luck > 9*allowedLuck }

// adapt takes the M-step's sigma and alpha, and safeguards them. As printed,
// sigma only shrinks, so that step k is 1/k of a Newton step, and alpha feeds on
// the posterior's optimism. Here sigma is widened again while steps succeed,
// and alpha is held to what allowedLuck permits.
func (e *em) adapt(fraction float64) {
	if e.trusted {
		e.alpha = e.nextAlpha
		e.sigma.Copy(e.nextSigma)
		return
	}
	if e.tooLucky() { // there was no M-step
		e.cool(e.alpha * math.Sqrt(allowedLuck/e.luck))
		return
	}
	factor := 0.03
	switch {
	case e.narrow:
		factor = 1
	case e.shouldNarrow():
		e.narrow, factor = true, 1e-3
	case fraction == 1:
		e.widening = min(4*e.widening, 1e4)
		factor = e.widening
	case fraction > 0:
		e.widening = 4
		factor = 30 * fraction
	}
	e.lastCost = e.current.Cost
	for i, next := range e.nextSigma.Data {
		if old := e.sigma.Data[i]; !(next > 0) || fraction == 0 && old < next {
			next = old
		}
		e.sigma.Data[i] = factor * next
	}
	if e.nextAlpha > 0 { // else the first proposal broke down
		e.cool(min(e.nextAlpha, e.alpha*math.Sqrt(allowedLuck/max(e.luck, 1e-12))))
	}
}

// cool changes alpha, and sigma with it so that the damping stays.
func (e *em) cool(alpha float64) {
	for i := range e.sigma.Data {
		e.sigma.Data[i] *= e.alpha / alpha
	}
	e.alpha = alpha
}

// shouldNarrow reports whether a wide policy has done what it can. A smoother's
// posterior is then mostly the policy's own noise, and its inputs count on each
// other's help. A dense M-step does not mind; a restricted one is led astray.
func (e *em) shouldNarrow() bool {
	return e.optimistic && (e.structured() || e.problem.TimeInvariant) && e.current.Cost > (1-2e-5)*e.lastCost
}

// stretch lengthens the M-step by as much as a narrow policy has shortened it.
func (e *em) stretch() {
	// The share of the posterior's precision that came from the cost.
	learned := func(t, p int) float64 { return max(1-e.posterior[t].variance[p]/e.sigma.At(t, p), 1e-6) }
	for p := range e.sigma.Cols {
		mean := 0.0
		for t := range e.posterior {
			mean += learned(t, p) / float64(len(e.posterior))
		}
		for t := range e.posterior {
			factor := 1 / learned(t, p)
			if e.problem.TimeInvariant {
				factor = 1 / mean
			}
			theta := e.proposal.Theta[t].Row(p)
			for i, old := range e.current.Theta[t].Row(p) {
				theta[i] = old + factor*(theta[i]-old)
			}
			e.proposal.shift.Set(t, p, factor*e.proposal.shift.At(t, p))
			e.proposal.linearize(t, p, &e.current.slope[t])
		}
	}
}
