package kernel

// In every product the receiver is the result, and is neither of the factors.

// Mul sets m to a b.
func (m *Matrix) Mul(a, b *Matrix) { multiply(m, a.Data, a.Stride, 1, b, false) }

// AddMul adds a b to m.
func (m *Matrix) AddMul(a, b *Matrix) { multiply(m, a.Data, a.Stride, 1, b, true) }

// MulT sets m to a' b.
func (m *Matrix) MulT(a, b *Matrix) { multiply(m, a.Data, 1, a.Stride, b, false) }

// AddMulT adds a' b to m.
func (m *Matrix) AddMulT(a, b *Matrix) { multiply(m, a.Data, 1, a.Stride, b, true) }

// multiplyPortable sets or adds to c the product of b and, on its left, the
// matrix whose element i, k is a[i*aRow+k*aCol].
func multiplyPortable(c *Matrix, a []float64, aRow, aCol int, b *Matrix, add bool) {
	if !add {
		c.Zero()
	}
	for i := range c.Rows {
		dst := c.Data[i*c.Stride:][:c.Stride]
		for k := range b.Rows {
			scale := a[i*aRow+k*aCol]
			if scale == 0 {
				continue // Jacobians and structured gains are mostly zero
			}
			from := b.Data[k*b.Stride:][:len(dst)]
			for j := 0; j+4 <= len(dst); j += 4 {
				d, f := (*[4]float64)(dst[j:]), (*[4]float64)(from[j:])
				d[0] += scale * f[0]
				d[1] += scale * f[1]
				d[2] += scale * f[2]
				d[3] += scale * f[3]
			}
		}
	}
}
