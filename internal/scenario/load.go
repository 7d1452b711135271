package scenario

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"strings"

	"flightctl/gains"
	"flightctl/internal/document"
	"flightctl/internal/fence"
)

// Option relaxes a check.
type Option int

// AllowBlocked takes a world in which a start or a goal is inside an obstacle
// or outside the fence. No table can be made for one, but one can be tried on it.
const AllowBlocked Option = 1

// Load reads a scenario file. Every error is the fault of the input.
func Load(path string, options ...Option) (*Scenario, error) {
	data, err := document.ReadFile(path, document.MaxYAMLBytes)
	if err != nil {
		return nil, err
	}
	return Parse(path, data, filepath.Dir(path), options...)
}

// Parse reads a scenario from a file's bytes. Messages call it name, and a
// fence file is looked for in dir.
func Parse(name string, data []byte, dir string, options ...Option) (*Scenario, error) {
	return parse(name, data, func(path string) (*fence.Fence, error) {
		// A scenario written on Windows should work anywhere.
		if path = filepath.FromSlash(strings.ReplaceAll(path, `\`, "/")); !filepath.IsAbs(path) {
			path = filepath.Join(dir, path)
		}
		return fence.Load(path)
	}, options)
}

// FromJSON reads and validates the resolved scenario that a table carries.
func FromJSON(data []byte, options ...Option) (*Scenario, error) {
	const maxBytes = 4 << 20
	if len(data) > maxBytes || bytes.Count(data, []byte(",")) > document.MaxValues {
		return nil, errors.New("the stored scenario is larger than any valid one")
	}
	s := &Scenario{}
	if err := json.Unmarshal(data, s); err != nil {
		return nil, fmt.Errorf("the stored scenario is damaged: %w", err)
	}
	if err := s.Validate(options...); err != nil {
		return nil, fmt.Errorf("the stored scenario is not valid: %w", err)
	}
	return s, nil
}

// loader fills in a scenario from a file. It checks what only the file shows,
// and leaves the rest to Validate.
type loader struct {
	*Scenario
	doc       *document.Document
	root      document.Value
	loadFence func(path string) (*fence.Fence, error)

	// sources has the place in the file of each key that a fault may name and
	// that is not found by its path.
	sources map[string]document.Value
	labels  labels
}

func parse(name string, data []byte, loadFence func(string) (*fence.Fence, error), options []Option) (*Scenario, error) {
	doc, err := document.ParseYAML(name, data)
	if err != nil {
		return nil, err
	}
	l := &loader{
		Scenario: &Scenario{Source: doc.Text()},
		doc:      doc, root: doc.Root(), loadFence: loadFence, sources: map[string]document.Value{},
	}
	if l.root.IsMap() && l.root.Get("fileType").Present() {
		l.root.Failf("this is a QGroundControl plan, not a scenario: name it under `fence:` in a scenario")
	}
	l.root.Keys("name", "vehicle", "dt", "steps", "duration", "start", "goal", "agents", "formation",
		"start_variance", "noise_variance", "wind", "limits", "origin", "fence", "obstacles",
		"cost", "barrier", "policy", "solver", "risk")
	l.Name = l.root.Get("name").Text(strings.TrimSuffix(filepath.Base(name), filepath.Ext(name)))
	for _, read := range []func(){
		l.readVehicle, l.readTime, l.readSite, l.readAgents, l.readFormation, l.readNoise, l.readWind,
		l.readLimits, l.readCost, l.readPolicy, l.readSolver,
	} {
		if read(); doc.Err() != nil {
			return nil, doc.Err()
		}
	}
	if f := l.validate(l.labels, options); f != nil {
		l.find(f.key).Failf("%s", f.message)
		return nil, doc.Err()
	}
	return l.Scenario, nil
}

// find is the value of a dotted key, or the nearest thing to it in the file.
func (l *loader) find(key string) document.Value {
	if v, ok := l.sources[key]; ok {
		return v
	}
	v := l.root
	for part := range strings.SplitSeq(key, ".") {
		if !v.IsMap() || !v.Get(part).Present() {
			break
		}
		v = v.Get(part)
	}
	return v
}

// refuse makes it a fault to give any of the keys.
func refuse(v document.Value, reason string, keys ...string) {
	for _, key := range keys {
		if given := v.Get(key); given.Present() {
			given.Failf("%s %s", given.Name(), reason)
		}
	}
}

// vector reads one number for each name, or one that stands for them all.
func vector(v document.Value, names []string, fallback []float64) []float64 {
	if v.IsList() {
		return v.Floats(strings.Join(names, ", "), len(names))
	}
	if x := v.Float(0); v.Present() {
		return repeat(x, len(names))
	}
	return fallback
}

func repeat(x float64, count int) []float64 {
	all := make([]float64, count)
	for i := range all {
		all[i] = x
	}
	return all
}

const needsAutopilot = "applies only to a quadcopter with `autopilot: px4`"

func (l *loader) readVehicle() {
	v, out := l.root.Require("vehicle"), &l.Vehicle
	v.Keys("kind", "autopilot", "radius", "mass", "drag", "linear_drag", "air_density",
		"hover_thrust", "rate_lag", "yaw_rate_lag", "thrust_lag", "delay", "position_error")
	out.Kind = gains.Kind(v.Require("kind").Choice("", string(gains.Quadcopter), string(gains.Unicycle)))
	if v.Get("autopilot").Choice("none", gains.AutopilotPX4, "none") == gains.AutopilotPX4 {
		out.Autopilot = gains.AutopilotPX4
	}
	if !l.hasAutopilot() {
		refuse(v, needsAutopilot, "hover_thrust", "rate_lag", "yaw_rate_lag", "thrust_lag", "delay", "position_error")
	}
	out.Radius = v.Get("radius").Float(0)
	if out.Kind == gains.Unicycle {
		if l.hasAutopilot() {
			refuse(v, "applies only to a quadcopter", "autopilot")
		}
		refuse(v, "applies only to a quadcopter", "mass", "drag", "linear_drag", "air_density")
		return
	}

	axes := []string{"forward", "left", "up"}
	out.Mass = v.Get("mass").Float(1)
	out.AirDensity = v.Get("air_density").Float(1.225)
	copy(out.LinearDrag[:], vector(v.Get("linear_drag"), axes, nil))
	if !v.Get("linear_drag").Present() {
		out.Drag = [3]float64{0.1, 0.1, 0.2}
	}
	copy(out.Drag[:], vector(v.Get("drag"), axes, nil))
	if !l.hasAutopilot() {
		return
	}
	v.Require("mass")
	out.Radius = v.Get("radius").Float(0.3)
	out.HoverThrust = v.Get("hover_thrust").Positive(0)
	out.RateLag = v.Get("rate_lag").Float(0.06)
	out.YawRateLag = v.Get("yaw_rate_lag").Float(0.2)
	out.ThrustLag = v.Get("thrust_lag").Float(0.05)
	out.Delay = v.Get("delay").Float(0.03)
	out.PositionError = v.Get("position_error").Float(0.25)
}

func (l *loader) readTime() {
	dt, steps, duration := l.root.Get("dt"), l.root.Get("steps"), l.root.Get("duration")
	switch {
	case l.hasAutopilot():
		l.Dt = 0.04
	case l.Vehicle.Kind == gains.Quadcopter:
		l.Dt = 0.02
	default:
		l.Dt = 0.05
	}
	l.Dt = dt.Positive(l.Dt)
	l.Steps = steps.Int(0, 1, MaxSteps)
	seconds := duration.Positive(10)
	// A duration that is a whole number of steps may have been rounded up.
	count := max(1, math.Ceil(seconds/l.Dt-1e-6))
	switch {
	case !steps.Present():
		if l.hasAutopilot() {
			l.root.Require("duration")
		}
		if count > MaxSteps {
			duration.Failf("%g s at a dt of %g s is %.6g steps, and the limit is %d: raise dt or shorten the duration",
				seconds, l.Dt, count, MaxSteps)
			return
		}
		l.Steps, l.sources["steps"] = int(count), duration
	case !duration.Present():
	case !dt.Present():
		l.Dt, l.sources["dt"] = seconds/float64(l.Steps), duration
	case count != float64(l.Steps):
		duration.Failf("a duration of %g s disagrees with %d steps of %g s: leave one of the three out", seconds, l.Steps, l.Dt)
	}
}

func (l *loader) readNoise() {
	if l.hasAutopilot() {
		refuse(l.root, "does not apply with an autopilot: wind and vehicle.position_error set the noise",
			"start_variance", "noise_variance")
		return
	}
	names := l.Vehicle.StateNames()
	// Unless told, a state wanders by a hundredth of its unit in a second. On
	// the quadcopter only the velocity does.
	noise := repeat(1e-4*l.Dt, len(names))
	if l.Vehicle.Kind == gains.Quadcopter {
		clear(noise[:3])
		clear(noise[6:])
	}
	l.StartVariance = vector(l.root.Get("start_variance"), names, repeat(1e-4, len(names)))
	l.NoiseVariance = vector(l.root.Get("noise_variance"), names, noise)
}

func (l *loader) readWind() {
	if !l.hasAutopilot() {
		refuse(l.root, needsAutopilot+"; the paper's quadcopter has its wind in the last three entries of start", "wind")
		return
	}
	v := l.root.Get("wind").Keys("mean", "mean_std", "gust_std", "gust_time")
	copy(l.Wind.Mean[:], v.Get("mean").Floats("east, north and up", 3, 2))
	if v.Present() {
		l.Wind.MeanStd = v.Get("mean_std").Float(1)
	}
	l.Wind.GustStd = v.Get("gust_std").Float(0)
	l.Wind.GustTime = v.Get("gust_time").Float(3)
}

func (l *loader) readCost() {
	v := l.root.Get("cost").Keys("state", "input", "terminal", "formation", "obstacle", "limit")
	states, inputs := l.Vehicle.StateNames(), l.Vehicle.InputNames()
	cost := l.defaultCost()
	cost.State = vector(v.Get("state"), states, cost.State)
	cost.Input = vector(v.Get("input"), inputs, cost.Input)
	cost.Terminal = vector(v.Get("terminal"), states, cost.Terminal)
	// A barrier has to outweigh the pull of the goal, however strong that is made.
	pull := 1.0
	if cost.State != nil {
		pull = max(pull, cost.State[0], cost.State[1])
	}
	if len(l.Edges) == 0 {
		cost.Formation = 0
	}
	cost.Formation = v.Get("formation").Float(cost.Formation)
	cost.Obstacle = v.Get("obstacle").Float(min(pull*cost.Obstacle, maxWeight))
	cost.Limit = v.Get("limit").Float(min(pull*cost.Limit, maxWeight))
	l.Cost = cost

	barrier := l.root.Get("barrier").Keys("gamma", "epsilon")
	l.Barrier = Barrier{Gamma: barrier.Get("gamma").Float(1), Epsilon: barrier.Get("epsilon").Float(1)}
	if l.hasAutopilot() {
		l.Risk = 0.001
	}
	l.Risk = l.root.Get("risk").Positive(l.Risk)
}

func (l *loader) defaultCost() Cost {
	switch {
	case l.hasAutopilot():
		return Cost{}
	case l.Vehicle.Kind == gains.Unicycle:
		return Cost{State: repeat(1, 3), Input: repeat(0.5, 2), Terminal: repeat(10, 3), Formation: 50, Obstacle: 200, Limit: 50}
	}
	terminal := append(repeat(100, 3), repeat(10, 9)...)
	return Cost{State: repeat(1, 12), Input: repeat(0.1, 4), Terminal: terminal, Formation: 50, Obstacle: 1000, Limit: 1000}
}

func (l *loader) readPolicy() {
	v := l.root.Get("policy").Keys("basis", "radius_std", "time_invariant", "structure")
	l.Policy.ObstacleAware = v.Get("basis").Choice("linear", "linear", "obstacle-aware") != "linear"
	if spread := v.Get("radius_std").Between(0.2*l.smallestRadius(), 0, maxLength); l.Policy.ObstacleAware {
		l.Policy.RadiusStd = spread
	}
	l.Policy.TimeInvariant = v.Get("time_invariant").Bool(false)
	l.readStructure(v.Get("structure"))
}

func (l *loader) readSolver() {
	v := l.root.Get("solver").Keys("method", "max_iterations", "free_alpha")
	l.Solver = Solver{
		Method:        v.Get("method").Choice("piic", Methods()...),
		MaxIterations: v.Get("max_iterations").Int(0, 1, maxIterations),
		FreeAlpha:     v.Get("free_alpha").Bool(false),
	}
}
