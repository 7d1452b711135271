package problem

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"flightctl/gains"
	"flightctl/internal/kernel"
	"flightctl/offline/internal/model"
)

func TestBarrierInExpectationEqualsQuadrature(t *testing.T) {
	const radius = 0.8
	b := Barrier{Weight: 20, Epsilon: 1, Scale: 0.5}
	for _, wall := range []float64{0, 4} {
		for _, deviation := range []float64{0.01, 0.1} {
			for z := -3.0; z < 5; z++ {
				normal := distuv.Normal{Mu: z * deviation, Sigma: deviation}
				want := quad.Fixed(func(d float64) float64 {
					psi := 1 - math.Tanh((radius+d)*(radius+d)-radius*radius)
					return 20 * (psi*psi + wall*d*d/0.25) * normal.Prob(d)
				}, min(0, normal.Mu)-8*deviation, 0, 200, nil, 0)
				if got := b.expect(normal.Mu, deviation, radius, wall).value; math.Abs(got/want-1) > 0.015 {
					t.Errorf("wall %g, deviation %g, z %g: %g; want %g", wall, deviation, z, got, want)
				}
			}
		}
	}
}

func TestBarrierSlopesEqualFiniteDifferences(t *testing.T) {
	b := Barrier{Weight: 20, Epsilon: 2, Scale: 0.5}
	for _, radius := range []float64{0, 0.8} {
		for mean := -0.5; mean < 0.5; mean += 0.07 {
			p := b.expect(mean, 0.15, radius, 3)
			want := fd.Gradient(nil, func(v []float64) float64 { return b.expect(v[0], v[1], radius, 3).value },
				[]float64{mean, 0.15}, &fd.Settings{Formula: fd.Central})
			if got := []float64{p.byMean, p.byDeviation}; !floats.EqualApprox(got, want, 1e-6) {
				t.Errorf("radius %g, mean %g: %v; want %v", radius, mean, got, want)
			}
		}
	}
}

// pair is two unicycles among every kind of constraint, and a Gaussian stage near them all.
func pair() (*Problem, *Stage) {
	barrier := Barrier{Weight: 5, Epsilon: 1, Scale: 1}
	site := &gains.Site{
		Circles:  []gains.Circle{{Center: gains.Point{1.3, 1.5}, Radius: 1.7}, {Center: gains.Point{1, 0}, Radius: 1.3, KeepIn: true}},
		Polygons: []gains.Polygon{{Vertices: []gains.Point{{-3, -0.3}, {3, -0.2}, {0, -4}}}},
	}
	ones := slices.Repeat([]float64{1}, 6)
	p := &Problem{
		Model: model.Unicycle{Dt: 0.1}, Agents: 2, Steps: 1,
		Cost: Quadratic{
			State: ones, Input: ones[:4], StateReference: kernel.New(1, 6), InputReference: kernel.New(1, 4),
			Pairs: [][2]int{{0, 3}, {2, 5}}, Formation: 3,
		},
		Constraints: []Constraint{
			&Obstacles{Barrier: barrier, Site: site, Radius: 0.1}, &Separation{barrier, 1.4},
			&Range{barrier, 7, -1, 0.45}, &Range{barrier, 2, 0.2, math.Inf(1)},
			&Function{barrier, func(_ int, x, u []float64) float64 { return x[3] + u[2] - 1.6 }},
		},
	}
	rng, root := rand.New(rand.NewPCG(1, 1)), kernel.New(6, 6)
	s := &Stage{X: []float64{0, 0, 0.3, 1.5, 0.2, 0}, U: []float64{1, 0.4, 0.2, 0}, Cov: kernel.New(6, 6), Gain: kernel.New(4, 6), Cross: kernel.New(4, 6)}
	for i := range 6 {
		for j := range 6 {
			root.Set(i, j, 0.03*rng.NormFloat64())
			s.Gain.Set(i%4, j, 0.5*rng.NormFloat64())
		}
	}
	s.Cov.MulT(root, root)
	s.Cross.Mul(s.Gain, s.Cov)
	return p, s
}

func TestExpectedCostEqualsSampling(t *testing.T) {
	p, s := pair()
	e, rng, root := NewEvaluator(p), rand.New(rand.NewPCG(2, 2)), kernel.New(6, 6)
	root.Copy(s.Cov)
	root.Factor()
	const samples = 40000
	noise, offset, mean := make([]float64, 6), make([]float64, 6), 0.0
	for range samples {
		point := Stage{X: slices.Clone(s.X), U: slices.Clone(s.U)}
		for i := range noise {
			noise[i] = rng.NormFloat64()
			offset[i] = kernel.Dot(noise, root.Row(i))
		}
		floats.Add(point.X, offset)
		for i := range point.U {
			point.U[i] += kernel.Dot(offset, s.Gain.Row(i))
		}
		mean += e.Cost(&point) / samples
	}
	got, quadratic := e.Cost(s), p.Cost.expected(s)
	if got-quadratic < 3 || math.Abs(got-mean) > 0.03*(got-quadratic) {
		t.Errorf("%g, of which %g is quadratic; sampling gives %g", got, quadratic, mean)
	}
}

func TestExpansionHasTheSlopeOfTheExpectedCost(t *testing.T) {
	p, s := pair()
	e, got := NewEvaluator(p), NewExpansion(6, 4)
	e.Expand(got, s)
	want := fd.Gradient(nil, func(v []float64) float64 {
		moved := *s
		moved.X, moved.U = v[:6], v[6:]
		return e.Cost(&moved)
	}, slices.Concat(s.X, s.U), &fd.Settings{Formula: fd.Central, Step: 1e-4})
	if slope := slices.Concat(got.X.Row(0), got.U.Row(0)); !floats.EqualApprox(slope, want, 1e-4) {
		t.Errorf("%v\nwant\n%v", slope, want)
	}
}
