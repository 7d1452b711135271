package figure

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"flightctl/gains"
)

// Map is a site seen from above, to one scale on both axes.
type Map struct {
	Title    string
	Site     *gains.Site // may be nil
	Ellipses []Ellipse
	Paths    []Path // later ones lie on top
	Marks    []Mark
	Wind     [2]float64 // m/s east and north
	WindName string     // such as "forecast"
}

// Path is a line over the ground.
type Path struct {
	Style
	Points []gains.Point
	// Stray keeps the path out of the choice of view, as befits a run that ran away.
	Stray bool
}

// Ellipse is a contour of a Gaussian position.
type Ellipse struct {
	Center     gains.Point
	XX, XY, YY float64 // the covariance, m^2
	Sigmas     float64
	Label      string
	Color      color.NRGBA // Grey by default
}

// Mark is a labelled place, such as a start or a goal.
type Mark struct {
	At     gains.Point
	Label  string
	Hollow bool
	Below  bool        // the label stands under the mark
	Clear  float64     // m about the mark that the label keeps out of
	Color  color.NRGBA // Ink by default
}

// NominalPath is the planned path of an agent, counted from 0.
func NominalPath(table *gains.Table, agent int) []gains.Point {
	east := agent * len(table.States) / table.Agents
	points := make([]gains.Point, table.Steps+1)
	for step := range points {
		points[step] = gains.Point(table.NominalState(step)[east:])
	}
	return points
}

// EllipseAt is where the table expects an agent to be at a step. The table's
// covariance is of the estimated position, so the estimate's own error is added.
func EllipseAt(table *gains.Table, agent, step int, sigmas float64) Ellipse {
	east := agent * len(table.States) / table.Agents
	doubt := table.Vehicle.PositionError * table.Vehicle.PositionError
	return Ellipse{
		Center: gains.Point(table.NominalState(step)[east:]), Sigmas: sigmas,
		XX: table.Covariance(step, east, east) + doubt,
		XY: table.Covariance(step, east, east+1),
		YY: table.Covariance(step, east+1, east+1) + doubt,
	}
}

// Ellipses are up to count of an agent's ellipses, evenly spaced along its path.
func Ellipses(table *gains.Table, agent, count int, sigmas float64) (ellipses []Ellipse) {
	path := NominalPath(table, agent)
	along := make([]float64, len(path))
	for i := 1; i < len(path); i++ {
		along[i] = along[i-1] + math.Hypot(path[i][0]-path[i-1][0], path[i][1]-path[i-1][1])
	}
	last := -1
	for i := range count {
		step, _ := slices.BinarySearch(along, along[table.Steps]*float64(i)/float64(max(count-1, 1)))
		if i == count-1 {
			step = table.Steps
		}
		if step > last && step <= table.Steps {
			ellipses, last = append(ellipses, EllipseAt(table, agent, step, sigmas)), step
		}
	}
	return ellipses
}

// Axes are the half-lengths of the ellipse, and the long one's angle from east.
func (e *Ellipse) Axes() (long, short, angle float64) {
	mean, spread := (e.XX+e.YY)/2, math.Hypot((e.XX-e.YY)/2, e.XY)
	return e.Sigmas * math.Sqrt(max(mean+spread, 0)), e.Sigmas * math.Sqrt(max(mean-spread, 0)),
		math.Atan2(2*e.XY, e.XX-e.YY) / 2
}

// Outline is the ellipse as a closed path.
func (e *Ellipse) Outline() []gains.Point {
	long, short, angle := e.Axes()
	sin, cos := math.Sincos(angle)
	points := make([]gains.Point, 61)
	for i := range points {
		across, along := math.Sincos(2 * math.Pi * float64(i) / float64(len(points)-1))
		along, across = along*long, across*short
		points[i] = gains.Point{e.Center[0] + along*cos - across*sin, e.Center[1] + along*sin + across*cos}
	}
	return points
}

// Tint is the colour of the ellipse.
func (e *Ellipse) Tint() color.NRGBA { return orDefault(e.Color, Grey) }

// Tint is the colour of the mark.
func (m *Mark) Tint() color.NRGBA { return orDefault(m.Color, Ink) }

func orDefault(c, otherwise color.NRGBA) color.NRGBA {
	if c == (color.NRGBA{}) {
		return otherwise
	}
	return c
}

// Shapes are the closed outlines of the site's obstacles and boundaries.
func (m *Map) Shapes() (shapes []gains.Polygon) {
	if m.Site == nil {
		return nil
	}
	for _, c := range m.Site.Circles {
		round := Ellipse{Center: c.Center, XX: 1, YY: 1, Sigmas: c.Radius}
		shapes = append(shapes, gains.Polygon{Vertices: round.Outline(), KeepIn: c.KeepIn})
	}
	for _, g := range m.Site.Polygons {
		n := len(g.Vertices)
		shapes = append(shapes, gains.Polygon{Vertices: append(g.Vertices[:n:n], g.Vertices[:min(n, 1)]...), KeepIn: g.KeepIn})
	}
	return shapes
}

