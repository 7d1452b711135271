package offline

import (
	"slices"
	"strings"
	"testing"
)

func warnsOfStopping(r *Result) bool {
	return slices.ContainsFunc(r.Warnings, func(w string) bool { return strings.Contains(w, "after a hand-back") })
}

const crosswind = `
vehicle: {kind: quadcopter, autopilot: px4, mass: 1.1, drag: [0.1, 0.1, 0.2], radius: 0.4}
duration: 12
start: [0, 0, 5]
goal: [24, 0, 5]
wind: {mean: [0, 5, 0], gust_std: 1}
`

func TestALighterVehicleGetsMoreRoomToStop(t *testing.T) {
	const site = crosswind + "obstacles: [{center: [12, 1], radius: 2}]"
	light := solve(t, parse(t, site), Options{})
	heavy := solve(t, parse(t, strings.Replace(site, "mass: 1.1", "mass: 2.2", 1)), Options{})
	more := leastClearance(light.Table, &light.Table.Site) - leastClearance(heavy.Table, &heavy.Table.Site)
	if more < 0.5 || warnsOfStopping(light) || warnsOfStopping(heavy) {
		t.Errorf("half the mass gets %.2f m more, with the warnings %q and %q", more, light.Warnings, heavy.Warnings)
	}
}

func TestAPassageWithNoRoomToStopIsFlownWithAWarning(t *testing.T) {
	const passage = crosswind + "obstacles: [{keep_in: true, polygon: [[-5, -1.6], [30, -1.6], [30, 1.6], [-5, 1.6]]}]"
	if r := solve(t, parse(t, passage), Options{}); !warnsOfStopping(r) {
		t.Errorf("the warnings are %q", r.Warnings)
	}
}
