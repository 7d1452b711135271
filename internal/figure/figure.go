// Package figure draws site maps, line charts and bar charts, and saves them
// as PNG or SVG through gonum/plot.
package figure

import (
	"bytes"
	"errors"
	"fmt"
	"image/color"
	"io"
	"math"
	"path/filepath"
	"strings"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"

	"flightctl/internal/atomicfile"
)

// Panel is one part of a figure: a *Map, *Lines, *Bars or *Grid.
type Panel interface {
	// height is what the panel needs at the given width.
	height(width vg.Length) vg.Length
	draw(c draw.Canvas)
}

// ErrFormat is the error for a file name that ends in neither .png nor .svg.
var ErrFormat = errors.New("a figure's name must end in .png or .svg")

const dotsPerInch = 144

// Save draws the panels, two to a row, into a file whose extension gives the format.
func Save(path string, panels ...Panel) error {
	if len(panels) == 0 {
		return fmt.Errorf("%s: there is nothing to draw", path)
	}
	columns, cellWidth := 1, vg.Points(560)
	if len(panels) > 1 {
		columns, cellWidth = 2, vg.Points(400)
	}
	var cellHeight vg.Length
	for _, panel := range panels {
		cellHeight = max(cellHeight, panel.height(cellWidth))
	}
	tiles := draw.Tiles{Cols: columns, Rows: (len(panels) + columns - 1) / columns}
	width, height := vg.Length(tiles.Cols)*cellWidth, vg.Length(tiles.Rows)*cellHeight

	var canvas interface {
		vg.CanvasSizer
		io.WriterTo
	}
	switch strings.ToLower(filepath.Ext(path)) {
	case ".png":
		canvas = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(dotsPerInch))}
	case ".svg":
		canvas = vgsvg.New(width, height)
	default:
		return fmt.Errorf("%s: %w", path, ErrFormat)
	}
	page := draw.New(canvas)
	page.SetColor(color.White)
	page.Fill(page.Path())
	const pad = 10
	for i, panel := range panels {
		panel.draw(draw.Crop(tiles.At(page, i%columns, i/columns), pad, -pad, pad, -pad))
	}
	var file bytes.Buffer
	if _, err := canvas.WriteTo(&file); err != nil {
		return fmt.Errorf("cannot draw %s: %w", path, err)
	}
	data := file.Bytes()
	if _, isSVG := canvas.(*vgsvg.Canvas); isSVG {
		// Few viewers have the font that the text was measured in. Arial has its widths.
		data = bytes.ReplaceAll(data, []byte("font-family:Liberation Sans"), []byte("font-family:Liberation Sans,Arial,sans-serif"))
	}
	return atomicfile.Write(path, data, 0o644)
}

// Range is an interval of values. It is empty when Min is above Max.
type Range struct{ Min, Max float64 }

// Empty is the range that holds nothing yet.
func Empty() Range { return Range{math.Inf(1), math.Inf(-1)} }

// Include widens the range to hold the values that can be drawn.
func (r *Range) Include(values ...float64) {
	for _, v := range values {
		if Drawable(v) {
			r.Min, r.Max = min(r.Min, v), max(r.Max, v)
		}
	}
}

// Span is the width of the range.
func (r Range) Span() float64 { return r.Max - r.Min }

// padded adds a share of the span at each end, and never returns an empty or flat range.
func (r Range) padded(share float64) Range {
	if r.Min > r.Max {
		return Range{0, 1}
	}
	pad := r.Span() * share
	if r.Span() <= 1e-9*max(math.Abs(r.Min), 1) {
		pad = max(math.Abs(r.Min)*0.1, 0.5)
	}
	return Range{r.Min - pad, r.Max + pad}
}

// Drawable reports whether v is a number of a size that an axis can hold.
// Any other value leaves a gap.
func Drawable(v float64) bool { return math.Abs(v) < 1e15 }

// Ticks are about count round values inside the range.
func (r Range) Ticks(count int) []float64 {
	rough := r.Span() / float64(count)
	if !(rough > 0) || !Drawable(rough) {
		return nil
	}
	unit := math.Pow(10, math.Floor(math.Log10(rough)))
	step := 10 * unit
	for _, multiple := range []float64{5, 2, 1} {
		if multiple*unit >= rough*0.75 {
			step = multiple * unit
		}
	}
	var ticks []float64
	for i, first := 0, math.Ceil(r.Min/step); i <= 2*count && (first+float64(i))*step <= r.Max; i++ {
		ticks = append(ticks, (first+float64(i))*step)
	}
	return ticks
}

// TickLabel prints a tick without the noise of binary fractions.
func TickLabel(v float64) string { return fmt.Sprintf("%.8g", v) }

// Number prints a value to four figures, and thousands in full.
func Number(v float64) string {
	if math.Abs(v) >= 1000 && math.Abs(v) < 1e7 {
		return fmt.Sprintf("%.0f", v)
	}
	return fmt.Sprintf("%.4g", v)
}
