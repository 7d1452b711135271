package offline

import (
	"fmt"
	"math"
	"reflect"
	"slices"

	"flightctl/gains"
	"flightctl/internal/scenario"
)

// changes says in words how a scenario differs from the one that a table was made from.
func changes(table *gains.Table, now *scenario.Scenario) []string {
	list := append(circleChanges(table.Site.Circles, now.Site.Circles), polygonChanges(table.Site.Polygons, now.Site.Polygons)...)
	old, err := scenarioOf(table)
	if err != nil {
		return list
	}
	was := old.resolved
	for _, part := range []struct {
		name string
		same bool
	}{
		{"the vehicle", was.Vehicle == now.Vehicle},
		{"the duration or the step", was.Dt == now.Dt && was.Steps == now.Steps},
		{"a start or a goal", reflect.DeepEqual(was.Agents, now.Agents)},
		{"the formation", slices.Equal(was.Edges, now.Edges)},
		{"the noise", slices.Equal(was.StartVariance, now.StartVariance) && slices.Equal(was.NoiseVariance, now.NoiseVariance)},
		{"the wind", was.Wind == now.Wind},
		{"a limit", reflect.DeepEqual(was.Limits, now.Limits)},
		{"the cost", reflect.DeepEqual(was.Cost, now.Cost) && was.Barrier == now.Barrier},
		{"the policy's form", reflect.DeepEqual(was.Policy, now.Policy)},
		{"the solver", was.Solver == now.Solver},
		{"the risk", was.Risk == now.Risk},
	} {
		if !part.same {
			list = append(list, part.name+" changed")
		}
	}
	return list
}

func sameBarriers(a, b *scenario.Scenario) bool {
	return a.Risk == b.Risk && a.Barrier == b.Barrier && reflect.DeepEqual(a.Cost, b.Cost) && a.Solver == b.Solver
}

// circleChanges pairs each circle that is new with the nearest that is gone, as
// an editor may write them in any order.
func circleChanges(was, now []gains.Circle) []string {
	list := []string{}
	gone := slices.DeleteFunc(slices.Clone(was), func(c gains.Circle) bool { return slices.Contains(now, c) })
	for _, c := range now {
		if slices.Contains(was, c) {
			continue
		}
		name := fmt.Sprintf("the circle at %.4g, %.4g", c.Center[0], c.Center[1])
		nearest, moved := -1, math.Inf(1)
		for i, old := range gone {
			if d := math.Hypot(c.Center[0]-old.Center[0], c.Center[1]-old.Center[1]); d < moved && old.KeepIn == c.KeepIn &&
				(old.Radius == c.Radius || d < old.Radius+c.Radius) {
				nearest, moved = i, d
			}
		}
		if nearest < 0 {
			list = append(list, fmt.Sprintf("%s is new (radius %.3g m)", name, c.Radius))
			continue
		}
		if moved > 0 {
			list = append(list, fmt.Sprintf("%s moved by %.3g m", name, moved))
		}
		if radius := gone[nearest].Radius; radius != c.Radius {
			list = append(list, fmt.Sprintf("%s went from a radius of %.3g m to %.3g m", name, radius, c.Radius))
		}
		gone = slices.Delete(gone, nearest, nearest+1)
	}
	for _, c := range gone {
		list = append(list, fmt.Sprintf("the circle at %.4g, %.4g is gone", c.Center[0], c.Center[1]))
	}
	return list
}

func polygonChanges(was, now []gains.Polygon) (list []string) {
	for _, side := range []struct {
		these, others []gains.Polygon
		verdict       string
	}{{now, was, "is new or changed"}, {was, now, "is gone or changed"}} {
		for _, g := range side.these {
			if !slices.ContainsFunc(side.others, func(o gains.Polygon) bool { return o.KeepIn == g.KeepIn && slices.Equal(o.Vertices, g.Vertices) }) {
				list = append(list, fmt.Sprintf("the polygon from %.4g, %.4g %s", g.Vertices[0][0], g.Vertices[0][1], side.verdict))
			}
		}
	}
	return list
}
