package report

import (
	"image/color"
	"math"
	"slices"

	"flightctl/gains"
	"flightctl/internal/figure"
	"flightctl/internal/flightlog"
)

// mapPoints is how many points all flown paths share.
const mapPoints = 20000

// pointsPerTrack shares out mapPoints.
func (r *Report) pointsPerTrack() int {
	tracks := 1
	for _, n := range r.runs {
		tracks += len(n.tracks)
	}
	return min(max(mapPoints/tracks, 100), 1000)
}

// plan is the nominal path of each agent: the table's, or else the one in the log.
func (r *Report) plan() []track {
	if r.table != nil {
		return nominalTracks(r.table)
	}
	var logged run
	for _, l := range r.runs[0].logs {
		if l.engaged() {
			logged.addTrack(l.agent, l.path(flightlog.Nominal), figure.Range{Max: l.time[l.to-1]})
		}
	}
	return logged.tracks
}

func (r *Report) colour(n *run, agent int) color.NRGBA {
	if !n.passed && len(r.runs) > 1 {
		return figure.Warning
	}
	return figure.Color(agent)
}

func (r *Report) siteMap() *figure.Map {
	m := &figure.Map{Title: r.Name + ": " + r.Verdict.Headline, Site: r.site}
	if r.table != nil {
		m.Wind, m.WindName = [2]float64(r.table.Wind.Mean[:]), "forecast"
	}
	if len(r.runs) > 0 && r.runs[0].result != nil && r.runs[0].result.Air != nil {
		m.Wind, m.WindName = [2]float64(r.runs[0].result.Air.Wind[:]), "wind"
	}
	count := r.pointsPerTrack()
	// The worst runs come first in the list and last on the map, on top of the others.
	for _, n := range slices.Backward(r.runs) {
		for _, t := range n.tracks {
			m.Paths = append(m.Paths, figure.Path{Style: r.pathStyle(n, t.agent), Points: sample(t.thinned(count), ground)})
		}
	}
	plan := r.plan()
	for _, t := range plan {
		style := figure.Style{Label: "plan", Color: figure.Ink, Width: 1, Dashed: true}
		if len(r.runs) == 0 {
			style = r.pathStyle(nil, t.agent)
		}
		m.Paths = append(m.Paths, figure.Path{Style: style, Points: sample(t.thinned(2*planPoints), ground)})
		if r.table != nil {
			r.addPrediction(m, t, len(plan))
		}
	}
	return m
}

// pathStyle is for an agent's path in a run, or with a nil run in the plan alone.
func (r *Report) pathStyle(n *run, agent int) figure.Style {
	style := r.own(agent, "plan")
	if r.table != nil && r.table.Agents > maxAgents {
		style.Label = ""
	}
	if n == nil {
		return style
	}
	style.Color = r.colour(n, agent)
	switch {
	case style.Color == figure.Warning:
		style.Label = "failed run"
	case !r.team() && r.table != nil && !flies(r.table):
		style.Label = "driven"
	case !r.team():
		style.Label = "flown"
	}
	if len(r.runs) > 1 {
		style.Color, style.Width = figure.Fade(style.Color, max(0.3, 1.2/float64(len(r.runs)))), 1
	}
	return style
}

// addPrediction adds an agent's ellipses, start and goal.
func (r *Report) addPrediction(m *figure.Map, plan track, agents int) {
	for _, e := range figure.Ellipses(r.table, plan.agent, max(16-2*agents, 4), sigmas) {
		e.Label = "predicted 3σ"
		if e.Color = figure.Color(2); agents > 1 {
			e.Color = figure.Grey
		}
		m.Ellipses = append(m.Ellipses, e)
	}
	goal := position(r.table, r.table.Goal, plan.agent)
	marks := []figure.Mark{{At: ground(plan.points[0]), Hollow: true}, {At: gains.Point(goal[:])}}
	if plan.agent == 0 {
		marks[0].Label, marks[1].Label = "start", "goal"
		for i, step := range []int{0, r.table.Steps} {
			e := figure.EllipseAt(r.table, 0, step, sigmas)
			marks[i].Clear = max(r.table.Vehicle.Radius, sigmas*math.Sqrt(max(e.YY, 0)))
		}
		// Each label keeps to the side that the path leaves free.
		early := ground(plan.points[len(plan.points)/4])
		marks[0].Below = early[1] > marks[0].At[1]
		marks[1].Below = early[1] > marks[1].At[1]
	}
	m.Marks = append(m.Marks, marks...)
}
