package route

import (
	"math"

	"flightctl/gains"
)

type point = gains.Point

func sub(a, b point) point { return point{a[0] - b[0], a[1] - b[1]} }

func dot(a, b point) float64 { return a[0]*b[0] + a[1]*b[1] }

func cross(a, b point) float64 { return a[0]*b[1] - a[1]*b[0] }

func norm(a point) float64 { return math.Sqrt(dot(a, a)) }

func distance(a, b point) float64 { return norm(sub(a, b)) }

func along(from, direction point, by float64) point {
	return point{from[0] + by*direction[0], from[1] + by*direction[1]}
}

func between(a, b point, fraction float64) point { return along(a, sub(b, a), fraction) }

// project is where on ab the nearest point to p lies, from 0 at a to 1 at b.
func project(p, a, b point) float64 {
	ab := sub(b, a)
	switch at, length := dot(sub(p, a), ab), dot(ab, ab); {
	case at <= 0:
		return 0
	case at >= length:
		return 1
	default:
		return at / length
	}
}

func toSegment(p, a, b point) float64 { return distance(p, between(a, b, project(p, a, b))) }

// piece is a part of an outline: a whole circle, or a polygon's edge with the
// corner that it starts from. A parameter runs round the circle or the corner
// from 0 to 1, and on along the edge to 2. Free space is to the right.
type piece struct {
	a, b   point   // the edge; both are the centre of a circle
	radius float64 // 0 for an edge
	keepIn bool    // of a circle
	// The normal turns anticlockwise from angle by sweep, which is 0 at a corner
	// that points away from free space.
	angle, sweep float64
	next         int // the piece that follows on the outline
}

func circlePiece(c gains.Circle, index int) piece {
	return piece{a: c.Center, b: c.Center, radius: c.Radius, keepIn: c.KeepIn, sweep: 2 * math.Pi, next: index}
}

func appendPolygon(pieces []piece, g gains.Polygon) []piece {
	n, first, area := len(g.Vertices), len(pieces), 0.0
	for i, v := range g.Vertices {
		area += cross(sub(v, g.Vertices[0]), sub(g.Vertices[(i+1)%n], g.Vertices[0]))
	}
	vertex := func(i int) point {
		if (area > 0) == g.KeepIn {
			return g.Vertices[(2*n-i)%n]
		}
		return g.Vertices[(n+i)%n]
	}
	for i := range n {
		a, b := vertex(i), vertex(i+1)
		in, out := sub(a, vertex(i-1)), sub(b, a)
		sweep := max(0, math.Atan2(cross(in, out), dot(in, out)))
		pieces = append(pieces, piece{a: a, b: b, angle: math.Atan2(-out[0], out[1]) - sweep, sweep: sweep, next: first + (i+1)%n})
	}
	return pieces
}

func (p *piece) isCircle() bool { return p.radius > 0 }

// at is the point of the outline at a parameter, and its normal into free space.
func (p *piece) at(u float64) (foot, normal point) {
	normal[1], normal[0] = math.Sincos(p.angle + min(u, 1)*p.sweep)
	foot = along(between(p.a, p.b, max(0, u-1)), normal, p.radius)
	if p.keepIn {
		normal = point{-normal[0], -normal[1]}
	}
	return foot, normal
}

// parameter is that of the piece's nearest point to q.
func (p *piece) parameter(q point) float64 {
	if fraction := project(q, p.a, p.b); fraction > 0 || p.sweep == 0 {
		return 1 + fraction
	}
	middle := p.angle + p.sweep/2
	turn := math.Remainder(math.Atan2(q[1]-p.a[1], q[0]-p.a[0])-middle, 2*math.Pi)
	return min(max(0.5+turn/p.sweep, 0), 1)
}

// clearance is the least distance from the segment ab to the piece. It is
// negative on the wrong side of a circle, and 0 across an edge.
func (p *piece) clearance(a, b point) float64 {
	switch {
	case p.keepIn:
		return p.radius - max(distance(a, p.a), distance(b, p.a))
	case p.isCircle():
		return toSegment(p.a, a, b) - p.radius
	}
	ab, edge := sub(b, a), sub(p.b, p.a)
	if cross(ab, sub(p.a, a))*cross(ab, sub(p.b, a)) < 0 && cross(edge, sub(a, p.a))*cross(edge, sub(b, p.a)) < 0 {
		return 0
	}
	return min(toSegment(a, p.a, p.b), toSegment(b, p.a, p.b), toSegment(p.a, a, b), toSegment(p.b, a, b))
}

// coincident is the distance, in metres, below which two places are the same.
const coincident = 1e-8

// touch is the radius at which a disc that grows from foot, with its centre
// along normal, first touches the piece.
func (p *piece) touch(foot, normal point) float64 {
	if p.keepIn {
		d := sub(p.a, foot)
		inside, approach := p.radius-norm(d), p.radius-dot(normal, d)
		switch {
		case inside < -coincident:
			return 0
		case approach < coincident: // foot is on this circle, facing its centre
			return p.radius
		}
		return max(0, inside*(2*p.radius-inside)/(2*approach))
	}
	radius := touchCircle(foot, normal, p.a, p.radius)
	if p.isCircle() {
		return radius
	}
	radius = min(radius, touchCircle(foot, normal, p.b, 0))
	edge := sub(p.b, p.a)
	length := norm(edge)
	toward := point{edge[1] / length, -edge[0] / length}
	gap := dot(sub(p.a, foot), toward)
	if gap < 0 {
		gap, toward = -gap, point{-toward[0], -toward[1]}
	}
	if gap < coincident {
		if toSegment(foot, p.a, p.b) < coincident && max(dot(normal, sub(p.a, foot)), dot(normal, sub(p.b, foot))) > 100*coincident {
			return 0
		}
		return radius
	}
	onLine := gap / (1 + dot(normal, toward))
	if at := project(along(foot, normal, onLine), p.a, p.b); onLine > 0 && at > 0 && at < 1 {
		return min(radius, onLine)
	}
	return radius
}

func touchCircle(foot, normal, center point, radius float64) float64 {
	d := sub(center, foot)
	outside, approach := norm(d)-radius, radius+dot(normal, d)
	switch {
	case outside < -coincident:
		return 0
	case approach < coincident:
		return math.Inf(1)
	}
	return max(0, outside*(outside+2*radius)/(2*approach))
}
