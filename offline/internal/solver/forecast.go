package solver

import "flightctl/offline/internal/problem"

// Forecast is what the Gaussian model expects of a policy, under the cost as stated.
type Forecast struct {
	Cost float64
	// Collision is the chance of a collision, counted once for each approach. A
	// run has several tries during one approach, so the truth is some times higher.
	Collision float64
	// BreaksLimit says that the mean path itself breaks a limit on the states.
	BreaksLimit bool
}

// Forecast evaluates the current policy.
func (s *Solver) Forecast() (f Forecast) {
	r, before := *s.Trajectory(), 0.0
	r.spread = true
	cost, exact := problem.NewEvaluator(s.problem), problem.NewEvaluator(s.problem)
	exact.Strength[problem.Collision], exact.Certain = 0, true
	for t := range s.problem.Steps + 1 {
		stage := r.stage(&s.stage, t)
		f.Cost += cost.Cost(stage)
		chance := cost.Chance[problem.Collision]
		f.Collision += max(0, chance-before)
		before = chance

		stage.Cov = nil
		exact.Cost(stage)
		f.BreaksLimit = f.BreaksLimit || exact.Chance[problem.Limit] > 0
	}
	return f
}
