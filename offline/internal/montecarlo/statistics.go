package montecarlo

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"flightctl/gains"
)

// Result sums up the runs. The means leave out the runs that were not finite.
type Result struct {
	Runs                          int
	CostMean, CostStd, CostMedian float64
	GoalError                     float64 // the mean, in metres
	Collisions, Violations        int
	// Runaways were not finite, or cost over ten times the median.
	Runaways int
	// FreeRunaways are those of them that touched nothing.
	FreeRunaways int
	Paths        [][][]gains.Point // by run, agent and step
}

// Upper95 is the one-sided Clopper-Pearson bound on a chance, at 95% confidence.
func Upper95(events, runs int) float64 {
	if events >= runs {
		return 1
	}
	return mathext.InvRegIncBeta(float64(events+1), float64(runs-events), 0.95)
}

// huge is the cost from which a run counts as not finite: its square would overflow.
const huge = 1e150

// tally accumulates runs by Welford's method.
type tally struct {
	runs, finite, collisions, violations int
	mean, squares, goalErrors            float64
}

func (t *tally) add(o *outcome) {
	one := tally{runs: 1}
	if o.cost < huge {
		one.finite, one.mean, one.goalErrors = 1, o.cost, o.goalError
	}
	// Nobody knows what a run that left the numbers would have hit.
	if o.collided || one.finite == 0 {
		one.collisions = 1
	}
	if o.violated {
		one.violations = 1
	}
	t.merge(&one)
}

func (t *tally) merge(other *tally) {
	if other.finite > 0 {
		gap, share := other.mean-t.mean, float64(other.finite)/float64(t.finite+other.finite)
		t.mean += share * gap
		t.squares += other.squares + gap*gap*share*float64(t.finite)
	}
	t.runs += other.runs
	t.finite += other.finite
	t.collisions += other.collisions
	t.violations += other.violations
	t.goalErrors += other.goalErrors
}

func (t *tally) result(costs histogram) *Result {
	r := &Result{
		Runs: t.runs, CostMean: t.mean, CostStd: math.Sqrt(t.squares / float64(max(1, t.finite-1))),
		GoalError: t.goalErrors / float64(max(1, t.finite)), Collisions: t.collisions, Violations: t.violations,
	}
	if t.finite == 0 {
		r.CostMean, r.GoalError = math.MaxFloat64, math.MaxFloat64 // JSON has no infinity
	}
	keys, below := slices.Sorted(maps.Keys(costs)), 0
	for _, key := range keys {
		if below < (t.runs+1)/2 {
			r.CostMedian = binValue(key)
		}
		below += costs[key].runs
	}
	for _, key := range keys {
		if cost := binValue(key); cost > 10*r.CostMedian || cost >= huge {
			r.Runaways += costs[key].runs
			r.FreeRunaways += costs[key].free
		}
	}
	return r
}

// histogram counts costs in bins a thousandth as wide as their value, which
// gives the median without keeping the runs.
type histogram map[uint64]bin

type bin struct{ runs, free int }

const binShift = 52 - 10

func binValue(key uint64) float64 { return math.Float64frombits(key<<binShift | 1<<(binShift-1)) }

func (h histogram) add(o *outcome) {
	cost := o.cost
	if !(cost < huge) {
		cost = 2 * huge
	}
	key := math.Float64bits(math.Abs(cost)) >> binShift
	b := h[key]
	if b.runs++; !o.collided || cost >= huge {
		b.free++
	}
	h[key] = b
}

func (h histogram) merge(other histogram) {
	for key, b := range other {
		h[key] = bin{h[key].runs + b.runs, h[key].free + b.free}
	}
}