// View is the part of the ground to show: the paths, and as much of the site
// as does not dwarf them.
func (m *Map) View() (east, north Range) {
	east, north = Empty(), Empty()
	include := func(points ...gains.Point) {
		for _, p := range points {
			east.Include(p[0])
			north.Include(p[1])
		}
	}
	for _, path := range m.Paths {
		if !path.Stray {
			include(path.Points...)
		}
	}
	for _, mark := range m.Marks {
		include(mark.At)
	}
	for _, e := range m.Ellipses {
		include(e.Outline()...)
	}
	reach := max(east.Span(), north.Span())
	near := [2]Range{{east.Min - reach/2, east.Max + reach/2}, {north.Min - reach/2, north.Max + reach/2}}
	for _, shape := range m.Shapes() {
		for _, p := range shape.Vertices {
			if !(reach > 0) || (p[0] >= near[0].Min && p[0] <= near[0].Max && p[1] >= near[1].Min && p[1] <= near[1].Max) {
				include(p)
			}
		}
	}
	east, north = east.padded(0), north.padded(0)
	margin := 0.07 * max(east.Span(), north.Span())
	return east.Widened(east.Span() + 2*margin), north.Widened(north.Span() + 2*margin)
}

// Widened grows the range about its middle to at least the given span.
func (r Range) Widened(span float64) Range {
	more := max(span-r.Span(), 0) / 2
	return Range{r.Min - more, r.Max + more}
}

// How the site is drawn.
var (
	ObstacleKey = Key{Style: Style{Label: "obstacle", Color: Fade(Grey, 0.55)}, Filled: true}
	FenceStyle  = Style{Label: "fence", Color: Warning, Width: 1.2, Dashed: true}
)

// Keys is the legend.
func (m *Map) Keys() (keys []Key) {
	for i, path := range m.Paths {
		keys = addKey(keys, Key{Style: path.Resolved(i)})
	}
	for _, e := range m.Ellipses {
		keys = addKey(keys, Key{Style: Style{Label: e.Label, Color: Fade(e.Tint(), 0.25)}, Filled: true})
	}
	for _, shape := range m.Shapes() {
		if shape.KeepIn {
			keys = addKey(keys, Key{Style: FenceStyle})
		} else {
			keys = addKey(keys, ObstacleKey)
		}
	}
	return keys
}

func (m *Map) height(width vg.Length) vg.Length {
	east, north := m.View()
	return 85 + (width-60)*vg.Length(min(max(north.Span()/east.Span(), 0.35), 0.9))
}

func (m *Map) draw(c draw.Canvas) {
	c = drawHeading(c, m.Title, m.Keys())
	east, north := m.View()
	p := newPlot("east (m)", "north (m)", east, north)
	// The room for the data depends on the ticks' labels, so those are settled first.
	for pass := range 4 {
		size := p.DataCanvas(c).Size()
		scale := max(east.Span()/float64(size.X), north.Span()/float64(size.Y))
		x, y := east.Widened(scale*float64(size.X)), north.Widened(scale*float64(size.Y))
		p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = x.Min, x.Max, y.Min, y.Max
		if pass == 0 {
			p.X.Tick.Marker = plot.ConstantTicks(labelled(x.padded(-0.02).Ticks(int(size.X/55) + 1)))
			p.Y.Tick.Marker = plot.ConstantTicks(labelled(y.padded(-0.02).Ticks(int(size.Y/55) + 1)))
		}
	}
	pen := drawAxes(c, p)
	pen.grid(p)
	for _, shape := range m.Shapes() {
		if shape.KeepIn {
			pen.stroke(FenceStyle, shape.Vertices)
			continue
		}
		pen.fill(ObstacleKey.Color, shape.Vertices)
		pen.stroke(Style{Color: Grey, Width: 1}, shape.Vertices)
	}
	for _, e := range m.Ellipses {
		pen.fill(Fade(e.Tint(), 0.1), e.Outline())
		pen.stroke(Style{Color: Fade(e.Tint(), 0.5), Width: 0.5}, e.Outline())
	}
	for i, path := range m.Paths {
		pen.stroke(path.Resolved(i), path.Points)
	}
	for _, mark := range m.Marks {
		at := pen.point(mark.At)
		pen.DrawGlyph(draw.GlyphStyle{Color: mark.Tint(), Radius: 3.5, Shape: draw.CircleGlyph{}}, at)
		if mark.Hollow {
			pen.DrawGlyph(draw.GlyphStyle{Color: color.White, Radius: 2.2, Shape: draw.CircleGlyph{}}, at)
		}
		if mark.Label != "" && pen.Contains(at) {
			style := textStyle(9)
			style.XAlign = draw.XCenter
			offset := vg.Point{Y: 3 + min(max(pen.y(mark.Clear)-pen.y(0), 4), 20)}
			if mark.Below {
				offset.Y = -offset.Y - 10
			}
			pen.FillText(style, at.Add(offset), printable(mark.Label))
		}
	}
	if vane, ok := m.Vane(Range{p.X.Min, p.X.Max}, Range{p.Y.Min, p.Y.Max}); ok {
		style := textStyle(9)
		style.XAlign, style.YAlign = draw.XCenter, draw.YTop
		pen.stroke(VaneStyle, vane.Arrow)
		pen.FillText(style, pen.point(vane.LabelAt), vane.Label)
	}
}
