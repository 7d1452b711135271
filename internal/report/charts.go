package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"flightctl/gains"
	"flightctl/internal/figure"
	"flightctl/internal/flightlog"
)

const (
	timeAxis       = "time (s)"
	chartStretches = 200
	maxInputs      = 8 // of one agent
)

var (
	touching  = figure.Level{Label: "touching", Value: 0}
	planStyle = figure.Style{Label: "plan ± 3σ", Color: figure.Grey, Width: 1, Dashed: true}
)

// charter builds the charts over time of one run, or of the plan alone.
type charter struct {
	*Report
	run    *run // nil for the plan alone
	window figure.Range
}

func (r *Report) planCharts() []chart {
	c := charter{Report: r, window: figure.Range{Max: r.table.Duration()}}
	if !hasPositions(r.table) {
		return withData(c.commands()...)
	}
	return withData(append([]chart{c.height(), c.clearance(), c.trackingError(), c.separation(), c.formation()}, c.commands()...)...)
}

// runCharts cover the time in control and a little on each side. That of the
// height covers take-off and landing too.
func (r *Report) runCharts(n *run) []chart {
	c := charter{Report: r, run: n, window: n.span()}
	height, end := c.height(), math.Inf(-1)
	for _, l := range n.logs {
		if l.engaged() {
			end = max(end, l.time[l.to-1])
		}
	}
	if figure.Drawable(end) {
		c.window = figure.Range{Min: max(c.window.Min, -max(1, end/10)), Max: min(c.window.Max, end+max(4, end/5))}
	}
	return withData(slices.Concat(
		[]chart{height, c.clearance(), c.trackingError(), c.separation(), c.formation()},
		c.commands(), []chart{c.wind(), c.thrust(), c.wheels(), c.timing()})...)
}

// withData leaves out the series, and then the charts, that have nothing to show.
func withData(charts ...chart) []chart {
	return slices.DeleteFunc(charts, func(c chart) bool {
		c.lines.Series = slices.DeleteFunc(c.lines.Series, func(s figure.Series) bool {
			return !slices.ContainsFunc(slices.Concat(s.Y, s.High), func(v float64) bool { return figure.Drawable(v) && (v > 0 || !c.lines.LogY) })
		})
		return len(c.lines.Series) == 0
	})
}

func (c *charter) newChart(slug, title, unit string) chart {
	return chart{slug, &figure.Lines{Title: title, XLabel: timeAxis, YLabel: unit, X: c.window}}
}

// add puts the part of a curve that lies in the window on a chart.
func (c *charter) add(to chart, style figure.Style, x, y []float64) {
	from, _ := slices.BinarySearch(x, c.window.Min)
	until, _ := slices.BinarySearch(x, math.Nextafter(c.window.Max, math.Inf(1)))
	if len(y) == len(x) && from < until {
		x, y = envelope(x[from:until], y[from:until], chartStretches/c.crowd())
		to.lines.Series = append(to.lines.Series, figure.Series{Style: style, X: x, Y: y})
	}
}

// crowd is how much more a team's curves are thinned.
func (c *charter) crowd() int { return 1 + min(len(c.tracks()), maxAgents)/4 }

func (c *charter) tracks() []track {
	if c.run == nil {
		return nominalTracks(c.table)
	}
	return c.run.tracks
}

func (c *charter) logs() []*record {
	if c.run == nil {
		return nil
	}
	return c.run.logs
}

// own is the style of an agent's curve, which in a team is named after it.
func (r *Report) own(agent int, label string) figure.Style {
	if r.team() {
		label = fmt.Sprintf("agent %d", agent+1)
	}
	return figure.Style{Label: label, Color: figure.Color(agent)}
}

func (r *Report) team() bool {
	if r.table != nil {
		return r.table.Agents > 1
	}
	return slices.ContainsFunc(r.runs, func(n *run) bool { return len(n.tracks) > 1 })
}

// addPlan adds what the table predicts. Behind a team's run that would be a thicket.
func (c *charter) addPlan(to chart, curve func(agent int, style figure.Style) figure.Series) {
	switch {
	case c.run == nil:
		for agent := range min(c.table.Agents, maxAgents) {
			s := curve(agent, c.own(agent, planStyle.Label))
			if s.Low == nil && !c.team() {
				s.Label = "plan"
			}
			to.lines.Series = append(to.lines.Series, s)
		}
	case c.table != nil && !c.team() && hasPositions(c.table):
		s := curve(0, planStyle)
		if s.Low == nil {
			s.Label = "plan"
		}
		to.lines.Series = append(to.lines.Series, s)
	}
}

// addTracks adds a function of the position along each flown path.
func (c *charter) addTracks(to chart, f func(agent int, p [4]float64) float64) {
	if c.run == nil {
		return
	}
	label := "estimated"
	if c.run.result != nil {
		label = "true"
	}
	for _, t := range c.run.tracks[:min(len(c.run.tracks), maxAgents)] {
		c.add(to, c.own(t.agent, label), t.column(0), sample(t.points, func(p [4]float64) float64 { return f(t.agent, p) }))
	}
}

func limits(lo, hi float64) (levels []figure.Level) {
	for _, v := range []float64{lo, hi} {
		if figure.Drawable(v) {
			levels = append(levels, figure.Level{Label: "limit", Value: v})
		}
	}
	return levels
}

func (c *charter) height() chart {
	to := c.newChart("height", "Height", "m")
	if c.table != nil && flies(c.table) {
		c.addPlan(to, func(agent int, s figure.Style) figure.Series { return plannedHeight(c.table, agent, s) })
		to.lines.Levels = limits(c.table.Limits.State("z"))
	}
	aloft := func(t track) bool { return slices.ContainsFunc(t.column(3), func(up float64) bool { return up != 0 }) }
	if slices.ContainsFunc(c.tracks(), aloft) {
		c.addTracks(to, func(_ int, p [4]float64) float64 { return p[3] })
	}
	return to
}

