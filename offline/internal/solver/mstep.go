package solver

import (
	"flightctl/internal/kernel"
	"flightctl/offline/internal/problem"
)

// regression is the scratch space of the M-step, which regresses each input on
// the entries of the basis that it may see:
//
//	Theta = E[B B']^-1 E[B u],  sigma = E[(u - Theta' B)^2]
//
// Far from the origin E[B B'] is close to singular. So the basis is centred,
// and only a correction to a known good Theta is solved for.
type regression struct {
	everything []int          // 0 to n+f-1
	basisCov   *kernel.Matrix // of the states and the linearized features, at one step
	extended   *kernel.Matrix // holds basisCov when there are features
	normal     *kernel.Matrix // the normal equations, factored, in its top left
	factored   int            // the agent that normal belongs to, or -1
	rows       *kernel.Matrix // the residual's gain, and its covariance with the basis
	solution   []float64
	centre     []float64
	mean       []float64
}

func newRegression(p *problem.Problem) regression {
	n, _ := p.Size()
	width := n + len(p.Features)
	r := regression{
		extended: kernel.New(width, width), normal: kernel.New(width+1, width+1), rows: kernel.New(2, width),
		solution: make([]float64, width+1), centre: make([]float64, width), mean: make([]float64, width+1),
	}
	for i := range width {
		r.everything = append(r.everything, i)
	}
	return r
}

func (e *em) structured() bool { return e.problem.Sees != nil || len(e.problem.Features) > 0 }

// seen is the agent of an input, and the entries of the basis that it may see.
func (e *em) seen(input int) (agent int, entries []int) {
	if e.problem.Sees == nil {
		return 0, e.everything
	}
	agent = input / (e.sigma.Cols / e.problem.Agents)
	return agent, e.problem.Sees[agent]
}

// fit is the whole M-step for Theta and sigma.
func (e *em) fit() {
	if !e.problem.TimeInvariant {
		for t := range e.posterior {
			e.fitStep(t)
		}
		return
	}
	e.proposeCurrent()
	for p := range e.sigma.Cols {
		e.fitInvariant(p)
	}
}

func (e *em) fitStep(t int) {
	q := &e.posterior[t]
	if !e.structured() { // the regression on [x, 1] is the conditional itself
		e.proposal.Theta[t].Copy(q.gain)
		copy(e.proposal.shift.Row(t), q.shift.Data)
		copy(e.nextSigma.Row(t), q.variance)
		return
	}
	e.moments(t)
	for p := range q.variance {
		e.fitInput(t, p)
	}
}

// moments sets basisCov for step t.
func (e *em) moments(t int) {
	cov, slope := e.posterior[t].cov, &e.current.slope[t]
	e.basisCov, e.factored = cov, -1
	if slope.Rows == 0 {
		return
	}
	e.basisCov = e.extended
	for i := range cov.Rows {
		copy(e.extended.Row(i), cov.Row(i))
	}
	for f := range slope.Rows {
		row := e.extended.Row(cov.Rows + f)
		for i := range cov.Rows {
			row[i] = kernel.Dot(cov.Row(i), slope.Row(f))
			e.extended.Set(i, cov.Rows+f, row[i])
		}
		for other := range slope.Rows {
			row[cov.Rows+other] = kernel.Dot(slope.Row(other), row)
		}
	}
}

// equations is a view of the normal equations for a number of unknowns.
func (e *em) equations(size int) kernel.Matrix {
	return kernel.Matrix{Rows: size, Cols: size, Stride: e.normal.Stride, Data: e.normal.Data[:size*e.normal.Stride]}
}

// factorWithRidge leaves alone the directions that the data say nothing about.
// Features yield first, so one that repeats the states gets no weight.
func (e *em) factorWithRidge(normal *kernel.Matrix, seen []int) {
	for i, entry := range seen {
		ridge := 1e-10
		if entry >= e.current.X.Cols {
			ridge = 1e-7
		}
		normal.Add(i, i, ridge*normal.At(i, i)+1e-18)
	}
	normal.Factor()
}

// fitInput fits one input at one step, after moments. It keeps the posterior's
// gain on what the input sees, and regresses the rest on that.
func (e *em) fitInput(t, p int) {
	q := &e.posterior[t]
	agent, seen := e.seen(p)
	normal := e.equations(len(seen))
	if agent != e.factored {
		for i, row := range seen {
			for j, column := range seen[:i+1] {
				normal.Set(i, j, e.basisCov.At(row, column))
			}
		}
		e.factorWithRidge(&normal, seen)
		e.factored = agent
	}

	unseen, covariance, theta := e.rows.Slice(0, 1), e.rows.Slice(1, 1), e.proposal.Theta[t].Row(p)
	unseen.Zero()
	copy(unseen.Data, q.gain.Row(p))
	clear(theta)
	for _, i := range seen {
		theta[i], unseen.Data[i] = unseen.Data[i], 0
	}
	covariance.Mul(&unseen, e.basisCov)
	correction := e.solution[:len(seen)]
	for i, entry := range seen {
		correction[i] = covariance.Data[entry]
	}
	normal.Solve(correction)
	unexplained := kernel.Dot(unseen.Data, covariance.Data)
	for i, entry := range seen {
		theta[entry] += correction[i]
		unexplained -= correction[i] * covariance.Data[entry]
	}
	e.proposal.linearize(t, p, &e.current.slope[t])

	missed := kernel.Dot(q.offset, q.gain.Row(p)) - kernel.Dot(q.offset, e.proposal.Gain[t].Row(p))
	e.proposal.shift.Set(t, p, q.shift.Data[p]+missed)
	e.nextSigma.Set(t, p, q.variance[p]+max(0, unexplained))
}
