package solver

import (
	"flightctl/internal/kernel"
	"flightctl/offline/internal/problem"
)

// value is a quadratic model of the cost still to come, about a mean state.
type value struct{ slope, curvature *kernel.Matrix }

func newValue(n int) value { return value{kernel.New(1, n), kernel.New(n, n)} }

// startBackward sets the value to the terminal cost along a trajectory.
func (s *Solver) startBackward(r *Trajectory) {
	s.q.Zero()
	s.cost.Expand(s.q, r.stage(&s.stage, s.problem.Steps))
	s.value.slope.Copy(s.q.X)
	s.value.curvature.Copy(s.q.XX)
}

// expand sets q to the model of step t's cost plus the value after it.
func (s *Solver) expand(q *problem.Expansion, r *Trajectory, t int) {
	a, b, v := &r.a[t], &r.b[t], &s.value
	va, vb := s.square[0], s.tall
	a.AfterSymmetric(va, v.curvature, s.square[1])
	b.AfterSymmetric(vb, v.curvature, s.wide)
	a.TransposedTimes(q.XX, va, false)
	b.TransposedTimes(q.UX, va, false)
	b.TransposedTimes(q.UU, vb, false)
	a.AfterRow(q.X, v.slope)
	b.AfterRow(q.U, v.slope)
	s.cost.Expand(q, r.stage(&s.stage, t))
	s.bender.add(q, &s.stage, va, vb)
}

// backUp sets the value to q under the policy u = shift + gain x. The policy
// need not be q's best, so a structured one is charged what it really costs.
func (s *Solver) backUp(q *problem.Expansion, gain, shift *kernel.Matrix) {
	v, residual, slope := &s.value, s.wide, s.inputRow
	residual.Copy(q.UX)
	residual.AddMul(q.UU, gain)
	v.curvature.Copy(q.XX)
	v.curvature.AddMulT(gain, residual)
	v.curvature.AddMulT(q.UX, gain)
	v.curvature.Symmetrize()

	slope.Copy(q.U)
	slope.AddMul(shift, q.UU)
	v.slope.Copy(q.X)
	v.slope.AddMul(slope, gain)
	v.slope.AddMul(shift, q.UX)
}

// minimize finds the shift and the gain that minimize the model with the
// gradient u, the cross term ux and the curvature in s.inverse. It leaves minus
// that curvature's inverse there.
func (s *Solver) minimize(shift, gain, u, ux *kernel.Matrix) bool {
	if !s.inverse.NegativeInverse(s.pivots) {
		return false
	}
	shift.Mul(u, s.inverse)
	gain.Mul(s.inverse, ux)
	return true
}
