package study

import (
	"fmt"
	"math"
	"slices"

	"flightctl/gains"
	"flightctl/internal/figure"
)

// row is the row of a case and a controller, or nil.
func (r *Result) row(name, controller string) *Row {
	for i := range r.Rows {
		if r.Rows[i].Case == name && r.Rows[i].Controller == controller {
			return &r.Rows[i]
		}
	}
	return nil
}

// drawMap shows a row's first runs about its nominal path.
func (r *Row) drawMap(title string) *figure.Map {
	m := &figure.Map{Title: fmt.Sprintf("%s: %.3g%% collide", title, 100*r.CollisionRate), Site: r.site}
	for agent := range r.table.Agents {
		for _, run := range r.Paths {
			style := figure.Style{Color: figure.Fade(figure.Color(agent), 0.25), Width: 0.5}
			m.Paths = append(m.Paths, figure.Path{Style: style, Points: run[agent], Stray: true})
		}
	}
	for agent := range r.table.Agents {
		nominal := figure.NominalPath(r.table, agent)
		m.Paths = append(m.Paths, figure.Path{Style: figure.Style{Label: "nominal", Color: figure.Ink}, Points: nominal})
		m.Ellipses = append(m.Ellipses, figure.Ellipses(r.table, agent, 12, 2)...)
		goal := gains.Point(r.table.Goal[agent*len(r.table.States)/r.table.Agents:])
		m.Marks = append(m.Marks, figure.Mark{At: nominal[0], Hollow: true}, figure.Mark{At: goal})
	}
	return m
}

func (r *Result) costBars() *figure.Bars {
	return r.bars("Mean cost", "cost", func(row *Row) float64 { return row.CostMean })
}

func (r *Result) collisionBars() *figure.Bars {
	return r.bars("Collisions", "% of the runs", func(row *Row) float64 { return 100 * row.CollisionRate })
}

// bars has a group for each case and a series for each controller.
func (r *Result) bars(title, unit string, value func(*Row) float64) *figure.Bars {
	b := &figure.Bars{Title: title, YLabel: unit}
	var controllers []string
	for _, row := range r.Rows {
		if !slices.Contains(b.Groups, row.Case) {
			b.Groups = append(b.Groups, row.Case)
		}
		if !slices.Contains(controllers, row.Controller) {
			controllers = append(controllers, row.Controller)
		}
	}
	for _, controller := range controllers {
		series := figure.BarSeries{Label: controller}
		for _, name := range b.Groups {
			v := math.NaN()
			if row := r.row(name, controller); row != nil {
				v = value(row)
			}
			series.Values = append(series.Values, v)
		}
		b.Series = append(b.Series, series)
	}
	return b
}
