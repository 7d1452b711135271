package solver_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"flightctl/internal/scenario"
	"flightctl/offline/internal/plan"
	"flightctl/offline/internal/problem"
	"flightctl/offline/internal/solver"
)

func exampleText(tb testing.TB, name string) string {
	tb.Helper()
	data, err := os.ReadFile("../../../examples/" + name + ".yaml")
	if err != nil {
		tb.Fatal(err)
	}
	return string(data)
}

// underWay returns a solver that has raised its barriers, so that they are at
// work in an iteration, and the bytes that it holds.
func underWay(tb testing.TB, text, method string, iterations int) (s *solver.Solver, bytes float64) {
	tb.Helper()
	resolved, err := scenario.Parse("test.yaml", []byte(text), ".")
	if err != nil {
		tb.Fatal(err)
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	task := plan.New(resolved, &plan.Extension{})
	if s, err = solver.New(task.Problem, method, false); err != nil {
		tb.Fatal(err)
	}
	runtime.ReadMemStats(&after)
	s.Start(task.Rest())
	for _, tuning := range []problem.Tuning{{}, problem.Uniform(0.05, 0.3), problem.Uniform(1, 0.02)} {
		if err := s.Tune(tuning); err != nil {
			tb.Fatal(err)
		}
		for range iterations {
			s.Iterate()
		}
	}
	return s, float64(after.TotalAlloc - before.TotalAlloc)
}

func TestIterationsAllocateNothing(t *testing.T) {
	short := strings.NewReplacer("steps: 650", "steps: 30", "steps: 200", "steps: 30", "steps: 100", "steps: 30")
	for _, name := range []string{"unicycle-obstacles", "formation", "quadcopter-paper"} {
		for _, method := range scenario.Methods() {
			if name == "formation" && method == solver.ILQG {
				continue
			}
			s, _ := underWay(t, short.Replace(exampleText(t, name)), method, 1)
			if count := testing.AllocsPerRun(2, func() { s.Iterate() }); count > 0 {
				t.Errorf("%s by %s: %g allocations in an iteration", name, method, count)
			}
		}
	}
}

// compare runs work and a reference in turn, so that both meet the same machine,
// and reports their median times and the ratio.
func compare(b *testing.B, work, reference func() bool) {
	b.Helper()
	var times [2][]float64
	for b.Loop() {
		for i, f := range []func() bool{work, reference} {
			began := time.Now()
			if !f() {
				b.Fatal("the numbers broke down")
			}
			times[i] = append(times[i], time.Since(began).Seconds())
		}
	}
	slices.Sort(times[0])
	slices.Sort(times[1])
	ours, theirs := times[0][b.N/2], times[1][b.N/2]
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(1e3*ours, "ms")
	b.ReportMetric(1e3*theirs, "reference-ms")
	b.ReportMetric(ours/theirs, "ratio")
}

func baseline(n, m, steps int) *solver.Riccati {
	rng := rand.New(rand.NewPCG(1, 1))
	a, b := mat.NewDense(n, n, nil), mat.NewDense(n, m, nil)
	a.Apply(func(int, int, float64) float64 { return 0.02 * rng.NormFloat64() }, a)
	b.Apply(func(int, int, float64) float64 { return 0.05 * rng.NormFloat64() }, b)
	for i := range n {
		a.Set(i, i, 0.95)
	}
	ones := func(count int) []float64 { return slices.Repeat([]float64{1}, count) }
	return solver.NewRiccati(a, b, ones(n), ones(m), ones(n), steps)
}

// BenchmarkIteration sets a whole iteration against the backward Riccati pass alone in gonum/mat.
func BenchmarkIteration(b *testing.B) {
	for _, size := range []struct {
		example     string
		n, m, steps int
	}{{"unicycle-free", 3, 2, 200}, {"unicycle-obstacles", 3, 2, 200}, {"quadcopter-paper", 12, 4, 650}} {
		for _, method := range []string{solver.ILQG, solver.PIIC} {
			b.Run(size.example+"/"+method, func(b *testing.B) {
				s, _ := underWay(b, exampleText(b, size.example), method, 30)
				compare(b, s.WholeIteration, baseline(size.n, size.m, size.steps).Pass)
			})
		}
	}
}

// forest is a unicycle's trip through obstacles that stand ever closer.
func forest(steps, obstacles int) string {
	var text strings.Builder
	fmt.Fprintf(&text, "vehicle: {kind: unicycle}\nduration: 10\nsteps: %d\nstart: [-4, 0, 0]\ngoal: [0, 0, 0]\nobstacles:\n", steps)
	for i := range obstacles {
		fmt.Fprintf(&text, "  - {center: [%g, %g], radius: 0.2}\n", -3.5+3*float64(i)/float64(obstacles), 0.3*float64(i%2*2-1))
	}
	return text.String()
}

// BenchmarkGrowth sets an iteration against one of a tenth of the size.
func BenchmarkGrowth(b *testing.B) {
	for _, c := range []struct{ name, large, small string }{
		{"steps", forest(2000, 10), forest(200, 10)}, {"obstacles", forest(200, 100), forest(200, 10)},
	} {
		for _, method := range scenario.Methods() {
			b.Run(c.name+"/"+method, func(b *testing.B) {
				large, largeBytes := underWay(b, c.large, method, 10)
				small, smallBytes := underWay(b, c.small, method, 10)
				compare(b, large.WholeIteration, small.WholeIteration)
				b.ReportMetric(largeBytes/smallBytes, "memory-ratio")
			})
		}
	}
}

// team is a column of unicycles, each of which keeps its place behind the last.
func team(agents int, structure string) string {
	var trips, edges, sees []string
	for i := 1; i <= agents; i++ {
		trips = append(trips, fmt.Sprintf("{start: [-3, %d, 0], goal: [0, %d, 0]}", i, i))
		edges = append(edges, fmt.Sprintf("[%d, %d]", i, i%agents+1))
		sees = append(sees, fmt.Sprintf("%d: [%d, %d]", i, i%agents+1, (i+agents-2)%agents+1))
	}
	if structure == "neighbours" {
		structure = "{" + strings.Join(sees, ", ") + "}"
	}
	return fmt.Sprintf("vehicle: {kind: unicycle, radius: 0.2}\nsteps: 100\nagents: [%s]\nformation: {edges: [%s]}\n"+
		"policy: {structure: %s}\nlimits: {speed: [0, 8], turn_rate: 1.5}\nobstacles: [{center: [-1.5, 0.6], radius: 0.2}]\n",
		strings.Join(trips, ", "), strings.Join(edges, ", "), structure)
}

// BenchmarkTeam sets a piic iteration against the dense Riccati pass of the same size.
func BenchmarkTeam(b *testing.B) {
	for _, agents := range []int{4, 16, 40} {
		for _, structure := range []string{"centralized", "neighbours"} {
			b.Run(fmt.Sprint(agents, "/", structure), func(b *testing.B) {
				s, bytes := underWay(b, team(agents, structure), solver.PIIC, 3)
				compare(b, s.WholeIteration, baseline(3*agents, 2*agents, 100).Pass)
				b.ReportMetric(bytes/(1<<20), "MiB")
			})
		}
	}
}
