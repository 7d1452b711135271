package gains_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"flightctl/gains"
)

var notched = []gains.Point{{0, 0}, {4, 0}, {4, 4}, {3, 4}, {3, 1}, {1, 1}, {1, 4}, {0, 4}}

func TestClearanceOfKnownPoints(t *testing.T) {
	for _, c := range []struct {
		at   gains.Point
		want float64
	}{{gains.Point{2, 3}, 1}, {gains.Point{0.25, 2}, -0.25}, {gains.Point{7, 8}, 5}, {gains.Point{2, 0.9}, -0.1}} {
		out, in := gains.Polygon{Vertices: notched}, gains.Polygon{Vertices: notched, KeepIn: true}
		if !near(out.Clearance(c.at), c.want) || !near(in.Clearance(c.at), -c.want) {
			t.Errorf("at %v: %g outside and %g inside; want %g", c.at, out.Clearance(c.at), in.Clearance(c.at), c.want)
		}
	}
}

func TestSegmentClearanceEqualsDenseSampling(t *testing.T) {
	site := gains.Site{
		Circles:  []gains.Circle{{Center: gains.Point{-3, 1}, Radius: 1}, {Radius: 9, KeepIn: true}},
		Polygons: []gains.Polygon{{Vertices: notched}},
	}
	rng := rand.New(rand.NewPCG(4, 4))
	for range 200 {
		a, b, least := gains.Point(randomState(rng, 2)), gains.Point(randomState(rng, 2)), math.Inf(1)
		for i := range 1001 {
			f := float64(i) / 1000
			least = min(least, site.Clearance(gains.Point{a[0] + f*(b[0]-a[0]), a[1] + f*(b[1]-a[1])}))
		}
		if got := site.SegmentClearance(a, b); math.Abs(max(0, got)-max(0, least)) > 0.01 {
			t.Fatalf("from %v to %v: %g; sampling finds %g", a, b, got, least)
		}
	}
}
