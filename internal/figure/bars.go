package figure

import (
	"math"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Bars is a chart of groups of bars that rise from 0, each with its value on top.
type Bars struct {
	Title, YLabel string
	Groups        []string
	Series        []BarSeries
}

// BarSeries has one bar in each group. A NaN leaves its place empty.
type BarSeries struct {
	Label  string
	Values []float64
	Errors []float64 // half the length of each whisker; nil for none
}

func (s *BarSeries) whisker(group int) float64 {
	if group < len(s.Errors) && Drawable(s.Errors[group]) {
		return math.Abs(s.Errors[group])
	}
	return 0
}

func (*Bars) height(width vg.Length) vg.Length { return min(width*0.68, 300) }

func (b *Bars) draw(c draw.Canvas) {
	var keys []Key
	y := Range{}
	for i, s := range b.Series {
		keys = addKey(keys, Key{Style: Style{Label: s.Label, Color: Color(i)}, Filled: true})
		for group, v := range s.Values {
			y.Include(v-s.whisker(group), v+s.whisker(group))
		}
	}
	axis := y.padded(0.1)
	if y.Min == 0 {
		axis.Min = 0
	}
	p := newPlot("", b.YLabel, Range{-0.5, float64(max(len(b.Groups), 1)) - 0.5}, axis)
	p.X.Tick.Marker = named(b.Groups, 1)
	pen := drawAxes(drawHeading(c, b.Title, keys), p)
	pen.rule(&p.Y)

	width, label := 0.76/float64(len(b.Series)), textStyle(8)
	label.XAlign = text.XCenter
	for i, s := range b.Series {
		for group, v := range s.Values {
			if !Drawable(v) {
				continue
			}
			x, half, whisker := float64(group)-0.38+width*(float64(i)+0.5), width*0.46, s.whisker(group)
			pen.fill(Color(i), [][2]float64{{x - half, 0}, {x + half, 0}, {x + half, v}, {x - half, v}})
			if whisker > 0 {
				pen.stroke(Style{Color: Ink, Width: 1}, [][2]float64{{x, v - whisker}, {x, v + whisker}})
			}
			pen.FillText(label, pen.point([2]float64{x, max(v+whisker, 0)}).Add(vg.Point{Y: 2}), Number(v))
		}
	}
}
