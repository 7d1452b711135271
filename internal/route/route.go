// Package route finds a way across a site, for a solver to smooth and time.
//
// It searches a roadmap that follows each obstacle at the wanted clearance and
// passes narrower gaps through their middle. Every leg is checked against the
// exact shapes, so a route is always clear; a gap less than about 1% wider than
// the least clearance calls for may be missed.
package route

import (
	"fmt"
	"math"

	"flightctl/gains"
)

// Route is a way from a start to a goal.
type Route struct {
	Points    []gains.Point // the start, the corners and the goal
	Length    float64       // m
	Clearance float64       // m: the least on the way, ends included; +Inf on an empty site
}

// NoRouteError says that no way keeps the least clearance.
type NoRouteError struct {
	Least float64 // m: what was asked for
	// Widest is a clearance, in metres, for which there is a route, close to the
	// greatest. It is 0 if the way is closed altogether.
	Widest float64
}

func (e *NoRouteError) Error() string {
	if e.Widest <= 0 {
		return "no route: obstacles or the fence cut the start off from the goal, and no vehicle radius would pass: " +
			"open a gap, or move the start or the goal"
	}
	return fmt.Sprintf("no route: every way from the start to the goal is too narrow to keep %.3g m clear on each side: "+
		"a vehicle radius of %.3g m would pass; or widen a gap", e.Least, e.Widest)
}

// Find gives a short route that keeps the wanted clearance where it can, and
// never less than the least. It takes a longer way to avoid a tight gap, and the
// more so the tighter the gap. If there is no route, the error is a [*NoRouteError].
func Find(site *gains.Site, start, goal gains.Point, least, wanted float64) (Route, error) {
	if sum := norm(start) + norm(goal) + least + wanted; math.IsNaN(sum) || math.IsInf(sum, 0) || least < 0 {
		return Route{}, fmt.Errorf("cannot search from %g to %g with clearances of %g and %g m", start, goal, least, wanted)
	}
	wanted = max(wanted, least)
	if direct := measure(site, []point{start, goal}); direct.Clearance > wanted || start == goal && direct.Clearance >= least {
		return direct, nil
	}
	atEnds := min(site.Clearance(start), site.Clearance(goal))
	if atEnds <= 0 {
		return Route{}, &NoRouteError{Least: least}
	}
	x, size := indexSite(site, start, goal, wanted)
	if atEnds >= least {
		m := newRoadmap(x, size, start, goal, least, wanted)
		if path := m.cheapest(); path != nil {
			return measure(site, m.tighten(path)), nil
		}
	}
	widest := newRoadmap(x, size, start, goal, 0, least).widest()
	return Route{}, &NoRouteError{Least: least, Widest: roundDown(0.99 * min(widest, least))}
}

// indexSite gathers the site's outlines, and closes an open site with a distant
// circle, so that there is a medial axis round the outside too.
func indexSite(site *gains.Site, start, goal point, wanted float64) (x *index, size float64) {
	var pieces []piece
	closed := false
	for _, c := range site.Circles {
		pieces, closed = append(pieces, circlePiece(c, len(pieces))), closed || c.KeepIn
	}
	for _, g := range site.Polygons {
		pieces, closed = appendPolygon(pieces, g), closed || g.KeepIn
	}
	center := between(start, goal, 0.5)
	size = distance(center, start)
	for _, p := range pieces {
		size = max(size, distance(center, p.a)+p.radius)
	}
	if !closed {
		size = 1.2*size + 3*wanted
		pieces = append(pieces, circlePiece(gains.Circle{Center: center, Radius: size, KeepIn: true}, len(pieces)))
	}
	return newIndex(pieces), size
}

func measure(site *gains.Site, points []point) Route {
	r := Route{Points: points, Clearance: math.Inf(1)}
	for i, p := range points[1:] {
		r.Length += distance(points[i], p)
		r.Clearance = min(r.Clearance, site.SegmentClearance(points[i], p))
	}
	return r
}

// roundDown keeps three digits, so that the printed figure passes too.
func roundDown(x float64) float64 {
	if x <= 0 {
		return 0
	}
	scale := math.Pow(10, 2-math.Floor(math.Log10(x)))
	return math.Floor(x*scale) / scale
}
