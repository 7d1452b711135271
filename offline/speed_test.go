package offline

import (
	"runtime"
	"slices"
	"testing"
	"time"
)

// BenchmarkMonteCarlo runs the same job on one core and on two, in turn.
func BenchmarkMonteCarlo(b *testing.B) {
	for _, name := range []string{"unicycle-obstacles", "field-wind"} {
		b.Run(name, func(b *testing.B) {
			const runs = 4000
			table := solve(b, example(b, name), Options{}).Table
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
			var seconds [2][]float64
			for b.Loop() {
				for i := range seconds {
					runtime.GOMAXPROCS(i + 1)
					began := time.Now()
					evaluate(b, table, EvalOptions{Runs: runs})
					seconds[i] = append(seconds[i], time.Since(began).Seconds())
				}
			}
			one, two := slices.Min(seconds[0]), slices.Min(seconds[1])
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(1e9*one/float64(runs*table.Steps), "ns/step")
			b.ReportMetric(one/two, "speed-up")
		})
	}
}
