package gains

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

const (
	maxSteps = 1 << 24
	maxWidth = 1 << 12 // of the states, of the inputs and of the features
)

// Validate reports the first thing that makes the table unfit to store or
// evaluate. Tables from [Load] and [Decode] have passed it.
func (t *Table) Validate() error {
	for _, check := range []func() error{t.checkShape, t.checkNumbers, t.checkVehicle, t.checkSite, t.checkStructure} {
		if err := check(); err != nil {
			return err
		}
	}
	return nil
}

// checkSizes makes sure that every index in the header is in range.
func (h *Header) checkSizes() error {
	n, m := len(h.States), len(h.Inputs)
	switch {
	case !(h.Dt >= 1e-6 && h.Dt <= 1e6):
		return fmt.Errorf("a step of %g s is out of range", h.Dt)
	case h.Steps < 1 || h.Steps > maxSteps:
		return fmt.Errorf("%d steps are out of range", h.Steps)
	case n < 1 || m < 1 || max(n, m, len(h.Features)) > maxWidth:
		return fmt.Errorf("%d states, %d inputs and %d features are out of range", n, m, len(h.Features))
	case h.Agents < 1 || n%h.Agents != 0 || m%h.Agents != 0:
		return fmt.Errorf("%d agents cannot share %d states and %d inputs", h.Agents, n, m)
	case len(h.Goal) != n:
		return fmt.Errorf("the goal has %d entries for %d states", len(h.Goal), n)
	case !allBelow(h.Angles, n):
		return errors.New("an angle is not one of the states")
	case h.Sees != nil && len(h.Sees) != h.Agents,
		slices.ContainsFunc(h.Sees, func(seen []int) bool { return !allBelow(seen, h.Agents) }),
		slices.ContainsFunc(h.Edges, func(edge [2]int) bool { return !allBelow(edge[:], h.Agents) }):
		return fmt.Errorf("the structure or the formation does not fit %d agents", h.Agents)
	}
	return nil
}

func allBelow(indices []int, limit int) bool {
	return !slices.ContainsFunc(indices, func(i int) bool { return i < 0 || i >= limit })
}

func (t *Table) checkShape() error {
	if err := t.checkSizes(); err != nil {
		return err
	}
	for _, a := range t.arrays() {
		if int64(len(*a.values)) != a.length {
			return fmt.Errorf("%s has %d values and needs %d", a.name, len(*a.values), a.length)
		}
	}
	return nil
}

func (t *Table) checkNumbers() error {
	for i, name := range t.Inputs {
		if lo, hi := t.InputMin[i], t.InputMax[i]; !(lo <= hi) || math.IsInf(lo, 1) || math.IsInf(hi, -1) {
			return fmt.Errorf("the limits of %s, %g to %g, allow no value", name, lo, hi)
		}
	}
	for _, a := range t.arrays()[2:] {
		if i := slices.IndexFunc(*a.values, func(v float64) bool { return !(math.Abs(v) <= math.MaxFloat64) }); i >= 0 {
			return fmt.Errorf("value %d of %s is not finite", i, a.name)
		}
	}
	return nil
}

func (t *Table) checkVehicle() error {
	v := &t.Vehicle
	switch {
	case v.Kind == Custom:
		return nil
	case v.StateNames() == nil:
		return fmt.Errorf("the vehicle kind %q is unknown", v.Kind)
	case v.Autopilot != "" && (v.Autopilot != AutopilotPX4 || v.Kind != Quadcopter || t.Agents != 1):
		return fmt.Errorf("the autopilot %q does not go with this vehicle", v.Autopilot)
	case len(t.States) != t.Agents*len(v.StateNames()) || len(t.Inputs) != t.Agents*len(v.InputNames()):
		return fmt.Errorf("%d states and %d inputs do not fit a %s", len(t.States), len(t.Inputs), v.Kind)
	case v.Kind == Quadcopter && !(v.Mass > 0):
		return fmt.Errorf("the mass is %g kg", v.Mass)
	case !(min(v.Radius, v.AirDensity, v.HoverThrust, v.RateLag, v.YawRateLag, v.ThrustLag, v.Delay,
		v.PositionError, slices.Min(v.Drag[:]), slices.Min(v.LinearDrag[:])) >= 0):
		return errors.New("a figure of the vehicle is negative")
	}
	return nil
}

func (t *Table) checkSite() error {
	for i, c := range t.Site.Circles {
		if !(c.Radius > 0) {
			return fmt.Errorf("circle %d has a radius of %g", i+1, c.Radius)
		}
	}
	for i, g := range t.Site.Polygons {
		if len(g.Vertices) < 3 {
			return fmt.Errorf("polygon %d has %d vertices", i+1, len(g.Vertices))
		}
	}
	if o := t.Site.Origin; o != nil && !(math.Abs(o.LatitudeDeg) <= 90 && math.Abs(o.LongitudeDeg) <= 180) {
		return fmt.Errorf("the origin %g, %g is not on the Earth", o.LatitudeDeg, o.LongitudeDeg)
	}
	return nil
}

// checkStructure makes sure that a team evaluated agent by agent gets the same
// inputs as when it is evaluated whole.
func (t *Table) checkStructure() error {
	if t.Sees == nil {
		return nil
	}
	n, m, width := len(t.States), len(t.Inputs), len(t.States)+len(t.Features)
	for i, name := range slices.Concat(t.States, t.Features) {
		owner := i / (n / t.Agents)
		if i >= n {
			owner = t.obstacleSumAgent(name)
		}
		for p := range m {
			if owner < 0 || t.CanSee(p/(m/t.Agents), owner) {
				continue
			}
			for at := p*width + i; at < len(t.Gains); at += m * width {
				if t.Gains[at] != 0 {
					return fmt.Errorf("%s depends on %s, which the structure forbids", t.Inputs[p], name)
				}
			}
		}
	}
	return nil
}
