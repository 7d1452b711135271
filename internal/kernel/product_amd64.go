//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

var hasVectors = cpu.X86.HasAVX2 && cpu.X86.HasFMA

func multiply(c *Matrix, a []float64, aRow, aCol int, b *Matrix, add bool) {
	if !hasVectors || c.Rows == 0 || c.Stride == 0 || b.Rows == 0 {
		multiplyPortable(c, a, aRow, aCol, b, add)
		return
	}
	// The assembly checks no bounds, so the last value of each operand is checked here.
	_, _, _ = a[(c.Rows-1)*aRow+(b.Rows-1)*aCol], b.Data[(b.Rows-1)*b.Stride+c.Stride-1], c.Data[c.Rows*c.Stride-1]
	multiplyAVX2(&c.Data[0], &a[0], &b.Data[0], c.Rows, b.Rows, 8*c.Stride, 8*aRow, 8*aCol, 8*b.Stride, add)
}

// multiplyAVX2 is multiplyPortable with its strides in bytes.
//
//go:noescape
func multiplyAVX2(c, a, b *float64, rows, depth, cRow, aRow, aCol, bRow int, add bool)
