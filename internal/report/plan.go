package report

import (
	"fmt"
	"math"

	"flightctl/gains"
	"flightctl/internal/campaign"
	"flightctl/internal/figure"
)

const (
	sigmas     = 3   // of every ellipse and band
	planPoints = 240 // of every curve of the plan
)

// hasPositions is false for a custom model of a single state.
func hasPositions(t *gains.Table) bool { return len(t.States) >= 2*t.Agents }

func flies(t *gains.Table) bool { return t.Vehicle.Kind == gains.Quadcopter }

// position picks an agent's east, north and up out of a state.
func position(t *gains.Table, state []float64, agent int) (p [3]float64) {
	own := state[agent*len(t.States)/t.Agents:]
	p[0], p[1] = own[0], own[1]
	if flies(t) {
		p[2] = own[2]
	}
	return p
}

func distance(a, b [3]float64) float64 {
	return math.Hypot(math.Hypot(a[0]-b[0], a[1]-b[1]), a[2]-b[2])
}

// nominalTracks is the plan, as if it had been flown.
func nominalTracks(t *gains.Table) []track {
	if !hasPositions(t) {
		return nil
	}
	tracks := make([]track, t.Agents)
	for agent := range tracks {
		tracks[agent] = track{agent, make(campaign.Track, t.Steps+1)}
		for step := range t.Steps + 1 {
			p := position(t, t.NominalState(step), agent)
			tracks[agent].points[step] = [4]float64{float64(step) * t.Dt, p[0], p[1], p[2]}
		}
	}
	return tracks
}

// planned is a curve over the first so many steps. f gives its value and
// standard deviation; a band of the latter is added if it is ever positive.
func planned(t *gains.Table, steps int, style figure.Style, f func(step int) (value, deviation float64)) figure.Series {
	s, spread := figure.Series{Style: style}, false
	for _, step := range spaced(steps, planPoints) {
		value, deviation := f(step)
		spread = spread || deviation > 0
		s.X, s.Y = append(s.X, float64(step)*t.Dt), append(s.Y, value)
		s.Low, s.High = append(s.Low, value-sigmas*deviation), append(s.High, value+sigmas*deviation)
	}
	if !spread {
		s.Low, s.High = nil, nil
	}
	return s
}

// deviation is the predicted standard deviation of a weighted sum of states,
// whose weights start at the state first.
func deviation(t *gains.Table, step, first int, weights ...float64) float64 {
	variance := 0.0
	for i, a := range weights {
		for j, b := range weights {
			variance += a * b * t.Covariance(step, first+i, first+j)
		}
	}
	return math.Sqrt(max(variance, 0))
}

func plannedHeight(t *gains.Table, agent int, style figure.Style) figure.Series {
	up := agent*len(t.States)/t.Agents + 2
	return planned(t, t.Steps+1, style, func(step int) (float64, float64) {
		return t.NominalState(step)[up], math.Hypot(deviation(t, step, up, 1), t.Vehicle.PositionError)
	})
}

// plannedClearance has a band of the spread towards the nearest edge.
func plannedClearance(t *gains.Table, site *gains.Site, agent int, style figure.Style) figure.Series {
	east := agent * len(t.States) / t.Agents
	return planned(t, t.Steps+1, style, func(step int) (float64, float64) {
		const nudge = 1e-5
		p := gains.Point(t.NominalState(step)[east:])
		here := site.Clearance(p)
		slopeEast := (site.Clearance(gains.Point{p[0] + nudge, p[1]}) - here) / nudge
		slopeNorth := (site.Clearance(gains.Point{p[0], p[1] + nudge}) - here) / nudge
		return here - t.Vehicle.Radius, math.Hypot(deviation(t, step, east, slopeEast, slopeNorth), t.Vehicle.PositionError)
	})
}

// plannedInput has a band of what feedback adds, where the basis is linear.
func plannedInput(t *gains.Table, input int, style figure.Style) figure.Series {
	n := len(t.States)
	clamp := func(v float64) float64 { return min(max(v, t.InputMin[input]), t.InputMax[input]) }
	s := planned(t, t.Steps, style, func(step int) (float64, float64) {
		if len(t.Features) > 0 {
			return t.NominalInput(step)[input], 0
		}
		return t.NominalInput(step)[input], deviation(t, step, 0, t.Gain(step)[input*n:][:n]...)
	})
	if s.Y = sample(s.Y, clamp); s.Low != nil {
		s.Low, s.High = sample(s.Low, clamp), sample(s.High, clamp)
	}
	return s
}

// plannedError is the predicted RMS distance of the estimate from the nominal position.
func plannedError(t *gains.Table, agent int, style figure.Style) figure.Series {
	east := agent * len(t.States) / t.Agents
	return planned(t, t.Steps+1, style, func(step int) (float64, float64) {
		variance := t.Covariance(step, east, east) + t.Covariance(step, east+1, east+1)
		if flies(t) {
			variance += t.Covariance(step, east+2, east+2)
		}
		return math.Sqrt(variance), 0
	})
}

func fromTable(t *gains.Table) *Report {
	r := &Report{Kind: "table", Name: t.Name, table: t, site: &t.Site}
	clearance, fromGoal := math.Inf(1), math.NaN()
	for _, plan := range nominalTracks(t) {
		for i := 1; i < len(plan.points); i++ {
			clearance = min(clearance, t.Site.SegmentClearance(ground(plan.points[i-1]), ground(plan.points[i]))-t.Vehicle.Radius)
		}
		miss := distance([3]float64(plan.points[t.Steps][1:]), position(t, t.Goal, plan.agent))
		if !(fromGoal > miss) {
			fromGoal = miss
		}
	}
	switch risk := t.Risk; {
	case clearance < 0:
		r.Verdict = Verdict{Fail, "The plan touches an obstacle or the fence", "Even without noise it is not clear. State a risk in the scenario, and synthesize again."}
	case risk == nil:
		r.Verdict = Verdict{Caution, "Solved, but not checked against a risk",
			"The table carries no bound on the chance of a collision. `flightctl eval` measures it, and `risk:` in the scenario sets it."}
	default:
		r.Verdict = Verdict{Pass, "Meets its risk of " + percent(risk.Target), fmt.Sprintf(
			"%d of %d Monte Carlo runs collided, so the chance is at most %s, with 95%% confidence. This is a statement about the model, not about a real vehicle.",
			risk.Collisions, risk.Runs, percent(risk.Upper95))}
		if risk.Upper95 > risk.Target {
			r.Verdict.Grade, r.Verdict.Headline = Fail, "Misses its risk of "+percent(risk.Target)
		}
	}
	r.addMeasure("Duration", t.Duration(), "s")
	r.addMeasure("Least planned clearance", clearance, "m")
	r.addMeasure("Plan's end from the goal", fromGoal, "m")
	r.facts = append(r.facts, fact{"Predicted cost", figure.Number(t.Synthesis.PredictedCost)})
	return r
}

func percent(share float64) string { return fmt.Sprintf("%.3g%%", 100*share) }
