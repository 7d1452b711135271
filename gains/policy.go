package gains

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// Errors of evaluation. They are fixed values, so that a failure allocates
// nothing either.
var (
	ErrShape     = errors.New("the state or the input has the wrong length for this table")
	ErrTime      = errors.New("the time lies outside the table")
	ErrNotFinite = errors.New("the state is not finite")
)

// PolicyOptions says how to evaluate a table. The zero value evaluates all of
// it, on the site that it was made for.
type PolicyOptions struct {
	// Site is the site as it is now. An obstacle-aware table reacts to its radii.
	Site *Site
	// Features supplies the table's features other than the obstacle sum.
	Features []Feature
}

// Policy evaluates a table without allocating. It holds scratch space, so each
// goroutine needs its own.
type Policy struct {
	table        *Table
	n, m, width  int
	first, count int       // the inputs that this policy computes
	unseen       []int     // the states that it must not read
	features     []Feature // nil where unseen
	deviation    []float64 // width
}

// Policy prepares to evaluate every input of the table.
func (t *Table) Policy(options PolicyOptions) (*Policy, error) {
	if err := t.checkShape(); err != nil {
		return nil, err
	}
	p := &Policy{table: t, n: len(t.States), m: len(t.Inputs), count: len(t.Inputs)}
	p.width = p.n + len(t.Features)
	p.deviation = make([]float64, p.width)
	site := options.Site
	if site == nil {
		site = &t.Site
	}
	for _, name := range t.Features {
		if agent := t.obstacleSumAgent(name); agent >= 0 {
			if now, then := roundObstacles(site), roundObstacles(&t.Site); now != then {
				return nil, fmt.Errorf("the table's %s was made for %d round obstacles and the site has %d: "+
					"it follows changed radii only, so synthesize again", name, then, now)
			}
			p.features = append(p.features, newObstacleSum(name, agent*p.n/t.Agents, site))
			continue
		}
		i := slices.IndexFunc(options.Features, func(f Feature) bool { return f.Name() == name })
		if i < 0 {
			return nil, fmt.Errorf("the table uses the custom feature %q: "+
				"evaluate it from Go, and pass that feature in PolicyOptions", name)
		}
		p.features = append(p.features, options.Features[i])
	}
	return p, nil
}

// AgentPolicy prepares to evaluate the inputs of one agent, counted from 0.
// It takes the whole team's state, but never reads the part that the agent
// may not see.
func (t *Table) AgentPolicy(agent int, options PolicyOptions) (*Policy, error) {
	p, err := t.Policy(options)
	if err != nil {
		return nil, err
	}
	if agent < 0 || agent >= t.Agents {
		return nil, fmt.Errorf("there is no agent %d: the table has agents 1 to %d", agent+1, t.Agents)
	}
	p.count = p.m / t.Agents
	p.first = agent * p.count
	for i := range p.n {
		if !t.CanSee(agent, i/(p.n/t.Agents)) {
			p.unseen = append(p.unseen, i)
		}
	}
	for i, name := range t.Features {
		if owner := t.obstacleSumAgent(name); owner >= 0 && !t.CanSee(agent, owner) {
			p.features[i] = nil
		}
	}
	return p, nil
}

func (t *Table) obstacleSumAgent(feature string) int {
	for agent := range t.Agents {
		if feature == ObstacleSumName(agent, t.Agents) && len(t.States) >= 2*t.Agents {
			return agent
		}
	}
	return -1
}

func roundObstacles(site *Site) (count int) {
	for _, c := range site.Circles {
		if !c.KeepIn {
			count++
		}
	}
	return count
}

// Step writes into u the clamped inputs for the state x at a step below Steps.
// After an error, u must not be used.
func (p *Policy) Step(u []float64, step int, x []float64) error {
	if uint(step) >= uint(p.table.Steps) {
		return ErrTime
	}
	return p.evaluate(u, step, 0, x)
}

// At is Step for a time in seconds from 0 to the table's duration. It holds
// each step's gain, and moves the nominal state smoothly between steps.
func (p *Policy) At(u []float64, seconds float64, x []float64) error {
	if !(seconds >= 0 && seconds <= p.table.Duration()+1e-9) {
		return ErrTime
	}
	step, fraction := p.table.locate(seconds)
	if p.table.TimeInvariant {
		fraction = 0 // the law is the same at every step, and has no path to follow
	}
	return p.evaluate(u, step, fraction, x)
}

func (p *Policy) evaluate(u []float64, step int, fraction float64, x []float64) error {
	if len(x) != p.n || len(u) != p.count {
		return ErrShape
	}
	t, deviation := p.table, p.deviation
	nominal, offset := t.NominalStates[step*len(x):][:len(x)], deviation[:len(x)]
	if fraction == 0 {
		for i, v := range x {
			offset[i] = v - nominal[i]
		}
	} else {
		next := t.NominalStates[(step+1)*len(x):][:len(x)]
		for i, v := range x {
			offset[i] = v - nominal[i] - fraction*(next[i]-nominal[i])
		}
	}
	for _, i := range t.Angles {
		if d := deviation[i]; d > math.Pi || d < -math.Pi {
			deviation[i] = math.Remainder(d, 2*math.Pi)
		}
	}
	for _, i := range p.unseen {
		deviation[i] = 0
	}
	for i, feature := range p.features {
		if feature != nil {
			from, to := t.NominalFeatures[step*len(p.features)+i], t.NominalFeatures[(step+1)*len(p.features)+i]
			deviation[p.n+i] = feature.Value(x) - from - fraction*(to-from)
		}
	}

	at := step*p.m + p.first
	feedforward := t.NominalInputs[at:][:len(u)]
	if t.TimeInvariant {
		at = p.first
	}
	affine(u, feedforward, t.Gains[at*len(deviation):], deviation)
	lo, hi := t.InputMin[p.first:][:len(u)], t.InputMax[p.first:][:len(u)]
	for k, v := range u {
		switch {
		case v > lo[k] && v < hi[k]: // so it is finite too
		case !(math.Abs(v) <= math.MaxFloat64):
			return ErrNotFinite
		case v < lo[k]:
			u[k] = lo[k]
		case v > hi[k]:
			u[k] = hi[k]
		}
	}
	return nil
}

// affine sets u to offset + gain x. It takes four rows at a time where it can,
// so that their additions overlap.
func affine(u, offset, gain, x []float64) {
	n, k := len(x), 0
	for ; k+4 <= len(u); k += 4 {
		g0, g1, g2, g3 := gain[k*n:][:n], gain[(k+1)*n:][:n], gain[(k+2)*n:][:n], gain[(k+3)*n:][:n]
		a, b, c, d := offset[k], offset[k+1], offset[k+2], offset[k+3]
		for i, v := range x {
			a += g0[i] * v
			b += g1[i] * v
			c += g2[i] * v
			d += g3[i] * v
		}
		u[k], u[k+1], u[k+2], u[k+3] = a, b, c, d
	}
	for ; k < len(u); k++ {
		sum := offset[k]
		for i, weight := range gain[k*n:][:n] {
			sum += weight * x[i]
		}
		u[k] = sum
	}
}
