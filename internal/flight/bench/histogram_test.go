package bench

import (
	"testing"
	"time"
)

func TestQuantilesAreWithinOnePercent(t *testing.T) {
	h := new(histogram)
	for i := 1; i <= 1000; i++ {
		h.add(time.Duration(i) * time.Microsecond)
	}
	h.add(0)
	h.add(time.Hour)
	if s := h.spread(); s.P50 < 500 || s.P50 > 506 || s.P99 < 991 || s.P99 > 1002 || s.Worst != 3.6e9 {
		t.Errorf("%+v", s)
	}
}
