package solver

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"flightctl/internal/kernel"
	"flightctl/offline/internal/problem"
)

type linear struct{ a, b *mat.Dense }

func (l linear) Size() (states, inputs int) { return l.b.Dims() }

func (l linear) Step(next, x, u []float64) {
	for i := range next {
		next[i] = kernel.Dot(x, l.a.RawRowView(i)) + kernel.Dot(u, l.b.RawRowView(i))
	}
}

func (l linear) Linearize(next, x, u []float64, a, b *kernel.Matrix) {
	l.Step(next, x, u)
	for i := range next {
		copy(a.Row(i), l.a.RawRowView(i))
		copy(b.Row(i), l.b.RawRowView(i))
	}
}

var cart = linear{mat.NewDense(2, 2, []float64{1, 0.3, -0.1, 0.95}), mat.NewDense(2, 1, []float64{0.05, 0.3})}

// carts is a team whose neighbours pay for drifting apart. Each has a start of
// its own, and a position without noise.
func carts(agents, steps int, formation float64) *problem.Problem {
	each := func(values ...float64) []float64 { return slices.Repeat(values, agents) }
	p := &problem.Problem{
		Model: cart, Agents: agents, Steps: steps, StartCov: kernel.Diagonal(each(0.3, 0.1)), Noise: each(0, 0.04),
		Cost: problem.Quadratic{
			State: each(1, 0.2), Terminal: each(5, 1), Input: each(0.3), Formation: formation,
			StateReference: kernel.New(1, 2*agents), InputReference: kernel.New(1, agents),
		},
	}
	for i := range agents {
		p.Start = append(p.Start, 1-0.8*float64(i), 0.2)
		if i > 0 && formation > 0 {
			p.Cost.Pairs = append(p.Cost.Pairs, [2]int{2 * i, 2*i - 2}, [2]int{2*i + 1, 2*i - 1})
		}
	}
	return p
}

func started(t *testing.T, p *problem.Problem, method string, freeAlpha bool) *Solver {
	t.Helper()
	s, err := New(p, method, freeAlpha)
	if err != nil {
		t.Fatal(err)
	}
	// With no feedback at all, so that the method has everything to find.
	n, m := p.Size()
	s.Start(&Policy{kernel.New(p.Steps+1, n), kernel.New(p.Steps, m), kernel.Series(p.Steps, m, n)})
	if err := s.Tune(problem.Stated()); err != nil {
		t.Fatal(err)
	}
	return s
}

func solved(t *testing.T, p *problem.Problem, method string) *Trajectory {
	t.Helper()
	s := started(t, p, method, false)
	if err := s.Solve(t.Context(), 1e-7, 3000); err != nil {
		t.Fatal(err)
	}
	return s.Trajectory()
}

func TestGainsEqualTheRiccatiRecursion(t *testing.T) {
	for _, c := range []struct {
		method string
		noise  float64
	}{{PIIC, 1}, {PIIC, 0}, {ILQG, 1}, {UPIIC, 0}, {FGPIIC, 0}} {
		p := carts(1, 40, 0)
		p.Noise[1] *= c.noise
		p.StartCov = kernel.Diagonal([]float64{0.3 * c.noise, 0.1 * c.noise})
		oracle := NewRiccati(cart.a, cart.b, p.Cost.State, p.Cost.Input, p.Cost.Terminal, p.Steps)
		if !oracle.Pass() {
			t.Fatal("the oracle failed")
		}
		r, worst := solved(t, p, c.method), 0.0
		for step, want := range oracle.Gains {
			gain := want.RawRowView(0)
			worst = max(worst, math.Abs(r.Gain[step].At(0, 0)-gain[0]), math.Abs(r.Gain[step].At(0, 1)-gain[1]),
				math.Abs(r.U.At(step, 0)-kernel.Dot(gain, r.X.Row(step))))
		}
		if t.Logf("%s with noise %g: off by %.2g", c.method, c.noise, worst); !(worst <= 1e-6) {
			t.Error("want at most 1e-6")
		}
	}
}

// teamMatrices are the dense dynamics of a team of carts.
func teamMatrices(agents int) (a, b *mat.Dense) {
	a, b = new(mat.Dense), new(mat.Dense)
	identity := mat.NewDiagDense(agents, slices.Repeat([]float64{1}, agents))
	a.Kronecker(identity, cart.a)
	b.Kronecker(identity, cart.b)
	return a, b
}

// stateWeights is the dense Q of a step, with the formation's terms.
func stateWeights(p *problem.Problem, step int) *mat.Dense {
	diagonal := p.Cost.State
	if step == p.Steps {
		diagonal = p.Cost.Terminal
	}
	q := mat.DenseCopyOf(mat.NewDiagDense(len(diagonal), diagonal))
	for _, pair := range p.Cost.Pairs {
		d := mat.NewVecDense(len(diagonal), nil)
		d.SetVec(pair[0], 1)
		d.SetVec(pair[1], -1)
		q.RankOne(q, p.Cost.Formation, d, d)
	}
	return q
}

