package main

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"flightctl/internal/campaign"
	"flightctl/internal/stopping"
)

// windySite is a seeded scenario: a vehicle of 0.9 to 1.5 kg passes five circles in a wind of 3 to 6 m/s.
func windySite(seed uint64) string {
	random := rand.New(rand.NewPCG(seed, 0))
	between := func(lo, hi float64) float64 { return lo + (hi-lo)*random.Float64() }
	wind := blowing(between(3, 6), random.Float64())
	var text strings.Builder
	fmt.Fprintf(&text, `vehicle: {kind: quadcopter, autopilot: px4, mass: %.2f, drag: [0.1, 0.1, 0.2], radius: 0.4}
duration: 24
start: [0, 0, 5]
goal: [40, 0, 6]
wind: {mean: [%.1f, %.1f, 0], gust_std: 1.5}
obstacles:
`, between(0.9, 1.5), wind[0], wind[1])
	for range 5 {
		fmt.Fprintf(&text, "  - {center: [%.1f, %.1f], radius: %.1f}\n", between(8, 32), between(-6, 6), between(0.5, 2.5))
	}
	return text.String()
}

// The link is cut at five moments of a flight on each site. A site that
// synthesis refuses or warns of is left out.
func TestMeasureHandBacks(t *testing.T) {
	air := campaign.AirOrder{PX4: measuredAutopilot(t), WindSpread: 2, MassSpread: 0.15, DragSpread: 0.3}
	var orders []campaign.Order
	for seed := range uint64(20) {
		table, err := synthesizedText(t, []byte(windySite(seed)))
		if err != nil {
			t.Logf("site %d: %v", seed, err)
			continue
		}
		if warning := stopping.Warning(table, &table.Site); warning != "" {
			t.Logf("site %d: %s", seed, warning)
			continue
		}
		for _, at := range []float64{6, 9, 12, 15, 18} {
			orders = append(orders, campaign.Order{
				Table: table, Seed: uint64(len(orders) + 1), Faults: []campaign.Fault{{Name: "link-loss", At: at}}, Air: air,
			})
		}
	}
	if len(orders) == 0 {
		t.Fatal("no site has a table")
	}
	flights, handedBack := flyEach(t, orders), 0
	for _, f := range flights {
		if f.Outcome == campaign.Aborted {
			handedBack++
		}
		if f.Collided || f.Outcome == campaign.Crashed {
			t.Error(describeFlight(&f))
		}
	}
	_, least, _ := spread(flights, func(f *campaign.Flight) float64 { return f.MinClearance })
	if t.Logf("%d of %d flights were handed back; least clearance %.2f m", handedBack, len(flights), least); handedBack < len(flights)*3/4 {
		t.Error("too few flights got as far as the fault")
	}
}
