package offline

import (
	"flag"
	"slices"
	"strings"
	"testing"

	"flightctl/gains"
)

// moved is a scenario with one circle moved.
func moved(s *Scenario, circle int, by gains.Point) *Scenario {
	resolved := *s.resolved
	resolved.Site.Circles = slices.Clone(resolved.Site.Circles)
	c := &resolved.Site.Circles[circle]
	c.Center = gains.Point{c.Center[0] + by[0], c.Center[1] + by[1]}
	return &Scenario{resolved: &resolved}
}

var warmMoves = flag.Bool("warm-moves", false, "move each obstacle of each example in four directions")

func TestAWarmStartIsQuickAndAsGood(t *testing.T) {
	type move struct {
		circle int
		by     gains.Point
	}
	for name, moves := range map[string][]move{
		"field-wind": {{1, gains.Point{0, 1}}}, "unicycle-obstacles": {{0, gains.Point{0, 1}}}, "quadcopter-paper": nil,
	} {
		s := example(t, name)
		if *warmMoves {
			moves = nil
			for i := range 4 * len(s.resolved.Site.Circles) {
				moves = append(moves, move{i / 4, []gains.Point{{1, 0}, {0, 1}, {-1, 0}, {0, -1}}[i%4]})
			}
		} else if moves == nil {
			continue
		}
		old := solve(t, s, Options{}).Table
		for _, m := range moves {
			changed := moved(s, m.circle, m.by)
			cold, warm := solve(t, changed, Options{}), solve(t, changed, Options{WarmStart: old})
			excess := warm.PredictedCost/cold.PredictedCost - 1
			t.Logf("%s, %v: %d of %d iterations, for %+.2f%% %s", name, m, warm.Iterations, cold.Iterations, 100*excess, warm.WarmStart.Reason)
			used, touched := warm.WarmStart.Used, touches(old, &changed.resolved.Site)
			if excess > 0.01 || used && warm.Iterations >= cold.Iterations || !touched && (!used || 3*warm.Iterations > cold.Iterations) {
				t.Fail()
			}
			if changes := warm.WarmStart.Changes; len(changes) != 1 || !strings.HasSuffix(changes[0], "moved by 1 m") {
				t.Errorf("the changes are %q", changes)
			}
		}
	}
}

func TestAWarmStartSlidesOffAnObstacleThatMovedOntoItsPath(t *testing.T) {
	s := parse(t, corner)
	old, changed := solve(t, s, Options{}).Table, moved(s, 0, gains.Point{0.08, -0.08})
	cold, warm := solve(t, changed, Options{}), solve(t, changed, Options{WarmStart: old})
	if site := &changed.resolved.Site; !touches(old, site) || touches(warm.Table, site) {
		t.Error("the old path should touch, and the new one not")
	}
	if !warm.WarmStart.Used || 3*warm.Iterations > cold.Iterations || warm.PredictedCost > 1.01*cold.PredictedCost {
		t.Errorf("%+v: %d iterations and a cost of %g, against %d and %g",
			warm.WarmStart, warm.Iterations, warm.PredictedCost, cold.Iterations, cold.PredictedCost)
	}
}

func TestAWarmStartThatDoesNotFitStartsAfresh(t *testing.T) {
	// The old path goes between two circles.
	listed := strings.Replace(corner, "[{center: [-1.1, -0.9], radius: 0.3}]",
		"\n  - {center: [-1.1, -0.9], radius: 0.3}\n  - {center: [-0.4, -1.6], radius: 0.3}", 1)
	s := parse(t, listed)
	old := solve(t, s, Options{}).Table
	for _, c := range []struct{ reason, text string }{
		{"route has closed", listed + "  - {center: [-0.85, -1.15], radius: 0.2}\n"},
		{"route has closed", strings.Replace(listed, "[-0.4, -1.6], radius: 0.3", "[-0.5, -1.5], radius: 0.6", 1)},
		{"other steps", strings.Replace(listed, "steps: 60", "steps: 70", 1)},
		{"another basis", listed + "policy: {basis: obstacle-aware}\n"},
	} {
		changed := parse(t, c.text)
		cold, warm := solve(t, changed, Options{}), solve(t, changed, Options{WarmStart: old})
		if w := warm.WarmStart; w.Used || !strings.Contains(w.Reason, c.reason) || !slices.Equal(warm.Table.Gains, cold.Table.Gains) {
			t.Errorf("want the cold solve's gains and %q, got %+v", c.reason, w)
		}
	}
}
