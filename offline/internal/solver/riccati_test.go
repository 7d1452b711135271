package solver

import (
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Riccati is a plain backward Riccati pass in gonum/mat: reused matrices, dense
// products and a Cholesky solve. It is the tests' oracle and the benchmarks' yardstick.
type Riccati struct {
	a, b, q, r, terminal *mat.Dense
	// Gains holds each step's K, for u = K x.
	Gains []*mat.Dense

	v, va, vb, qxx, qux, quu *mat.Dense
	symmetric                *mat.SymDense
	factor                   mat.Cholesky
}

// NewRiccati prepares the pass for x' = a x + b u and the diagonal weights of x'Qx + u'Ru.
func NewRiccati(a, b *mat.Dense, q, r, terminal []float64, steps int) *Riccati {
	n, m := b.Dims()
	diagonal := func(d []float64) *mat.Dense { return mat.DenseCopyOf(mat.NewDiagDense(len(d), d)) }
	zero := func(rows, cols int) *mat.Dense { return mat.NewDense(rows, cols, nil) }
	p := &Riccati{
		a: a, b: b, q: diagonal(q), r: diagonal(r), terminal: diagonal(terminal),
		v: zero(n, n), va: zero(n, n), vb: zero(n, m), qxx: zero(n, n), qux: zero(m, n), quu: zero(m, m),
		symmetric: mat.NewSymDense(m, nil),
	}
	for range steps {
		p.Gains = append(p.Gains, zero(m, n))
	}
	return p
}

// Pass fills the gains, and reports whether every factorization succeeded.
func (p *Riccati) Pass() bool {
	p.v.Copy(p.terminal)
	for t := range slices.Backward(p.Gains) {
		p.va.Mul(p.v, p.a)
		p.vb.Mul(p.v, p.b)
		p.qxx.Mul(p.a.T(), p.va)
		p.qxx.Add(p.qxx, p.q)
		p.qux.Mul(p.b.T(), p.va)
		p.quu.Mul(p.b.T(), p.vb)
		p.quu.Add(p.quu, p.r)
		for i := range p.symmetric.SymmetricDim() {
			for j := range i + 1 {
				p.symmetric.SetSym(i, j, p.quu.At(i, j))
			}
		}
		gain := p.Gains[t]
		if !p.factor.Factorize(p.symmetric) || p.factor.SolveTo(gain, p.qux) != nil {
			return false
		}
		gain.Scale(-1, gain)
		p.v.Mul(p.qux.T(), gain)
		p.v.Add(p.v, p.qxx)
	}
	return true
}
