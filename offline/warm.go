package offline

import (
	"context"
	"math"
	"slices"

	"flightctl/gains"
	"flightctl/internal/kernel"
	"flightctl/internal/route"
	"flightctl/offline/internal/montecarlo"
	"flightctl/offline/internal/plan"
	"flightctl/offline/internal/problem"
	"flightctl/offline/internal/solver"
)

// WarmStart says what became of [Options.WarmStart].
type WarmStart struct {
	Used bool `json:"used"`
	// Reason says why the solve started afresh, if it did.
	Reason string `json:"reason,omitempty"`
	// Changes lists how the scenario differs from the old table's.
	Changes []string `json:"changes"`
}

// solveWarm goes on from the old table. It reports false if the solve must start afresh.
func (s *synthesis) solveWarm(ctx context.Context) (done bool, err error) {
	old := s.options.WarmStart
	s.WarmStart = &WarmStart{Changes: changes(old, s.task.Scenario)}
	policy, reason := s.warmPolicy(old)
	if policy == nil {
		s.WarmStart.Reason = reason
		return false, nil
	}
	// What the old table's checks called for, the new one's probably will.
	tuning := s.fullTuning()
	if was, err := scenarioOf(old); err == nil && sameBarriers(was.resolved, s.task.Scenario) {
		tuning.Strength[problem.Collision] = min(max(tuning.Strength[problem.Collision], old.Synthesis.Strength), s.strongest())
		tuning.Stiffness = max(0, old.Synthesis.Stiffness)
	}
	touched := montecarlo.Collides(s.world, old.Steps, old.NominalState)
	if touched && !s.mayBend(old) {
		s.WarmStart.Reason = routeClosed
		return false, nil
	}
	s.solver.Start(policy)
	if touched { // a weak, soft barrier lets the path slide off what has moved onto it
		err = s.descend(ctx, problem.Uniform(0.1, firstBlur), 1e-2)
	}
	if err == nil {
		err = s.descend(ctx, tuning, warmTolerance(s.task))
	}
	switch solved := err == nil && !s.collides(); {
	case ctx.Err() != nil:
		return false, ctx.Err()
	case touched && (!solved || !s.takesABestWay()):
		s.WarmStart.Reason = routeClosed
	case !solved:
		s.WarmStart.Reason = "the old policy leads to no solution here"
	default:
		s.WarmStart.Used, s.tolerance = true, nearly
	}
	return s.WarmStart.Used, nil
}

const routeClosed = "the old route has closed"

// mayBend reports whether an old path that now touches something is still worth
// going on from. A new obstacle calls for a new choice of way, and a field
// flight is solved afresh in a few iterations.
func (s *synthesis) mayBend(old *gains.Table) bool {
	site := &s.task.Scenario.Site
	return s.routes != nil && len(site.Circles) <= len(old.Site.Circles) && len(site.Polygons) <= len(old.Site.Polygons)
}

// takesABestWay reports whether the path goes round the site as a start of a cold
// solve would: on the route's side of each obstacle, or on the straight line's.
func (s *synthesis) takesABestWay() bool {
	straight := make([]route.Route, len(s.routes))
	for agent, r := range s.routes {
		straight[agent].Points = []gains.Point{r.Points[0], r.Points[len(r.Points)-1]}
	}
	return s.follows(s.routes) || s.follows(straight)
}

// follows reports whether each agent passes every obstacle on the same side as its route.
func (s *synthesis) follows(routes []route.Route) bool {
	site, x := &s.task.Scenario.Site, s.solver.Trajectory().X
	var posts []gains.Point
	for _, c := range site.Circles {
		if !c.KeepIn {
			posts = append(posts, c.Center)
		}
	}
	for _, p := range site.Polygons {
		posts = append(posts, p.Vertices[0])
	}
	for agent, r := range routes {
		// Out along the route and back along the path: that loop must enclose nothing.
		loop := slices.Clone(r.Points)
		for step := x.Rows - 1; step >= 0; step-- {
			loop = append(loop, s.task.Position(x.Row(step), agent))
		}
		if slices.ContainsFunc(posts, func(post gains.Point) bool { return encloses(loop, post) }) {
			return false
		}
	}
	return true
}

// encloses reports whether a closed loop winds round a point.
func encloses(loop []gains.Point, p gains.Point) bool {
	bearing := func(q gains.Point) float64 { return math.Atan2(q[1]-p[1], q[0]-p[0]) }
	turned := 0.0
	for i, q := range loop {
		turned += math.Remainder(bearing(loop[(i+1)%len(loop)])-bearing(q), 2*math.Pi)
	}
	return math.Abs(turned) > math.Pi
}

// warmTolerance stops a warm solve within a few thousandths of its optimum. A
// field flight is almost linear about its reference, and one step gets there.
func warmTolerance(task *plan.Task) float64 {
	if task.Field != nil {
		return 0.25
	}
	return nearly
}

// warmPolicy returns the old table as a start, or the reason why it is none.
func (s *synthesis) warmPolicy(old *gains.Table) (policy *solver.Policy, reason string) {
	header, err := s.task.Header()
	switch {
	case err != nil || old.Validate() != nil || old.Vehicle.Kind != header.Vehicle.Kind ||
		!slices.Equal(old.States, header.States) || !slices.Equal(old.Inputs, header.Inputs):
		return nil, "the old table is for another vehicle"
	case old.Steps != header.Steps || old.Dt != header.Dt:
		return nil, "the old table has other steps"
	case !slices.Equal(old.Features, header.Features) || old.TimeInvariant != header.TimeInvariant ||
		!slices.EqualFunc(old.Sees, header.Sees, slices.Equal[[]int]) || len(s.task.Extension.Hidden) > 0:
		return nil, "the old table has another basis or structure"
	case old.Site.Origin != nil && header.Site.Origin != nil && *old.Site.Origin != *header.Site.Origin:
		return nil, "the site's origin has moved"
	}
	policy = s.task.Policy(old)
	if s.task.Field == nil || old.TimeInvariant {
		return policy, ""
	}

	// A field flight follows its reference, so the old path moves as that has,
	// to the other side of an obstacle too.
	was, err := referenceOf(old)
	if err != nil {
		return nil, "the old table's scenario cannot be read"
	}
	from, to := &was.Problem.Cost, &s.task.Problem.Cost
	for step := range old.Steps + 1 {
		before, now := from.StateAt(step), to.StateAt(step)
		moveBy(policy.X.Row(step)[:len(before)], before, now)
		if step < old.Steps {
			moveBy(policy.U.Row(step), from.InputAt(step), to.InputAt(step))
		}
	}
	return policy, ""
}

func moveBy(values, from, to []float64) {
	kernel.AddScaled(values, -1, from)
	kernel.AddScaled(values, 1, to)
}
