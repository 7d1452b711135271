package gains

import "slices"

// Exported is a table in absolute coordinates, for other languages:
// u = clamp(Theta[t]' B(x)), after wrapping each angle to within pi of its nominal.
type Exported struct {
	Dt     float64  `json:"dt"`
	States []string `json:"states"`
	Inputs []string `json:"inputs"`
	// Basis lists the states, then "1", then the features.
	Basis []string `json:"basis"`
	// Theta[t][b][p] is the weight of basis entry b in input p. It has one
	// entry for each step, or one in all if the table is time-invariant.
	Theta         [][][]float64 `json:"theta"`
	NominalStates [][]float64   `json:"nominal_states"`
	Angles        []string      `json:"angles"`
	// InputLimits holds each input's least and greatest value, nil where open.
	InputLimits [][2]*float64 `json:"input_limits"`
	Site        Site          `json:"site"`
}

// Export converts the table to absolute coordinates.
func (t *Table) Export() *Exported {
	e := &Exported{
		Dt: t.Dt, States: t.States, Inputs: t.Inputs, Site: t.Site, Angles: []string{},
		Basis: slices.Concat(t.States, []string{"1"}, t.Features),
	}
	for step := range t.Steps + 1 {
		e.NominalStates = append(e.NominalStates, t.NominalState(step))
		if step == 0 || (step < t.Steps && !t.TimeInvariant) {
			e.Theta = append(e.Theta, t.theta(step))
		}
	}
	for _, i := range t.Angles {
		e.Angles = append(e.Angles, t.States[i])
	}
	for p := range t.Inputs {
		e.InputLimits = append(e.InputLimits, [2]*float64{ifBounded(t.InputMin[p]), ifBounded(t.InputMax[p])})
	}
	return e
}

func ifBounded(limit float64) *float64 {
	if limit <= -Unbounded || limit >= Unbounded {
		return nil
	}
	return &limit
}

func (t *Table) theta(step int) [][]float64 {
	n := len(t.States)
	nominal := slices.Concat(t.NominalState(step), row(t.NominalFeatures, step, len(t.Features)))
	constant := slices.Clone(t.NominalInput(step))
	theta := make([][]float64, len(nominal))
	for b := range theta {
		theta[b] = make([]float64, len(t.Inputs))
		for p := range t.Inputs {
			theta[b][p] = t.Gain(step)[p*len(nominal)+b]
			constant[p] -= theta[b][p] * nominal[b]
		}
	}
	return slices.Insert(theta, n, constant)
}
