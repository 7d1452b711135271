package solver

import "flightctl/offline/internal/problem"

// Start makes a policy the current one; [Solver.Tune] must follow. A policy
// without feedback is a guess: a path that need not obey the dynamics.
func (s *Solver) Start(start *Policy) {
	r := s.current
	r.X.Copy(start.X)
	r.U.Copy(start.U)
	for t := range r.Theta {
		r.Theta[t].Zero()
		if start.Theta != nil {
			r.Theta[t].Copy(&start.Theta[t])
		}
	}
	if start.Theta == nil {
		s.stabilize()
	}
	for t := range r.Theta {
		if start.Theta == nil && s.problem.TimeInvariant { // hold the guess's end
			r.Theta[t].Copy(&r.Theta[0])
			copy(r.X.Row(t), start.X.Row(s.problem.Steps))
			copy(r.U.Row(t), start.U.Row(s.problem.Steps-1))
		}
		s.expandFeatures(r, t)
	}
}

// stabilize gives the current guess the feedback that holds it, as far as the
// structure allows.
func (s *Solver) stabilize() {
	p, r := s.problem, s.current
	for t := range p.Steps {
		p.Linearize(s.trial.X.Row(t+1), r.X.Row(t), r.U.Row(t), &r.a[t], &r.b[t], &s.blocks)
	}
	r.spread, s.cost.Tuning = false, problem.Tuning{}
	if !(&ilqg{Solver: s}).propose() {
		return
	}
	_, inputs := p.Model.Size()
	for t := range r.Theta {
		for input := range r.U.Cols {
			theta, gain := r.Theta[t].Row(input), s.proposal.Gain[t].Row(input)
			if p.Sees == nil {
				copy(theta, gain)
				continue
			}
			for _, i := range p.Sees[input/inputs] {
				if i < len(gain) {
					theta[i] = gain[i]
				}
			}
		}
	}
}
