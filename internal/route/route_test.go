package route

import (
	"container/heap"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"flightctl/gains"
)

var worlds = flag.Int("worlds", 8, "random sites to compare with brute force")

func rectangle(x0, y0, x1, y1 float64, keepIn bool) gains.Polygon {
	return gains.Polygon{Vertices: []point{{x0, y0}, {x1, y0}, {x1, y1}, {x0, y1}}, KeepIn: keepIn}
}

func star(r *rand.Rand, center point, inner, outer float64, keepIn bool) gains.Polygon {
	g, n := gains.Polygon{KeepIn: keepIn}, 4+r.IntN(8)
	for i := range n {
		sin, cos := math.Sincos((float64(i) + 0.8*r.Float64()) * 2 * math.Pi / float64(n))
		g.Vertices = append(g.Vertices, along(center, point{cos, sin}, inner+(outer-inner)*r.Float64()))
	}
	if r.IntN(2) == 0 {
		slices.Reverse(g.Vertices)
	}
	return g
}

// randomWorld lies within 10 m of the origin on each axis. Its rectangles stand
// on a grid, so that edges coincide and corners touch.
func randomWorld(seed uint64) (site *gains.Site, start, goal point) {
	r := rand.New(rand.NewPCG(seed, 1))
	anywhere := func() point { return point{16*r.Float64() - 8, 16*r.Float64() - 8} }
	for {
		site = &gains.Site{}
		switch r.IntN(4) {
		case 0:
			site.Circles = append(site.Circles, gains.Circle{Radius: 9, KeepIn: true})
		case 1:
			site.Polygons = append(site.Polygons, star(r, point{}, 4, 10, true))
		case 2:
			site.Polygons = append(site.Polygons, rectangle(-8, -8, 8, 8, true))
		}
		for range 1 + r.IntN(30) {
			switch p := anywhere(); r.IntN(4) {
			case 0:
				site.Polygons = append(site.Polygons, star(r, p, 0.3, 2, false))
			case 1:
				x, y := math.Floor(p[0]*0.8), math.Floor(p[1]*0.8)
				site.Polygons = append(site.Polygons, rectangle(x, y, x+float64(1+r.IntN(3)), y+float64(1+r.IntN(3)), false))
			default:
				site.Circles = append(site.Circles, gains.Circle{Center: p, Radius: 0.1 + 1.9*r.Float64()})
			}
		}
		for range 50 {
			if start, goal = anywhere(), anywhere(); min(site.Clearance(start), site.Clearance(goal)) > 0.4 && distance(start, goal) > 6 {
				return site, start, goal
			}
		}
	}
}

// grid is the brute force: the clearance at every point of a fine lattice.
type grid []float64

const (
	gridSide = 241
	gridStep = 0.1
)

func gridPoint(i int32) point {
	return point{float64(i%gridSide)*gridStep - 12, float64(i/gridSide)*gridStep - 12}
}

func gridIndex(p point) int32 {
	return int32(math.Round((p[0]+12)/gridStep) + gridSide*math.Round((p[1]+12)/gridStep))
}

func newGrid(site *gains.Site) grid {
	g := make(grid, gridSide*gridSide)
	for i := range g {
		g[i] = site.Clearance(gridPoint(int32(i)))
	}
	return g
}

// search is Dijkstra's over steps of up to reach cells, where extend gives a path's cost after one more.
func (g grid) search(start, goal point, reach int32, first float64, extend func(cost float64, from, to int32) float64) float64 {
	costs, done := slices.Repeat([]float64{math.Inf(1)}, len(g)), make([]bool, len(g))
	costs[gridIndex(start)] = first
	for open := (&queue{{node: gridIndex(start)}}); open.Len() > 0 && !done[gridIndex(goal)]; {
		at := open.take()
		if done[at] {
			continue
		}
		done[at] = true
		for y := max(0, at/gridSide-reach); y <= min(gridSide-1, at/gridSide+reach); y++ {
			for x := max(0, at%gridSide-reach); x <= min(gridSide-1, at%gridSide+reach); x++ {
				if next := y*gridSide + x; !done[next] {
					if cost := extend(costs[at], at, next); cost < costs[next] {
						costs[next] = cost
						heap.Push(open, entry{next, cost})
					}
				}
			}
		}
	}
	return costs[gridIndex(goal)]
}

func mustFind(t *testing.T, site *gains.Site, start, goal point, least, wanted float64) Route {
	t.Helper()
	r, err := Find(site, start, goal, least, wanted)
	if err != nil {
		t.Fatalf("least %g, wanted %g: %v", least, wanted, err)
	}
	if r.Points[0] != start || r.Points[len(r.Points)-1] != goal {
		t.Fatalf("the route %v does not join %v to %v", r.Points, start, goal)
	}
	for i, p := range r.Points[1:] {
		if c := site.SegmentClearance(r.Points[i], p); c < least-1e-12 || c <= 0 || c < r.Clearance {
			t.Fatalf("leg %d keeps %g m; least %g, reported %g", i, c, least, r.Clearance)
		}
	}
	return r
}

