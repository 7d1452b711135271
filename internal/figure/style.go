package figure

import (
	"image/color"
	"strings"
	"unicode"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Colours with a fixed meaning.
var (
	Ink     = color.NRGBA{0x22, 0x2b, 0x38, 0xff} // text and the plan
	Grey    = color.NRGBA{0x7a, 0x86, 0x96, 0xff} // obstacles and references
	Warning = color.NRGBA{0xd1, 0x34, 0x38, 0xff} // limits, fences and failures
	grid    = color.NRGBA{0xe6, 0xe9, 0xee, 0xff}
)

// Color is the colour of the i-th series. Neighbours differ for colour-blind readers too.
func Color(i int) color.NRGBA {
	palette := [...]color.NRGBA{
		{0x1f, 0x77, 0xd0, 0xff}, {0xe6, 0x8a, 0x00, 0xff}, {0x00, 0x9e, 0x73, 0xff}, {0xb8, 0x5c, 0xb0, 0xff},
		{0x3c, 0xb4, 0xd8, 0xff}, {0x8c, 0x62, 0x39, 0xff}, {0x6b, 0x5b, 0xd2, 0xff}, {0x8f, 0x9a, 0x1c, 0xff},
	}
	return palette[i%len(palette)]
}

// Fade gives a colour an opacity from 0 to 1.
func Fade(c color.NRGBA, opacity float64) color.NRGBA {
	c.A = uint8(opacity * 255)
	return c
}

// Style says how a line looks.
type Style struct {
	Label  string      // in the legend, once; empty for no entry
	Color  color.NRGBA // by default, the next of Color
	Width  float64     // points; by default 1.5
	Dashed bool
}

// Resolved fills in the defaults of the i-th line.
func (s Style) Resolved(i int) Style {
	if s.Color == (color.NRGBA{}) {
		s.Color = Color(i)
	}
	if s.Width == 0 {
		s.Width = 1.5
	}
	return s
}

func (s Style) line() draw.LineStyle {
	line := draw.LineStyle{Color: s.Color, Width: vg.Points(s.Width)}
	if s.Dashed {
		line.Dashes = []vg.Length{5, 3}
	}
	return line
}

// Key is an entry of a legend: a line, or a patch if Filled.
type Key struct {
	Style
	Filled bool
}

// addKey appends the key unless it has no label, or its label is there already.
func addKey(keys []Key, key Key) []Key {
	for _, k := range keys {
		if k.Label == key.Label {
			return keys
		}
	}
	if key.Label == "" {
		return keys
	}
	return append(keys, key)
}

func textStyle(size vg.Length) text.Style {
	return text.Style{
		Color: Ink, Handler: plot.DefaultTextHandler,
		Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: size},
	}
}

// printable drops what no font shows and XML forbids.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return ' '
		}
		return r
	}, s)
}

// fitted shortens a text to a width.
func fitted(s string, style text.Style, width vg.Length) string {
	runes := []rune(printable(s))
	if style.Width(string(runes)) <= width {
		return string(runes)
	}
	runes = runes[:min(len(runes), 300)]
	for len(runes) > 0 && style.Width(string(runes)+"…") > width {
		runes = runes[:len(runes)-1]
	}
	return string(runes) + "…"
}

// drawHeading puts the title and the legend on top, where they hide no data,
// and returns the room that is left.
func drawHeading(c draw.Canvas, title string, keys []Key) draw.Canvas {
	const row, sample, gap, maxRows = 14, 16, 12, 4
	y := c.Max.Y
	if title != "" {
		style := textStyle(12)
		style.YAlign = text.YTop
		c.FillText(style, vg.Point{X: c.Min.X, Y: y}, fitted(title, style, c.Size().X))
		y -= 19
	}
	style := textStyle(9)
	style.YAlign = text.YCenter
	x, rows := c.Min.X, 1
	for _, key := range keys {
		label := fitted(key.Label, style, c.Size().X-sample-4)
		if x > c.Min.X && x+sample+4+style.Width(label) > c.Max.X {
			if rows++; rows > maxRows {
				break
			}
			x, y = c.Min.X, y-row
		}
		middle := y - row/2
		if key.Filled {
			c.FillPolygon(key.Color, box(x, middle-4, x+sample, middle+4))
		} else {
			key.Color.A = max(key.Color.A, 0xc0)
			c.StrokeLine2(key.line(), x, middle, x+sample, middle)
		}
		c.FillText(style, vg.Point{X: x + sample + 4, Y: middle}, label)
		x += sample + 4 + style.Width(label) + gap
	}
	if len(keys) > 0 {
		y -= row + 4
	}
	return draw.Crop(c, 0, 0, 0, y-c.Max.Y)
}

