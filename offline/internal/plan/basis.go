package plan

import (
	"math"
	"slices"

	"flightctl/gains"
)

// addBasis states what each agent sees.
//
// The obstacle sum tells a policy that knows its position how much the radii
// have grown. So a time-varying policy is solved with the growth in plain view,
// and [Task.Table] converts that gain to a weight on the sum. Any other policy
// is solved with the sum itself in its basis.
func (t *Task) addBasis() {
	s, p, n := t.Scenario, t.Problem, t.Width()
	hidden := map[int]bool{}
	for _, i := range t.Extension.Hidden {
		hidden[i/len(t.States)*n+i%len(t.States)] = true
	}
	if t.sumsInBasis() {
		for agent := range p.Agents {
			hidden[agent*n+n-1] = true
			p.Features = append(p.Features, grownSum{t, agent})
		}
	}
	sums := len(p.Features)
	for _, f := range t.Extension.Features {
		if t.Growth {
			f = withoutGrowth{f, t}
		}
		p.Features = append(p.Features, f)
	}
	if s.Policy.Sees == nil && len(hidden) == 0 {
		return
	}

	structure := gains.Header{Sees: s.Policy.Sees}
	p.Sees = make([][]int, p.Agents)
	for agent := range p.Sees {
		for i := range p.Start {
			if structure.CanSee(agent, i/n) && !hidden[i] {
				p.Sees[agent] = append(p.Sees[agent], i)
			}
		}
		for f := range p.Features {
			if f >= sums || structure.CanSee(agent, f) {
				p.Sees[agent] = append(p.Sees[agent], len(p.Start)+f)
			}
		}
	}
}

func (t *Task) sumsInBasis() bool {
	return t.Growth && (t.Problem.TimeInvariant || len(t.Extension.Hidden)+len(t.Extension.Features) > 0)
}

// RadiusSum adds up the radii of the round obstacles.
func RadiusSum(site *gains.Site) (sum float64) {
	for _, c := range site.Circles {
		if !c.KeepIn {
			sum += c.Radius
		}
	}
	return sum
}

// obstacleSum is the feature at a point, with every radius grown, and its
// derivatives by east, north and the growth.
func obstacleSum(site *gains.Site, at gains.Point, growth float64) (sum float64, slope [3]float64) {
	for _, c := range site.Circles {
		if !c.KeepIn {
			east, north, radius := at[0]-c.Center[0], at[1]-c.Center[1], c.Radius+growth
			sum += east*east + north*north - radius*radius
			slope = [3]float64{slope[0] + 2*east, slope[1] + 2*north, slope[2] - 2*radius}
		}
	}
	return sum, slope
}

// sumError is how wrong the growth is that a policy reads from the obstacle sum.
// The sum is quadratic in the growth and in the sidestep that answers it, and
// the policy is linear in the sum. Were this error left out of the barrier, the
// policy would trust its reading to the millimetre, and its gains would blow up.
func (t *Task) sumError() float64 {
	site := &t.Scenario.Site
	count := len(slices.DeleteFunc(slices.Clone(site.Circles), func(c gains.Circle) bool { return c.KeepIn }))
	spread := t.Scenario.Policy.RadiusStd
	return min(spread, math.Sqrt2*spread*spread*float64(count)/RadiusSum(site))
}

// Visible is a state of the solver without its growth states.
func (t *Task) Visible(x []float64) []float64 {
	if !t.Growth {
		return x
	}
	visible := make([]float64, 0, len(x))
	for part := range slices.Chunk(x, t.Width()) {
		visible = append(visible, part[:len(part)-1]...)
	}
	return visible
}

// grownSum is an agent's obstacle sum on the solver's state.
type grownSum struct {
	task  *Task
	agent int
}

func (g grownSum) Name() string { return gains.ObstacleSumName(g.agent, g.task.Problem.Agents) }

func (g grownSum) Value(x []float64) float64 {
	sum, _ := obstacleSum(&g.task.Scenario.Site, g.task.Position(x, g.agent), x[(g.agent+1)*g.task.Width()-1])
	return sum
}

// withoutGrowth shows a user's feature the states that it was written for.
type withoutGrowth struct {
	gains.Feature
	task *Task
}

func (w withoutGrowth) Value(x []float64) float64 { return w.Feature.Value(w.task.Visible(x)) }
