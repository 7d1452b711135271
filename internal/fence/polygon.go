package fence

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"flightctl/gains"
)

// WithoutRepeats drops each vertex that repeats the one before it, and a last
// one that repeats the first.
func WithoutRepeats(vertices []gains.Point) []gains.Point {
	vertices = slices.Compact(vertices)
	if last := len(vertices) - 1; last > 0 && vertices[last] == vertices[0] {
		return vertices[:last]
	}
	return vertices
}

// CheckPolygon refuses an outline whose inside is empty or in doubt. Its error
// reads on from the polygon's name.
func CheckPolygon(vertices []gains.Point) error {
	n := len(vertices)
	if n < 3 || n > MaxPolygonVertices {
		return fmt.Errorf("has %d distinct vertices, and needs from 3 to %d", n, MaxPolygonVertices)
	}
	area := 0.0
	for i, a := range vertices {
		b := vertices[(i+1)%n]
		if a == b {
			return fmt.Errorf("repeats vertex %d", i+1)
		}
		area += turn(vertices[0], a, b) / 2
		west, east, south, north := min(a[0], b[0]), max(a[0], b[0]), min(a[1], b[1]), max(a[1], b[1])
		for j := i + 2; j < n; j++ {
			c, d := vertices[j], vertices[0]
			if j+1 < n {
				d = vertices[j+1]
			} else if i == 0 {
				break
			}
			if c[0] < west && d[0] < west || c[0] > east && d[0] > east || c[1] < south && d[1] < south || c[1] > north && d[1] > north {
				continue
			}
			if meet(a, b, c, d) {
				return fmt.Errorf("crosses itself, where the edges from vertices %d and %d meet: "+
					"list the vertices in order round the outline", i+1, j+1)
			}
		}
	}
	if math.Abs(area) < 1e-12 {
		return errors.New("has no area: its vertices lie on one line")
	}
	return nil
}

func turn(a, b, p gains.Point) float64 { return (b[0]-a[0])*(p[1]-a[1]) - (b[1]-a[1])*(p[0]-a[0]) }

// meet reports whether the segments ab and cd share a point.
func meet(a, b, c, d gains.Point) bool {
	if turn(a, b, c)*turn(a, b, d) > 0 || turn(c, d, a)*turn(c, d, b) > 0 {
		return false
	}
	// Segments on one line pass that test even when they are apart.
	for axis := range 2 {
		if max(a[axis], b[axis]) < min(c[axis], d[axis]) || max(c[axis], d[axis]) < min(a[axis], b[axis]) {
			return false
		}
	}
	return true
}
