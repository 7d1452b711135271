package kernel

import (
	"math"
	"slices"
)

// NegativeInverse replaces a symmetric matrix by minus its inverse, which is
// what a Newton step multiplies by. It reports false, and leaves m spoiled, if
// m is not positive definite. The scratch matrix has two rows as wide as m.
func (m *Matrix) NegativeInverse(scratch *Matrix) bool {
	n := m.Rows
	column, scaled := scratch.Slice(0, 1), scratch.Slice(1, 1)
	pivots, factors := column.Data[:n], scaled.Data[:n]
	for k := range n { // the sweep operator
		row := m.Row(k)[:n]
		if !(row[k] > 0 && row[k] <= math.MaxFloat64) {
			return false
		}
		inverse := 1 / row[k]
		for j, v := range row {
			pivots[j], factors[j] = v, -v*inverse
		}
		if n > 4 {
			m.AddMulT(&column, &scaled)
		} else { // too small for the vector code to pay
			for i, pivot := range pivots {
				AddScaled(m.Data[4*i:][:n], pivot, factors)
			}
		}
		for j, factor := range factors {
			row[j], m.Data[j*m.Stride+k] = -factor, -factor
		}
		row[k] = -inverse
	}
	return true
}

// Invert sets m to the inverse of the square matrix a, which it spoils. It
// reports false if a is singular.
func (m *Matrix) Invert(a *Matrix) bool {
	m.Zero()
	for i := range m.Rows {
		m.Set(i, i, 1)
	}
	for k := range a.Rows {
		best := k
		for i := k + 1; i < a.Rows; i++ {
			if math.Abs(a.At(i, k)) > math.Abs(a.At(best, k)) {
				best = i
			}
		}
		pivot := a.At(best, k)
		if !(math.Abs(pivot) > 0) {
			return false
		}
		for _, side := range [...]*Matrix{a, m} {
			to, from := side.Row(k), side.Row(best)
			for j := range to {
				from[j], to[j] = to[j], from[j]/pivot
			}
		}
		for i := range a.Rows {
			if factor := a.At(i, k); i != k && factor != 0 {
				AddScaled(a.Row(i)[k:], -factor, a.Row(k)[k:])
				AddScaled(m.Row(i), -factor, m.Row(k))
			}
		}
	}
	return true
}

// Factor replaces a symmetric positive semidefinite matrix by the lower
// triangular L with L L' = m. A direction with no variance gets a zero column.
func (m *Matrix) Factor() {
	for i := range m.Rows {
		row := m.Row(i)
		for j := range i {
			if pivot := m.At(j, j); pivot > 0 {
				row[j] = (row[j] - Dot(row[:j], m.Row(j))) / pivot
			} else {
				row[j] = 0
			}
		}
		if left := row[i] - Dot(row[:i], row); left > 1e-13*row[i] {
			row[i] = math.Sqrt(left)
		} else {
			row[i] = 0
		}
		clear(row[i+1:])
	}
}

// Solve replaces b by the solution x of L L' x = b, where m holds the L of
// [Matrix.Factor]. The unknown of a zero column is zero.
func (m *Matrix) Solve(b []float64) {
	divide := func(i int) {
		if pivot := m.At(i, i); pivot > 0 {
			b[i] /= pivot
		} else {
			b[i] = 0
		}
	}
	for i := range b {
		b[i] -= Dot(b[:i], m.Row(i))
		divide(i)
	}
	for i := range slices.Backward(b) {
		divide(i)
		AddScaled(b[:i], -b[i], m.Row(i))
	}
}
