package problem

import "flightctl/internal/kernel"

// Quadratic is the paper's cost without its barriers: weighted squares of the
// distance from a reference, with no factor of dt or of a half.
type Quadratic struct {
	State, Terminal, Input []float64 // the diagonals of Q, Q_T and R

	// Each reference has a row for each step, or one row for all.
	StateReference, InputReference *kernel.Matrix

	// Pairs of states keep the difference of their references, at the weight Q_f.
	Pairs     [][2]int
	Formation float64
}

func referenceAt(reference *kernel.Matrix, step int) []float64 {
	return reference.Row(min(step, reference.Rows-1))
}

// StateAt is the reference state at a step.
func (q *Quadratic) StateAt(step int) []float64 { return referenceAt(q.StateReference, step) }

// InputAt is the reference input at a step.
func (q *Quadratic) InputAt(step int) []float64 { return referenceAt(q.InputReference, step) }

func (q *Quadratic) stateWeights(s *Stage) []float64 {
	if s.U == nil {
		return q.Terminal
	}
	return q.State
}

func weightedSquares(weights, values, reference []float64) (sum float64) {
	values, reference = values[:len(weights)], reference[:len(weights)]
	for i, w := range weights {
		d := values[i] - reference[i]
		sum += w * d * d
	}
	return sum
}

func (q *Quadratic) expected(s *Stage) float64 {
	weights, reference := q.stateWeights(s), q.StateAt(s.Step)
	sum := weightedSquares(weights, s.X, reference)
	if s.U != nil {
		sum += weightedSquares(q.Input, s.U, q.InputAt(s.Step))
	}
	for _, pair := range q.Pairs {
		i, j := pair[0], pair[1]
		d := s.X[i] - reference[i] - s.X[j] + reference[j]
		sum += q.Formation * d * d
	}
	if s.Cov == nil {
		return sum
	}
	for i, w := range weights {
		sum += w * s.Cov.At(i, i)
	}
	for p := range s.U {
		sum += q.Input[p] * kernel.Dot(s.Cross.Row(p), s.Gain.Row(p))
	}
	for _, pair := range q.Pairs {
		i, j := pair[0], pair[1]
		sum += q.Formation * (s.Cov.At(i, i) + s.Cov.At(j, j) - 2*s.Cov.At(i, j))
	}
	return sum
}

func expandSquares(slope, curvature *kernel.Matrix, weights, values, reference []float64) {
	slopes, diagonal := slope.Data[:len(weights)], 0
	values, reference = values[:len(weights)], reference[:len(weights)]
	for i, w := range weights {
		slopes[i] += 2 * w * (values[i] - reference[i])
		curvature.Data[diagonal] += 2 * w
		diagonal += curvature.Stride + 1
	}
}

func (q *Quadratic) expand(dst *Expansion, s *Stage) {
	reference := q.StateAt(s.Step)
	expandSquares(dst.X, dst.XX, q.stateWeights(s), s.X, reference)
	if s.U != nil {
		expandSquares(dst.U, dst.UU, q.Input, s.U, q.InputAt(s.Step))
	}
	for _, pair := range q.Pairs {
		i, j, w := pair[0], pair[1], 2*q.Formation
		d := s.X[i] - reference[i] - s.X[j] + reference[j]
		dst.X.Data[i] += w * d
		dst.X.Data[j] -= w * d
		dst.XX.Add(i, i, w)
		dst.XX.Add(j, j, w)
		dst.XX.Add(i, j, -w)
		dst.XX.Add(j, i, -w)
	}
}

// Observations counts the squares with a weight, over all steps and the end.
func (q *Quadratic) Observations(steps int) int {
	weighted := func(weights []float64) (count int) {
		for _, w := range weights {
			if w > 0 {
				count++
			}
		}
		return count
	}
	return steps*(weighted(q.State)+weighted(q.Input)) + weighted(q.Terminal) + (steps+1)*len(q.Pairs)
}
