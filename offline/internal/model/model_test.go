package model

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"flightctl/gains"
	"flightctl/internal/kernel"
)

var (
	vehicle = gains.Vehicle{
		Mass: 1.5, Drag: [3]float64{0.1, 0.15, 0.2}, LinearDrag: [3]float64{0.1, 0.2, 0.3}, AirDensity: 1.2,
		RateLag: 0.06, YawRateLag: 0.2, ThrustLag: 0.05, Delay: 0.03,
	}
	wind = gains.Wind{Mean: [3]float64{4, -3, 0.5}, GustTime: 3}
)

func uniform(rng *rand.Rand, count int) []float64 {
	values := make([]float64, count)
	for i := range values {
		values[i] = 2*rng.Float64() - 1
	}
	return values
}

func TestJacobiansEqualFiniteDifferences(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for name, m := range map[string]Model{
		"unicycle": Unicycle{0.05}, "quadcopter": NewQuadcopter(&vehicle, 0.02), "field": NewField(&vehicle, &wind, 0.04),
		"with a constant": WithConstant{Unicycle{0.05}},
	} {
		n, inputs := m.Size()
		a, b := kernel.New(n, n), kernel.New(n, inputs)
		for range 20 {
			point, next, stepped := uniform(rng, n+inputs), make([]float64, n), make([]float64, n)
			m.Linearize(next, point[:n], point[n:], a, b)
			if m.Step(stepped, point[:n], point[n:]); !slices.Equal(next, stepped) {
				t.Fatalf("%s: Step and Linearize disagree", name)
			}
			want := mat.NewDense(n, n+inputs, nil)
			fd.Jacobian(want, func(y, p []float64) { m.Step(y, p[:n], p[n:]) }, point, &fd.JacobianSettings{Formula: fd.Central})
			for i := range n {
				if got := slices.Concat(a.Row(i), b.Row(i)); !floats.EqualApprox(got, want.RawRowView(i), 1e-7) {
					t.Fatalf("%s, row %d:\n%v\nwant\n%v", name, i, got, want.RawRowView(i))
				}
			}
		}
	}
}

func TestQuadcopterMovesAsItsFrameSays(t *testing.T) {
	// Nose to the north and pitched down, flying forward through a wind to the east.
	const dt, pitch, speed, thrust = 0.01, 0.3, 5.0, 12.0
	next := make([]float64, 12)
	NewQuadcopter(&vehicle, dt).Step(next, []float64{0, 0, 0, speed, 0, 0, 0, pitch, math.Pi / 2, 2, 0, 0}, []float64{0, 0, 0, thrust})
	drag := (0.5*1.2*0.1*speed + 0.1) * speed / 1.5
	want := []float64{
		2 * dt, speed * math.Cos(pitch) * dt, -speed * math.Sin(pitch) * dt,
		speed + dt*(gains.Gravity*math.Sin(pitch)-drag), 0, dt * (thrust/1.5 - gains.Gravity*math.Cos(pitch)),
		0, pitch, math.Pi / 2, 2, 0, 0,
	}
	if !floats.EqualApprox(next, want, 1e-12) {
		t.Errorf("%v\nwant\n%v", next, want)
	}
}

func TestFieldRatesFollowTwoLags(t *testing.T) {
	f, x, next := NewField(&vehicle, &wind, 0.04), make([]float64, gains.FieldStates), make([]float64, gains.FieldStates)
	for step := 1; step <= 10; step++ {
		f.Step(next, x, []float64{1, 0, 0, 0})
		x, next = next, x
		a, b, time := vehicle.RateLag, vehicle.Delay, 0.04*float64(step)
		rate := 1 - (a*math.Exp(-time/a)-b*math.Exp(-time/b))/(a-b)
		roll := time - (a*a*(1-math.Exp(-time/a))-b*b*(1-math.Exp(-time/b)))/(a-b)
		if math.Abs(x[gains.FieldRates]-rate) > 2e-4 || math.Abs(x[gains.FieldAttitude]-roll) > 1e-4 {
			t.Fatalf("at %g s: rate %g and roll %g; want %g and %g", time, x[gains.FieldRates], x[gains.FieldAttitude], rate, roll)
		}
	}
}

func TestTrimGivesTheAccelerationAskedFor(t *testing.T) {
	f, rng, next := NewField(&vehicle, &wind, 0.04), rand.New(rand.NewPCG(2, 2)), make([]float64, gains.FieldStates)
	for range 50 {
		velocity, acceleration := uniform(rng, 3), uniform(rng, 3)
		floats.Scale(5, velocity)
		roll, pitch, thrust := f.Trim([3]float64(velocity), [3]float64(acceleration))
		x := slices.Concat([]float64{0, 0, 0}, velocity, []float64{roll, pitch, 0, 0, 0, 0, thrust}, wind.Mean[:], []float64{0, 0, 0, thrust})
		f.Step(next, x, []float64{0, 0, 0, thrust})
		if floats.AddScaled(velocity, 0.04, acceleration); !floats.EqualApprox(next[gains.FieldVelocity:][:3], velocity, 1e-7) {
			t.Fatalf("velocity %v; want %v", next[gains.FieldVelocity:][:3], velocity)
		}
	}
}
