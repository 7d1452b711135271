package solver

import (
	"flightctl/internal/kernel"
	"flightctl/offline/internal/model"
	"flightctl/offline/internal/problem"
)

// bender adds to a slope what Gauss-Newton leaves out: the path decides the
// Jacobians, and so how the covariance grows. A unicycle can steer out a
// sideways error only while it moves, and this term is what tells it so.
//
// The next covariance costs tr(V Cov') / 2, so a change of the Jacobians [A B]
// costs its inner product with V [A B] times the covariance of state and input.
type bender struct {
	model    model.Curved // nil if the model does not say
	stage    *problem.Stage
	va, vb   *kernel.Matrix // V A and V B
	agent    int
	column   []float64 // of one agent's states
	ofInputs []float64
}

func newBender(p *problem.Problem) bender {
	states, _ := p.Model.Size()
	_, m := p.Size()
	return bender{model: model.AsCurved(p.Model), column: make([]float64, states), ofInputs: make([]float64, m)}
}

func (b *bender) add(q *problem.Expansion, s *problem.Stage, va, vb *kernel.Matrix) {
	if b.model == nil || s.Cov == nil {
		return
	}
	b.stage, b.va, b.vb = s, va, vb
	n, m := s.A.Cols, s.B.Cols
	for b.agent = 0; b.agent < s.A.Count; b.agent++ {
		x, u := b.agent*n, b.agent*m
		b.model.Bend(q.X.Data[x:][:n], q.U.Data[u:][:m], s.X[x:][:n], s.U[u:][:m], b)
	}
}

// OfState implements [model.Prices].
func (b *bender) OfState(j int) []float64 {
	j += b.agent * b.stage.A.Cols
	for p := range b.ofInputs {
		b.ofInputs[p] = b.stage.Cross.At(p, j)
	}
	return b.price(b.stage.Cov.Row(j))
}

// OfInput implements [model.Prices].
func (b *bender) OfInput(j int) []float64 {
	ofStates := b.stage.Cross.Row(j + b.agent*b.stage.B.Cols)
	for p := range b.ofInputs {
		b.ofInputs[p] = kernel.Dot(ofStates, b.stage.Gain.Row(p))
	}
	return b.price(ofStates)
}

func (b *bender) price(ofStates []float64) []float64 {
	first := b.agent * len(b.column)
	for i := range b.column {
		b.column[i] = kernel.Dot(ofStates, b.va.Row(first+i)) + kernel.Dot(b.ofInputs, b.vb.Row(first+i))
	}
	return b.column
}
