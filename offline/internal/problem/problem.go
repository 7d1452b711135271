// Package problem states a stochastic optimal control problem, and evaluates
// its cost in expectation over a Gaussian state.
package problem

import (
	"flightctl/gains"
	"flightctl/internal/kernel"
	"flightctl/offline/internal/model"
)

// Problem is a team of equal agents with additive Gaussian noise. Vectors
// cover the whole team, agent after agent.
type Problem struct {
	Model  model.Model
	Agents int
	Steps  int // T

	Start    []float64
	StartCov *kernel.Matrix
	Noise    []float64 // the variance that each step adds to each state
	Angles   []int     // the states that are angles

	Cost        Quadratic
	Constraints []Constraint

	// Features extend the basis beyond the states.
	Features []gains.Feature
	// Sees lists, for each agent, the entries of the basis that its inputs may
	// weigh, in order. It is nil if all see all.
	Sees          [][]int
	TimeInvariant bool
}

// Size is the number of states and of inputs of the team.
func (p *Problem) Size() (states, inputs int) {
	states, inputs = p.Model.Size()
	return p.Agents * states, p.Agents * inputs
}

// Step writes the team's next state, without noise.
func (p *Problem) Step(next, x, u []float64) {
	if p.Agents == 1 {
		p.Model.Step(next, x, u)
		return
	}
	n, m := len(x)/p.Agents, len(u)/p.Agents
	for i := range p.Agents {
		p.Model.Step(next[i*n:][:n], x[i*n:][:n], u[i*m:][:m])
	}
}

// Linearize is Step with its Jacobians. The two blocks are scratch space.
func (p *Problem) Linearize(next, x, u []float64, a, b *kernel.Blocks, blocks *[2]kernel.Matrix) {
	if p.Agents == 1 {
		p.Model.Linearize(next, x, u, &a.Matrix, &b.Matrix)
		return
	}
	n, m := a.Cols, b.Cols
	for i := range p.Agents {
		blocks[0], blocks[1] = a.Block(i), b.Block(i)
		p.Model.Linearize(next[i*n:][:n], x[i*n:][:n], u[i*m:][:m], &blocks[0], &blocks[1])
	}
}

// HeaviestBarrier is the largest weight of any barrier, or 0.
func (p *Problem) HeaviestBarrier() (weight float64) {
	for _, c := range p.Constraints {
		weight = max(weight, c.barrier().Weight)
	}
	return weight
}

// Stage is the Gaussian over the state and the input at one step.
type Stage struct {
	Step int
	X, U []float64 // the means; U is nil at the last step

	// Next, A and B are the next mean and its Jacobians. They are nil at the
	// last step and in Monte Carlo.
	Next []float64
	A, B *kernel.Blocks

	// Cov is the state's covariance, Gain the feedback, and Cross is Gain times
	// Cov. All are nil for a state that is known exactly.
	Cov, Gain, Cross *kernel.Matrix
}

// covariance is that of entries i and j of the state followed by the input.
func (s *Stage) covariance(i, j int) float64 {
	if i < j {
		i, j = j, i
	}
	switch n := len(s.X); {
	case i < n:
		return s.Cov.At(i, j)
	case j < n:
		return s.Cross.At(i-n, j)
	default:
		return kernel.Dot(s.Cross.Row(i-n), s.Gain.Row(j-n))
	}
}

// Expansion is a quadratic model: its gradients (as rows) and its Hessians.
type Expansion struct {
	X, U       *kernel.Matrix
	XX, UX, UU *kernel.Matrix
}

// NewExpansion returns a zero model in n states and m inputs.
func NewExpansion(n, m int) *Expansion {
	return &Expansion{kernel.New(1, n), kernel.New(1, m), kernel.New(n, n), kernel.New(m, n), kernel.New(m, m)}
}

// Zero clears the model.
func (e *Expansion) Zero() {
	e.X.Zero()
	e.U.Zero()
	e.XX.Zero()
	e.UX.Zero()
	e.UU.Zero()
}

// addSlope and addCurvature index the state followed by the input.
func (e *Expansion) addSlope(i int, v float64) {
	if n := e.X.Cols; i < n {
		e.X.Data[i] += v
	} else {
		e.U.Data[i-n] += v
	}
}

func (e *Expansion) addCurvature(i, j int, v float64) {
	switch n := e.X.Cols; {
	case i < n && j < n:
		e.XX.Add(i, j, v)
	case i >= n && j >= n:
		e.UU.Add(i-n, j-n, v)
	case i >= n:
		e.UX.Add(i-n, j, v)
	}
}
