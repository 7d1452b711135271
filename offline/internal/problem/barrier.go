package problem

import "math"

// Barrier prices the violation of a constraint. For a margin d < 0 it is
//
//	Weight * ((1 - tanh(Epsilon K))^2 + Wall (d/Scale)^2)
//
// where K is d, or the paper's squared distance less squared radius for a circle.
type Barrier struct {
	Role    Role
	Weight  float64 // the paper's Q times gamma squared
	Epsilon float64
	// Wall keeps the price rising where the paper's flattens out. It guides the
	// solver and is no part of the cost that is reported.
	Wall float64
	// Scale is a small but noticeable margin, in the constraint's unit.
	Scale float64
	// Doubt is the variance of the margin that the state does not carry.
	Doubt float64
}

// Role says what a constraint stands for.
type Role int

// The roles.
const (
	// Collision is an obstacle, a boundary or another agent.
	Collision Role = iota
	// Limit is any other condition on a run.
	Limit
	// Preference only shapes the plan. An input's limit is one, as the clamp enforces it.
	Preference
	roles
)

// farAway is the margin, in standard deviations, beyond which a barrier counts as zero.
const farAway = 7

// price is a barrier's expectation over a Gaussian margin.
type price struct {
	value       float64
	byMean      float64
	byDeviation float64
	chance      float64 // of a violation
}

// shape is the paper's barrier at a depth inside a constraint, and its slope.
// The radius is that of a circle, or 0.
func (b *Barrier) shape(depth, radius float64) (value, slope float64) {
	k, kSlope := depth, 1.0
	if radius > 0 {
		depth = min(depth, radius)
		k, kSlope = depth*(2*radius-depth), 2*(radius-depth)
	}
	rise := 2 / (1 + math.Exp(-2*b.Epsilon*k)) // 1 + tanh
	return rise * rise, 2 * rise * rise * (2 - rise) * b.Epsilon * kSlope
}

// expect integrates the jump and the wall exactly. The rest of the paper's
// barrier varies gently, and is taken at the mean depth of the violations.
func (b *Barrier) expect(mean, deviation, radius, wall float64) (p price) {
	if !(deviation > 0) {
		if mean < 0 {
			p.value, _ = b.shape(-mean, radius)
			p.value, p.chance = b.Weight*p.value, 1
		}
		return p
	}
	z := mean / deviation
	p.chance = math.Erfc(z/math.Sqrt2) / 2
	density := math.Exp(-z*z/2) / (math.Sqrt2 * math.SqrtPi)
	hazard := density / p.chance
	depth := hazard - z // in standard deviations
	depthByZ := hazard*depth - 1
	shape, slope := b.shape(depth*deviation, radius)
	p.value = p.chance * shape
	p.byMean = p.chance*slope*depthByZ - density*shape/deviation
	p.byDeviation = p.chance*slope*(depth-z*depthByZ) + density*z*shape/deviation
	if wall > 0 {
		wall /= b.Scale * b.Scale
		p.value += wall * deviation * deviation * ((z*z+1)*p.chance - z*density)
		p.byMean -= 2 * wall * deviation * p.chance * depth
		p.byDeviation += 2 * wall * deviation * p.chance
	}
	p.value *= b.Weight
	p.byMean *= b.Weight
	p.byDeviation *= b.Weight
	return p
}
