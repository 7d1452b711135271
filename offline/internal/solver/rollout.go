package solver

import (
	"math"

	"flightctl/internal/kernel"
	"flightctl/offline/internal/model"
)

// rollOut runs, into s.trial, the policy that lies a fraction of the way from
// the current one to the proposal. It gives up once the cost passes the bound.
func (s *Solver) rollOut(fraction, bound float64) bool {
	p, from, to := s.problem, s.current, s.trial
	to.Cost, to.spread = 0, s.spread
	copy(to.X.Row(0), p.Start)
	to.Cov[0].Copy(p.StartCov)
	for t := range p.Steps {
		x, u, theta := to.X.Row(t), to.U.Row(t), &to.Theta[t]
		theta.Copy(&s.proposal.Theta[t])
		// A time-varying policy steers the mean by the whole new feedback, which
		// makes the path a fraction of one Newton step.
		steering := &s.proposal.Theta[t]
		if fraction < 1 && (s.spread || p.TimeInvariant) {
			for i, old := range from.Theta[t].Data {
				theta.Data[i] = old + fraction*(theta.Data[i]-old)
			}
			if p.TimeInvariant {
				steering = theta
			}
		}
		deviation, nominal := s.deviation, from.X.Row(t)
		for i, v := range x {
			deviation[i] = v - nominal[i]
		}
		if len(p.Features) > 0 {
			s.expandFeatures(to, t)
			for i, v := range to.Features.Row(t) {
				deviation[len(x)+i] = v - from.Features.At(t, i)
			}
		}
		input, shift := from.U.Row(t), s.proposal.shift.Row(t)
		for i := range u {
			u[i] = input[i] + fraction*shift[i] + kernel.Dot(deviation, steering.Row(i))
		}
		p.Linearize(to.X.Row(t+1), x, u, &to.a[t], &to.b[t], &s.blocks)
		if s.spread {
			s.propagate(to, t)
		}
		if to.Cost += s.cost.Cost(to.stage(&s.stage, t)); !(to.Cost <= bound) {
			return false
		}
	}
	s.expandFeatures(to, p.Steps)
	to.Cost += s.cost.Cost(to.stage(&s.stage, p.Steps))
	return to.Cost <= bound && to.Cost >= 0 && !math.IsInf(to.Cost, 0)
}

// expandFeatures evaluates the features at step t, and linearizes the policy there.
func (s *Solver) expandFeatures(r *Trajectory, t int) {
	features, x := s.problem.Features, r.X.Row(t)
	evaluate := func(values []float64) {
		for i, feature := range features {
			values[i] = feature.Value(x)
		}
	}
	evaluate(r.Features.Row(t))
	if t == s.problem.Steps || len(features) == 0 {
		return
	}
	model.Differentiate(&r.slope[t], x, s.featureEnds.Row(0), s.featureEnds.Row(1), evaluate)
	for input := range r.U.Cols {
		r.linearize(t, input, &r.slope[t])
	}
}

// propagate steps the covariance through the closed loop A + B K.
func (s *Solver) propagate(r *Trajectory, t int) {
	next := &r.Cov[t+1]
	s.transform(next, &r.Cov[t], &r.cross[t], &r.Gain[t], &r.a[t], &r.b[t])
	for i, variance := range s.problem.Noise {
		next.Add(i, i, variance)
	}
}

// transform sets next to (A + B K) cov (A + B K)', and cross to K cov.
func (s *Solver) transform(next, cov, cross, gain *kernel.Matrix, a, b *kernel.Blocks) {
	half, flipped := s.square[0], s.square[1]
	cross.Mul(gain, cov)
	a.Times(half, cov, false)
	b.Times(half, cross, true)
	flipped.Transpose(half)
	s.wide.Mul(gain, flipped)
	a.Times(next, flipped, false)
	b.Times(next, s.wide, true)
}
