package airframe

import (
	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/gains"
	"flightctl/internal/geo"
)

// Altitude is that of the ground, in metres above sea level.
const Altitude = 489.4

// DefaultOrigin is where a site without an origin lies: PX4's own test field.
var DefaultOrigin = gains.Origin{LatitudeDeg: 47.397742, LongitudeDeg: 8.545594}

// Place puts the take-off point on the Earth.
type Place struct {
	Origin  gains.Origin // of the site
	TakeOff gains.Point  // on the site

	plane geo.Plane
}

// NewPlace is the given point of a site.
func NewPlace(origin gains.Origin, takeOff gains.Point) *Place {
	return &Place{Origin: origin, TakeOff: takeOff, plane: geo.NewPlane(origin)}
}

// OnSite moves a position from the take-off point's frame to the site's.
func (p *Place) OnSite(position r3.Vec) r3.Vec {
	return r3.Add(position, r3.Vec{X: p.TakeOff[0], Y: p.TakeOff[1]})
}

// Global is the latitude and longitude of a position, in degrees.
func (p *Place) Global(position r3.Vec) (latitude, longitude float64) {
	site := p.OnSite(position)
	return p.plane.ToGlobal(gains.Point{site.X, site.Y})
}

// World is all that an autopilot can sense.
type World struct {
	Vehicle *Vehicle
	Sensors *Sensors
	Place   *Place
}
