package figure

import (
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Lines is a chart of series over a common axis.
type Lines struct {
	Title, XLabel, YLabel string
	LogX, LogY            bool  // values that are not positive then leave gaps
	WholeX                bool  // the horizontal axis counts, so its ticks are whole numbers
	FromZero              bool  // the vertical axis includes 0
	X                     Range // by default, that of the data
	Series                []Series
	Levels                []Level
}

// Series is a line, a band, or both. A NaN leaves a gap.
type Series struct {
	Style
	X, Y      []float64
	Low, High []float64 // the band's edges at each X
	Markers   bool
}

// Level is a horizontal line, such as a limit.
type Level struct {
	Label string
	Value float64
}

// Style is how a level is drawn.
func (l Level) Style() Style { return Style{Label: l.Label, Color: Warning, Width: 1, Dashed: true} }

// Line lists the points of the series.
func (s *Series) Line() [][2]float64 { return pairs(s.X, s.Y) }

// Band is the outline of the band, or empty if there is none.
func (s *Series) Band() [][2]float64 {
	high := pairs(s.X, s.High)
	slices.Reverse(high)
	return slices.DeleteFunc(append(pairs(s.X, s.Low), high...), func(p [2]float64) bool {
		return !Drawable(p[0]) || !Drawable(p[1])
	})
}

// BandOpacity is how strongly a band is filled.
const BandOpacity = 0.18

func pairs(x, y []float64) [][2]float64 {
	points := make([][2]float64, min(len(x), len(y)))
	for i := range points {
		points[i] = [2]float64{x[i], y[i]}
	}
	return points
}

// Scaled takes a point to the units of the axes, which are decades where they are logarithmic.
func (l *Lines) Scaled(p [2]float64) [2]float64 {
	for i, logarithmic := range []bool{l.LogX, l.LogY} {
		if logarithmic {
			p[i] = math.Log10(p[i])
		}
	}
	return p
}

func (l *Lines) scaled(points [][2]float64) [][2]float64 {
	for i, p := range points {
		points[i] = l.Scaled(p)
	}
	return points
}

// Bounds are the ranges of the axes, in the units of Scaled.
func (l *Lines) Bounds() (x, y Range) {
	x, y = Empty(), Empty()
	margin := 0.0
	for i := range l.Series {
		s := &l.Series[i]
		for _, p := range l.scaled(append(s.Line(), s.Band()...)) {
			x.Include(p[0])
			y.Include(p[1])
		}
		if s.Markers {
			margin = 0.04
		}
	}
	for _, level := range l.Levels {
		y.Include(l.Scaled([2]float64{1, level.Value})[1])
	}
	if l.FromZero && !l.LogY {
		y.Include(0)
	}
	grounded := l.FromZero && y.Min == 0
	x, y = x.padded(margin), y.padded(0.06)
	if grounded {
		y.Min = 0
	}
	if l.X.Span() > 0 {
		x = Range{l.Scaled([2]float64{l.X.Min, 1})[0], l.Scaled([2]float64{l.X.Max, 1})[0]}
	}
	return x, y
}

// Keys is the legend.
func (l *Lines) Keys() (keys []Key) {
	for i, s := range l.Series {
		key := Key{Style: s.Resolved(i), Filled: s.Y == nil}
		if key.Filled {
			key.Color = Fade(key.Color, 2*BandOpacity)
		}
		keys = addKey(keys, key)
	}
	for _, level := range l.Levels {
		keys = addKey(keys, Key{Style: level.Style()})
	}
	return keys
}

// Tick is a labelled place on an axis.
type Tick = plot.Tick

// AxisTicks are about count ticks for one of the ranges of Bounds.
func AxisTicks(r Range, logarithmic bool, count int) []Tick {
	if !logarithmic {
		return labelled(r.Ticks(count))
	}
	var values []float64
	switch {
	case r.Span() < 0.9:
		values = Range{math.Pow(10, r.Min), math.Pow(10, r.Max)}.Ticks(count)
	case r.Span() < 2.5:
		for decade := math.Floor(r.Min); decade <= r.Max; decade++ {
			unit := math.Pow(10, decade)
			values = append(values, unit, 2*unit, 5*unit)
		}
	default:
		for decade := math.Ceil(r.Min); decade <= r.Max; decade += math.Ceil(r.Span() / float64(count+1)) {
			values = append(values, math.Pow(10, decade))
		}
	}
	var ticks []Tick
	for _, v := range values {
		if at := math.Log10(v); at >= r.Min-1e-9 && at <= r.Max+1e-9 {
			ticks = append(ticks, Tick{Value: at, Label: TickLabel(v)})
		}
	}
	return ticks
}

// Ticks are the ticks of the two ranges of Bounds.
func (l *Lines) Ticks(x, y Range) (across, up []Tick) {
	across = slices.DeleteFunc(AxisTicks(x, l.LogX, 7), func(t Tick) bool { return l.WholeX && strings.Contains(t.Label, ".") })
	return across, AxisTicks(y, l.LogY, 5)
}

func (*Lines) height(width vg.Length) vg.Length { return min(width*0.68, 300) }

func (l *Lines) draw(c draw.Canvas) {
	x, y := l.Bounds()
	p := newPlot(l.XLabel, l.YLabel, x, y)
	across, up := l.Ticks(x, y)
	p.X.Tick.Marker, p.Y.Tick.Marker = plot.ConstantTicks(across), plot.ConstantTicks(up)
	pen := drawAxes(drawHeading(c, l.Title, l.Keys()), p)
	pen.grid(p)
	for i, s := range l.Series {
		pen.fill(Fade(s.Resolved(i).Color, BandOpacity), l.scaled(s.Band()))
	}
	for _, level := range l.Levels {
		at := l.Scaled([2]float64{1, level.Value})[1]
		pen.stroke(level.Style(), [][2]float64{{x.Min, at}, {x.Max, at}})
	}
	for i, s := range l.Series {
		style, line := s.Resolved(i), l.scaled(s.Line())
		pen.stroke(style, line)
		if s.Markers {
			for _, at := range slices.Concat(Pieces(line)...) {
				pen.DrawGlyph(draw.GlyphStyle{Color: style.Color, Radius: 2.5, Shape: draw.CircleGlyph{}}, pen.point(at))
			}
		}
	}
}
