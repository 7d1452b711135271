// Package kernel holds the small dense products that the solvers spend their
// time in. Nothing here allocates after construction.
//
// Rows are padded to a multiple of four values, so that vector code needs no
// tail. The padding stays zero as long as the values are finite, and is never
// read as data. Shapes are the caller's to get right.
package kernel

// Matrix is a row-major matrix with padded rows. A vector is a single row.
type Matrix struct {
	Rows, Cols, Stride int
	Data               []float64
}

func padded(cols int) int { return (cols + 3) &^ 3 }

// New returns a zero matrix.
func New(rows, cols int) *Matrix { return &Series(1, rows, cols)[0] }

// Series returns count zero matrices that lie in one piece of memory.
func Series(count, rows, cols int) []Matrix {
	size := rows * padded(cols)
	slab := make([]float64, count*size)
	series := make([]Matrix, count)
	for i := range series {
		series[i] = Matrix{rows, cols, padded(cols), slab[i*size : (i+1)*size : (i+1)*size]}
	}
	return series
}

// Diagonal returns a square matrix with the given diagonal.
func Diagonal(values []float64) *Matrix {
	m := New(len(values), len(values))
	for i, v := range values {
		m.Set(i, i, v)
	}
	return m
}

// At is the value in row i and column j.
func (m *Matrix) At(i, j int) float64 { return m.Data[i*m.Stride+j] }

// Set writes the value in row i and column j.
func (m *Matrix) Set(i, j int, v float64) { m.Data[i*m.Stride+j] = v }

// Add adds to the value in row i and column j.
func (m *Matrix) Add(i, j int, v float64) { m.Data[i*m.Stride+j] += v }

// Row is a view of row i, without its padding.
func (m *Matrix) Row(i int) []float64 { return m.Data[i*m.Stride:][:m.Cols] }

// Slice is a view of count rows.
func (m *Matrix) Slice(first, count int) Matrix {
	return Matrix{count, m.Cols, m.Stride, m.Data[first*m.Stride : (first+count)*m.Stride]}
}

// Copy copies a matrix of the same shape.
func (m *Matrix) Copy(from *Matrix) { copy(m.Data, from.Data) }

// Zero clears the matrix.
func (m *Matrix) Zero() { clear(m.Data) }

// Transpose writes the transpose of from, which is another matrix.
func (m *Matrix) Transpose(from *Matrix) {
	for i := range from.Rows {
		at := i
		for _, v := range from.Row(i) {
			m.Data[at] = v
			at += m.Stride
		}
	}
}

// Symmetrize replaces a square matrix by its symmetric part.
func (m *Matrix) Symmetrize() {
	for i := 1; i < m.Rows; i++ {
		row, at := m.Row(i)[:i], i
		for j, v := range row {
			v = (v + m.Data[at]) / 2
			row[j], m.Data[at] = v, v
			at += m.Stride
		}
	}
}

// Dot is the inner product of a and as much of b.
func Dot(a, b []float64) (sum float64) {
	b = b[:len(a)]
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}

// AddScaled adds scale times from to dst.
func AddScaled(dst []float64, scale float64, from []float64) {
	from = from[:len(dst)]
	for i := range dst {
		dst[i] += scale * from[i]
	}
}
