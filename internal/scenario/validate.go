package scenario

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"flightctl/gains"
	"flightctl/internal/fence"
	"flightctl/internal/geo"
)

// Limits on the size of a problem.
const (
	MaxSteps     = 200_000
	MaxAgents    = 100
	MaxObstacles = fence.MaxShapes
	// MaxTableBytes bounds the gains and covariances of all steps together,
	// which is what the memory of a solve grows with.
	MaxTableBytes = 512 << 20

	maxEdges      = MaxAgents * (MaxAgents - 1)
	maxIterations = 1_000_000
	maxNameBytes  = 200
	maxLength     = 1e6 // m, and the size of any other entry of a state
	maxWeight     = 1e12
)

// Methods lists the solvers that a scenario may name.
func Methods() []string { return []string{"piic", "upiic", "fgpiic", "ilqg"} }

func (s *Scenario) hasAutopilot() bool { return s.Vehicle.Autopilot != "" }

func (s *Scenario) isPaperQuadcopter() bool {
	return s.Vehicle.Kind == gains.Quadcopter && !s.hasAutopilot()
}

// endWidth counts the entries of a start or a goal.
func (s *Scenario) endWidth() int {
	if s.hasAutopilot() {
		return 3
	}
	return len(s.Vehicle.StateNames())
}

// smallestRadius is that of the round obstacles, or 0 if there are none.
func (s *Scenario) smallestRadius() float64 {
	smallest := 0.0
	for _, c := range s.Site.Circles {
		if !c.KeepIn && (smallest == 0 || c.Radius < smallest) {
			smallest = c.Radius
		}
	}
	return smallest
}

// Validate reports the first thing that makes the scenario unfit to solve.
// Scenarios from [Load], [Parse] and [FromJSON] have passed it.
func (s *Scenario) Validate(options ...Option) error {
	if f := s.validate(labels{}, options); f != nil {
		return errors.New(f.message)
	}
	return nil
}

// fault is a message and the key of the file that it concerns.
type fault struct{ key, message string }

// checker keeps the first fault. Each check may rely on those before it.
type checker struct {
	*Scenario
	labels       labels
	allowBlocked bool
	first        *fault
}

func (s *Scenario) validate(names labels, options []Option) *fault {
	c := &checker{Scenario: s, labels: names, allowBlocked: slices.Contains(options, AllowBlocked)}
	for _, check := range []func(){
		c.checkVehicle, c.checkSize, c.checkTeam, c.checkNoise, c.checkLimits, c.checkSite, c.checkSettings, c.checkEnds,
	} {
		if check(); c.first != nil {
			break
		}
	}
	return c.first
}

func (c *checker) failf(key, format string, args ...any) {
	if c.first == nil {
		c.first = &fault{key, fmt.Sprintf(format, args...)}
	}
}

func (c *checker) between(key, unit string, lo, hi float64, values ...float64) {
	for _, x := range values {
		if !(x >= lo && x <= hi) {
			c.failf(key, "%s is %g, and must be from %g to %g%s", key, x, lo, hi, strings.TrimRight(" "+unit, " "))
		}
	}
}

func (c *checker) checkVehicle() {
	v := &c.Vehicle
	switch {
	case v.StateNames() == nil:
		c.failf("vehicle.kind", "the vehicle kind %.40q is unknown", v.Kind)
	case c.hasAutopilot() && (v.Autopilot != gains.AutopilotPX4 || v.Kind != gains.Quadcopter):
		c.failf("vehicle.autopilot", "the autopilot %.40q does not go with a %s", v.Autopilot, v.Kind)
	case v.Kind == gains.Quadcopter:
		c.between("vehicle.mass", "kg", 0.001, 500, v.Mass)
	}
	c.between("vehicle.mass", "kg", 0, 500, v.Mass)
	c.between("vehicle.radius", "m", 0, 1000, v.Radius)
	c.between("vehicle.drag", "m^2", 0, 100, v.Drag[:]...)
	c.between("vehicle.linear_drag", "N per m/s", 0, 1000, v.LinearDrag[:]...)
	c.between("vehicle.air_density", "kg/m^3", 0, 10, v.AirDensity)
	c.between("vehicle.hover_thrust", "of full thrust", 0, 0.95, v.HoverThrust)
	c.between("vehicle.rate_lag", "s", 0, 2, v.RateLag)
	c.between("vehicle.yaw_rate_lag", "s", 0, 2, v.YawRateLag)
	c.between("vehicle.thrust_lag", "s", 0, 2, v.ThrustLag)
	c.between("vehicle.delay", "s", 0, 1, v.Delay)
	c.between("vehicle.position_error", "m", 0, 100, v.PositionError)
}

