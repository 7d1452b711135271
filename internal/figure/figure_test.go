package figure

import (
	"bytes"
	"encoding/xml"
	"errors"
	"image"
	"image/png"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"flightctl/gains"
	"flightctl/internal/tabletest"
)

func saved(t *testing.T, name string, panels ...Panel) []byte {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := Save(path, panels...); err != nil {
		t.Fatal(err)
	}
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestAMapHasOneScaleOnBothAxes(t *testing.T) {
	for _, far := range []gains.Point{{100, 12}, {12, 100}} {
		square := Path{Style: Style{Color: Warning}, Points: []gains.Point{{0, 0}, {10, 0}, {10, 10}, {0, 10}, {0, 0}}}
		picture, err := png.Decode(bytes.NewReader(saved(t, "map.PNG", &Map{Paths: []Path{square}, Marks: []Mark{{At: far}}})))
		if err != nil {
			t.Fatal(err)
		}
		var red image.Rectangle
		for y := range picture.Bounds().Dy() {
			for x := range picture.Bounds().Dx() {
				if r, g, _, _ := picture.At(x, y).RGBA(); r > 2*g {
					red = red.Union(image.Rect(x, y, x+1, y+1))
				}
			}
		}
		if red.Dx() < 50 || max(red.Dx()-red.Dy(), red.Dy()-red.Dx()) > 1 {
			t.Errorf("a square is drawn %d by %d pixels", red.Dx(), red.Dy())
		}
	}
}

func TestAnEllipseIsAContourOfItsGaussian(t *testing.T) {
	e := Ellipse{Center: gains.Point{3, -1}, XX: 2, XY: -0.9, YY: 0.7, Sigmas: 3}
	for _, p := range e.Outline() {
		x, y := p[0]-3, p[1]+1
		if squared := (e.YY*x*x - 2*e.XY*x*y + e.XX*y*y) / (e.XX*e.YY - e.XY*e.XY); math.Abs(squared-9) > 1e-9 {
			t.Fatalf("%v lies %g standard deviations out", p, math.Sqrt(squared))
		}
	}
}

func TestEllipsesSpanThePathAndHoldTheEstimatesError(t *testing.T) {
	table := tabletest.Straight("t", gains.Vehicle{Kind: gains.Unicycle, PositionError: 0.2}, 2, 40)
	ellipses := Ellipses(table, 1, 5, 3)
	if len(ellipses) != 5 {
		t.Fatalf("got %d ellipses", len(ellipses))
	}
	for i, e := range ellipses {
		if long, _, _ := e.Axes(); math.Abs(e.Center[0]-float64(i)) > 0.11 || e.Center[1] != 1 || math.Abs(long-3*math.Hypot(0.1, 0.2)) > 1e-12 {
			t.Errorf("ellipse %d is %+v", i, e)
		}
	}
}

func TestNamesStayTextInSVG(t *testing.T) {
	const name = `</text><script>a&b "$x^2$"`
	data := saved(t, "f.svg", &Map{Title: name + "\x00"}, &Bars{Groups: []string{name}, Series: []BarSeries{{Values: []float64{1}}}})
	decoder, found := xml.NewDecoder(bytes.NewReader(data)), 0
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			t.Fatal(err)
		}
		if text, ok := token.(xml.CharData); ok && strings.TrimSpace(string(text)) == name {
			found++
		}
	}
	if found != 2 {
		t.Errorf("the name stands as text %d times, want 2", found)
	}
}

func TestOddDataLeavesGapsAndNothingWorse(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	odd := Series{X: []float64{0, 1, 2, 3}, Y: []float64{nan, 0, inf, -1}, Low: []float64{nan, 0}, High: []float64{1}, Markers: true}
	data := saved(t, "odd.svg",
		&Lines{}, &Bars{}, &Map{}, &Grid{}, &Grid{Rows: []string{"a"}, Columns: []string{"b", "c"}, Values: [][]float64{{nan, inf}}},
		&Lines{Series: []Series{odd}, Levels: []Level{{Value: gains.Unbounded}}},
		&Lines{Series: []Series{odd}, LogX: true, LogY: true},
		&Bars{Groups: []string{"a", "b"}, Series: []BarSeries{{Values: []float64{nan, 0}, Errors: []float64{inf}}}},
		&Map{Paths: []Path{{Points: []gains.Point{{1, 1}, {nan, inf}, {1, 1}}}}, Ellipses: []Ellipse{{XX: -1, Sigmas: 3}}})
	if bytes.Contains(data, []byte("NaN")) || bytes.Contains(data, []byte("Inf")) {
		t.Error("a coordinate is not a number")
	}
}

func TestTicksAreRound(t *testing.T) {
	var got []string
	for _, v := range (Range{-0.13, 0.42}).Ticks(6) {
		got = append(got, TickLabel(v))
	}
	if want := []string{"-0.1", "0", "0.1", "0.2", "0.3", "0.4"}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAnUnknownFormatIsRefused(t *testing.T) {
	if err := Save(filepath.Join(t.TempDir(), "map.jpg"), &Map{}); !errors.Is(err, ErrFormat) {
		t.Errorf("got %v", err)
	}
}

func TestTheVanePointsDownwindFromAnEmptyCorner(t *testing.T) {
	view := Range{0, 100}
	m := &Map{Paths: []Path{{Points: []gains.Point{{0, 100}, {100, 100}, {0, 0}}}}, WindName: "wind"}
	if _, ok := m.Vane(view, view); ok {
		t.Error("still air has a vane")
	}
	m.Wind = [2]float64{4, -3}
	vane, _ := m.Vane(view, view)
	tail, tip := vane.Arrow[0], vane.Arrow[1]
	if angle := math.Atan2(tip[1]-tail[1], tip[0]-tail[0]); math.Abs(angle-math.Atan2(-3, 4)) > 1e-9 ||
		tip[0] < 80 || tip[1] > 20 || vane.Label != "wind 5.0 m/s" {
		t.Errorf("got %+v", vane)
	}
}
