package problem

import "math"

// Tuning says how a solve departs from the cost as stated.
type Tuning struct {
	// Strength multiplies the barriers of each role.
	Strength [roles]float64
	// Blur is a standard deviation added to each margin, as a share of its
	// barrier's scale. Without it a state with no noise sees a jump and no slope.
	Blur float64
	// Stiffness is a charge on the variance of each angle.
	Stiffness float64
	// Substeps is the number of points on each step that must clear the
	// obstacles; 0 counts as 1.
	Substeps int
	// Walls turns on each barrier's Wall.
	Walls bool
	// Certain turns off each barrier's Doubt, for a state that is the whole truth.
	Certain bool
}

// Stated is the cost as the scenario states it.
func Stated() Tuning { return Tuning{Strength: [roles]float64{Collision: 1, Limit: 1}} }

// Uniform gives every barrier one strength and a blur.
func Uniform(strength, blur float64) Tuning {
	return Tuning{Strength: [roles]float64{strength, strength, strength}, Blur: blur, Walls: true}
}

// Constraint is a condition on a stage, priced by a barrier.
type Constraint interface {
	// charge hands the constraint's margins at the evaluator's stage to it.
	charge(e *Evaluator)
	barrier() *Barrier
}

func (b *Barrier) barrier() *Barrier { return b }

// Evaluator computes expected costs and their derivatives. It holds scratch
// space, so each goroutine needs its own.
type Evaluator struct {
	Tuning
	// Chance sums, for each role, the chances of a violation at the last stage.
	Chance [roles]float64

	problem *Problem
	stage   *Stage
	dst     *Expansion // nil when only the cost is wanted
	total   float64
	probe   probe
	scratch []float64
}

// NewEvaluator prepares to evaluate the cost as stated.
func NewEvaluator(p *Problem) *Evaluator {
	n, m := p.Size()
	return &Evaluator{Tuning: Stated(), problem: p, probe: newProbe(n + m), scratch: make([]float64, 2*(n+m)+2)}
}

// Cost is the expected cost of a stage.
func (e *Evaluator) Cost(s *Stage) float64 {
	cost := e.problem.Cost.expected(s) + e.barriers(s, nil)
	if e.Stiffness > 0 && s.Cov != nil {
		for _, i := range e.problem.Angles {
			cost += e.Stiffness * s.Cov.At(i, i)
		}
	}
	return cost
}

// Expand adds to dst the gradient of the expected cost by the means, and a
// positive semidefinite model of its curvature.
func (e *Evaluator) Expand(dst *Expansion, s *Stage) {
	e.problem.Cost.expand(dst, s)
	e.barriers(s, dst)
	if e.Stiffness > 0 {
		for _, i := range e.problem.Angles {
			dst.XX.Add(i, i, 2*e.Stiffness)
		}
	}
}

func (e *Evaluator) barriers(s *Stage, dst *Expansion) float64 {
	e.stage, e.dst, e.total, e.Chance = s, dst, 0, [roles]float64{}
	for _, c := range e.problem.Constraints {
		if e.Strength[c.barrier().Role] > 0 {
			c.charge(e)
		}
	}
	return e.total
}

// doubt is the variance that a barrier adds to each of its margins.
func (e *Evaluator) doubt(b *Barrier) float64 {
	if e.Certain {
		return 0
	}
	return b.Doubt + e.Blur*e.Blur*b.Scale*b.Scale
}

// edge is a margin measured along the coordinates of the probe.
type edge struct {
	margin float64
	normal [3]float64 // the margin's gradient
	// bend is the rate at which the normal turns in the first two coordinates
	// as the probe moves along the edge: the inverse of the distance to a centre.
	bend   float64
	radius float64 // of a circle whose barrier takes the paper's K; else 0
}

// chargeEdge prices one margin, at a share of its barrier's weight.
func (e *Evaluator) chargeEdge(b *Barrier, g *edge, share float64) {
	p, n := &e.probe, &g.normal
	var spread [3]float64
	variance := e.doubt(b)
	for i := range p.size {
		spread[i] = p.cov[i][0]*n[0] + p.cov[i][1]*n[1] + p.cov[i][2]*n[2]
		variance += spread[i] * n[i]
	}
	if g.margin >= 0 && g.margin*g.margin >= farAway*farAway*variance {
		return
	}
	wall := 0.0
	if e.Walls {
		wall = b.Wall
	}
	deviation := math.Sqrt(max(0, variance))
	price := b.expect(g.margin, deviation, g.radius, wall)
	weight := share * e.Strength[b.Role]
	e.total += weight * price.value
	e.Chance[b.Role] += share * price.chance
	if e.dst == nil || deviation == 0 {
		return
	}

	// Over a Gaussian, the curvature in the mean is twice the slope in the
	// variance. It turns negative inside the constraint, where a floor keeps a
	// Newton step to about one deviation, or to the way out.
	slope, bySpread := weight*price.byMean, weight*price.byDeviation/deviation
	curvature := max(bySpread, -slope/(deviation+max(0, -g.margin)))
	turn := bySpread * g.bend * (spread[1]*n[0] - spread[0]*n[1])
	p.slope[0] -= turn * n[1]
	p.slope[1] += turn * n[0]
	for i := range p.size {
		p.slope[i] += slope * n[i]
		for j := range p.size {
			p.curvature[i][j] += curvature * n[i] * n[j]
		}
	}
	p.touched = true
}
