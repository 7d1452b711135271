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
			closed := touches(old, &changed.resolved.Site)
			if warm.WarmStart.Used == closed || excess > 0.01 || !closed && 3*warm.Iterations > cold.Iterations {
				t.Fail()
			}
			if changes := warm.WarmStart.Changes; len(changes) != 1 || !strings.HasSuffix(changes[0], "moved by 1 m") {
				t.Errorf("the changes are %q", changes)
			}
		}
	}
}

func TestAWarmStartThatDoesNotFitStartsAfresh(t *testing.T) {
	s := parse(t, corner)
	old := solve(t, s, Options{}).Table
	onThePath, centre := old.NominalState(8), s.resolved.Site.Circles[0].Center
	for reason, changed := range map[string]*Scenario{
		"route has closed": moved(s, 0, gains.Point{onThePath[0] - centre[0], onThePath[1] - centre[1]}),
		"other steps":      parse(t, strings.Replace(corner, "steps: 60", "steps: 70", 1)),
		"another basis":    parse(t, corner+"policy: {basis: obstacle-aware}\n"),
	} {
		cold, warm := solve(t, changed, Options{}), solve(t, changed, Options{WarmStart: old})
		if w := warm.WarmStart; w.Used || !strings.Contains(w.Reason, reason) || !slices.Equal(warm.Table.Gains, cold.Table.Gains) {
			t.Errorf("want the cold solve's gains and %q, got %+v", reason, w)
		}
	}
}
