package gains

import "math"

// Point is a place in metres east and north of the site's origin.
type Point = [2]float64

// Site is the ground plan. Every shape is a column of unlimited height.
// A vehicle stays out of every keep-out shape and inside every keep-in shape.
type Site struct {
	Circles  []Circle  `json:"circles,omitempty"`
	Polygons []Polygon `json:"polygons,omitempty"`
	// Origin places the site on the Earth. Without one, the origin is the
	// take-off point. Heights count from the take-off point either way.
	Origin *Origin `json:"origin,omitempty"`
}

// Origin is a place on the WGS 84 ellipsoid. The site's axes are the plane
// that is tangent there.
type Origin struct {
	LatitudeDeg  float64 `json:"latitude_deg"`
	LongitudeDeg float64 `json:"longitude_deg"`
}

// Circle is a round obstacle, or a round boundary if KeepIn.
type Circle struct {
	Center Point   `json:"center"`
	Radius float64 `json:"radius"`
	KeepIn bool    `json:"keep_in,omitempty"`
}

// Polygon is a simple polygon, convex or not, wound either way and not closed
// by a repeated vertex. It is an obstacle, or a boundary if KeepIn.
type Polygon struct {
	Vertices []Point `json:"vertices"`
	KeepIn   bool    `json:"keep_in,omitempty"`
}

// Clearance is the distance from p to the nearest edge: negative on the
// forbidden side, and +Inf on an empty site. A vehicle touches where the
// clearance of its centre is less than its radius.
func (s *Site) Clearance(p Point) float64 {
	least := math.Inf(1)
	for i := range s.Circles {
		least = min(least, s.Circles[i].Clearance(p))
	}
	for i := range s.Polygons {
		least = min(least, s.Polygons[i].Clearance(p))
	}
	return least
}

// SegmentClearance is the least clearance on the way from a to b. It is exact
// where the way is clear, and at most 0 where it is not.
func (s *Site) SegmentClearance(a, b Point) float64 {
	least := math.Inf(1)
	for i := range s.Circles {
		c := &s.Circles[i]
		if c.KeepIn {
			least = min(least, c.Clearance(a), c.Clearance(b))
		} else {
			least = min(least, c.Clearance(nearestOnSegment(c.Center, a, b)))
		}
	}
	for i := range s.Polygons {
		least = min(least, s.Polygons[i].segmentClearance(a, b))
	}
	return least
}

// Clearance is the distance from p to the circle, negative on its forbidden side.
func (c *Circle) Clearance(p Point) float64 {
	outside := math.Sqrt(squaredDistance(p, c.Center)) - c.Radius
	if c.KeepIn {
		return -outside
	}
	return outside
}

// Clearance is the distance from p to the outline, negative on its forbidden side.
func (g *Polygon) Clearance(p Point) float64 {
	_, clearance := g.Nearest(p)
	return clearance
}

// Nearest is the point of the outline that is closest to p, and p's clearance.
func (g *Polygon) Nearest(p Point) (nearest Point, clearance float64) {
	least, inside := math.Inf(1), false
	for i, b := range g.Vertices {
		a := g.before(i)
		q := nearestOnSegment(p, a, b)
		if d := squaredDistance(p, q); d < least {
			least, nearest = d, q
		}
		if (a[1] > p[1]) != (b[1] > p[1]) && p[0] < a[0]+(p[1]-a[1])*(b[0]-a[0])/(b[1]-a[1]) {
			inside = !inside
		}
	}
	if inside == g.KeepIn {
		return nearest, math.Sqrt(least)
	}
	return nearest, -math.Sqrt(least)
}

func (g *Polygon) before(i int) Point {
	if i == 0 {
		return g.Vertices[len(g.Vertices)-1]
	}
	return g.Vertices[i-1]
}

func (g *Polygon) segmentClearance(a, b Point) float64 {
	least := min(g.Clearance(a), g.Clearance(b))
	if least <= 0 {
		return least
	}
	squared := least * least
	for i, d := range g.Vertices {
		c := g.before(i)
		if side(a, b, c)*side(a, b, d) < 0 && side(c, d, a)*side(c, d, b) < 0 {
			return -math.SmallestNonzeroFloat64
		}
		squared = min(squared, squaredDistance(d, nearestOnSegment(d, a, b)))
	}
	return math.Sqrt(squared)
}

func side(a, b, p Point) float64 { return (b[0]-a[0])*(p[1]-a[1]) - (b[1]-a[1])*(p[0]-a[0]) }

func squaredDistance(a, b Point) float64 {
	dx, dy := a[0]-b[0], a[1]-b[1]
	return dx*dx + dy*dy
}

func nearestOnSegment(p, a, b Point) Point {
	dx, dy := b[0]-a[0], b[1]-a[1]
	along, length := (p[0]-a[0])*dx+(p[1]-a[1])*dy, dx*dx+dy*dy
	switch {
	case along <= 0:
		return a
	case along >= length:
		return b
	}
	along /= length
	return Point{a[0] + along*dx, a[1] + along*dy}
}
