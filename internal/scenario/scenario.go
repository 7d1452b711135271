// Package scenario reads scenario files into a checked form with every default
// filled in.
package scenario

import "flightctl/gains"

// Scenario is a resolved scenario. Tables store it as JSON, so its keys are
// part of the table format. Vectors describe one agent and hold for each.
type Scenario struct {
	Name    string        `json:"name"`
	Vehicle gains.Vehicle `json:"vehicle"`
	Dt      float64       `json:"dt"`
	Steps   int           `json:"steps"`

	Agents []Agent  `json:"agents"`          // at least one
	Edges  [][2]int `json:"edges,omitempty"` // of the formation, with agents counted from 0

	// Both are nil with an autopilot, where they follow from Wind and Vehicle.
	StartVariance []float64 `json:"start_variance,omitempty"`
	NoiseVariance []float64 `json:"noise_variance,omitempty"` // added at every step

	Wind    gains.Wind   `json:"wind"`
	Limits  gains.Limits `json:"limits"`
	Site    gains.Site   `json:"site"`
	Cost    Cost         `json:"cost"`
	Barrier Barrier      `json:"barrier"`
	Policy  Policy       `json:"policy"`
	Solver  Solver       `json:"solver"`
	Risk    float64      `json:"risk,omitempty"` // 0 when none is stated

	Source string `json:"-"` // the file's text, as UTF-8 with Unix line ends
}

// Agent holds whole states, or with an autopilot east, north and up.
type Agent struct {
	Start []float64 `json:"start"`
	Goal  []float64 `json:"goal"`
}

// Cost holds the diagonals of the paper's weights. With an autopilot, a nil
// vector leaves the choice to the model.
type Cost struct {
	State     []float64 `json:"state,omitempty"`    // Q
	Input     []float64 `json:"input,omitempty"`    // R
	Terminal  []float64 `json:"terminal,omitempty"` // Q_T
	Formation float64   `json:"formation"`          // Q_f
	Obstacle  float64   `json:"obstacle"`           // Q_obs; it also keeps agents with a radius apart
	Limit     float64   `json:"limit"`              // Q_lim
}

// Barrier shapes the cost of a violation: weight * (Gamma * (1 - tanh(Epsilon * K)))^2.
type Barrier struct {
	Gamma   float64 `json:"gamma"`
	Epsilon float64 `json:"epsilon"`
}

// Policy is the form of the controller.
type Policy struct {
	ObstacleAware bool    `json:"obstacle_aware,omitempty"`
	RadiusStd     float64 `json:"radius_std,omitempty"` // m; positive if ObstacleAware
	TimeInvariant bool    `json:"time_invariant,omitempty"`
	// Sees lists, in order, the other agents that each agent sees, counted
	// from 0. It is nil when everyone sees everyone.
	Sees [][]int `json:"sees,omitempty"`
}

// Solver holds the settings of the solve.
type Solver struct {
	Method        string `json:"method"`                   // piic, upiic, fgpiic or ilqg
	MaxIterations int    `json:"max_iterations,omitempty"` // 0 for the method's own limit
	// FreeAlpha turns off the safeguard on the paper's update of alpha.
	FreeAlpha bool `json:"free_alpha,omitempty"`
}
