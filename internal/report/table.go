package report

import (
	"fmt"
	"math"
	"slices"

	"flightctl/gains"
	"flightctl/internal/figure"
)

// tableCharts show how the table was solved and, where there is no run to
// show it with, what it plans.
func (r *Report) tableCharts() []chart {
	charts := withData(chart{"convergence", convergence(&r.table.Synthesis)}, chart{"gain-size", gainSize(r.table)})
	if len(r.runs) == 0 {
		return append(r.planCharts(), charts...)
	}
	return charts
}

func convergence(s *gains.Synthesis) *figure.Lines {
	series := figure.Series{Markers: len(s.CostHistory) <= 60}
	for i := range s.CostHistory {
		series.X = append(series.X, float64(i+1))
	}
	series.X, series.Y = envelope(series.X, s.CostHistory, chartStretches)
	least, most := quantile(s.CostHistory, 0), quantile(s.CostHistory, 1)
	title := "Convergence"
	for i := 1; i < len(s.CostHistory); i++ {
		if s.CostHistory[i]-s.CostHistory[i-1] > 0.01*(most-least) && s.Method == "piic" {
			title = "Convergence (a rise starts a new stage)"
		}
	}
	return &figure.Lines{
		Title: title, XLabel: "iteration", WholeX: true, YLabel: "objective", LogY: least > 0 && most > 10*least,
		Series: []figure.Series{series},
	}
}

// gainSize shows, for each input of the first agent, the length of its row of gains.
func gainSize(t *gains.Table) *figure.Lines {
	lines := &figure.Lines{Title: "Size of the gains", XLabel: timeAxis, YLabel: "norm of the input's row", FromZero: true}
	width := len(t.States) + len(t.Features)
	for input := range min(len(t.Inputs)/t.Agents, maxInputs) {
		lines.Series = append(lines.Series, planned(t, t.Steps, figure.Style{Label: t.Inputs[input]}, func(step int) (float64, float64) {
			return rootMeanSquare(t.Gain(step)[input*width:][:width]) * math.Sqrt(float64(width)), 0
		}))
	}
	return lines
}

// gainPattern is the RMS over time of each weight. In a large team a cell
// stands for an agent's block, or for several.
func gainPattern(t *gains.Table) *figure.Grid {
	const maxCells = 40
	n, width := len(t.States), len(t.States)+len(t.Features)
	g := &figure.Grid{Title: "Pattern of the gains: RMS over time; a blank is exactly 0"}
	rows, states := groups(t.Inputs, t.Agents, maxCells), groups(t.States, t.Agents, maxCells)
	features := groups(t.Features, 1, maxCells/4)
	g.Rows, g.Columns = rows.names, slices.Concat(states.names, features.names)
	counts := make([][]float64, len(g.Rows))
	for i := range counts {
		counts[i], g.Values = make([]float64, len(g.Columns)), append(g.Values, make([]float64, len(g.Columns)))
	}
	for at, weight := range t.Gains {
		row, entry := at/width%len(t.Inputs)/rows.size, at%width
		column := entry / states.size
		if entry >= n {
			column = len(states.names) + (entry-n)/features.size
		}
		g.Values[row][column] += weight * weight
		counts[row][column]++
	}
	for i, row := range g.Values {
		for j := range row {
			row[j] = math.Sqrt(row[j] / counts[i][j])
		}
	}
	return g
}

// grouping gathers consecutive entries, size to a group.
type grouping struct {
	names []string
	size  int
}

func groups(names []string, agents, most int) grouping {
	if len(names) <= most {
		return grouping{names, 1}
	}
	if agents > 1 {
		g, together := grouping{}, (agents+most-1)/most
		for first := 0; first < agents; first += together {
			g.names = append(g.names, fmt.Sprintf("agent %d", first+1))
		}
		g.size = together * len(names) / agents
		return g
	}
	g := grouping{size: (len(names) + most - 1) / most}
	for part := range slices.Chunk(names, g.size) {
		g.names = append(g.names, part[0]+"…")
	}
	return g
}

// tableFacts say what the table is and what it was made for.
func tableFacts(t *gains.Table) []fact {
	vehicle := string(t.Vehicle.Kind)
	switch {
	case t.Agents > 1:
		vehicle = fmt.Sprintf("%d × %s", t.Agents, vehicle)
	case t.Vehicle.Autopilot != "":
		vehicle += fmt.Sprintf(" of %g kg, on PX4", t.Vehicle.Mass)
	}
	facts := []fact{
		{"Vehicle", vehicle},
		{"Steps", fmt.Sprintf("%d of %.4g s", t.Steps, t.Dt)},
		{"Method", fmt.Sprintf("%s, %d iterations", t.Synthesis.Method, t.Synthesis.Iterations)},
	}
	if wind := t.Wind; wind != (gains.Wind{}) {
		facts = append(facts, fact{"Forecast", fmt.Sprintf("%.3g m/s, gusts of %.3g m/s", math.Hypot(wind.Mean[0], wind.Mean[1]), wind.GustStd)})
	}
	if origin := t.Site.Origin; origin != nil {
		facts = append(facts, fact{"Origin", fmt.Sprintf("%.6f°, %.6f°", origin.LatitudeDeg, origin.LongitudeDeg)})
	}
	if t.Risk != nil {
		facts = append(facts, fact{"Risk in the model", "at most " + percent(t.Risk.Upper95)})
	}
	if hash, err := t.Hash(); err == nil {
		facts = append(facts, fact{"Hash", fmt.Sprintf("%x", hash[:6])})
	}
	return facts
}
