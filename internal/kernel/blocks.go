package kernel

// Blocks is a block-diagonal matrix, such as the Jacobian of a team. Its Count
// equal blocks are stacked, so its products cost 1/Count of the dense ones.
type Blocks struct {
	Matrix
	Count int
}

// BlockSeries returns length zero matrices, each of count blocks of rows by cols.
func BlockSeries(length, count, rows, cols int) []Blocks {
	series := make([]Blocks, length)
	for i, stacked := range Series(length, count*rows, cols) {
		series[i] = Blocks{stacked, count}
	}
	return series
}

// Block is a view of one block.
func (d *Blocks) Block(i int) Matrix {
	if d.Count == 1 {
		return d.Matrix
	}
	rows := d.Rows / d.Count
	return d.Slice(i*rows, rows)
}

// Times sets dst to d x, or adds that to it.
func (d *Blocks) Times(dst, x *Matrix, add bool) {
	if d.Count == 1 {
		multiply(dst, d.Data, d.Stride, 1, x, add)
		return
	}
	rows := d.Rows / d.Count
	for i := range d.Count {
		to, from := dst.Slice(i*rows, rows), x.Slice(i*d.Cols, d.Cols)
		multiply(&to, d.Data[i*rows*d.Stride:], d.Stride, 1, &from, add)
	}
}

// TransposedTimes sets dst to d' x, or adds that to it.
func (d *Blocks) TransposedTimes(dst, x *Matrix, add bool) {
	if d.Count == 1 {
		multiply(dst, d.Data, 1, d.Stride, x, add)
		return
	}
	rows := d.Rows / d.Count
	for i := range d.Count {
		to, from := dst.Slice(i*d.Cols, d.Cols), x.Slice(i*rows, rows)
		multiply(&to, d.Data[i*rows*d.Stride:], 1, d.Stride, &from, add)
	}
}

// AfterSymmetric sets dst to s d for a symmetric s. The scratch matrix has the
// shape of the result's transpose.
func (d *Blocks) AfterSymmetric(dst, s, scratch *Matrix) {
	if d.Count == 1 {
		dst.Mul(s, &d.Matrix)
		return
	}
	d.TransposedTimes(scratch, s, false)
	dst.Transpose(scratch)
}

// AfterRow sets the row vector dst to the product of the row vector v and d.
func (d *Blocks) AfterRow(dst, v *Matrix) {
	if d.Count == 1 {
		dst.Mul(v, &d.Matrix)
		return
	}
	dst.Zero()
	rows := d.Rows / d.Count
	for i, scale := range v.Row(0) {
		AddScaled(dst.Data[i/rows*d.Cols:][:d.Cols], scale, d.Row(i))
	}
}

// AddTimesVector adds d x to dst.
func (d *Blocks) AddTimesVector(dst, x []float64) {
	rows := d.Rows / d.Count
	for i := range dst {
		dst[i] += Dot(d.Row(i), x[i/rows*d.Cols:])
	}
}
