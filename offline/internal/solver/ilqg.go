package solver

// ilqg is the baseline: Gauss-Newton steps on the cost of the mean path, with
// Levenberg-Marquardt damping. Additive noise does not change its policy.
type ilqg struct {
	*Solver
	damping float64 // as a share of each input's curvature
}

func (g *ilqg) reset() { g.damping = 0 }

func (g *ilqg) propose() bool {
	g.Passes++
	g.startBackward(g.current)
	for t := g.problem.Steps - 1; t >= 0; t-- {
		g.expand(g.q, g.current, t)
		g.inverse.Copy(g.q.UU)
		for i := range g.inverse.Rows {
			g.inverse.Add(i, i, g.damping*g.inverse.At(i, i)+leastDamping)
		}
		shift, gain := g.proposal.shift.Slice(t, 1), &g.proposal.Gain[t]
		if !g.minimize(&shift, gain, g.q.U, g.q.UX) {
			return false
		}
		g.backUp(g.q, gain, &shift)
	}
	return true
}

func (g *ilqg) adapt(fraction float64) {
	switch {
	case fraction == 0:
		g.damping = max(0.1, 30*g.damping)
	case g.damping < 1e-3:
		g.damping = 0
	case fraction > 0.3:
		g.damping /= 10
	}
}