func TestAgainstBruteForce(t *testing.T) {
	for seed := range uint64(*worlds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			site, start, goal := randomWorld(seed)
			g := newGrid(site)
			const slack = 0.75 * gridStep // how far the lattice can be from any point
			lattice := -g.search(start, goal, 1, -g[gridIndex(start)], func(cost float64, _, to int32) float64 { return max(cost, -g[to]) })
			lattice = min(lattice, 1.5)

			_, err := Find(site, start, goal, 50, 50)
			none, ok := errors.AsType[*NoRouteError](err)
			if !ok || none.Widest < 0.97*(lattice-slack) || lattice < 1.5 && none.Widest > max(0, lattice+slack) {
				t.Fatalf("the lattice's widest way keeps %g m, and the search says: %v", lattice, err)
			}
			if none.Widest == 0 {
				return
			}
			mustFind(t, site, start, goal, none.Widest, none.Widest)
			mustFind(t, site, start, goal, none.Widest, 3*none.Widest)
			mustFind(t, site, start, goal, 0, 0)
			if _, err := Find(site, start, goal, 1.04*none.Widest, 2); err == nil {
				t.Errorf("there is a route well wider than the reported %g m", none.Widest)
			}

			wanted := min(0.3, 0.8*none.Widest)
			shortest := g.search(start, goal, 2, 0, func(cost float64, from, to int32) float64 {
				if g[to] < wanted+slack {
					return math.Inf(1)
				}
				return cost + distance(gridPoint(from), gridPoint(to))
			})
			if r := mustFind(t, site, start, goal, wanted, wanted); r.Length > 1.03*shortest+2*slack {
				t.Errorf("the route is %g m long, and the lattice's %g m", r.Length, shortest)
			}
		})
	}
}

func TestRoundOneCircleIsNearlyTheTangentPath(t *testing.T) {
	site := &gains.Site{Circles: []gains.Circle{{Radius: 2}}}
	r := mustFind(t, site, point{-10, 0}, point{10, 0}, 0.4, 1)
	exact := 2*math.Sqrt(100-9) + 3*(math.Pi-2*math.Acos(0.3))
	if r.Length < exact || r.Length > 1.005*exact || r.Clearance < 1-1e-9 || len(r.Points) > 5 {
		t.Errorf("got %+v; the shortest way is %g m", r, exact)
	}
}

func TestAWideWayIsWorthADetourButNotAnyDetour(t *testing.T) {
	for _, c := range []struct{ wall, clearance float64 }{{8, 1}, {500, 0.5}} {
		site := &gains.Site{Polygons: []gains.Polygon{rectangle(-1, 0.5, 1, c.wall, false), rectangle(-1, -c.wall, 1, -0.5, false)}}
		r := mustFind(t, site, point{-10, 2}, point{10, 3}, 0.3, 1)
		if math.Abs(r.Clearance-c.clearance) > 0.02 {
			t.Errorf("with walls of %g m the route keeps %g m, want %g", c.wall, r.Clearance, c.clearance)
		}
	}
}

func TestAStartNearAWallLeavesIt(t *testing.T) {
	site := &gains.Site{Polygons: []gains.Polygon{rectangle(-100, -5, 100, 0, false)}}
	r := mustFind(t, site, point{-50, 0.5}, point{50, 0.5}, 0.4, 2)
	for i, p := range r.Points[1:] {
		if a := r.Points[i]; a[0] < 0 && p[0] >= 0 && min(a[1], p[1]) < 1.99 {
			t.Errorf("the route stays by the wall: %v", r.Points)
		}
	}
}

func TestAThinRingIsFollowed(t *testing.T) {
	site := &gains.Site{Circles: []gains.Circle{{Radius: 100}, {Radius: 101, KeepIn: true}}}
	if r := mustFind(t, site, point{-100.5, 0}, point{100.5, 0}, 0.48, 2); r.Length > 101*math.Pi {
		t.Errorf("half the ring takes %g m", r.Length)
	}
}

func TestNoRouteNamesTheRadiusThatPasses(t *testing.T) {
	site := &gains.Site{
		Circles:  []gains.Circle{{Center: point{0, 3.25}, Radius: 3}, {Center: point{0, -3.25}, Radius: 3}},
		Polygons: []gains.Polygon{rectangle(-10, -5, 10, 5, true)},
	}
	_, err := Find(site, point{-8, 1}, point{8, 2}, 0.4, 1)
	if err == nil || !strings.HasPrefix(err.Error(), "no route") || !strings.Contains(err.Error(), "radius of 0.24") {
		t.Errorf("through a gap of 0.5 m: %v", err)
	}
	site.Circles[0].Radius = 4
	if _, err = Find(site, point{-8, 1}, point{8, 2}, 0.4, 1); err == nil || !strings.Contains(err.Error(), "no vehicle radius") {
		t.Errorf("through a closed wall: %v", err)
	}
}

func forest(trees int) (site *gains.Site, start, goal point) {
	r, side := rand.New(rand.NewPCG(7, 7)), 10*math.Sqrt(float64(trees))
	site = &gains.Site{}
	for range trees {
		site.Circles = append(site.Circles, gains.Circle{Center: point{side * r.Float64(), side * r.Float64()}, Radius: 1 + 2*r.Float64()})
	}
	return site, point{-5, -5}, point{side + 5, side + 5}
}

func TestAThousandObstaclesGiveTheSameRouteEachTime(t *testing.T) {
	site, start, goal := forest(1000)
	first := mustFind(t, site, start, goal, 0.4, 1.5)
	if !reflect.DeepEqual(first, mustFind(t, site, start, goal, 0.4, 1.5)) {
		t.Error("two searches differ")
	}
	if first.Length > 1.15*distance(start, goal) || first.Clearance < 1.3 {
		t.Errorf("the route is %g m long and keeps %g m", first.Length, first.Clearance)
	}
}

func BenchmarkFind(b *testing.B) {
	for _, trees := range []int{10, 100, 1000, 5000} {
		b.Run(fmt.Sprint(trees), func(b *testing.B) {
			site, start, goal := forest(trees)
			for b.Loop() {
				if _, err := Find(site, start, goal, 0.4, 1.5); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
