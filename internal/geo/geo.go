// Package geo converts between latitude and longitude on the WGS 84 ellipsoid
// and metres east and north on the plane that is tangent at a site's origin.
package geo

import (
	"fmt"
	"math"

	"flightctl/gains"
)

const (
	semiMajorAxis       = 6378137.0 // m
	flattening          = 1 / 298.257223563
	eccentricitySquared = flattening * (2 - flattening)
	radiansPerDegree    = math.Pi / 180
)

// MaxRange is how far from its origin a site may reach, in metres. The plane
// shortens distances there by about one part in ten thousand.
const MaxRange = 100e3

// vector is in Earth-centred, Earth-fixed axes.
type vector [3]float64

func (a vector) dot(b vector) float64 { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] }

func (a vector) plus(scale float64, b vector) vector {
	return vector{a[0] + scale*b[0], a[1] + scale*b[1], a[2] + scale*b[2]}
}

// Plane is the tangent plane at an origin.
type Plane struct {
	origin, east, north, up vector
}

// NewPlane makes the plane that is tangent at origin.
func NewPlane(origin gains.Origin) Plane {
	sinLat, cosLat := math.Sincos(origin.LatitudeDeg * radiansPerDegree)
	sinLon, cosLon := math.Sincos(origin.LongitudeDeg * radiansPerDegree)
	return Plane{
		origin: onEllipsoid(origin.LatitudeDeg, origin.LongitudeDeg),
		east:   vector{-sinLon, cosLon, 0},
		north:  vector{-sinLat * cosLon, -sinLat * sinLon, cosLat},
		up:     vector{cosLat * cosLon, cosLat * sinLon, sinLat},
	}
}

func onEllipsoid(latitudeDeg, longitudeDeg float64) vector {
	sinLat, cosLat := math.Sincos(latitudeDeg * radiansPerDegree)
	sinLon, cosLon := math.Sincos(longitudeDeg * radiansPerDegree)
	normal := semiMajorAxis / math.Sqrt(1-eccentricitySquared*sinLat*sinLat)
	return vector{normal * cosLat * cosLon, normal * cosLat * sinLon, normal * (1 - eccentricitySquared) * sinLat}
}

// ToLocal gives a place in metres east and north of the origin.
func (p *Plane) ToLocal(latitudeDeg, longitudeDeg float64) gains.Point {
	offset := onEllipsoid(latitudeDeg, longitudeDeg).plus(-1, p.origin)
	return gains.Point{offset.dot(p.east), offset.dot(p.north)}
}

// ToGlobal is the inverse of ToLocal.
func (p *Plane) ToGlobal(point gains.Point) (latitudeDeg, longitudeDeg float64) {
	onPlane := p.origin.plus(point[0], p.east).plus(point[1], p.north)
	// Stretching the polar axis makes the ellipsoid a sphere, which the origin's
	// vertical through the point meets at the root of a quadratic.
	stretch := func(v vector) vector { return vector{v[0], v[1], v[2] / (1 - flattening)} }
	from, along := stretch(onPlane), stretch(p.up)
	a, b, c := along.dot(along), from.dot(along), from.dot(from)-semiMajorAxis*semiMajorAxis
	ground := onPlane.plus(-c/(b+math.Sqrt(max(0, b*b-a*c))), p.up)
	latitude := math.Atan2(ground[2], (1-eccentricitySquared)*math.Hypot(ground[0], ground[1]))
	return latitude / radiansPerDegree, math.Atan2(ground[1], ground[0]) / radiansPerDegree
}

// Distance is the straight line from the origin to a place, in metres. Unlike
// the length of ToLocal's result, it is large on the far side of the Earth.
func (p *Plane) Distance(latitudeDeg, longitudeDeg float64) float64 {
	offset := onEllipsoid(latitudeDeg, longitudeDeg).plus(-1, p.origin)
	return math.Sqrt(offset.dot(offset))
}

// Check refuses a latitude and longitude that are not on the Earth.
func Check(latitudeDeg, longitudeDeg float64) error {
	switch latitude, longitude := math.Abs(latitudeDeg), math.Abs(longitudeDeg); {
	case latitude <= 90 && longitude <= 180:
		return nil
	case latitude <= 180 && longitude <= 90:
		return fmt.Errorf("a latitude of %.9g is past the pole: latitude and longitude seem swapped", latitudeDeg)
	}
	return fmt.Errorf("latitude %.9g, longitude %.9g is not on the Earth: give WGS 84 degrees", latitudeDeg, longitudeDeg)
}

// Place is ToLocal for a place that a person gave. It refuses one that is not
// within [MaxRange], and says so if latitude and longitude seem swapped.
func (p *Plane) Place(latitudeDeg, longitudeDeg float64) (gains.Point, error) {
	if err := Check(latitudeDeg, longitudeDeg); err != nil {
		return gains.Point{}, err
	}
	distance := p.Distance(latitudeDeg, longitudeDeg)
	if distance <= MaxRange {
		return p.ToLocal(latitudeDeg, longitudeDeg), nil
	}
	cause := fmt.Sprintf("the limit is %g km", MaxRange/1000)
	if swapped := [2]float64{longitudeDeg, latitudeDeg}; p.Distance(swapped[0], swapped[1]) <= MaxRange {
		cause = "latitude and longitude seem swapped, here or in the origin"
	}
	return gains.Point{}, fmt.Errorf("latitude %.9g, longitude %.9g is %.0f km from the site's origin: %s",
		latitudeDeg, longitudeDeg, distance/1000, cause)
}