// exactCost is the expected cost of u = theta(step) [x; 1], by the second moments of [x; 1].
func exactCost(p *problem.Problem) func(theta func(step int) *mat.Dense) float64 {
	n, m := p.Size()
	a, b := teamMatrices(p.Agents)
	open, input, noise := mat.NewDense(n+1, n+1, nil), mat.NewDense(n+1, m, nil), mat.NewDiagDense(n+1, append(slices.Clone(p.Noise), 0))
	open.Copy(a)
	open.Set(n, n, 1)
	input.Copy(b)
	start, weights := mat.NewVecDense(n+1, append(slices.Clone(p.Start), 1)), []*mat.Dense{stateWeights(p, 0), stateWeights(p, p.Steps)}
	var moments, closed, half, inputs, weighted mat.Dense
	return func(theta func(int) *mat.Dense) (cost float64) {
		moments.Outer(1, start, start)
		for i := range n {
			moments.Set(i, i, moments.At(i, i)+p.StartCov.At(i, i))
		}
		for step := 0; ; step++ {
			weighted.MulElem(weights[step/p.Steps], moments.Slice(0, n, 0, n))
			if cost += mat.Sum(&weighted); step == p.Steps {
				return cost
			}
			gain := theta(step)
			inputs.Mul(gain, &moments)
			for i, weight := range p.Cost.Input {
				cost += weight * kernel.Dot(inputs.RawRowView(i), gain.RawRowView(i))
			}
			closed.Mul(input, gain)
			closed.Add(&closed, open)
			half.Mul(&closed, &moments)
			moments.Mul(&half, closed.T())
			moments.Add(&moments, noise)
		}
	}
}

// absolute is the trajectory's policy at a step, on the basis [x; 1].
func absolute(r *Trajectory, step int) *mat.Dense {
	theta := mat.NewDense(r.U.Cols, r.X.Cols+1, nil)
	for i, u := range r.U.Row(step) {
		gain := r.Gain[step].Row(i)
		theta.SetRow(i, append(slices.Clone(gain), u-kernel.Dot(gain, r.X.Row(step))))
	}
	return theta
}

// bestByBFGS minimizes the exact cost over the weights that the problem allows.
func bestByBFGS(t *testing.T, p *problem.Problem) float64 {
	t.Helper()
	n, m := p.Size()
	var free []int
	for i := range m * (n + 1) {
		if entry := i % (n + 1); p.Sees == nil || entry == n || slices.Contains(p.Sees[i/(n+1)], entry) {
			free = append(free, i)
		}
	}
	sets, cost, theta := p.Steps, exactCost(p), mat.NewDense(m, n+1, nil)
	if p.TimeInvariant {
		sets = 1
	}
	objective := func(v []float64) float64 {
		return cost(func(step int) *mat.Dense {
			for k, i := range free {
				theta.RawMatrix().Data[i] = v[step%sets*len(free)+k]
			}
			return theta
		})
	}
	result, _ := optimize.Minimize(optimize.Problem{Func: objective, Grad: func(g, v []float64) { centralGradient(g, objective, v) }},
		make([]float64, sets*len(free)), &optimize.Settings{GradientThreshold: 1e-4}, &optimize.BFGS{})
	if result == nil || math.IsInf(result.F, 0) {
		t.Fatal("BFGS found nothing")
	}
	return result.F
}

func TestStructuredAndInvariantGainsMatchAGeneralOptimizer(t *testing.T) {
	for _, c := range []struct {
		name      string
		sees      [][]int
		invariant bool
	}{
		{"decentralized", [][]int{{0, 1}, {2, 3}}, false},
		{"one sees the other", [][]int{{0, 1, 2, 3}, {2, 3}}, false},
		{"time-invariant", nil, true},
		{"decentralized and time-invariant", [][]int{{0, 1}, {2, 3}}, true},
	} {
		p := carts(2, 6, 4)
		p.Sees, p.TimeInvariant = c.sees, c.invariant
		best := bestByBFGS(t, p)
		for _, method := range []string{PIIC, UPIIC, FGPIIC} {
			r := solved(t, p, method)
			cost := exactCost(p)(func(step int) *mat.Dense { return absolute(r, step) })
			t.Logf("%s by %s: %.4f%% above BFGS", c.name, method, 100*(cost/best-1))
			if math.Abs(cost/best-1) > 0.005 {
				t.Errorf("cost %g; BFGS finds %g", cost, best)
			}
			if math.Abs(r.Cost/cost-1) > 1e-9 {
				t.Errorf("the solver expects %g of a policy that costs %g", r.Cost, cost)
			}
			for step := range p.Steps {
				if c.sees != nil && (r.Theta[step].At(1, 0) != 0 || r.Theta[step].At(1, 1) != 0) {
					t.Fatalf("a forbidden weight at step %d is not zero", step)
				}
				if c.invariant && !mat.EqualApprox(absolute(r, step), absolute(r, 0), 1e-9) {
					t.Fatalf("the weights at step %d differ from the first", step)
				}
			}
		}
	}
}
