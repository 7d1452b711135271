package route

import (
	"cmp"
	"math"
	"slices"
)

// index is a tree of boxes over the pieces, so that a query visits only those nearby.
type index struct {
	pieces []piece
	boxes  []box // the root is last
}

type box struct {
	center, half point // half is of the width and the height
	left, right  int   // boxes; -1 in a leaf
	piece        int
}

func newIndex(pieces []piece) *index {
	x := &index{pieces: pieces}
	order := make([]int, len(pieces))
	for i := range order {
		order[i] = i
	}
	x.build(order)
	return x
}

func (x *index) build(order []int) int {
	lo, hi := point{math.Inf(1), math.Inf(1)}, point{math.Inf(-1), math.Inf(-1)}
	everywhere := false // the outside of a keep-in circle has no bounds
	for _, i := range order {
		p := &x.pieces[i]
		everywhere = everywhere || p.keepIn
		for axis := range 2 {
			lo[axis] = min(lo[axis], p.a[axis]-p.radius, p.b[axis]-p.radius)
			hi[axis] = max(hi[axis], p.a[axis]+p.radius, p.b[axis]+p.radius)
		}
	}
	b := box{center: between(lo, hi, 0.5), half: point{(hi[0] - lo[0]) / 2, (hi[1] - lo[1]) / 2}, left: -1, piece: order[0]}
	if len(order) > 1 {
		half := x.split(order, b.half)
		b.left, b.right = x.build(order[:half]), x.build(order[half:])
	}
	if everywhere {
		b.half = point{1e100, 1e100}
	}
	x.boxes = append(x.boxes, b)
	return len(x.boxes) - 1
}

// split reorders the pieces into two groups and returns the size of the first.
func (x *index) split(order []int, half point) int {
	if i := slices.IndexFunc(order, func(i int) bool { return x.pieces[i].keepIn }); i >= 0 {
		order[0], order[i] = order[i], order[0]
		return 1
	}
	axis := 0
	if half[1] > half[0] {
		axis = 1
	}
	middle := func(i int) float64 { return x.pieces[i].a[axis] + x.pieces[i].b[axis] }
	slices.SortFunc(order, func(i, j int) int { return cmp.Or(cmp.Compare(middle(i), middle(j)), i-j) })
	return len(order) / 2
}

// gap is the squared distance from the box to another, given by its centre and half sizes.
func (b *box) gap(center, half point) float64 {
	sum := 0.0
	for axis := range 2 {
		if d := math.Abs(center[axis]-b.center[axis]) - half[axis] - b.half[axis]; d > 0 {
			sum += d * d
		}
	}
	return sum
}

// push puts a box's children on a stack, with the nearer to p on top.
func (x *index) push(stack []int, b *box, p point) []int {
	if x.boxes[b.left].gap(p, point{}) < x.boxes[b.right].gap(p, point{}) {
		return append(stack, b.right, b.left)
	}
	return append(stack, b.left, b.right)
}

// clearance is that of the segment ab, or most if it is more. It returns early,
// with some smaller value, once it is known to be below floor.
func (x *index) clearance(a, b point, floor, most float64) float64 {
	center, ab := between(a, b, 0.5), sub(b, a)
	half, length := point{math.Abs(ab[0]) / 2, math.Abs(ab[1]) / 2}, norm(ab)
	stack := append(make([]int, 0, 64), len(x.boxes)-1)
	for len(stack) > 0 && most >= floor && most > 0 {
		at := &x.boxes[stack[len(stack)-1]]
		stack = stack[:len(stack)-1]
		aside := math.Abs(cross(ab, sub(at.center, a))) - 2*(at.half[0]*half[1]+at.half[1]*half[0])
		switch {
		case aside > most*length, at.gap(center, half) > most*most:
		case at.left >= 0:
			stack = x.push(stack, at, b)
		default:
			most = min(most, x.pieces[at.piece].clearance(a, b))
		}
	}
	return most
}

// grow finds the largest free disc, up to a radius of most, that touches its own
// piece at foot. It returns the radius and the piece that stops it.
func (x *index) grow(own int, foot, normal point, most float64) (radius float64, blocker int) {
	radius, blocker = most, own
	stack := append(make([]int, 0, 64), len(x.boxes)-1)
	for len(stack) > 0 && radius > 0 {
		at := &x.boxes[stack[len(stack)-1]]
		stack = stack[:len(stack)-1]
		switch {
		case at.gap(along(foot, normal, radius), point{}) > radius*radius:
		case at.left >= 0:
			stack = x.push(stack, at, foot)
		case at.piece != own:
			if touch := x.pieces[at.piece].touch(foot, normal); touch < radius {
				radius, blocker = touch, at.piece
			}
		}
	}
	return radius, blocker
}

// nearest is the piece that is closest to p. A corner belongs to the edge that starts from it.
func (x *index) nearest(p point) int {
	best, least := 0, math.Inf(1)
	for i := range x.pieces {
		if c := x.pieces[i].clearance(p, p); c < least {
			best, least = i, c
		}
	}
	if edge := &x.pieces[best]; project(p, edge.a, edge.b) == 1 {
		return edge.next
	}
	return best
}
