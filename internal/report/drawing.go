package report

import (
	"fmt"
	"image/color"
	"math"
	"strconv"

	"flightctl/internal/figure"
)

// drawing is a figure laid out in pixels, for the page's inline SVG. The page
// has its own layout, so that the replay can move things over it.
type drawing struct {
	Slug, Title    string
	Width, Height  float64
	Left, Top      float64 // of the area inside the axes
	Across, Down   float64 // its size
	X, Y           figure.Range
	XLabel, YLabel string
	XTicks, YTicks []label
	Keys           []paint
	Shapes         []paint // placed inside the area, as are the rest
	Marks, Texts   []label
	Timed          bool // the horizontal axis is time
}

type label struct {
	X, Y   float64
	Text   string
	Hollow bool
}

// paint is a path with its look, or an entry of a legend.
type paint struct {
	Path         string
	Label        string
	Fill, Stroke string
	Width        float64
	Dashed       bool
}

func hex(c color.NRGBA) string { return fmt.Sprintf("#%02x%02x%02x%02x", c.R, c.G, c.B, c.A) }

func stroked(path string, s figure.Style) paint {
	return paint{Path: path, Label: s.Label, Fill: "none", Stroke: hex(s.Color), Width: s.Width, Dashed: s.Dashed}
}

func filled(path string, c color.NRGBA) paint { return paint{Path: path, Fill: hex(c), Stroke: "none"} }

func legend(keys []figure.Key) []paint {
	return sample(keys, func(key figure.Key) paint {
		if !key.Filled {
			key.Color.A, key.Width = 0xff, max(key.Width, 1.5)
			return stroked("M0 5H18", key.Style)
		}
		patch := filled("M0 0H18V10H0Z", key.Color)
		patch.Label = key.Label
		return patch
	})
}

func newDrawing(width, height float64) *drawing {
	const left, top, right, bottom = 68, 8, 12, 40
	return &drawing{Width: width, Height: height, Left: left, Top: top, Across: width - left - right, Down: height - top - bottom}
}

// place takes a point to pixels inside the area. What is far outside is
// brought nearer, as browsers drop paths with huge coordinates.
func (d *drawing) place(p [2]float64) (x, y float64) {
	pixel := func(v float64) float64 { return math.Round(10*min(max(v, -1e6), 1e6)) / 10 }
	return pixel((p[0] - d.X.Min) / d.X.Span() * d.Across), pixel((d.Y.Max - p[1]) / d.Y.Span() * d.Down)
}

func (d *drawing) path(points [][2]float64) string {
	var text []byte
	for _, piece := range figure.Pieces(points) {
		separator := byte('M')
		for _, p := range piece {
			x, y := d.place(p)
			text = strconv.AppendFloat(append(text, separator), x, 'f', -1, 64)
			text = strconv.AppendFloat(append(text, ','), y, 'f', -1, 64)
			separator = ' '
		}
	}
	return string(text)
}

func (d *drawing) setTicks(across, up []figure.Tick) {
	for _, tick := range across {
		x, _ := d.place([2]float64{tick.Value, 0})
		d.XTicks = append(d.XTicks, label{X: x, Text: tick.Label})
	}
	for _, tick := range up {
		_, y := d.place([2]float64{0, tick.Value})
		d.YTicks = append(d.YTicks, label{Y: y, Text: tick.Label})
	}
}

