package plan

import (
	"fmt"
	"math"
	"slices"

	"flightctl/gains"
	"flightctl/internal/kernel"
	"flightctl/internal/route"
	"flightctl/offline/internal/problem"
	"flightctl/offline/internal/solver"
)

// Routes finds each agent's way round the site, with some room to spare.
func (t *Task) Routes(room float64) ([]route.Route, error) {
	s := t.Scenario
	routes := make([]route.Route, len(s.Agents))
	for i, a := range s.Agents {
		var err error
		routes[i], err = route.Find(&s.Site, gains.Point(a.Start), gains.Point(a.Goal), s.Vehicle.Radius, s.Vehicle.Radius+room)
		if err != nil && len(routes) > 1 {
			err = fmt.Errorf("agent %d: %w", i+1, err)
		}
		if err != nil {
			return nil, err
		}
		if len(routes[i].Points) == 1 {
			routes[i].Points = append(routes[i].Points, routes[i].Points[0])
		}
	}
	return routes, nil
}

// fieldPacer follows the roomiest route that can be flown without haste, which
// would raise the risk and lengthen a stop. Failing that, it follows the tightest.
func (t *Task) fieldPacer() (pace *pacer, err error) {
	const unhurried = 0.9 // of the duration
	ends := t.Scenario.Agents[0]
	for _, room := range t.fieldRooms() {
		routes, err := t.Routes(room)
		if err != nil {
			return nil, err
		}
		pieces := int(min(max(routes[0].Length/0.2, 50), 20000))
		if pace, err = t.newPacer(newTrack(routes[0].Points, ends.Start[2], ends.Goal[2], pieces)); err != nil {
			return nil, err
		}
		if pace.takes(1) <= unhurried*t.duration() {
			break
		}
	}
	return pace, nil
}

// SetFieldReference makes the cost of a field flight the distance from a smooth,
// timed path along the route. It returns the length of that route.
func (t *Task) SetFieldReference() (length float64, err error) {
	s, cost := t.Scenario, &t.Problem.Cost
	pace, err := t.fieldPacer()
	if err != nil {
		return 0, err
	}
	times, err := pace.schedule(t.duration())
	if err != nil {
		return 0, err
	}

	// The timing is filtered by a raised cosine, sampled in continuous time.
	position := func(time float64) (p [3]float64) {
		const taps = 24
		for i := range taps {
			share := (float64(i) + 0.5) / taps
			at := pace.at(times, time-share*smoothingTime)
			kernel.AddScaled(p[:], (1-math.Cos(2*math.Pi*share))/taps, at[:])
		}
		return p
	}
	states, inputs := kernel.New(s.Steps+1, len(t.Problem.Start)), kernel.New(s.Steps, len(t.Inputs))
	const h = smoothingTime / 12 // two taps: long enough to average out the track's pieces
	for step := range s.Steps + 1 {
		time, x := float64(step)*s.Dt, states.Row(step)
		before, now, after := position(time-h), position(time), position(time+h)
		var acceleration [3]float64
		for axis := range now {
			x[gains.FieldPosition+axis] = now[axis]
			x[gains.FieldVelocity+axis] = (after[axis] - before[axis]) / (2 * h)
			acceleration[axis] = (after[axis] - 2*now[axis] + before[axis]) / (h * h)
		}
		t.trim(x, acceleration)
	}
	copy(states.Row(s.Steps), cost.StateAt(s.Steps))
	for step := range s.Steps {
		inputs.Set(step, 3, states.At(step, gains.FieldThrust))
	}
	cost.StateReference, cost.InputReference = states, inputs
	return pace.length(), nil
}

// ShareReference gives the task the reference of another, less any growth state.
func (t *Task) ShareReference(other *Task) {
	to, from := &t.Problem.Cost, &other.Problem.Cost
	states := *from.StateReference
	states.Cols = len(t.Problem.Start)
	to.StateReference, to.InputReference = &states, from.InputReference
}

