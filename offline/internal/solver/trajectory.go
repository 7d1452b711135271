package solver

import (
	"flightctl/internal/kernel"
	"flightctl/offline/internal/problem"
)

// Trajectory is a policy and the Gaussian closed loop that it gives:
//
//	u = U[t] + Theta[t] (B(x) - B(X[t]))
type Trajectory struct {
	X        *kernel.Matrix // (T+1) x n
	U        *kernel.Matrix // T x m
	Features *kernel.Matrix // (T+1) x f, at X
	feedback

	Cov   []kernel.Matrix // T+1 of n x n
	cross []kernel.Matrix // T of m x n: Gain times Cov
	slope []kernel.Matrix // T of f x n: the features' Jacobian
	a, b  []kernel.Blocks // T Jacobians of the step

	// Cost is the objective: the expected cost under the solver's tuning.
	Cost float64
	// spread says that the covariances belong to this policy.
	spread bool
}

// feedback is the part of a policy that answers a deviation.
type feedback struct {
	Theta []kernel.Matrix // T of m x (n+f)
	// Gain is Theta with the features linearized, m x n. With no features it is Theta itself.
	Gain []kernel.Matrix
}

func newFeedback(p *problem.Problem) feedback {
	n, m := p.Size()
	theta := kernel.Series(p.Steps, m, n+len(p.Features))
	if len(p.Features) == 0 {
		return feedback{theta, theta}
	}
	return feedback{theta, kernel.Series(p.Steps, m, n)}
}

// linearize derives one input's row of Gain from Theta.
func (f *feedback) linearize(t, input int, slope *kernel.Matrix) {
	gain, theta := f.Gain[t].Row(input), f.Theta[t].Row(input)
	copy(gain, theta)
	for i, weight := range theta[len(gain):] {
		kernel.AddScaled(gain, weight, slope.Row(i))
	}
}

// newPath returns a trajectory with means and Jacobians only.
func newPath(p *problem.Problem) *Trajectory {
	n, m := p.Size()
	states, inputs := p.Model.Size()
	return &Trajectory{
		X: kernel.New(p.Steps+1, n), U: kernel.New(p.Steps, m),
		a: kernel.BlockSeries(p.Steps, p.Agents, states, states),
		b: kernel.BlockSeries(p.Steps, p.Agents, states, inputs),
	}
}

func newTrajectory(p *problem.Problem) *Trajectory {
	n, m := p.Size()
	r := newPath(p)
	r.feedback = newFeedback(p)
	r.Features, r.slope = kernel.New(p.Steps+1, len(p.Features)), kernel.Series(p.Steps, len(p.Features), n)
	r.Cov, r.cross = kernel.Series(p.Steps+1, n, n), kernel.Series(p.Steps, m, n)
	return r
}

// stage points dst at step t.
func (r *Trajectory) stage(dst *problem.Stage, t int) *problem.Stage {
	dst.Step, dst.X = t, r.X.Row(t)
	if t == r.U.Rows {
		dst.U, dst.Next, dst.A, dst.B, dst.Gain, dst.Cross = nil, nil, nil, nil, nil, nil
	} else {
		dst.U, dst.Next, dst.A, dst.B = r.U.Row(t), r.X.Row(t+1), &r.a[t], &r.b[t]
		dst.Gain, dst.Cross = &r.Gain[t], &r.cross[t]
	}
	dst.Cov = nil
	if r.spread {
		dst.Cov = &r.Cov[t]
	}
	return dst
}

// Policy is a copy of a solution or a guess at one, to start a solve from.
type Policy struct {
	X, U *kernel.Matrix
	// Theta is nil for a path that has no feedback yet.
	Theta []kernel.Matrix
}

// Policy copies the trajectory's policy.
func (r *Trajectory) Policy() *Policy {
	p := &Policy{kernel.New(r.X.Rows, r.X.Cols), kernel.New(r.U.Rows, r.U.Cols),
		kernel.Series(len(r.Theta), r.Theta[0].Rows, r.Theta[0].Cols)}
	p.X.Copy(r.X)
	p.U.Copy(r.U)
	for t := range p.Theta {
		p.Theta[t].Copy(&r.Theta[t])
	}
	return p
}
