package solver

import (
	"flightctl/internal/kernel"
	"flightctl/offline/internal/problem"
)

// closedLoop is the E-step of piic. It leaves the dynamics and the noise as they
// are: the state marginals are the closed loop's, and only the conditional
//
//	q(u|x) ~ policy(u|x) exp(-alpha Q(x, u) / 2)
//
// is free. Q belongs to the policy that will really follow, so the M-step is
// taken at each step on the way back.
//
// Under a structure, q factors over the inputs, and each is conditioned on the
// others' fitted policies. The fixed point is then the best structured policy;
// with a joint q, an input would count on help that the others cannot give.
type closedLoop struct {
	*em
	models []*problem.Expansion // each step's Q, kept for a time-invariant policy
	zero   *kernel.Matrix
}

func newClosedLoop(e *em) smoother {
	n, m := e.problem.Size()
	c := &closedLoop{em: e, zero: kernel.New(1, m)}
	if e.problem.TimeInvariant {
		for range e.problem.Steps {
			c.models = append(c.models, problem.NewExpansion(n, m))
		}
	}
	return c
}

func (c *closedLoop) smooth() (expectedCost float64, fitted, ok bool) {
	c.Passes++
	c.startBackward(c.current)
	if c.problem.TimeInvariant {
		return c.current.Cost, true, c.smoothInvariant()
	}
	for t := c.problem.Steps - 1; t >= 0; t-- {
		c.posterior[t].cov = &c.current.Cov[t]
		c.expand(c.q, c.current, t)
		if c.structured() {
			ok = c.improveByInput(t)
		} else if ok = c.condition(t); ok {
			c.fitStep(t)
		}
		if !ok {
			return 0, false, false
		}
		shift := c.proposal.shift.Slice(t, 1)
		c.backUp(c.q, &c.proposal.Gain[t], &shift)
	}
	return c.current.Cost, true, true
}

// condition finds the joint q(u|x) at step t.
func (c *closedLoop) condition(t int) bool {
	q, ux := &c.posterior[t], c.wide
	c.inverse.Copy(c.q.UU)
	ux.Copy(c.q.UX)
	for p := range ux.Rows {
		damping := c.damping(t, p)
		c.inverse.Add(p, p, damping)
		kernel.AddScaled(ux.Row(p), -damping, c.current.Gain[t].Row(p))
	}
	if !c.minimize(&q.shift, q.gain, c.q.U, ux) {
		return false
	}
	for p := range q.variance {
		q.variance[p] = -2 / c.alpha * c.inverse.At(p, p)
	}
	return true
}

// improveByInput sweeps the inputs at step t, conditioning and fitting each.
func (c *closedLoop) improveByInput(t int) bool {
	c.proposal.Gain[t].Copy(&c.current.Gain[t])
	// Every input sees the constant, so the shifts are solved together.
	shift := c.proposal.shift.Row(t)
	c.inverse.Copy(c.q.UU)
	for p := range shift {
		c.inverse.Add(p, p, c.damping(t, p))
		shift[p] = -c.q.U.Data[p]
	}
	c.inverse.Factor()
	c.inverse.Solve(shift)

	c.moments(t)
	for p := range shift {
		if !c.conditionInput(c.q, t, p) {
			return false
		}
		c.fitInput(t, p)
	}
	return true
}

// conditionInput finds q(u_p|x) at step t while the other inputs follow the proposal.
func (c *closedLoop) conditionInput(model *problem.Expansion, t, p int) bool {
	q, damping, own := &c.posterior[t], c.damping(t, p), model.UU.At(p, p)
	precision := own + damping
	coupling, gain, shift := model.UU.Slice(p, 1), q.gain.Slice(p, 1), c.proposal.shift.Row(t)
	gain.Mul(&coupling, &c.proposal.Gain[t])
	old, proposed, ux := c.current.Gain[t].Row(p), c.proposal.Gain[t].Row(p), model.UX.Row(p)
	for i, coupled := range gain.Row(0) {
		gain.Data[i] = (damping*old[i] + own*proposed[i] - coupled - ux[i]) / precision
	}
	q.shift.Data[p] = (own*shift[p] - kernel.Dot(shift, coupling.Data) - model.U.Data[p]) / precision
	q.variance[p] = 2 / (c.alpha * precision)
	return q.variance[p] > 0
}

// smoothInvariant evaluates the current policy, as no step can be changed alone.
func (c *closedLoop) smoothInvariant() bool {
	for t := c.problem.Steps - 1; t >= 0; t-- {
		c.posterior[t].cov = &c.current.Cov[t]
		c.expand(c.models[t], c.current, t)
		c.backUp(c.models[t], &c.current.Gain[t], c.zero)
	}
	c.proposeCurrent()
	for p := range c.zero.Cols {
		for t, model := range c.models {
			if !c.conditionInput(model, t, p) {
				return false
			}
		}
		c.fitInvariant(p)
	}
	return true
}
