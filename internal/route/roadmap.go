package route

import (
	"math"
	"slices"
)

const (
	arcStep  = 2 * math.Pi / 24 // between the first samples of a circle or a corner
	maxDepth = 24               // of the bisection between two of them
)

// roadmap is a graph of the free space. From samples on each outline a normal
// runs out to the medial axis, where the clearance is greatest; it has a node
// there, and another where it reaches the wanted clearance. The medial nodes
// pass every gap through its middle, and the others hug the obstacles.
type roadmap struct {
	*index
	least, wanted float64
	size          float64 // no free disc is larger
	fine          float64 // the smallest clearance that counts as a gap

	nodes  []point
	links  [][]int32
	chains [][]sample // for each piece, by rising parameter
}

// The first two nodes.
const startNode, goalNode = 0, 1

type sample struct {
	u            float64
	foot, normal point
	room         float64 // the clearance where the normal meets the medial axis
	blocker      int     // the piece on the other side of the axis
	medial, ring int32   // nodes; -1 if there is too little room
}

func (s *sample) center() point { return along(s.foot, s.normal, s.room) }

func newRoadmap(x *index, size float64, start, goal point, least, wanted float64) *roadmap {
	m := &roadmap{index: x, size: size, fine: 1e-7 * size, chains: make([][]sample, len(x.pieces))}
	m.least = max(least, m.fine)
	m.wanted = max(wanted, m.least, 100*m.fine)
	m.addNode(start)
	m.addNode(goal)

	// The start and the goal each lie on the normal of a sample of their own.
	owners := [2]int{x.nearest(start), x.nearest(goal)}
	parameters := [2]float64{x.pieces[owners[0]].parameter(start), x.pieces[owners[1]].parameter(goal)}
	for i := range x.pieces {
		us := x.pieces[i].firstSamples()
		for end, owner := range owners {
			if owner == i {
				us = append(us, parameters[end])
			}
		}
		slices.Sort(us)
		m.trace(i, slices.Compact(us))
	}
	for end, owner := range owners {
		for _, s := range m.chains[owner] {
			if s.u == parameters[end] {
				m.link(int32(end), s.ring)
				m.link(int32(end), s.medial)
			}
		}
	}
	for i := range m.chains {
		m.linkChain(i)
	}
	return m
}

func (p *piece) firstSamples() []float64 {
	us := []float64{1}
	steps := math.Ceil(p.sweep/arcStep - 1e-9)
	for i := 0.0; i < steps; i++ {
		us = append(us, i/steps)
	}
	if !p.isCircle() {
		us = append(us, 1.5, 2)
	}
	return us
}

func (m *roadmap) addNode(p point) int32 {
	m.nodes, m.links = append(m.nodes, p), append(m.links, nil)
	return int32(len(m.nodes) - 1)
}

func (m *roadmap) link(a, b int32) {
	if a >= 0 && b >= 0 && a != b && !slices.Contains(m.links[a], b) {
		m.links[a], m.links[b] = append(m.links[a], b), append(m.links[b], a)
	}
}

func (m *roadmap) sample(own int, u float64) sample {
	p := &m.pieces[own]
	s, most := sample{u: u, medial: -1, ring: -1}, m.size
	if p.keepIn {
		most = p.radius
	}
	s.foot, s.normal = p.at(u)
	s.room, s.blocker = m.grow(own, s.foot, s.normal, most)
	return s
}

// trace samples a piece at the given parameters, and between them as needed.
func (m *roadmap) trace(own int, us []float64) {
	last := m.sample(own, us[0])
	m.keep(own, last)
	for _, u := range us[1:] {
		next := m.sample(own, u)
		m.refine(own, &last, &next, 0)
		m.keep(own, next)
		last = next
	}
}

func (m *roadmap) refine(own int, a, b *sample, depth int) {
	if depth == maxDepth || m.resolved(a, b) {
		return
	}
	middle := m.sample(own, (a.u+b.u)/2)
	m.refine(own, a, &middle, depth+1)
	m.keep(own, middle)
	m.refine(own, &middle, b, depth+1)
}

// resolved reports whether nothing of use lies between two samples.
func (m *roadmap) resolved(a, b *sample) bool {
	room, apart := min(a.room, b.room), distance(a.center(), b.center())
	if room < m.least {
		// One convex piece that closes the way here leaves no opening before there.
		return a.blocker == b.blocker ||
			distance(along(a.foot, a.normal, m.least), along(b.foot, b.normal, m.least)) < max(m.fine, 0.002*m.least)
	}
	// The axis forks where the blocker changes, and chains must meet there.
	spare := max(room-m.least, 0.004*room)
	if a.blocker != b.blocker && apart > spare/2 {
		return false
	}
	enough := min(m.wanted, room-min(0.01*room, spare/4))
	isClear := func(from, to *sample) bool { return m.clearance(from.center(), to.center(), enough, enough) >= enough }
	// Where outlines coincide, rounding can overstate the room, and no bisection mends that.
	return isClear(a, b) || !isClear(a, a) || !isClear(b, b)
}

func (m *roadmap) keep(own int, s sample) {
	if s.room >= m.least {
		s.medial = m.addNode(s.center())
		s.ring = s.medial
		// A chord between two nodes of the ring sags toward a round obstacle.
		offset := 1.001 * m.wanted
		if p := &m.pieces[own]; !p.keepIn {
			offset = (p.radius+offset)/math.Cos(arcStep/2) - p.radius
		}
		if offset < s.room {
			s.ring = m.addNode(along(s.foot, s.normal, offset))
		}
	}
	m.chains[own] = append(m.chains[own], s)
}

func (m *roadmap) linkChain(own int) {
	chain := m.chains[own]
	for i := range chain {
		s, next := &chain[i], &m.chains[m.pieces[own].next][0]
		if i+1 < len(chain) {
			next = &chain[i+1]
		}
		if s.medial < 0 {
			continue
		}
		m.link(s.medial, s.ring)
		m.link(s.medial, next.medial)
		m.link(s.ring, next.ring)

		// The blocker's chain runs along the same stretch of the axis.
		blocker, center := s.blocker, s.center()
		if edge := &m.pieces[blocker]; project(center, edge.a, edge.b) == 1 {
			blocker = edge.next
		}
		across, u := m.chains[blocker], m.pieces[blocker].parameter(center)
		after, _ := slices.BinarySearchFunc(across, u, func(s sample, u float64) int { return int(math.Copysign(1, s.u-u)) })
		for j := max(0, after-1); j <= min(after, len(across)-1); j++ {
			m.link(s.medial, across[j].medial)
			m.link(s.ring, across[j].ring)
		}
	}
}
