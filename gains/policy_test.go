package gains_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"flightctl/gains"
)

// fromExport evaluates an exported table as its documentation says.
func fromExport(e *gains.Exported, site *gains.Site, step int, x []float64) []float64 {
	basis := append(slices.Clone(x), 1)
	for first := 0; first < len(x); first += 3 {
		nominal := e.NominalStates[step][first+2]
		basis[first+2] = nominal + math.Remainder(x[first+2]-nominal, 2*math.Pi)
		sum := 0.0
		for _, c := range site.Circles[:2] {
			east, north := x[first]-c.Center[0], x[first+1]-c.Center[1]
			sum += east*east + north*north - c.Radius*c.Radius
		}
		basis = append(basis, sum)
	}
	u := make([]float64, len(e.Inputs))
	for p := range u {
		for b, v := range basis {
			u[p] += e.Theta[step][b][p] * v
		}
		if limits := e.InputLimits[p]; limits[0] != nil {
			u[p] = min(max(u[p], *limits[0]), *limits[1])
		}
	}
	return u
}

func randomState(rng *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = 3 * rng.NormFloat64()
	}
	return x
}

func near(a, b float64) bool { return math.Abs(a-b) <= 1e-9 }

func TestPolicyEqualsTheExportedTableOnPresentRadii(t *testing.T) {
	rng, table := rand.New(rand.NewPCG(1, 1)), randomTable(1, 3, 20)
	site := gains.Site{Circles: slices.Clone(table.Site.Circles)}
	site.Circles[0].Radius += 0.3
	policy, exported, u := policyOf(t, table, gains.PolicyOptions{Site: &site}), table.Export(), make([]float64, 6)
	for step := range table.Steps {
		x := randomState(rng, 9)
		want := fromExport(exported, &site, step, x)
		if err := policy.Step(u, step, x); err != nil || !slices.EqualFunc(u, want, near) {
			t.Fatalf("step %d: %v, %v; want %v", step, u, err, want)
		}
		if err := policy.At(u, float64(step)*table.Dt, x); err != nil || !slices.EqualFunc(u, want, near) {
			t.Fatalf("at the time of step %d: %v, %v; want %v", step, u, err, want)
		}
	}
}

func TestAnAgentNeverReadsWhatItMayNotSee(t *testing.T) {
	table, x, whole, own := randomTable(1, 3, 5), randomState(rand.New(rand.NewPCG(2, 2)), 9), make([]float64, 6), make([]float64, 2)
	if err := policyOf(t, table, gains.PolicyOptions{}).At(whole, 0.12, x); err != nil {
		t.Fatal(err)
	}
	second, err := table.AgentPolicy(1, gains.PolicyOptions{})
	if err != nil {
		t.Fatal(err)
	}
	copy(x, []float64{math.NaN(), math.NaN(), math.NaN()})
	if err := second.At(own, 0.12, x); err != nil || !slices.EqualFunc(own, whole[2:4], near) {
		t.Errorf("%v, %v; want %v", own, err, whole[2:4])
	}
}

func TestBadCallsAreRefused(t *testing.T) {
	table := randomTable(1, 1, 5)
	policy, u, x := policyOf(t, table, gains.PolicyOptions{}), make([]float64, 2), make([]float64, 3)
	for i, c := range []struct{ got, want error }{
		{policy.Step(u, 5, x), gains.ErrTime},
		{policy.Step(u, -1, x), gains.ErrTime},
		{policy.At(u, math.NaN(), x), gains.ErrTime},
		{policy.At(u, 0.26, x), gains.ErrTime},
		{policy.Step(u, 0, x[:2]), gains.ErrShape},
		{policy.Step(u, 0, []float64{0, math.Inf(1), 0}), gains.ErrNotFinite},
		{policy.Step(u, 0, []float64{0, 0, math.NaN()}), gains.ErrNotFinite},
	} {
		if !errors.Is(c.got, c.want) {
			t.Errorf("case %d: %v; want %v", i, c.got, c.want)
		}
	}
	if _, err := table.Policy(gains.PolicyOptions{Site: &gains.Site{}}); err == nil {
		t.Error("an obstacle-aware table took a site with other obstacles")
	}
}

func TestEvaluationAllocatesNothing(t *testing.T) {
	policy, u, x := policyOf(t, randomTable(1, 3, 5), gains.PolicyOptions{}), make([]float64, 6), make([]float64, 9)
	if count := testing.AllocsPerRun(10, func() { _ = policy.At(u, 0.12, x) }); count > 0 {
		t.Errorf("%g allocations", count)
	}
}

// BenchmarkPolicy sets the evaluation of a field table beside a bare loop over its weights.
func BenchmarkPolicy(b *testing.B) {
	const n, m, steps = gains.FieldStates, 4, 400
	rng := rand.New(rand.NewPCG(3, 3))
	table := &gains.Table{
		Header: gains.Header{
			Dt: 0.04, Steps: steps, States: make([]string, n), Inputs: make([]string, m), Angles: []int{6, 7, 8},
			Agents: 1, Goal: make([]float64, n),
		},
		NominalStates: make([]float64, (steps+1)*n), NominalInputs: randomState(rng, steps*m), Gains: randomState(rng, steps*m*n),
		Covariances: make([]float64, (steps+1)*n*(n+1)/2), InputMin: slices.Repeat([]float64{-1e3}, m), InputMax: slices.Repeat([]float64{1e3}, m),
	}
	policy, u, x := policyOf(b, table, gains.PolicyOptions{}), make([]float64, m), slices.Repeat([]float64{0.1}, n)
	b.Run("bare", func(b *testing.B) {
		for step := 0; b.Loop(); step = (step + 1) % steps {
			bareLoop(u, table.Gains[step*m*n:], x)
		}
	})
	b.Run("at", func(b *testing.B) {
		for step := 0; b.Loop(); step = (step + 1) % steps {
			_ = policy.At(u, 0.04*float64(step)+0.01, x)
		}
	})
}

//go:noinline
func bareLoop(u, weights, x []float64) {
	for p := range u {
		sum := 0.0
		for i, w := range weights[p*len(x):][:len(x)] {
			sum += w * x[i]
		}
		u[p] = sum
	}
}