func (c *checker) checkSize() {
	agents := len(c.Agents)
	c.between("dt", "s", 1e-4, 60, c.Dt)
	c.between("steps", "", 1, MaxSteps, float64(c.Steps))
	switch {
	case agents < 1 || agents > MaxAgents:
		c.failf("agents", "there are %d agents, and there must be from 1 to %d", agents, MaxAgents)
		return
	case agents > 1 && c.hasAutopilot():
		c.failf("agents", "a scenario with an autopilot flies one vehicle, and this has %d", agents)
	}
	n, m := agents*len(c.Vehicle.StateNames()), agents*len(c.Vehicle.InputNames())
	if most := MaxTableBytes / (8 * (m*n + n*(n+1)/2 + n + m)); c.Steps > most {
		c.failf("steps", "%d steps of %d agents make a table larger than the limit of %d MiB: take at most %d steps, or fewer agents",
			c.Steps, agents, MaxTableBytes>>20, most)
	}
}

func (c *checker) checkTeam() {
	isStranger := func(agent int) bool { return agent < 0 || agent >= len(c.Agents) }
	if len(c.Edges) > maxEdges || slices.ContainsFunc(c.Edges, func(edge [2]int) bool {
		return edge[0] == edge[1] || slices.ContainsFunc(edge[:], isStranger)
	}) {
		c.failf("formation", "the formation's edges do not fit %d agents", len(c.Agents))
	}
	if c.Policy.Sees != nil && len(c.Policy.Sees) != len(c.Agents) {
		c.failf("policy.structure", "the structure does not fit %d agents", len(c.Agents))
	}
	for agent, seen := range c.Policy.Sees {
		for i, other := range seen {
			if isStranger(other) || other == agent || i > 0 && other <= seen[i-1] {
				c.failf("policy.structure", "agent %d must see other agents, each once and in order", agent+1)
			}
		}
	}
}

// checkVector checks a diagonal of variances or weights.
func (c *checker) checkVector(key string, values []float64, length int, lo float64) {
	if len(values) != length && (values != nil || !c.hasAutopilot()) {
		c.failf(key, "%s has %d entries and needs %d", key, len(values), length)
	}
	c.between(key, "", lo, maxWeight, values...)
}

func (c *checker) checkNoise() {
	c.checkVector("start_variance", c.StartVariance, len(c.Vehicle.StateNames()), 0)
	c.checkVector("noise_variance", c.NoiseVariance, len(c.Vehicle.StateNames()), 0)
	c.between("wind.mean", "m/s", -100, 100, c.Wind.Mean[:]...)
	c.between("wind.mean_std", "m/s", 0, 100, c.Wind.MeanStd)
	c.between("wind.gust_std", "m/s", 0, 100, c.Wind.GustStd)
	shortest := 0.0
	if c.hasAutopilot() {
		shortest = 0.01
	}
	c.between("wind.gust_time", "s", shortest, 1e6, c.Wind.GustTime)
}

func (c *checker) checkLimits() {
	steepest := 180.0
	if c.hasAutopilot() {
		steepest = 80
	}
	c.between("limits.tilt_deg", "degrees", 0, steepest, math.Round(c.Limits.Tilt/radiansPerDegree*1e9)/1e9)
	c.between("limits.speed", "m/s", 0, maxLength, c.Limits.Speed)
	c.checkBounds(c.Limits.States, c.limitable())
	c.checkBounds(c.Limits.Inputs, c.Vehicle.InputNames())
	if c.Vehicle.Kind != gains.Quadcopter {
		return
	}
	weight := c.Vehicle.Mass * gains.Gravity
	if lo, hi := c.Limits.Input("thrust"); lo >= weight || hi <= weight {
		c.failf("limits.thrust", "a thrust from %.4g to %.4g cannot hold a weight of %.4g N in a hover: give the limits in newtons",
			lo, hi, weight)
	}
	for _, name := range c.Vehicle.InputNames()[:3] {
		if lo, hi := c.Limits.Input(name); lo > 0 || hi < 0 {
			c.failf("limits."+name, "a %s from %g to %g never lets the vehicle stop turning: include 0", name, lo, hi)
		}
	}
}

