package bench

import (
	"math"
	"time"
)

// Spread summarizes many durations, in microseconds.
type Spread struct {
	P50   float64 `json:"p50_us"`
	P99   float64 `json:"p99_us"`
	Worst float64 `json:"worst_us"`
}

// histogram counts durations in bins 1% wide, so that its size is fixed however
// long the run.
type histogram struct {
	bins  [2400]int
	count int
	worst time.Duration
}

const binsPerE = 100

func (h *histogram) add(d time.Duration) {
	h.bins[min(int(binsPerE*math.Log(float64(max(d, 1)))), len(h.bins)-1)]++
	h.count, h.worst = h.count+1, max(h.worst, d)
}

// quantile rounds up to the edge of its bin.
func (h *histogram) quantile(share float64) time.Duration {
	left := int(math.Ceil(share * float64(h.count)))
	for i, n := range h.bins {
		if left -= n; left <= 0 {
			return min(time.Duration(math.Exp(float64(i+1)/binsPerE)), h.worst)
		}
	}
	return h.worst
}

func (h *histogram) spread() Spread {
	micro := func(d time.Duration) float64 { return float64(d) / float64(time.Microsecond) }
	return Spread{P50: micro(h.quantile(0.5)), P99: micro(h.quantile(0.99)), Worst: micro(h.worst)}
}
