package figure

import (
	"fmt"
	"math"

	"flightctl/gains"
)

// VaneStyle is how the wind's arrow is drawn.
var VaneStyle = Style{Color: Grey, Width: 1.6}

// Vane is an arrow for the wind, and a label to stand under it.
type Vane struct {
	Arrow   []gains.Point
	Label   string
	LabelAt gains.Point // the middle of its top
}

// Vane puts the wind's arrow in the emptiest corner of a view. Still air has none.
func (m *Map) Vane(east, north Range) (vane Vane, ok bool) {
	speed := math.Hypot(m.Wind[0], m.Wind[1])
	if speed < 0.05 || !Drawable(speed) {
		return Vane{}, false
	}
	half := 0.03 * east.Span()
	var centre gains.Point
	most := math.Inf(-1)
	for _, x := range []float64{east.Min + 3.2*half, east.Max - 3.2*half} {
		for _, y := range []float64{north.Max - 1.6*half, north.Min + 2.4*half} {
			if room := m.roomAt(gains.Point{x, y}); room > most {
				centre, most = gains.Point{x, y}, room
			}
		}
	}
	cos, sin := m.Wind[0]/speed, m.Wind[1]/speed
	at := func(along, across float64) gains.Point {
		return gains.Point{centre[0] + half*(along*cos-across*sin), centre[1] + half*(along*sin+across*cos)}
	}
	return Vane{
		Arrow:   []gains.Point{at(-1, 0), at(1, 0), at(0.55, 0.25), at(1, 0), at(0.55, -0.25)},
		Label:   fmt.Sprintf("%s %.1f m/s", m.WindName, speed),
		LabelAt: gains.Point{centre[0], centre[1] - half*(math.Abs(sin)+0.35)},
	}, true
}

// roomAt is the distance to the nearest path or edge.
func (m *Map) roomAt(p gains.Point) float64 {
	room := math.MaxFloat64
	if m.Site != nil {
		room = min(room, math.Abs(m.Site.Clearance(p)))
	}
	for _, path := range m.Paths {
		for _, q := range path.Points {
			if apart := math.Hypot(q[0]-p[0], q[1]-p[1]); apart < room {
				room = apart
			}
		}
	}
	return room
}
