package figure

import (
	"fmt"
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Grid shows magnitudes as shaded cells. An exact 0 stays blank.
type Grid struct {
	Title         string
	Rows, Columns []string
	Values        [][]float64 // by row, from the top; none is negative
}

const gridDecades = 3

// Shades is the colour of each cell, on a logarithmic scale below the largest
// value, and the legend of that scale.
func (g *Grid) Shades() (cells [][]color.NRGBA, keys []Key) {
	all := Range{}
	for _, row := range g.Values {
		all.Include(row...)
	}
	shade := func(v float64) color.NRGBA {
		if !(v > 0 && all.Max > 0) {
			return color.NRGBA{}
		}
		return Fade(Color(0), 0.1+0.9*min(max(1+math.Log10(v/all.Max)/gridDecades, 0), 1))
	}
	cells = make([][]color.NRGBA, len(g.Values))
	for i, row := range g.Values {
		for _, v := range row {
			cells[i] = append(cells[i], shade(v))
		}
	}
	for decade := 0; decade <= gridDecades && all.Max > 0; decade++ {
		v := all.Max / math.Pow10(decade)
		keys = append(keys, Key{Style: Style{Label: fmt.Sprintf("%.3g", v), Color: shade(v)}, Filled: true})
	}
	return cells, keys
}

func (g *Grid) height(vg.Length) vg.Length { return 140 + vg.Length(len(g.Rows))*16 }

func (g *Grid) draw(c draw.Canvas) {
	cells, keys := g.Shades()
	rows := float64(max(len(g.Rows), 1))
	p := newPlot("", "", Range{-0.5, float64(max(len(g.Columns), 1)) - 0.5}, Range{0.5 - rows, 0.5})
	p.X.Tick.Marker, p.Y.Tick.Marker = named(g.Columns, 1), named(g.Rows, -1)
	p.X.Tick.Color = color.Transparent // its length is then the gap to the names
	p.X.Tick.Label.Rotation, p.X.Tick.Label.XAlign, p.X.Tick.Label.YAlign = math.Pi/2, text.XRight, text.YCenter
	pen := drawAxes(drawHeading(c, g.Title, keys), p)
	for i, row := range cells {
		for j, shade := range row {
			const half = 0.47
			x, y := float64(j), -float64(i)
			pen.fill(shade, [][2]float64{{x - half, y - half}, {x + half, y - half}, {x + half, y + half}, {x - half, y + half}})
		}
	}
}

// named puts names on an axis at the given spacing, from 0.
func named(names []string, spacing float64) (ticks plot.ConstantTicks) {
	for i, name := range names {
		ticks = append(ticks, Tick{Value: float64(i) * spacing, Label: fitted(name, textStyle(9), 120)})
	}
	return ticks
}
