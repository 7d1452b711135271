package plan

import (
	"math"
	"slices"

	"flightctl/gains"
	"flightctl/internal/scenario"
	"flightctl/internal/stopping"
	"flightctl/offline/internal/model"
	"flightctl/offline/internal/problem"
)

func (t *Task) addConstraints(cost scenario.Cost) {
	s, p := t.Scenario, t.Problem
	barrier := func(role problem.Role, weight, scale float64) problem.Barrier {
		return problem.Barrier{
			Role: role, Weight: weight * s.Barrier.Gamma * s.Barrier.Gamma, Epsilon: s.Barrier.Epsilon, Scale: scale, Wall: 4,
		}
	}
	add := func(c problem.Constraint) { p.Constraints = append(p.Constraints, c) }
	n, m := p.Model.Size()

	for agent := range p.Agents {
		first := agent * n
		if t.HasSite() {
			t.addObstacles(agent, barrier(problem.Collision, cost.Obstacle, t.ObstacleSize()))
		}
		for _, b := range s.Limits.States {
			limit := barrier(problem.Limit, cost.Limit, rangeScale(b))
			if b.Name == "z" {
				limit.Doubt = s.Vehicle.PositionError * s.Vehicle.PositionError
			}
			add(&problem.Range{Barrier: limit, Index: first + slices.Index(t.States, b.Name), Min: b.Min, Max: b.Max})
		}
		for _, b := range s.Limits.Inputs {
			add(&problem.Range{
				Barrier: barrier(problem.Preference, cost.Limit, rangeScale(b)),
				Index:   len(p.Start) + agent*m + slices.Index(t.Inputs, b.Name), Min: b.Min, Max: b.Max,
			})
		}
		if most := s.Limits.Tilt; most > 0 {
			add(&problem.Tilt{Barrier: barrier(problem.Limit, cost.Limit, most/2), Roll: first + model.QuadAttitude, Max: most})
		}
		if most := s.Limits.Speed; most > 0 {
			limit := barrier(problem.Limit, cost.Limit, most/2)
			if t.Field != nil {
				add(&problem.Speed{Barrier: limit, Velocity: first + gains.FieldVelocity, Max: most})
			} else {
				add(&problem.Function{Barrier: limit, Margin: func(_ int, x, _ []float64) float64 {
					return most - model.GroundSpeed(x[first:])
				}})
			}
		}
	}
	if p.Agents > 1 && s.Vehicle.Radius > 0 {
		apart := barrier(problem.Collision, cost.Obstacle, 2*s.Vehicle.Radius)
		add(&problem.Separation{Barrier: apart, Distance: 2 * s.Vehicle.Radius})
	}
	for _, c := range t.Extension.Constraints {
		c.Barrier = barrier(problem.Limit, c.Weight, c.Scale)
		if margin := c.Margin; t.Growth {
			c.Margin = func(step int, x, u []float64) float64 { return margin(step, t.Visible(x), u) }
		}
		add(&c)
	}
}

func (t *Task) addObstacles(agent int, barrier problem.Barrier) {
	s := t.Scenario
	// The paper's barrier stands alone unless a risk asks for more.
	if s.Risk == 0 {
		barrier.Wall = 0
	}
	barrier.Doubt = s.Vehicle.PositionError * s.Vehicle.PositionError
	o := problem.Obstacles{Barrier: barrier, Site: &s.Site, Radius: s.Vehicle.Radius, Agent: agent, East: agent * t.Width()}
	if t.Growth {
		o.Growth = o.East + t.Width() - 1
		o.Doubt += t.sumError() * t.sumError()
	}
	t.Problem.Constraints = append(t.Problem.Constraints, &o)
	if t.Field != nil {
		// After a hand-back the autopilot brakes along the velocity.
		braking := o
		braking.Role, braking.Weight, braking.Wall = problem.Preference, fieldBrakingWeight*s.Dt, 4
		braking.Velocity, braking.LookAhead = gains.FieldVelocity, stopping.Time(t.meanSpeed())
		t.Problem.Constraints = append(t.Problem.Constraints, &braking)
	}
}

// rangeScale is a noticeable share of a limit.
func rangeScale(b gains.Bound) float64 {
	if b.Min > -gains.Unbounded && b.Max < gains.Unbounded {
		// A wide range may still have one end near where the vehicle works.
		return min((b.Max-b.Min)/4, max(1, min(math.Abs(b.Min), math.Abs(b.Max))/2))
	}
	return 1
}

// ObstacleSize is the radius of the smallest thing to steer round, but no more
// than a share of the trip.
func (t *Task) ObstacleSize() float64 {
	s := t.Scenario
	size := max(t.tripLength()/8, s.Vehicle.Radius, 1e-3)
	for _, c := range s.Site.Circles {
		size = min(size, c.Radius+s.Vehicle.Radius)
	}
	if t.Field != nil {
		return min(size, 2)
	}
	return size
}

// tripLength is the longest straight line from an agent's start to its goal, on the ground.
func (t *Task) tripLength() (length float64) {
	for _, a := range t.Scenario.Agents {
		length = max(length, distance(gains.Point(a.Start), gains.Point(a.Goal)))
	}
	return length
}

func distance(a, b gains.Point) float64 { return math.Hypot(a[0]-b[0], a[1]-b[1]) }