func drawChart(c chart) *drawing {
	l, d := c.lines, newDrawing(520, 230)
	d.Slug, d.Title, d.XLabel, d.YLabel, d.Timed, d.Keys = c.slug, l.Title, l.XLabel, l.YLabel, l.XLabel == timeAxis, legend(l.Keys())
	d.X, d.Y = l.Bounds()
	d.setTicks(l.Ticks(d.X, d.Y))
	for i, s := range l.Series {
		if band := s.Band(); len(band) > 0 {
			d.Shapes = append(d.Shapes, filled(d.path(sample(band, l.Scaled)), figure.Fade(s.Resolved(i).Color, figure.BandOpacity)))
		}
	}
	for _, level := range l.Levels {
		_, y := d.place(l.Scaled([2]float64{1, level.Value}))
		d.Shapes = append(d.Shapes, stroked(fmt.Sprintf("M0 %gH%g", y, d.Across), level.Style()))
	}
	for i, s := range l.Series {
		style, line := s.Resolved(i), sample(s.Line(), l.Scaled)
		d.Shapes = append(d.Shapes, stroked(d.path(line), style))
		if s.Markers {
			dots := stroked("", figure.Style{Color: style.Color, Width: 5})
			for _, p := range line {
				if at := d.path([][2]float64{p}); at != "" {
					dots.Path += at + "h0"
				}
			}
			d.Shapes = append(d.Shapes, dots)
		}
	}
	return d
}

func drawMap(m *figure.Map) *drawing {
	const textHeight = 9
	east, north := m.View()
	d := newDrawing(760, math.Round(48+680*min(max(north.Span()/east.Span(), 0.45), 0.72)))
	scale := max(east.Span()/d.Across, north.Span()/d.Down)
	d.X, d.Y = east.Widened(scale*d.Across), north.Widened(scale*d.Down)
	d.Slug, d.Title, d.XLabel, d.YLabel, d.Keys = "map", "Map", "east (m)", "north (m)", legend(m.Keys())
	d.setTicks(figure.AxisTicks(d.X, false, 9), figure.AxisTicks(d.Y, false, int(math.Round(9*d.Down/d.Across))))
	for _, shape := range m.Shapes() {
		outline := stroked(d.path(shape.Vertices), figure.FenceStyle)
		if !shape.KeepIn {
			outline = paint{Path: outline.Path, Fill: hex(figure.ObstacleKey.Color), Stroke: hex(figure.Grey), Width: 1}
		}
		d.Shapes = append(d.Shapes, outline)
	}
	for _, e := range m.Ellipses {
		d.Shapes = append(d.Shapes, paint{
			Path: d.path(e.Outline()), Fill: hex(figure.Fade(e.Tint(), 0.08)), Stroke: hex(figure.Fade(e.Tint(), 0.45)), Width: 0.6,
		})
	}
	for i, path := range m.Paths {
		d.Shapes = append(d.Shapes, stroked(d.path(path.Points), path.Resolved(i)))
	}
	for _, mark := range m.Marks {
		x, y := d.place(mark.At)
		d.Marks = append(d.Marks, label{X: x, Y: y, Hollow: mark.Hollow})
		offset := -5 - math.Round(min(max(mark.Clear/scale, 8), 30))
		if mark.Below {
			offset = textHeight - offset
		}
		if mark.Label != "" {
			d.Texts = append(d.Texts, label{X: x, Y: y + offset, Text: mark.Label})
		}
	}
	if vane, ok := m.Vane(d.X, d.Y); ok {
		x, y := d.place(vane.LabelAt)
		d.Shapes = append(d.Shapes, stroked(d.path(vane.Arrow), figure.VaneStyle))
		d.Texts = append(d.Texts, label{X: x, Y: y + textHeight, Text: vane.Label})
	}
	return d
}

// pattern is a figure.Grid as the rows of an HTML table.
type pattern struct {
	Title   string
	Keys    []paint
	Columns []string
	Rows    []patternRow
}

type patternRow struct {
	Name  string
	Cells []patternCell
}

type patternCell struct{ Colour, Value string }

func drawPattern(g *figure.Grid) *pattern {
	shades, keys := g.Shades()
	p := &pattern{Title: g.Title, Keys: legend(keys), Columns: g.Columns}
	for i, name := range g.Rows {
		row := patternRow{Name: name}
		for j, shade := range shades[i] {
			row.Cells = append(row.Cells, patternCell{hex(shade), figure.Number(g.Values[i][j])})
		}
		p.Rows = append(p.Rows, row)
	}
	return p
}