func box(left, bottom, right, top vg.Length) []vg.Point {
	return []vg.Point{{X: left, Y: bottom}, {X: right, Y: bottom}, {X: right, Y: top}, {X: left, Y: top}}
}

// newPlot makes empty axes.
func newPlot(xLabel, yLabel string, x, y Range) *plot.Plot {
	p := plot.New()
	p.BackgroundColor = nil
	p.X.Label.Text, p.Y.Label.Text = printable(xLabel), printable(yLabel)
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = x.Min, x.Max, y.Min, y.Max
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Padding, axis.Label.Padding, axis.Tick.Length = 0, 4, 3
		axis.Color, axis.Tick.Color = Grey, Grey
		axis.Label.TextStyle.Font, axis.Tick.Label.Font = textStyle(10).Font, textStyle(9).Font
		axis.Label.TextStyle.Color, axis.Tick.Label.Color = Ink, Ink
		axis.Tick.Marker = plot.TickerFunc(func(lo, hi float64) []plot.Tick { return labelled(Range{lo, hi}.Ticks(7)) })
	}
	return p
}

func labelled(values []float64) (ticks []plot.Tick) {
	for _, v := range values {
		ticks = append(ticks, plot.Tick{Value: v, Label: TickLabel(v)})
	}
	return ticks
}

// pen draws in the units of the data, clipped to the axes.
type pen struct {
	draw.Canvas
	x, y func(float64) vg.Length
}

// drawAxes draws the axes, and returns a pen for what lies inside.
func drawAxes(c draw.Canvas, p *plot.Plot) *pen {
	p.Draw(c)
	inside := &pen{Canvas: p.DataCanvas(c)}
	inside.x, inside.y = p.Transforms(&inside.Canvas)
	return inside
}

var gridLine = draw.LineStyle{Color: grid, Width: 0.6}

// rule draws a faint line across the chart at each tick of the vertical axis.
func (p *pen) rule(axis *plot.Axis) {
	for _, tick := range axis.Tick.Marker.Ticks(axis.Min, axis.Max) {
		p.StrokeLine2(gridLine, p.Min.X, p.y(tick.Value), p.Max.X, p.y(tick.Value))
	}
}

// grid rules the chart both ways.
func (p *pen) grid(axes *plot.Plot) {
	p.rule(&axes.Y)
	for _, tick := range axes.X.Tick.Marker.Ticks(axes.X.Min, axes.X.Max) {
		p.StrokeLine2(gridLine, p.x(tick.Value), p.Min.Y, p.x(tick.Value), p.Max.Y)
	}
}

func (p *pen) point(at [2]float64) vg.Point { return vg.Point{X: p.x(at[0]), Y: p.y(at[1])} }

func (p *pen) points(path [][2]float64) []vg.Point {
	points := make([]vg.Point, len(path))
	for i, at := range path {
		points[i] = p.point(at)
	}
	return points
}

func (p *pen) stroke(style Style, path [][2]float64) {
	for _, piece := range Pieces(path) {
		p.StrokeLines(style.line(), p.ClipLinesXY(p.points(piece))...)
	}
}

func (p *pen) fill(c color.NRGBA, outline [][2]float64) {
	if pieces := Pieces(outline); len(pieces) == 1 {
		p.FillPolygon(c, p.ClipPolygonXY(p.points(pieces[0])))
	}
}

// Pieces splits a path at the points that cannot be drawn.
func Pieces(path [][2]float64) (pieces [][][2]float64) {
	from := 0
	for i := range len(path) + 1 {
		if i == len(path) || !Drawable(path[i][0]) || !Drawable(path[i][1]) {
			if i > from {
				pieces = append(pieces, path[from:i])
			}
			from = i + 1
		}
	}
	return pieces
}
