package problem

import (
	"math"

	"flightctl/gains"
)

// Obstacles keeps one agent clear of a site's shapes.
type Obstacles struct {
	Barrier
	Site   *gains.Site
	Radius float64 // of the vehicle
	Agent  int
	East   int // the agent's first state; north follows it
	// Growth is the state by which every round obstacle is larger than the site
	// says, or 0 if there is none.
	Growth int
	// LookAhead moves the tested point along the velocity, which starts at the
	// state Velocity, by this many seconds.
	LookAhead float64
	Velocity  int
}

func (o *Obstacles) charge(e *Evaluator) {
	points := 1
	if e.stage.Next != nil && o.LookAhead == 0 {
		points = max(1, e.Substeps)
	}
	for i := range points {
		o.chargeShapes(e, o.aim(&e.probe, e.stage, float64(i)/float64(points)), 1/float64(points))
		e.probe.end(e.dst)
	}
}

// aim points the probe at the agent, a fraction of the way through the step.
func (o *Obstacles) aim(p *probe, s *Stage, fraction float64) (at gains.Point) {
	p.begin(2)
	for axis := range at {
		i := o.East + axis
		at[axis] = s.X[i]
		p.link(axis, i, 1-fraction)
		if o.LookAhead > 0 {
			at[axis] += o.LookAhead * s.X[o.Velocity+axis]
			p.link(axis, o.Velocity+axis, o.LookAhead)
		}
		if fraction > 0 {
			at[axis] += fraction * (s.Next[i] - s.X[i])
			for j, slope := range s.A.Row(i) {
				p.link(axis, o.East+j, fraction*slope)
			}
			for j, slope := range s.B.Row(i) {
				p.link(axis, len(s.X)+o.Agent*s.B.Cols+j, fraction*slope)
			}
		}
	}
	if o.Growth > 0 {
		p.size = 3
		p.link(2, o.Growth, 1)
	}
	p.measure(s)
	return at
}

func (o *Obstacles) chargeShapes(e *Evaluator, at gains.Point, share float64) {
	cov := &e.probe.cov
	// No margin has a variance above twice this sum, nor above it without growth.
	variance := cov[0][0] + cov[1][1] + cov[2][2]
	if o.Growth > 0 {
		variance *= 2
	}
	reach := farAway * math.Sqrt(max(0, variance)+e.doubt(&o.Barrier))
	for i := range o.Site.Circles {
		c := &o.Site.Circles[i]
		east, north, radius := at[0]-c.Center[0], at[1]-c.Center[1], c.Radius+o.Radius
		if c.KeepIn {
			g := roundEdge(east, north, c.Radius-o.Radius)
			g = edge{margin: -g.margin, normal: [3]float64{-g.normal[0], -g.normal[1]}, bend: -g.bend}
			e.chargeEdge(&o.Barrier, &g, share)
		} else if far := radius + reach; east*east+north*north < far*far {
			g := roundEdge(east, north, radius)
			if o.Growth > 0 {
				g.margin -= e.stage.X[o.Growth]
				g.normal[2] = -1
			}
			e.chargeEdge(&o.Barrier, &g, share)
		}
	}
	for i := range o.Site.Polygons {
		nearest, clearance := o.Site.Polygons[i].Nearest(at)
		g := edge{margin: clearance - o.Radius}
		if clearance != 0 {
			g.normal = [3]float64{(at[0] - nearest[0]) / clearance, (at[1] - nearest[1]) / clearance}
		}
		e.chargeEdge(&o.Barrier, &g, share)
	}
}

// roundEdge is the margin of a point, given from a circle's centre, outside the circle.
func roundEdge(east, north, radius float64) edge {
	distance := math.Sqrt(east*east + north*north)
	if distance < 1e-9*radius || distance == 0 {
		return edge{margin: -radius, normal: [3]float64{0, 1}, radius: radius} // any way out will do
	}
	inverse := 1 / distance
	return edge{margin: distance - radius, normal: [3]float64{east * inverse, north * inverse}, bend: inverse, radius: radius}
}

// Separation keeps every two agents a distance apart.
type Separation struct {
	Barrier
	Distance float64
}

func (c *Separation) charge(e *Evaluator) {
	s, p := e.stage, &e.probe
	each := len(s.X) / e.problem.Agents
	for i := each; i < len(s.X); i += each {
		for j := 0; j < i; j += each {
			east, north, variance := s.X[i]-s.X[j], s.X[i+1]-s.X[j+1], e.doubt(&c.Barrier)
			if s.Cov != nil {
				variance += 2 * (s.Cov.At(i, i) + s.Cov.At(i+1, i+1) + s.Cov.At(j, j) + s.Cov.At(j+1, j+1))
			}
			if far := c.Distance + farAway*math.Sqrt(variance); east*east+north*north >= far*far {
				continue
			}
			p.begin(2)
			for axis := range 2 {
				p.link(axis, i+axis, 1)
				p.link(axis, j+axis, -1)
			}
			p.measure(s)
			g := roundEdge(east, north, c.Distance)
			e.chargeEdge(&c.Barrier, &g, 1)
			p.end(e.dst)
		}
	}
}
