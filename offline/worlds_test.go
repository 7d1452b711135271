package offline

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"flightctl/gains"
	"flightctl/internal/route"
)

var worlds = flag.Int("worlds", 6, "how many random unicycle worlds to solve")

// randomWorld has the paper's weights and noise, a start 2 to 8 m from the goal,
// and 1 to 8 obstacles, which may overlap, about the line between. A way 0.4 m wide is open.
func randomWorld(seed int) string {
	rng := rand.New(rand.NewPCG(uint64(seed), 7))
	between := func(lo, hi float64) float64 { return lo + (hi-lo)*rng.Float64() }
	for {
		length, bearing := between(2, 8), between(-math.Pi, math.Pi)
		start := gains.Point{length * math.Cos(bearing), length * math.Sin(bearing)}
		var (
			site gains.Site
			text strings.Builder
		)
		fmt.Fprintf(&text, "vehicle: {kind: unicycle}\nsteps: 200\nstart: [%g, %g, %g]\ngoal: [0, 0, 0]\n"+
			"start_variance: 0.001\nnoise_variance: 0.001\ncost: {state: 1, input: 0.5, terminal: 10, obstacle: 20}\nobstacles:\n",
			start[0], start[1], between(-math.Pi, math.Pi))
		for range 1 + seed%8 {
			along := between(0.1, 0.9)
			c := gains.Circle{Radius: length * between(0.04, 0.14)}
			c.Center = gains.Point{along*start[0] + length*between(-0.25, 0.25), along*start[1] + length*between(-0.25, 0.25)}
			site.Circles = append(site.Circles, c)
			fmt.Fprintf(&text, "  - {center: [%g, %g], radius: %g}\n", c.Center[0], c.Center[1], c.Radius)
		}
		if _, err := route.Find(&site, start, gains.Point{}, 0.2, 0.2); err == nil && min(site.Clearance(start), site.Clearance(gains.Point{})) > 0.3 {
			return text.String()
		}
	}
}

func TestRandomWorldsSolveAndReachTheGoal(t *testing.T) {
	failures := 0
	for seed := range *worlds {
		s := parse(t, randomWorld(seed))
		r, err := Synthesize(t.Context(), s, Options{})
		switch {
		case err != nil:
			t.Logf("world %d: %v", seed, err)
		case r.GoalError > 0.5:
			t.Logf("world %d ends %.2f m from the goal", seed, r.GoalError)
		case touches(r.Table, &s.resolved.Site):
			t.Errorf("world %d: the nominal path collides", seed)
		default:
			continue
		}
		failures++
	}
	t.Logf("%d of %d worlds solve and reach the goal", *worlds-failures, *worlds)
	if failures > *worlds/100 {
		t.Fail()
	}
}
