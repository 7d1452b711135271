package solver

import "flightctl/internal/kernel"

// proposeCurrent sets the proposal to the current policy.
func (s *Solver) proposeCurrent() {
	s.proposal.shift.Zero()
	for t := range s.proposal.Theta {
		s.proposal.Theta[t].Copy(&s.current.Theta[t])
		s.proposal.Gain[t].Copy(&s.current.Gain[t])
	}
}

// fitInvariant is the M-step of one input with the same weights at every step.
// Each step counts by the inverse of its variance: that is the maximum when
// sigma varies in time, and the paper's plain sum when it does not.
func (e *em) fitInvariant(p int) {
	_, seen := e.seen(p)
	size := len(seen) + 1 // the constant comes last
	normal, correction, mean := e.equations(size), e.solution[:size], e.mean[:size]
	normal.Zero()
	clear(correction)
	clear(e.centre)
	for t := range e.posterior {
		for i, entry := range seen {
			e.centre[i] += e.basisAt(t, entry) / float64(len(e.posterior))
		}
	}

	for t := range e.posterior {
		weight := 1 / e.posterior[t].variance[p]
		if e.optimistic {
			weight = 1 / e.sigma.At(t, p)
		}
		residual, covariance, _ := e.residual(t, p)
		for i, entry := range seen {
			mean[i] = e.basisAt(t, entry) + e.basisOffset(t, entry) - e.centre[i]
			correction[i] += weight * covariance[entry]
			for j, other := range seen[:i+1] {
				normal.Add(i, j, weight*e.basisCov.At(entry, other))
			}
		}
		mean[size-1] = 1
		for i, v := range mean {
			kernel.AddScaled(normal.Row(i)[:i+1], weight*v, mean)
		}
		kernel.AddScaled(correction, weight*residual, mean)
	}
	e.factorWithRidge(&normal, seen)
	normal.Solve(correction)

	for t := range e.posterior {
		e.proposal.shift.Add(t, p, correction[size-1])
		for i, entry := range seen {
			e.proposal.Theta[t].Add(p, entry, correction[i])
			e.proposal.shift.Add(t, p, correction[i]*(e.basisAt(t, entry)-e.centre[i]))
		}
		e.proposal.linearize(t, p, &e.current.slope[t])
		sigma := e.posterior[t].variance[p]
		if e.optimistic { // without optimism, sigma is only the damping
			residual, _, variance := e.residual(t, p)
			sigma += residual*residual + variance
		}
		e.nextSigma.Set(t, p, sigma)
	}
}

// residual compares the posterior's input with the proposal's at step t. It
// returns the difference's mean, its covariance with the basis, and its variance.
func (e *em) residual(t, p int) (mean float64, covariance []float64, variance float64) {
	q, gain, product := &e.posterior[t], e.rows.Slice(0, 1), e.rows.Slice(1, 1)
	gain.Zero()
	copy(gain.Data, q.gain.Row(p))
	kernel.AddScaled(gain.Data[:q.gain.Cols], -1, e.proposal.Gain[t].Row(p))
	e.moments(t)
	product.Mul(&gain, e.basisCov)
	mean = q.shift.Data[p] - e.proposal.shift.At(t, p) + kernel.Dot(q.offset, gain.Data)
	return mean, product.Data, max(0, kernel.Dot(gain.Data, product.Data))
}

// basisAt is an entry of the basis on the current path.
func (e *em) basisAt(t, entry int) float64 {
	if n := e.current.X.Cols; entry >= n {
		return e.current.Features.At(t, entry-n)
	}
	return e.current.X.At(t, entry)
}

// basisOffset is how far the posterior's mean of an entry lies from basisAt.
func (e *em) basisOffset(t, entry int) float64 {
	offset := e.posterior[t].offset
	if entry >= len(offset) {
		return kernel.Dot(offset, e.current.slope[t].Row(entry-len(offset)))
	}
	return offset[entry]
}
