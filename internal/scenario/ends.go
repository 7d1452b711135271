package scenario

import (
	"fmt"
	"math"

	"flightctl/gains"
)

// end is a start or a goal.
type end struct {
	key, name string // for the loader, and for the user
	state     []float64
}

func endKey(agent int, which string) string { return fmt.Sprintf("%s of agent %d", which, agent+1) }

func (c *checker) end(agent int, which string, state []float64) end {
	e := end{key: endKey(agent, which), name: "the " + which, state: state}
	if len(c.Agents) > 1 {
		e.name = "the " + e.key
	}
	return e
}

func (c *checker) checkEnds() {
	var starts, goals []end
	for i, agent := range c.Agents {
		starts, goals = append(starts, c.end(i, "start", agent.Start)), append(goals, c.end(i, "goal", agent.Goal))
	}
	for _, ends := range [][]end{starts, goals} {
		for i, e := range ends {
			if c.checkState(e); c.first != nil {
				return
			}
			if !c.allowBlocked {
				c.checkClear(e)
				c.checkWithinLimits(e)
				c.checkApart(e, ends[:i])
			}
		}
	}
}

func (c *checker) checkState(e end) {
	if len(e.state) != c.endWidth() {
		c.failf(e.key, "%s has %d entries and needs %d", e.name, len(e.state), c.endWidth())
	}
	for _, x := range e.state {
		if !(math.Abs(x) <= maxLength) {
			c.failf(e.key, "%s has an entry of %g, and the limit is %g", e.name, x, maxLength)
		}
	}
}

func (c *checker) checkClear(e end) {
	p := gains.Point(e.state)
	for i, circle := range c.Site.Circles {
		if clearance := circle.Clearance(p); clearance <= c.Vehicle.Radius {
			detail := fmt.Sprintf("centre %s; radius %.4g", formatPoint(circle.Center), circle.Radius)
			c.blocked(e, clearance, circle.KeepIn, c.labels.circle(i), detail)
		}
	}
	for i, polygon := range c.Site.Polygons {
		if nearest, clearance := polygon.Nearest(p); clearance <= c.Vehicle.Radius {
			detail := "nearest edge at " + formatPoint(nearest)
			if !polygon.KeepIn && polygon.Clearance(gains.Point(c.Agents[0].Start)) < 0 &&
				len(c.Agents[0].Goal) > 1 && polygon.Clearance(gains.Point(c.Agents[0].Goal)) < 0 {
				detail += "; if it is the boundary, mark it keep_in"
			}
			c.blocked(e, clearance, polygon.KeepIn, c.labels.polygon(i), detail)
		}
	}
}

func (c *checker) blocked(e end, clearance float64, keepIn bool, shape, detail string) {
	where, what := fmt.Sprintf("%.3g m inside", math.Abs(clearance)), fmt.Sprintf("%s (%s)", shape, detail)
	if keepIn {
		where, what = fmt.Sprintf("%.3g m outside", math.Abs(clearance)), fmt.Sprintf("the fence (%s; %s)", shape, detail)
	}
	if clearance > 0 {
		side := "inside"
		if keepIn {
			side = "outside"
		}
		where = fmt.Sprintf("so near that the vehicle, of radius %g m, reaches %.3g m %s", c.Vehicle.Radius, c.Vehicle.Radius-clearance, side)
	}
	if math.Abs(c.Vehicle.Radius-clearance) < 1e-9 {
		where = "so near that the vehicle touches"
	}
	c.failf(e.key, "%s is %s %s, at %s: move one of them", e.name, where, what, formatPoint(gains.Point(e.state)))
}

func formatPoint(p gains.Point) string {
	return fmt.Sprintf("%g, %g", math.Round(100*p[0])/100+0, math.Round(100*p[1])/100+0)
}

func (c *checker) checkWithinLimits(e end) {
	for i, name := range c.Vehicle.StateNames()[:len(e.state)] {
		lo, hi := c.Limits.State(name)
		what, x := name, e.state[i]
		if name == "z" {
			what = "height"
		}
		switch {
		case x < lo:
			c.failf(e.key, "%s has a %s of %g, below the limit of %g: change one of them", e.name, what, x, lo)
		case x > hi:
			c.failf(e.key, "%s has a %s of %g, above the limit of %g: change one of them", e.name, what, x, hi)
		case name == "z" && c.hasAutopilot() && x <= 0 && lo == -gains.Unbounded:
			c.failf(e.key, "%s has a height of %g m, which is not in the air: PX4 takes off and lands, and heights count upward "+
				"from the take-off point; where the ground falls away, give limits.min_height", e.name, x)
		}
	}
}

func (c *checker) checkApart(e end, others []end) {
	for _, other := range others {
		if apart := math.Hypot(e.state[0]-other.state[0], e.state[1]-other.state[1]); apart < 2*c.Vehicle.Radius {
			c.failf(e.key, "%s is %.3g m from %s, and vehicles of radius %g m need %g m: move one of them",
				e.name, apart, other.name, c.Vehicle.Radius, 2*c.Vehicle.Radius)
		}
	}
}
