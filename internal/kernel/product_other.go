//go:build !amd64 || purego

package kernel

func multiply(c *Matrix, a []float64, aRow, aCol int, b *Matrix, add bool) {
	multiplyPortable(c, a, aRow, aCol, b, add)
}
