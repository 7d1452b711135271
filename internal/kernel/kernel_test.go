package kernel

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func random(rng *rand.Rand, rows, cols int) *Matrix {
	m := New(rows, cols)
	for i := range rows {
		for j := range cols {
			m.Set(i, j, rng.NormFloat64())
		}
	}
	return m
}

func dense(m *Matrix) *mat.Dense {
	d := mat.NewDense(m.Rows, m.Cols, nil)
	for i := range m.Rows {
		d.SetRow(i, m.Row(i))
	}
	return d
}

func product(a, b mat.Matrix) *mat.Dense {
	var p mat.Dense
	p.Mul(a, b)
	return &p
}

func expect(t *testing.T, what string, got *Matrix, want mat.Matrix) {
	t.Helper()
	if !mat.EqualApprox(dense(got), want, 1e-9) {
		t.Fatalf("%s, %d by %d:\n%v\nwant\n%v", what, got.Rows, got.Cols, mat.Formatted(dense(got)), mat.Formatted(want))
	}
	for i, v := range got.Data {
		if i%got.Stride >= got.Cols && v != 0 {
			t.Fatalf("%s wrote %g into the padding", what, v)
		}
	}
}

func TestProductsEqualGonumsInEveryShape(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for rows := 1; rows <= 9; rows++ {
		for cols := 1; cols <= 41; cols++ {
			depth := 1 + rng.IntN(14)
			a, b, at := random(rng, rows, depth), random(rng, depth, cols), New(depth, rows)
			at.Transpose(a)
			want, twice := product(dense(a), dense(b)), new(mat.Dense)
			twice.Scale(2, want)

			// The neighbours in memory show a store that goes astray.
			series := Series(3, rows, cols)
			got := &series[1]
			got.Mul(a, b)
			expect(t, "Mul", got, want)
			got.AddMulT(at, b)
			expect(t, "AddMulT", got, twice)
			got.MulT(at, b)
			expect(t, "MulT", got, want)
			got.AddMul(a, b)
			expect(t, "AddMul", got, twice)
			multiplyPortable(got, a.Data, a.Stride, 1, b, false)
			expect(t, "portable", got, want)
			expect(t, "before", &series[0], mat.NewDense(rows, cols, nil))
			expect(t, "after", &series[2], mat.NewDense(rows, cols, nil))
		}
	}
}

func TestBlocksEqualTheirDenseMatrix(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for count := 1; count <= 5; count++ {
		const rows, cols = 3, 2
		n, m := count*rows, count*cols
		d := Blocks{*random(rng, n, cols), count}
		full := mat.NewDense(n, m, nil)
		for i := range n {
			for j := range cols {
				full.Set(i, i/rows*cols+j, d.At(i, j))
			}
		}
		x, s, v := random(rng, m, 5), random(rng, n, n), random(rng, 1, n)
		s.Symmetrize()

		got := New(n, 5)
		d.Times(got, x, false)
		expect(t, "Times", got, product(full, dense(x)))
		got = New(m, n)
		d.TransposedTimes(got, s, false)
		expect(t, "TransposedTimes", got, product(full.T(), dense(s)))
		got = New(n, m)
		d.AfterSymmetric(got, s, New(m, n))
		expect(t, "AfterSymmetric", got, product(dense(s), full))
		got = New(1, m)
		d.AfterRow(got, v)
		expect(t, "AfterRow", got, product(dense(v), full))
		back := New(1, n)
		d.AddTimesVector(back.Row(0), got.Row(0))
		expect(t, "AddTimesVector", back, product(dense(got), full.T()))
	}
}

func TestInversesEqualGonums(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for n := 1; n <= 13; n++ {
		root, s, got := random(rng, n+3, n), New(n, n), New(n, n)
		s.MulT(root, root)
		var want mat.Dense
		if err := want.Inverse(dense(s)); err != nil {
			t.Fatal(err)
		}

		spoiled, b := New(n, n), random(rng, 1, n)
		spoiled.Copy(s)
		if !got.Invert(spoiled) {
			t.Fatal("Invert calls a regular matrix singular")
		}
		expect(t, "Invert", got, &want)

		got.Copy(s)
		got.Factor()
		solution := product(dense(b), &want)
		got.Solve(b.Row(0))
		expect(t, "Solve", b, solution)

		if !s.NegativeInverse(New(2, n)) {
			t.Fatal("NegativeInverse refuses a positive definite matrix")
		}
		want.Scale(-1, &want)
		expect(t, "NegativeInverse", s, &want)
	}
}

func TestNegativeInverseRefusesWhatIsNotPositive(t *testing.T) {
	for _, last := range []float64{0, -1, math.NaN(), math.Inf(1)} {
		if Diagonal([]float64{1, last}).NegativeInverse(New(2, 2)) {
			t.Errorf("a diagonal of 1 and %g passed", last)
		}
	}
}

func TestFactorTakesASingularMatrix(t *testing.T) {
	root, s := random(rand.New(rand.NewPCG(7, 8)), 2, 5), New(5, 5)
	s.MulT(root, root)
	factor := New(5, 5)
	factor.Copy(s)
	factor.Factor()
	expect(t, "L L'", s, product(dense(factor), dense(factor).T()))
}
