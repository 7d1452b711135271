package solver

import "flightctl/internal/kernel"

// factorGraph is the E-step of fgpiic. Gauss-Newton iterations find the most
// probable states and inputs, and the last linearization gives the marginals.
//
// The unknowns are the inputs and the noise. The noise is written as its
// covariance times a force, so its factor is force' covariance force, and a
// state without noise needs no special case.
type factorGraph struct {
	*chain
	candidate        *Trajectory
	force, nextForce *kernel.Matrix // (T+1) x n
	predicted, moved []float64
}

func newFactorGraph(e *em) smoother {
	n, _ := e.problem.Size()
	steps := e.problem.Steps
	return &factorGraph{
		chain: newChain(e), candidate: newPath(e.problem),
		force: kernel.New(steps+1, n), nextForce: kernel.New(steps+1, n),
		predicted: make([]float64, n), moved: make([]float64, n),
	}
}

func (g *factorGraph) smooth() (expectedCost float64, fitted, ok bool) {
	const tolerance, maxIterations = 1e-5, 30
	g.follow()
	g.force.Zero()
	c, path := g.candidate, g.path
	c.feedback, c.Cov, c.cross, c.spread = path.feedback, path.Cov, path.cross, true
	path.Cost = g.current.Cost
	for i, improved := 0, true; ; i++ {
		if !g.eliminate() {
			return 0, false, false
		}
		if !improved || i == maxIterations {
			break
		}
		before := g.path.Cost
		if !g.descend() {
			break
		}
		improved = before-g.path.Cost > tolerance*before
	}
	return g.substitute(), false, true
}

// descend moves the path by as much of the Gauss-Newton step as makes it more probable.
func (g *factorGraph) descend() bool {
	for fraction := 1.0; fraction > 1e-3; fraction /= 2.5 {
		if !g.tryStep(fraction) {
			continue
		}
		g.path, g.candidate, g.force, g.nextForce = g.candidate, g.path, g.nextForce, g.force
		for t := range g.links {
			for l, i := &g.links[t], 0; i < len(l.gap); i++ {
				l.gap[i] = -kernel.Dot(g.force.Row(t), l.noise.Row(i))
			}
		}
		return true
	}
	return false
}

// tryStep rolls the candidate out. Its cost is the negative log of the joint
// density, over alpha / 2.
func (g *factorGraph) tryStep(fraction float64) bool {
	p, from, to := g.problem, g.path, g.candidate
	to.Cost = 0
	copy(g.predicted, p.Start)
	g.applyNoise(0, fraction)
	for t := range p.Steps {
		x, u := to.X.Row(t), to.U.Row(t)
		copy(g.moved, x)
		kernel.AddScaled(g.moved, -1, from.X.Row(t))
		for i := range u {
			u[i] = from.U.At(t, i) + fraction*g.inputShift.At(t, i) + kernel.Dot(g.moved, g.posterior[t].gain.Row(i))
			surprise := g.surprise(t, i, x, u)
			to.Cost += g.damping(t, i) * surprise * surprise / 2
		}
		p.Linearize(g.predicted, x, u, &to.a[t], &to.b[t], &g.blocks)
		g.applyNoise(t+1, fraction)
		if to.Cost += g.cost.Cost(to.stage(&g.stage, t)); !(to.Cost < from.Cost) {
			return false
		}
	}
	to.Cost += g.cost.Cost(to.stage(&g.stage, p.Steps))
	return to.Cost < from.Cost
}

// applyNoise adds the most probable noise to the prediction of the candidate's state t.
func (g *factorGraph) applyNoise(t int, fraction float64) {
	l, old, force, x := &g.links[t], g.force.Row(t), g.nextForce.Row(t), g.candidate.X.Row(t)
	for i := range g.moved {
		g.moved[i] = g.predicted[i] - g.path.X.At(t, i) - (1-fraction)*l.gap[i]
	}
	for i := range force {
		force[i] = old[i] + fraction*(l.lean[i]-old[i]) - kernel.Dot(g.moved, l.stiffness.Row(i))
	}
	for i := range x {
		noise := kernel.Dot(force, l.noise.Row(i))
		x[i] = g.predicted[i] + noise
		g.candidate.Cost += force[i] * noise / g.alpha
	}
}
