package report

import (
	"flightctl/internal/figure"
	"flightctl/internal/flightlog"
)

// The charts here show what only a log knows.

// addColumns adds columns of the first log, each with its label and a colour of its own.
func (c *charter) addColumns(to chart, scale float64, columns ...[2]string) {
	for _, l := range c.logs()[:min(len(c.logs()), 1)] {
		for i, column := range columns {
			values := sample(l.Column(column[0]), func(v float64) float64 { return v * scale })
			c.add(to, figure.Style{Label: column[1], Color: figure.Color(i)}, l.time, values)
		}
		if c.team() {
			to.lines.Title += " of " + c.own(l.agent, "").Label
		}
	}
}

func (c *charter) wind() chart {
	to := c.newChart("wind", "Wind estimate", "m/s")
	c.addColumns(to, 1, [2]string{flightlog.WindEast, "east"}, [2]string{flightlog.WindNorth, "north"}, [2]string{flightlog.WindUp, "up"})
	if len(withData(to)) == 0 || c.table == nil {
		return to
	}
	mean, source := c.table.Wind.Mean, "forecast"
	if c.run.result != nil && c.run.result.Air != nil {
		mean, source = c.run.result.Air.Wind, "true mean"
	}
	for axis, v := range mean {
		style := figure.Style{Color: figure.Color(axis), Width: 1, Dashed: true}
		c.add(to, style, []float64{c.window.Min, c.window.Max}, []float64{v, v})
	}
	to.lines.Title += " (dashed: " + source + ")"
	return to
}

func (c *charter) thrust() chart {
	to := c.newChart("thrust", "Throttle and hover thrust", "share of full thrust")
	c.addColumns(to, 1, [2]string{flightlog.Throttle, "throttle sent"}, [2]string{flightlog.HoverThrust, "hover thrust estimate"})
	return to
}

func (c *charter) wheels() chart {
	to := c.newChart("motors", "Motor duty", "share of full duty")
	c.addColumns(to, 1, [2]string{"left/duty", "left"}, [2]string{"right/duty", "right"})
	to.lines.Levels = limits(-1, 1)
	return to
}

func (c *charter) timing() chart {
	to := c.newChart("timing", "Tick timing", "ms")
	to.lines.FromZero = true
	c.addColumns(to, 1000, [2]string{flightlog.TickInterval, "between ticks"},
		[2]string{flightlog.TickCompute, "state in to command out"}, [2]string{flightlog.RoundTrip, "link round trip"})
	// In lockstep the curves coincide, and dashes let the one below show.
	for i := range to.lines.Series {
		to.lines.Series[i].Dashed = i == 2
	}
	return to
}
