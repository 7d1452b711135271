package gains

import "slices"

// Table is a time-indexed feedback controller and the record of what it was
// made from. Below, T is Steps, n counts the states, m the inputs and f the
// features. Matrices are flat and row-major.
type Table struct {
	Header

	NominalStates   []float64 // (T+1) x n
	NominalFeatures []float64 // (T+1) x f: the features on the nominal path
	NominalInputs   []float64 // T x m, before clamping
	Gains           []float64 // T x m x (n+f), or one such matrix if TimeInvariant
	Covariances     []float64 // (T+1) x n(n+1)/2: each lower triangle, by rows
	InputMin        []float64 // m; -Inf where there is no limit
	InputMax        []float64 // m; +Inf where there is no limit
}

// Header describes a table. It is stored as JSON at the front of the file.
type Header struct {
	Name          string   `json:"name"`
	Dt            float64  `json:"dt"` // seconds in one step
	Steps         int      `json:"steps"`
	States        []string `json:"states"`
	Inputs        []string `json:"inputs"`
	Features      []string `json:"features,omitempty"` // the nonlinear entries of the basis
	Angles        []int    `json:"angles,omitempty"`   // the states that wrap at 2 pi
	TimeInvariant bool     `json:"time_invariant,omitempty"`

	// Agents share the states and the inputs in equal, consecutive blocks.
	// Each block of states opens with east and north. Agents count from 0.
	Agents int `json:"agents"`
	// Sees lists the other agents that each agent's inputs depend on.
	// It is nil when everyone sees everyone.
	Sees [][]int `json:"sees,omitempty"`
	// Edges are the pairs of agents that keep the offset of their goals.
	Edges [][2]int `json:"edges,omitempty"`

	Goal    []float64 `json:"goal"` // n
	Vehicle Vehicle   `json:"vehicle"`
	Wind    Wind      `json:"wind"`
	Limits  Limits    `json:"limits"`
	Site    Site      `json:"site"`

	Synthesis Synthesis `json:"synthesis"`
	// Risk is nil unless the table was checked against a stated risk.
	Risk *RiskCheck `json:"risk,omitempty"`

	// Scenario is the text of the scenario file. ResolvedScenario is the same
	// as JSON, with its defaults filled in and its fence read.
	Scenario         string `json:"scenario,omitempty"`
	ResolvedScenario string `json:"resolved_scenario,omitempty"`
}

// Synthesis records how a table was solved.
type Synthesis struct {
	Method        string    `json:"method"`
	Iterations    int       `json:"iterations"`
	PredictedCost float64   `json:"predicted_cost"`
	CostHistory   []float64 `json:"cost_history,omitempty"` // the objective after each iteration
	// Strength is the factor on the obstacles' barrier that the checks called for.
	Strength float64 `json:"strength,omitempty"`
	// Stiffness is the charge on the variance of angles that stopped runaways.
	Stiffness float64 `json:"stiffness,omitempty"`
}

// RiskCheck is the outcome of a Monte Carlo check on fresh seeds. It is a
// statement about the model, not about any real vehicle.
type RiskCheck struct {
	Target      float64  `json:"target"`
	Upper95     float64  `json:"upper_95"` // one-sided bound on the chance of a collision
	Runs        int      `json:"runs"`
	Collisions  int      `json:"collisions"`
	Assumptions []string `json:"assumptions"`
}

// Duration is the length of the table in seconds.
func (h *Header) Duration() float64 { return float64(h.Steps) * h.Dt }

// CanSee reports whether the inputs of agent may depend on the state of other.
func (h *Header) CanSee(agent, other int) bool {
	return h.Sees == nil || agent == other || slices.Contains(h.Sees[agent], other)
}

// NominalState is a view of the nominal state at a step from 0 to Steps.
func (t *Table) NominalState(step int) []float64 { return row(t.NominalStates, step, len(t.States)) }

// NominalInput is a view of the nominal input at a step below Steps.
func (t *Table) NominalInput(step int) []float64 { return row(t.NominalInputs, step, len(t.Inputs)) }

// Gain is a view of the m x (n+f) gain matrix at a step below Steps.
func (t *Table) Gain(step int) []float64 {
	if t.TimeInvariant {
		step = 0
	}
	return row(t.Gains, step, len(t.Inputs)*(len(t.States)+len(t.Features)))
}

// Covariance is the predicted covariance of states i and j at a step from 0 to Steps.
func (t *Table) Covariance(step, i, j int) float64 {
	if j > i {
		i, j = j, i
	}
	return t.Covariances[step*triangle(len(t.States))+triangle(i)+j]
}

// NominalAt writes the nominal state at a time into dst, which holds n values.
// It interpolates between steps, and holds the ends outside the table.
func (t *Table) NominalAt(dst []float64, seconds float64) {
	step, fraction := t.locate(seconds)
	from, to := t.NominalState(step), t.NominalState(step+1)
	for i := range min(len(dst), len(from)) {
		dst[i] = from[i] + fraction*(to[i]-from[i])
	}
}

// StepAt is the step in force at a time, from 0 to Steps-1.
func (t *Table) StepAt(seconds float64) int {
	step, _ := t.locate(seconds)
	return step
}

func (t *Table) locate(seconds float64) (step int, fraction float64) {
	position := seconds / t.Dt
	switch {
	case !(position > 0):
		return 0, 0
	case position >= float64(t.Steps):
		return t.Steps - 1, 1
	}
	// A time meant to be a whole number of steps may have been rounded down.
	step = min(int(position+1e-9), t.Steps-1)
	if fraction = position - float64(step); fraction < 0 {
		fraction = 0
	}
	return step, fraction
}

func row(flat []float64, i, width int) []float64 { return flat[i*width : (i+1)*width : (i+1)*width] }

func triangle(n int) int { return n * (n + 1) / 2 }
