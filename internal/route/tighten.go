package route

import "slices"

// tighten pulls a path taut and drops the corners that it does not need.
func (m *roadmap) tighten(path []point) []point {
	const rounds = 4
	for range rounds {
		path = m.dropCorners(path)
		for i := 1; i < len(path)-1; i++ {
			path[i] = m.slideCorner(path[i-1], path[i], path[i+1])
		}
		path = m.cutCorners(path)
	}
	return m.dropCorners(path)
}

// rating is the cost of a path, and its clearance up to the wanted one.
type rating struct{ cost, clearance float64 }

func (m *roadmap) rate(path ...point) rating {
	r := rating{clearance: m.wanted}
	for i, p := range path[1:] {
		r.cost += m.cost(path[i], p)
		r.clearance = m.clearance(path[i], p, 0, r.clearance)
	}
	return r
}

// beats reports whether a path meets a rating.
func (m *roadmap) beats(r rating, path ...point) bool {
	for i, p := range path[1:] {
		if m.clearance(path[i], p, r.clearance, r.clearance) < r.clearance {
			return false
		}
	}
	return m.rate(path...).cost <= r.cost
}

func (m *roadmap) dropCorners(path []point) []point {
	kept := []point{path[0]}
	for from := 0; from < len(path)-1; {
		to := from + 1
		replaced := m.rate(path[from], path[to])
		for ; to+1 < len(path); to++ {
			leg := m.rate(path[to], path[to+1])
			replaced = rating{replaced.cost + leg.cost, min(replaced.clearance, leg.clearance)}
			// In a gap, one straight leg is worth a trifle of clearance.
			bar := rating{1.01 * replaced.cost, replaced.clearance}
			if bar.clearance < m.wanted {
				bar.clearance = max(m.least, 0.998*bar.clearance)
			}
			if !m.beats(bar, path[from], path[to+1]) {
				break
			}
		}
		kept, from = append(kept, path[to]), to
	}
	return kept
}

func (m *roadmap) slideCorner(a, corner, b point) point {
	for _, toward := range []point{between(a, b, project(corner, a, b)), a, b} {
		now := m.rate(a, corner, b)
		for step := 0.5; step > 0.002; step /= 2 {
			if moved := between(corner, toward, step); m.beats(now, a, moved, b) {
				corner, now = moved, m.rate(a, moved, b)
			}
		}
	}
	return corner
}

// cutCorners replaces a corner by two wherever that saves enough to be worth a point.
func (m *roadmap) cutCorners(path []point) []point {
	for i := 1; i < len(path)-1; i++ {
		a, corner, b := path[i-1], path[i], path[i+1]
		bar := m.rate(a, corner, b)
		reach := min(distance(a, corner), distance(corner, b))
		bar.cost -= 0.01 * reach
		for step := 0.5; step > 0.02 && reach > 0; step /= 2 {
			in, out := between(corner, a, step*reach/distance(a, corner)), between(corner, b, step*reach/distance(corner, b))
			if m.beats(bar, a, in, out, b) {
				path = slices.Replace(path, i, i+1, in, out)
				i++
				break
			}
		}
	}
	return path
}
