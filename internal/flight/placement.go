package flight

import (
	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/gains"
	"flightctl/internal/geo"
	"flightctl/internal/mavlink/px4"
)

// placement fixes the site on the Earth. Positions pass through latitude and
// longitude, so PX4's local origin may be anywhere, and may move. Velocities and
// attitudes pass unchanged: north turns by 0.01 degrees over a kilometre.
type placement struct {
	placed bool
	plane  geo.Plane
	ground float64 // m above mean sea level
}

// place puts the site at its own origin, or else at the take-off point.
func place(site *gains.Site, takeoff px4.Place) placement {
	origin := gains.Origin{LatitudeDeg: takeoff.LatitudeDeg, LongitudeDeg: takeoff.LongitudeDeg}
	if site.Origin != nil {
		origin = *site.Origin
	}
	return placement{placed: true, plane: geo.NewPlane(origin), ground: takeoff.Altitude}
}

func (p *placement) toSite(origin px4.Origin, local r3.Vec) r3.Vec {
	at := origin.Unproject(local)
	point := p.plane.ToLocal(at.LatitudeDeg, at.LongitudeDeg)
	return r3.Vec{X: point[0], Y: point[1], Z: at.Altitude - p.ground}
}

func (p *placement) toGlobal(site r3.Vec) px4.Place {
	latitude, longitude := p.plane.ToGlobal(ground(site))
	return px4.Place{LatitudeDeg: latitude, LongitudeDeg: longitude, Altitude: p.ground + site.Z}
}