func (c *checker) checkBounds(bounds []gains.Bound, names []string) {
	for _, b := range bounds {
		i := slices.Index(names, b.Name)
		if i < 0 {
			c.failf("limits", "a limit on %.40q is unknown or repeated", b.Name)
			return
		}
		names = slices.Delete(names, i, i+1)
		if !(-gains.Unbounded <= b.Min && b.Min < b.Max && b.Max <= gains.Unbounded) {
			c.failf("limits."+b.Name, "the limits of %s, from %g to %g, leave no room", b.Name, b.Min, b.Max)
		}
	}
}

func (c *checker) checkSite() {
	site, vertices := &c.Site, 0
	for _, g := range site.Polygons {
		vertices += len(g.Vertices)
	}
	if shapes := len(site.Circles) + len(site.Polygons); shapes > MaxObstacles || vertices > fence.MaxVertices {
		c.failf("obstacles", "the site has %d shapes and %d vertices, and the limits are %d and %d",
			shapes, vertices, MaxObstacles, fence.MaxVertices)
		return
	}
	if site.Origin != nil {
		if err := geo.Check(site.Origin.LatitudeDeg, site.Origin.LongitudeDeg); err != nil {
			c.failf("origin", "the origin: %v", err)
		}
	}
	for i, circle := range site.Circles {
		if name := c.labels.circle(i); isRemote(circle.Center) || !(circle.Radius > 0 && circle.Radius <= maxLength) {
			c.failf(name, "%s needs a radius above 0, and a radius and a centre within %g m", name, maxLength)
		}
	}
	for i, g := range site.Polygons {
		if name := c.labels.polygon(i); slices.ContainsFunc(g.Vertices, isRemote) {
			c.failf(name, "%s has a vertex more than %g m from the origin", name, maxLength)
		} else if err := fence.CheckPolygon(g.Vertices); err != nil {
			c.failf(name, "%s %v", name, err)
		}
	}
}

func isRemote(p gains.Point) bool { return !(max(math.Abs(p[0]), math.Abs(p[1])) <= maxLength) }

func (c *checker) checkSettings() {
	if len(c.Name) > maxNameBytes || strings.ContainsFunc(c.Name, func(r rune) bool { return r <= unicode.MaxASCII && unicode.IsControl(r) }) {
		c.failf("name", "the name must be one line of at most %d bytes", maxNameBytes)
	}
	states := len(c.Vehicle.StateNames())
	c.checkVector("cost.state", c.Cost.State, states, 0)
	c.checkVector("cost.terminal", c.Cost.Terminal, states, 0)
	c.checkVector("cost.input", c.Cost.Input, len(c.Vehicle.InputNames()), 1/maxWeight)
	c.between("cost.formation", "", 0, maxWeight, c.Cost.Formation)
	c.between("cost.obstacle", "", 0, maxWeight, c.Cost.Obstacle)
	c.between("cost.limit", "", 0, maxWeight, c.Cost.Limit)
	c.between("barrier.gamma", "", 0, 1e6, c.Barrier.Gamma)
	c.between("barrier.epsilon", "", 1e-6, 1e6, c.Barrier.Epsilon)
	if c.Risk != 0 && !(c.Risk > 0 && c.Risk < 1) {
		c.failf("risk", "risk is %g, and must be a chance between 0 and 1: 0.001 is one run in a thousand", c.Risk)
	}
	c.between("policy.radius_std", "m", 0, maxLength, c.Policy.RadiusStd)
	switch {
	case !c.Policy.ObstacleAware:
	case c.smallestRadius() == 0 && !c.allowBlocked:
		c.failf("policy.basis", "the obstacle-aware basis needs a round obstacle: add one, or take the linear basis")
	case c.Policy.RadiusStd == 0 && !c.allowBlocked:
		c.failf("policy.radius_std", "the obstacle-aware basis learns nothing from radii that never differ: give radius_std above 0")
	}
	if !slices.Contains(Methods(), c.Solver.Method) {
		c.failf("solver.method", "the method %.40q is unknown: take one of %s", c.Solver.Method, strings.Join(Methods(), ", "))
	}
	c.between("solver.max_iterations", "", 0, maxIterations, float64(c.Solver.MaxIterations))
}
