package route

import (
	"container/heap"
	"math"
	"slices"
)

// tightness is how many metres of detour are worth one metre at half the
// wanted clearance.
const tightness = 20

// cost is the length of a leg, with its tight stretches counted many times
// over. It is infinite where the leg comes nearer than the least clearance.
func (m *roadmap) cost(a, b point) float64 {
	const depth = 12
	return m.costWithin(a, b, depth)
}

func (m *roadmap) costWithin(a, b point, depth int) float64 {
	clearance, length := m.clearance(a, b, m.least, m.wanted), distance(a, b)
	switch {
	case clearance >= m.wanted:
		return length
	case clearance < m.least:
		return math.Inf(1)
	}
	middle := between(a, b, 0.5)
	isEven := func() bool {
		near := 1.02 * clearance
		return !slices.ContainsFunc([]point{a, middle, b}, func(p point) bool { return m.clearance(p, p, near, near) >= near })
	}
	if depth == 0 || length < clearance/2 || isEven() {
		return length * (1 + tightness*(m.wanted/clearance-1))
	}
	return m.costWithin(a, middle, depth-1) + m.costWithin(middle, b, depth-1)
}

func (m *roadmap) isWide(a, b point) bool { return m.clearance(a, b, m.wanted, m.wanted) >= m.wanted }

type entry struct {
	node int32
	key  float64
}

type queue []entry

func (q *queue) Len() int           { return len(*q) }
func (q *queue) Less(i, j int) bool { return (*q)[i].key < (*q)[j].key }
func (q *queue) Swap(i, j int)      { (*q)[i], (*q)[j] = (*q)[j], (*q)[i] }
func (q *queue) Push(e any)         { *q = append(*q, e.(entry)) } //nolint:forcetypeassert // only entries are pushed

func (q *queue) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}

// take removes the node with the least key.
func (q *queue) take() int32 {
	node := (*q)[0].node
	heap.Pop(q)
	return node
}

// cheapest is Theta*: A* in which a node may be reached straight from its
// neighbour's parent. It returns nil if the goal cannot be reached.
func (m *roadmap) cheapest() []point {
	costs, parents := slices.Repeat([]float64{math.Inf(1)}, len(m.nodes)), make([]int32, len(m.nodes))
	done, open, goal := make([]bool, len(m.nodes)), &queue{{node: startNode}}, m.nodes[goalNode]
	costs[startNode] = 0
	reach := func(from, to int32, cost float64) {
		if cost += costs[from]; cost < costs[to] {
			costs[to], parents[to] = cost, from
			heap.Push(open, entry{to, cost + distance(m.nodes[to], goal)})
		}
	}
	// straight tries a wide leg, and reports whether no other from there can do better.
	straight := func(from, to int32) bool {
		length := distance(m.nodes[from], m.nodes[to])
		if costs[from]+length >= costs[to] {
			return true
		}
		if !m.isWide(m.nodes[from], m.nodes[to]) {
			return false
		}
		reach(from, to, length)
		return true
	}
	for open.Len() > 0 && !done[goalNode] {
		at := open.take()
		if done[at] {
			continue
		}
		done[at] = true
		straight(at, goalNode)
		for _, next := range m.links[at] {
			if !done[next] && !straight(parents[at], next) && costs[at]+distance(m.nodes[at], m.nodes[next]) < costs[next] {
				reach(at, next, m.cost(m.nodes[at], m.nodes[next]))
			}
		}
	}
	if !done[goalNode] {
		return nil
	}
	path := []point{goal}
	for at := int32(goalNode); at != startNode; at = parents[at] {
		path = append(path, m.nodes[parents[at]])
	}
	slices.Reverse(path)
	return path
}

// widest is the greatest clearance, up to the wanted one, that a way to the
// goal keeps throughout. It is 0 if there is no way.
func (m *roadmap) widest() float64 {
	widths, done, open := make([]float64, len(m.nodes)), make([]bool, len(m.nodes)), &queue{{node: startNode}}
	widths[startNode] = m.wanted
	for open.Len() > 0 && !done[goalNode] {
		at := open.take()
		if done[at] {
			continue
		}
		done[at] = true
		for _, next := range m.links[at] {
			if width := m.clearance(m.nodes[at], m.nodes[next], widths[next], widths[at]); width > max(widths[next], m.least) {
				widths[next] = width
				heap.Push(open, entry{next, -width})
			}
		}
	}
	return widths[goalNode]
}
