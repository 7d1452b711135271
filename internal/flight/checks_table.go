package flight

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/gains"
	"flightctl/internal/stopping"
	"flightctl/internal/tilt"
)

// Flyable says why a table is of the wrong kind for a flight, if it is.
func Flyable(table *gains.Table) error {
	if err := table.Validate(); err != nil {
		return err
	}
	switch v := &table.Vehicle; {
	case v.Kind == gains.Unicycle:
		return errors.New("the table is for a unicycle: use `flightctl drive`")
	case v.Kind != gains.Quadcopter || v.Autopilot != gains.AutopilotPX4:
		return errors.New("the table was not made for PX4, and its model knows no lags or limits: " +
			"synthesize a quadcopter scenario that has `autopilot: px4`")
	case table.Agents != 1 || !slices.Equal(table.States, v.StateNames()) || !slices.Equal(table.Inputs, v.InputNames()):
		return errors.New("the table's states or inputs are not those of one PX4 quadcopter: synthesize it again")
	case !(v.Mass > 0 && min(v.Delay, v.ThrustLag) >= 0):
		return errors.New("the table's vehicle has no mass, or a negative lag: synthesize it again")
	}
	return nil
}

func (s *Session) tableChecks() []Check {
	return []Check{s.checkRisk(), s.checkPlan(), s.checkSite(), s.checkStopping()}
}

func (s *Session) checkRisk() Check {
	const name = "risk"
	var fault string
	switch risk := s.table.Risk; {
	case risk == nil:
		fault = "the table has no risk check"
	case risk.Upper95 > risk.Target:
		fault = fmt.Sprintf("the table's risk is %.2g, over its target of %.2g", risk.Upper95, risk.Target)
	default:
		return passed(name, "at most %.2g on the model, by %d runs", risk.Upper95, risk.Runs)
	}
	if s.options.AllowUnchecked {
		return warned(name, "%s", fault)
	}
	return failed(name, "%s: add `risk: 0.001` to its scenario and synthesize again, or pass --allow-unchecked", fault)
}

// checkPlan checks that PX4 can deliver the vehicle to the plan, and take it back.
func (s *Session) checkPlan() Check {
	const name, minHeight, maxStartSpeed, maxTilt = "plan", 0.5, 0.5, 60 * degree
	lowest := lowestHeight(s.table)
	if groundFallsAway(s.table) {
		lowest = s.start().Z
	}
	speed, lean := r3.Norm(vec(s.table.NominalState(0)[gains.FieldVelocity:])), peakTilt(s.table)
	switch {
	case lowest < minHeight:
		return failed(name, "the plan comes down to %.1f m, and only PX4 can take off and land: keep it above %.1f m with limits.min_height", lowest, minHeight)
	case speed > maxStartSpeed:
		return failed(name, "the plan starts at %.1f m/s, and a flight starts from a hover: start it at rest", speed)
	case lean > maxTilt:
		return failed(name, "the plan tilts by %.0f degrees: set limits.tilt_deg to %.0f or less", lean/degree, maxTilt/degree)
	}
	return passed(name, "%q: %.1f s, at up to %.0f degrees of tilt", s.table.Name, s.table.Duration(), lean/degree)
}

// checkSite checks the plan against the site as it is now.
func (s *Session) checkSite() Check {
	const name = "site"
	site, made := s.options.Site, &s.table.Site
	if (site.Origin == nil) != (made.Origin == nil) || site.Origin != nil && *site.Origin != *made.Origin {
		return failed(name, "the scenario's origin is not the table's, so its obstacles would be misplaced: synthesize again")
	}
	least, at := leastClearance(s.table, site)
	planned, _ := leastClearance(s.table, made)
	switch {
	case math.IsInf(least, 1):
		return passed(name, "no obstacle and no fence")
	case least < planned-0.01 && len(s.table.Features) > 0 && onlyRadiiDiffer(site, made):
		return warned(name, "the table will steer round the present radii, which its risk check did not cover: try `flightctl eval --scenario`")
	case least <= 0:
		return failed(name, "the plan meets an obstacle or the fence after %.1f s: synthesize again", at)
	case least < planned-0.01:
		return warned(name, "the plan now passes within %.2f m of an edge, and its risk was checked at %.2f: try `flightctl eval --scenario`", least, planned)
	}
	return passed(name, "the plan keeps %.2f m clear", least)
}

func leastClearance(table *gains.Table, site *gains.Site) (least, seconds float64) {
	least = math.Inf(1)
	for step := range table.Steps {
		from, to := gains.Point(table.NominalState(step)), gains.Point(table.NominalState(step+1))
		if clearance := site.SegmentClearance(from, to) - table.Vehicle.Radius; clearance < least {
			least, seconds = clearance, float64(step)*table.Dt
		}
	}
	return least, seconds
}

func onlyRadiiDiffer(a, b *gains.Site) bool {
	return slices.EqualFunc(a.Circles, b.Circles, func(c, d gains.Circle) bool {
		return c.Center == d.Center && c.KeepIn == d.KeepIn && (!c.KeepIn || c.Radius == d.Radius)
	}) && slices.EqualFunc(a.Polygons, b.Polygons, func(p, q gains.Polygon) bool {
		return p.KeepIn == q.KeepIn && slices.Equal(p.Vertices, q.Vertices)
	})
}

func (s *Session) checkStopping() Check {
	const name = "stopping"
	if warning := stopping.Warning(s.table, s.options.Site); warning != "" {
		return warned(name, "%s", warning)
	}
	return passed(name, "PX4 has room to stop anywhere on the plan")
}

func peakTilt(table *gains.Table) (peak float64) {
	for step := range table.Steps + 1 {
		angles := table.NominalState(step)[gains.FieldAttitude:]
		peak = max(peak, tilt.Of(angles[0], angles[1]))
	}
	return peak
}

func lowestHeight(table *gains.Table) float64 {
	lowest := math.Inf(1)
	for step := range table.Steps + 1 {
		lowest = min(lowest, table.NominalState(step)[gains.FieldPosition+2])
	}
	return lowest
}

// groundFallsAway reports whether the scenario allows flight below the take-off point.
func groundFallsAway(table *gains.Table) bool {
	lo, _ := table.Limits.State("z")
	return lo < 0 && lo > -gains.Unbounded
}

// peakLoad is the plan's greatest thrust, as a multiple of the weight.
func peakLoad(table *gains.Table) (load float64) {
	for step := range table.Steps + 1 {
		load = max(load, table.NominalState(step)[gains.FieldThrust]/(table.Vehicle.Mass*gains.Gravity))
	}
	return load
}
