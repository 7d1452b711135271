package solver

import "math"

// WholeIteration is one proposal and one rollout, whether or not that gains
// anything. It leaves the policy as it was, so every call does the same work.
func (s *Solver) WholeIteration() bool {
	ok := s.method.propose() && s.rollOut(1, math.Inf(1))
	s.method.adapt(1)
	return ok
}
