package montecarlo

import (
	"math"

	"flightctl/gains"
	"flightctl/offline/internal/plan"
)

// watch finds the collisions of one run, at the steps and on the straight lines between them.
type watch struct {
	world   *plan.Task
	agents  []watched
	started bool
}

type watched struct {
	before, now gains.Point
	// Within room of anchor nothing can be touched, so the site need not be asked.
	anchor gains.Point
	room   float64
}

func newWatch(world *plan.Task) watch {
	const apart = 3 // spare entries on both sides, against false sharing
	count := world.Problem.Agents
	return watch{world: world, agents: make([]watched, count+2*apart)[apart:][:count]}
}

func (w *watch) begin() {
	clear(w.agents)
	w.started = false
}

// touches moves the agents to the state x, and reports whether any met anything on the way.
func (w *watch) touches(x []float64, offset gains.Point) (touched bool) {
	site, radius := &w.world.Scenario.Site, w.world.Scenario.Vehicle.Radius
	each := len(x) / len(w.agents)
	if each < 2 {
		return false
	}
	for i := range w.agents {
		a := &w.agents[i]
		if a.before, a.now = a.now, (gains.Point{x[i*each] + offset[0], x[i*each+1] + offset[1]}); !w.started {
			a.before = a.now
		}
		if east, north := a.now[0]-a.anchor[0], a.now[1]-a.anchor[1]; east*east+north*north >= a.room*a.room {
			clearance := site.Clearance(a.now) - radius
			east, north = a.now[0]-a.before[0], a.now[1]-a.before[1]
			if clearance < math.Sqrt(east*east+north*north) && site.SegmentClearance(a.before, a.now) < radius {
				touched = true
			}
			a.anchor, a.room = a.now, max(0, clearance)
		}
		for j := 0; j < i && radius > 0; j++ {
			touched = touched || closest(a, &w.agents[j]) < 4*radius*radius
		}
	}
	w.started = true
	return touched
}

// closest is the least squared distance between two agents during the step.
func closest(a, b *watched) float64 {
	east, north := a.before[0]-b.before[0], a.before[1]-b.before[1]
	de, dn := a.now[0]-b.now[0]-east, a.now[1]-b.now[1]-north
	if approach := -(east*de + north*dn); approach > 0 {
		share := min(1, approach/(de*de+dn*dn))
		east, north = east+share*de, north+share*dn
	}
	return east*east + north*north
}

// Collides reports whether a path of states, one for each step, touches anything.
func Collides(world *plan.Task, steps int, state func(step int) []float64) bool {
	w := newWatch(world)
	for step := range steps + 1 {
		if w.touches(state(step), gains.Point{}) {
			return true
		}
	}
	return false
}