func (c *charter) clearance() chart {
	to := c.newChart("clearance", "Clearance from obstacles and fence", "m")
	to.lines.Levels = []figure.Level{touching}
	c.addPlan(to, func(agent int, s figure.Style) figure.Series { return plannedClearance(c.table, c.site, agent, s) })
	if c.run != nil && c.run.result != nil && c.table != nil {
		c.addTracks(to, func(_ int, p [4]float64) float64 { return c.site.Clearance(ground(p)) - c.table.Vehicle.Radius })
		return to
	}
	for _, l := range c.logs() {
		c.add(to, c.own(l.agent, "estimated"), l.time, l.Column(flightlog.Clearance))
	}
	return to
}

func (c *charter) trackingError() chart {
	to := c.newChart("error", "Error within its tube", "m")
	to.lines.FromZero = true
	if c.run == nil {
		to.lines.Title = "Predicted error, RMS"
	}
	c.addPlan(to, func(agent int, s figure.Style) figure.Series { return plannedError(c.table, agent, s) })
	if c.run != nil && len(to.lines.Series) > 0 {
		to.lines.Series[0].Label = "predicted RMS"
	}
	for _, l := range c.logs() {
		when := l.time[l.from:l.to]
		c.add(to, figure.Style{Label: "tube", Color: figure.Warning, Width: 1}, when, l.controlled(flightlog.TrackTube))
		c.add(to, c.own(l.agent, "estimated"), when, l.controlled(flightlog.TrackError))
	}
	if logs := c.logs(); len(logs) == 1 && logs[0].engaged() && c.run.result != nil && c.table != nil && !c.team() && hasPositions(c.table) {
		nominal, end := make([]float64, len(c.table.States)), logs[0].time[logs[0].to-1]
		for _, t := range c.run.tracks {
			c.add(to, figure.Style{Label: "true", Color: figure.Color(1)}, t.column(0), sample(t.points, func(p [4]float64) float64 {
				if p[0] < 0 || p[0] > end {
					return math.NaN()
				}
				c.table.NominalAt(nominal, p[0])
				return distance([3]float64(p[1:]), position(c.table, nominal, 0))
			}))
		}
	}
	return to
}

// addTeamCurve adds a function of where all agents are, if all are known.
func (c *charter) addTeamCurve(to chart, f func(at []gains.Point) float64) {
	tracks := c.tracks()
	if c.table == nil || len(tracks) < 2 || len(tracks) != c.table.Agents {
		return
	}
	times := track{points: tracks[0].thinned(2000)}.column(0)
	c.add(to, figure.Style{}, times, sample(times, func(seconds float64) float64 {
		return f(sample(tracks, func(t track) gains.Point { return t.at(seconds) }))
	}))
}

func (c *charter) separation() chart {
	to := c.newChart("separation", "Least gap between agents, seen from above", "m")
	to.lines.Levels = []figure.Level{touching}
	c.addTeamCurve(to, func(at []gains.Point) float64 {
		least := math.Inf(1)
		for i, a := range at {
			for _, b := range at[:i] {
				least = min(least, math.Hypot(a[0]-b[0], a[1]-b[1]))
			}
		}
		return least - 2*c.table.Vehicle.Radius
	})
	return to
}

func (c *charter) formation() chart {
	to := c.newChart("formation", "Error of the formation's edges, RMS", "m")
	to.lines.FromZero = true
	c.addTeamCurve(to, func(at []gains.Point) float64 {
		return rootMeanSquare(sample(c.table.Edges, func(edge [2]int) float64 {
			a, b := at[edge[0]], at[edge[1]]
			goalA, goalB := position(c.table, c.table.Goal, edge[0]), position(c.table, c.table.Goal, edge[1])
			return math.Hypot(a[0]-b[0]-(goalA[0]-goalB[0]), a[1]-b[1]-(goalA[1]-goalB[1]))
		}))
	})
	return to
}

var units = map[string]string{
	"speed": "m/s", "turn_rate": "rad/s", "roll_rate": "rad/s", "pitch_rate": "rad/s", "yaw_rate": "rad/s", "thrust": "N",
}

// inputNames are those of one agent, without its number.
func (c *charter) inputNames() (names []string) {
	if c.table != nil {
		names = c.table.Inputs[:len(c.table.Inputs)/c.table.Agents]
		if c.team() {
			names = sample(names, func(name string) string { return strings.TrimSuffix(name, "_1") })
		}
		return names
	}
	for _, l := range c.logs()[:min(len(c.logs()), 1)] {
		for _, column := range l.Columns {
			if name, ok := strings.CutPrefix(column, flightlog.Command); ok && column != flightlog.Throttle {
				names = append(names, strings.TrimSuffix(name, l.suffix))
			}
		}
	}
	return names
}

func (c *charter) commands() (charts []chart) {
	names := c.inputNames()
	for i, name := range names[:min(len(names), maxInputs)] {
		to := c.newChart(fmt.Sprintf("command-%d", i+1), "Command: "+strings.ReplaceAll(name, "_", " "), units[name])
		c.addPlan(to, func(agent int, s figure.Style) figure.Series { return plannedInput(c.table, agent*len(names)+i, s) })
		if c.table != nil {
			to.lines.Levels = limits(c.table.InputMin[i], c.table.InputMax[i])
		}
		for _, l := range c.logs() {
			c.add(to, c.own(l.agent, "sent"), l.time, l.Column(flightlog.Command+name+l.suffix))
		}
		charts = append(charts, to)
	}
	return charts
}
