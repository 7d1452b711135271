package offline

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"flightctl/gains"
)

func parse(tb testing.TB, text string) *Scenario {
	tb.Helper()
	s, err := ParseScenario("test.yaml", []byte(text))
	if err != nil {
		tb.Fatal(err)
	}
	return s
}

// example reads an example with some of its text replaced, given as pairs of old and new.
func example(tb testing.TB, name string, replacements ...string) *Scenario {
	tb.Helper()
	data, err := os.ReadFile(filepath.Join("..", "examples", name+".yaml"))
	if err != nil {
		tb.Fatal(err)
	}
	for i := 0; i < len(replacements); i += 2 {
		if !strings.Contains(string(data), replacements[i]) {
			tb.Fatalf("%s has no %q", name, replacements[i])
		}
	}
	return parse(tb, strings.NewReplacer(replacements...).Replace(string(data)))
}

func solve(tb testing.TB, s *Scenario, options Options) *Result {
	tb.Helper()
	r, err := Synthesize(tb.Context(), s, options)
	if err != nil {
		tb.Fatal(err)
	}
	return r
}

func evaluate(tb testing.TB, table *gains.Table, options EvalOptions) *Evaluation {
	tb.Helper()
	e, err := Evaluate(tb.Context(), table, options)
	if err != nil {
		tb.Fatal(err)
	}
	return e
}

// leastClearance is from the first agent's rim to the site, along its nominal path.
func leastClearance(table *gains.Table, site *gains.Site) float64 {
	least := math.Inf(1)
	for step := range table.Steps {
		least = min(least, site.SegmentClearance(gains.Point(table.NominalState(step)), gains.Point(table.NominalState(step+1))))
	}
	return least - table.Vehicle.Radius
}

func touches(table *gains.Table, site *gains.Site) bool { return leastClearance(table, site) < 0 }

// corner is a small problem, for tests that need any table.
const corner = `
vehicle: {kind: unicycle}
steps: 60
start: [-2, -2, 0.8]
goal: [0, 0, 0]
noise_variance: 0.0005
obstacles: [{center: [-1.1, -0.9], radius: 0.3}]
`