// TrackingCost is a cost that holds the agents to the positions of a guide.
func (t *Task) TrackingCost(guide *solver.Policy) problem.Quadratic {
	cost := t.Problem.Cost
	cost.StateReference, cost.Pairs = guide.X, nil
	cost.State, cost.Terminal = slices.Clone(cost.State), slices.Clone(cost.Terminal)
	weight := 100 * max(slices.Max(cost.State), slices.Max(cost.Input))
	for first := 0; first < len(cost.State); first += t.Width() {
		cost.State[first], cost.State[first+1], cost.Terminal[first], cost.Terminal[first+1] = weight, weight, weight, weight
	}
	return cost
}

// Rest is the guess that nothing is done.
func (t *Task) Rest() *solver.Policy {
	p := t.Problem
	n, m := p.Size()
	guess := &solver.Policy{X: kernel.New(p.Steps+1, n), U: kernel.New(p.Steps, m)}
	least, most := t.InputLimits()
	for step := range p.Steps + 1 {
		copy(guess.X.Row(step), p.Start)
	}
	for step := range p.Steps {
		for i, rest := range p.Cost.InputAt(step) {
			guess.U.Set(step, i, min(max(rest, least[i]), most[i]))
		}
	}
	return guess
}

// Reversing lists the unicycles that mostly drive backwards under some inputs.
func (t *Task) Reversing(inputs *kernel.Matrix) (agents []int) {
	for agent := 0; agent < t.Problem.Agents && t.Scenario.Vehicle.Kind == gains.Unicycle; agent++ {
		driven := 0.0
		for step := range inputs.Rows {
			driven += inputs.At(step, 2*agent)
		}
		if slowest, _ := t.Scenario.Limits.Input("speed"); driven < 0 && slowest < 0 {
			agents = append(agents, agent)
		}
	}
	return agents
}

// Guide is a guess that follows the routes in the first part of the time. The
// listed unicycles follow theirs backwards.
func (t *Task) Guide(routes []route.Route, reversing []int) *solver.Policy {
	s, guess, n := t.Scenario, t.Rest(), t.Width()
	_, fastest := s.Limits.Input("speed")
	arrival := 0.4 * t.duration()
	for _, r := range routes {
		arrival = min(max(arrival, 1.15*r.Length/fastest), t.duration())
	}
	pieces := max(1, min(s.Steps, int(math.Round(arrival/s.Dt))))
	for agent, r := range routes {
		k, goal := newTrack(r.Points, 0, 0, pieces), t.Problem.Cost.StateAt(s.Steps)[agent*n:][:n]
		heading, sense := 0.0, 1.0
		if slices.Contains(reversing, agent) {
			sense = -1
		}
		if s.Vehicle.Kind == gains.Unicycle {
			heading = s.Agents[agent].Start[2]
		}
		for step := 1; step <= s.Steps; step++ {
			x, share := guess.X.Row(step)[agent*n:][:n], min(1, float64(step)/float64(pieces))
			for i := range x {
				x[i] += share * (goal[i] - x[i])
			}
			copy(x, k.points[min(step, pieces)][:2])
			if s.Vehicle.Kind == gains.Unicycle && step <= pieces && r.Length > 0 {
				d := k.direction(step - 1)
				heading += math.Remainder(math.Atan2(sense*d[1], sense*d[0])-heading, 2*math.Pi)
				x[2] = heading
				guess.U.Set(step-1, 2*agent, sense*k.piece/s.Dt)
			}
		}
	}
	return guess
}

// CheckReach refuses a unicycle's trip that its top speed cannot make in time.
func (t *Task) CheckReach(routes []route.Route) error {
	slowest, fastest := t.Scenario.Limits.Input("speed")
	fastest = max(fastest, -slowest)
	if t.Scenario.Vehicle.Kind != gains.Unicycle {
		return nil
	}
	longest := 0.0
	for _, r := range routes {
		longest = max(longest, r.Length)
	}
	if longest <= fastest*t.duration() {
		return nil
	}
	// The barrier keeps some speed in hand, and the robot has to turn at both ends.
	_, turnRate := t.Scenario.Limits.Input("turn_rate")
	return &TooShortError{t.duration(), RoundUp(1.3*longest/fastest + math.Pi/max(turnRate, 0.1)), longest}
}
