package solver

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"flightctl/internal/kernel"
	"flightctl/offline/internal/model"
	"flightctl/offline/internal/problem"
)

func centralGradient(dst []float64, f func([]float64) float64, at []float64) {
	fd.Gradient(dst, f, at, &fd.Settings{Formula: fd.Central})
}

// joint is the exact posterior of every state and input of a team of carts, in
// the order x0, u0, x1, ..., by conditioning one large Gaussian.
type joint struct {
	mean          *mat.VecDense
	cov           *mat.Dense
	logLikelihood float64
	n, m          int
}

func exactPosterior(e *em) joint {
	p := e.problem
	n, m := p.Size()
	size := p.Steps*(n+m) + n
	// The whole vector is (I - links)^-1 times independent Gaussians.
	system, weights := mat.NewDense(size, size, nil), mat.NewDense(size, size, nil)
	means, variances := make([]float64, size), make([]float64, size)
	a, b := teamMatrices(p.Agents)
	for i := range size {
		system.Set(i, i, 1)
		step, k := i/(n+m), i%(n+m)
		first := step * (n + m)
		switch {
		case k >= n:
			theta := absolute(e.current, step).RawRowView(k - n)
			floats.AddScaled(system.RawRowView(i)[first:][:n], -1, theta[:n])
			means[i], variances[i] = theta[n], e.sigma.At(step, k-n)
			weights.Set(i, i, p.Cost.Input[k-n])
			continue
		case step == 0:
			means[i], variances[i] = p.Start[k], p.StartCov.At(k, k)
		default:
			floats.AddScaled(system.RawRowView(i)[first-n-m:first], -1, slices.Concat(a.RawRowView(k), b.RawRowView(k)))
			variances[i] = p.Noise[k]
		}
		copy(weights.RawRowView(i)[first:], stateWeights(p, step).RawRowView(k))
	}
	var spread, prior, update, inverse mat.Dense
	_ = spread.Inverse(system)
	prior.Product(&spread, mat.NewDiagDense(size, variances), spread.T())
	weights.Scale(e.alpha, weights)
	update.Mul(&prior, weights)
	update.Add(&update, mat.NewDiagDense(size, slices.Repeat([]float64{1}, size)))
	_ = inverse.Inverse(&update)

	j, before := joint{mean: mat.NewVecDense(size, nil), cov: new(mat.Dense), n: n, m: m}, mat.NewVecDense(size, nil)
	before.MulVec(&spread, mat.NewVecDense(size, means))
	j.mean.MulVec(&inverse, before)
	j.cov.Mul(&inverse, &prior)
	logDet, _ := mat.LogDet(&update)
	j.logLikelihood = (float64(p.Cost.Observations(p.Steps))*math.Log(e.alpha) - logDet - mat.Inner(before, weights, j.mean)) / 2
	return j
}

// appendix is the paper's closed form of the M-step, on the states that an input sees.
func (j joint) appendix(step, input int, seen []int) (gain []float64, constant, variance float64) {
	first := step * (j.n + j.m)
	u := first + j.n + input
	xx, xu := mat.NewDense(len(seen), len(seen), nil), mat.NewVecDense(len(seen), nil)
	for a, i := range seen {
		xu.SetVec(a, j.cov.At(first+i, u))
		for b, k := range seen {
			xx.Set(a, b, j.cov.At(first+i, first+k))
		}
	}
	var solved mat.VecDense
	_ = solved.SolveVec(xx, xu)
	gain, constant = make([]float64, j.n), j.mean.AtVec(u)
	for a, i := range seen {
		gain[i] = solved.AtVec(a)
		constant -= gain[i] * j.mean.AtVec(first+i)
	}
	return gain, constant, j.cov.At(u, u) - mat.Dot(&solved, xu)
}

// midway is a smoother as printed, after one iteration so that its prior policy is not trivial.
func midway(t *testing.T, p *problem.Problem, method string) *em {
	t.Helper()
	s := started(t, p, method, true)
	s.Iterate()
	e, ok := s.method.(*em)
	if !ok {
		t.Fatalf("%s is not EM", method)
	}
	return e
}

