package study

import (
	"path/filepath"
	"testing"

	"flightctl/internal/figure"
)

// rerun runs an experiment at its full size, and requires of every row that is
// not a baseline that no run is a runaway.
func rerun(t *testing.T, name string) *Result {
	t.Helper()
	t.Parallel()
	r, err := Run(t.Context(), name, Options{Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	for _, row := range r.Rows {
		if row.Runaways > 0 && row.Controller != "ilqg" {
			t.Errorf("%s, %s: %d runaways", row.Case, row.Controller, row.Runaways)
		}
	}
	if err := figure.Save(filepath.Join(t.TempDir(), name+".svg"), r.Panels...); err != nil {
		t.Error(err)
	}
	return r
}

func atMost(t *testing.T, row *Row, cost, collisions float64) {
	t.Helper()
	if row.CostMean > cost || row.CollisionRate > collisions {
		t.Errorf("%s, %s: cost %.2f and collisions %.4f, want at most %g and %g",
			row.Case, row.Controller, row.CostMean, row.CollisionRate, cost, collisions)
	}
}

func TestSmoothers(t *testing.T) {
	r := rerun(t, "smoothers")
	for method, cost := range map[string]float64{"piic": 171, "ilqg": 171, "upiic": 186, "fgpiic": 186} {
		atMost(t, r.row("no obstacles", method), cost, 0)
	}
	atMost(t, r.row("obstacles", "piic"), 200, 0.08)
	atMost(t, r.row("obstacles", "upiic"), 240, 1)
	atMost(t, r.row("obstacles", "fgpiic"), 240, 1)
}

func TestCollisionsNeverRiseWithGamma(t *testing.T) {
	r := rerun(t, "gamma")
	before := 1.0
	for _, gamma := range []string{"1", "2", "5", "10"} {
		row := r.row("gamma "+gamma, "piic")
		atMost(t, row, 260, before)
		before = row.CollisionRate
	}
	atMost(t, r.row("gamma 10", "piic"), 260, 0.001)
}

func TestSeeingMoreNeverCostsMore(t *testing.T) {
	r := rerun(t, "formation")
	atMost(t, r.row("centralized", "piic"), 2165, 1)
	atMost(t, r.row("decentralized", "piic"), 2192, 1)
	for i, row := range r.Rows[1:] {
		atMost(t, &r.Rows[i], 1.001*row.CostMean, 1)
	}
}

func TestTheObstacleAwareBasisSurvivesGrownRadii(t *testing.T) {
	r := rerun(t, "basis")
	atMost(t, r.row("+0 m", "linear"), 32000, 0)
	atMost(t, r.row("+0 m", "obstacle-aware"), 32000, 0)
	if r.row("+0.2 m", "obstacle-aware").CollisionRate > 0.01 || r.Survived["obstacle-aware"] < 0.5 || r.Survived["linear"] >= 0.2 {
		t.Errorf("the bases survive %v", r.Survived)
	}
}