func TestSmoothersEqualTheExactPosteriorAndTheMStepItsClosedForm(t *testing.T) {
	for _, method := range []string{UPIIC, FGPIIC} {
		for _, sees := range [][][]int{nil, {{0, 1}, {0, 2, 3}}} {
			p := carts(2, 8, 2)
			p.Sees = sees
			e := midway(t, p, method)
			want, worst := exactPosterior(e), 0.0
			differs := func(got, want float64) { worst = max(worst, math.Abs(got-want)) }
			if !e.propose() {
				t.Fatal("the E-step failed")
			}
			for step, q := range e.posterior {
				x := e.current.X.Row(step)
				for i := range 4 {
					differs(x[i]+q.offset[i], want.mean.AtVec(6*step+i))
					for k := range 4 {
						differs(q.cov.At(i, k), want.cov.At(6*step+i, 6*step+k))
					}
				}
				for input := range 2 {
					differs(e.current.U.At(step, input)+q.shift.Data[input]+kernel.Dot(q.offset, q.gain.Row(input)), want.mean.AtVec(6*step+4+input))
					_, seen := e.seen(input)
					gain, constant, variance := want.appendix(step, input, seen)
					fitted := e.proposal.Gain[step].Row(input)
					differs(floats.Distance(fitted, gain, math.Inf(1)), 0)
					differs(e.current.U.At(step, input)+e.proposal.shift.At(step, input)-kernel.Dot(fitted, x), constant)
					differs(e.nextSigma.At(step, input), variance)
				}
			}
			if t.Logf("%s seeing %v: off by %.2g", method, sees, worst); !(worst < 1e-7) {
				t.Error("want under 1e-7")
			}
		}
	}
}

func TestEMAsPrintedNeverLowersTheLikelihood(t *testing.T) {
	for _, method := range []string{UPIIC, FGPIIC} {
		for variant := range 4 {
			p := carts(2, 6, 2)
			if p.TimeInvariant = variant&1 != 0; variant&2 != 0 {
				p.Sees = [][]int{{0, 1}, {2, 3}}
			}
			e := midway(t, p, method)
			first := exactPosterior(e).logLikelihood
			before := first
			for i := range 25 {
				e.Iterate()
				after := exactPosterior(e).logLikelihood
				if after < before-1e-8 {
					t.Fatalf("%s, variant %d, iteration %d: the log-likelihood fell from %g to %g", method, variant, i, before, after)
				}
				before = after
			}
			if before < first+1 {
				t.Errorf("%s, variant %d: the log-likelihood only went from %g to %g", method, variant, first, before)
			}
		}
	}
}

// On a nonlinear model the path also shapes the covariance. The backward pass
// must give the slope of the whole objective, or the line search stops short.
func TestBackwardPassHasTheSlopeOfTheExpectedCost(t *testing.T) {
	const steps = 10
	p := &problem.Problem{
		Model: model.Unicycle{Dt: 0.2}, Agents: 2, Steps: steps, Start: []float64{-1, -1, 0.3, -1, 1, -0.5},
		StartCov: kernel.Diagonal(slices.Repeat([]float64{0.05}, 6)), Noise: slices.Repeat([]float64{0.01}, 6),
		Cost: problem.Quadratic{
			State: slices.Repeat([]float64{1}, 6), Terminal: slices.Repeat([]float64{5}, 6), Input: slices.Repeat([]float64{0.5}, 4),
			StateReference: kernel.New(1, 6), InputReference: kernel.New(1, 4), Pairs: [][2]int{{0, 3}, {1, 4}}, Formation: 2,
		},
	}
	s := started(t, p, PIIC, false)
	s.Iterate()
	s.startBackward(s.current)
	for step := steps - 1; step >= 0; step-- {
		s.expand(s.q, s.current, step)
		got, want := slices.Clone(s.q.U.Row(0)), make([]float64, 4)
		s.backUp(s.q, &s.current.Gain[step], kernel.New(1, 4))
		centralGradient(want, func(shift []float64) float64 {
			s.proposeCurrent()
			copy(s.proposal.shift.Row(step), shift)
			s.rollOut(1, math.Inf(1))
			return s.trial.Cost
		}, make([]float64, 4))
		if !floats.EqualApprox(got, want, 1e-6) {
			t.Fatalf("step %d: %v; want %v", step, got, want)
		}
	}
}
