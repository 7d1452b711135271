package montecarlo

import (
	"math"
	"math/rand/v2"

	"flightctl/gains"
	"flightctl/internal/kernel"
	"flightctl/internal/tilt"
	"flightctl/offline/internal/plan"
	"flightctl/offline/internal/problem"
)

// outcome is what came of one run.
type outcome struct {
	cost, goalError    float64
	collided, violated bool
	paths              [][]gains.Point // one for each agent
}

// runner simulates runs one after another.
type runner struct {
	job    *Job
	policy *gains.Policy
	cost   *problem.Evaluator
	costs  histogram

	source       *rand.PCG
	random       *rand.Rand
	start, noise []shake
	least, most  []float64

	x, next, u []float64
	stage      problem.Stage
	watch      watch
	field      *fieldNoise
}

// shake is a state that gets noise, and that noise's standard deviation.
type shake struct {
	state     int
	deviation float64
}

func shakes(count int, variance func(i int) float64) (list []shake) {
	for i := range count {
		if v := variance(i); v > 0 {
			list = append(list, shake{i, math.Sqrt(v)})
		}
	}
	return list
}

// isolated returns values that share no cache line with another goroutine's.
func isolated(count int) []float64 { return make([]float64, count+32)[16:][:count:count] }

func newRunner(job *Job) (*runner, error) {
	world, p := job.World, job.World.Problem
	policy, err := job.Table.Policy(gains.PolicyOptions{Site: &world.Scenario.Site, Features: world.Extension.Features})
	if err != nil {
		return nil, err
	}
	n, m := p.Size()
	r := &runner{
		job: job, policy: policy, cost: problem.NewEvaluator(p), costs: histogram{},
		source: &new(struct {
			before [16]uint64
			pcg    rand.PCG
			after  [16]uint64
		}).pcg,
		start: shakes(n, func(i int) float64 { return p.StartCov.At(i, i) }),
		noise: shakes(n, func(i int) float64 { return p.Noise[i] }),
		x:     isolated(n), next: isolated(n), u: isolated(m), watch: newWatch(world),
	}
	r.random = rand.New(r.source) //nolint:gosec // a simulation's noise must be repeatable
	r.cost.Certain = true
	r.least, r.most = world.InputLimits()
	if world.Field != nil {
		r.field = newFieldNoise(r)
	}
	return r, nil
}

func (r *runner) disturb(x []float64, shakes []shake) {
	for _, s := range shakes {
		x[s.state] += s.deviation * r.random.NormFloat64()
	}
}

// mix is SplitMix64's finalizer. It keeps the generators of neighbouring runs unrelated.
func mix(v uint64) uint64 {
	v = (v ^ v>>30) * 0xbf58476d1ce4e5b9
	v = (v ^ v>>27) * 0x94d049bb133111eb
	return v ^ v>>31
}

func (r *runner) run(number int, keepPath bool) (o outcome) {
	world, p := r.job.World, r.job.World.Problem
	seed := mix(r.job.Seed + mix(r.job.Stream+1))
	r.source.Seed(seed, mix(seed+uint64(number)))
	x, next := r.x, r.next
	copy(x, p.Start)
	r.disturb(x, r.start)
	if r.field != nil {
		r.field.begin(x)
	}
	r.watch.begin()
	if keepPath {
		o.paths = make([][]gains.Point, p.Agents)
	}

	for step := 0; ; step++ {
		var estimateError gains.Point
		if r.field != nil {
			estimateError = r.field.estimateError
		}
		// The barriers of collisions are zero, and costly to look at, unless something is touched.
		r.cost.Strength[problem.Collision] = 0
		if r.watch.touches(x, estimateError) {
			o.collided, r.cost.Strength[problem.Collision] = true, 1
		}
		o.collided = o.collided || r.field != nil && x[gains.FieldPosition+2] < 0 // the ground
		for agent := range o.paths {
			o.paths[agent] = append(o.paths[agent], world.Position(x, agent))
		}
		r.stage.Step, r.stage.X, r.stage.U = step, x, nil
		if step < p.Steps {
			if r.policy.Step(r.u, step, x) != nil {
				o.cost = math.Inf(1)
				return o
			}
			if r.field != nil {
				tilt.Guard(r.job.Table, r.u, x)
			}
			for i, v := range r.u {
				r.u[i] = min(max(v, r.least[i]), r.most[i])
			}
			r.stage.U = r.u
		}
		o.cost += r.cost.Cost(&r.stage)
		o.violated = o.violated || r.cost.Chance[problem.Limit] > 0
		if step == p.Steps {
			o.goalError = world.GoalError(x)
			return o
		}
		p.Step(next, x, r.u)
		r.disturb(next, r.noise)
		if r.field != nil {
			r.field.step(next)
		}
		x, next = next, x
	}
}

// fieldNoise is what a field flight has beyond white noise: a forecast that is
// off for the whole flight, and an estimate of position that wanders from the truth.
type fieldNoise struct {
	runner                       *runner
	forecastError, estimateError gains.Point
	errorMemory, errorKick       float64
}

func newFieldNoise(r *runner) *fieldNoise {
	world := r.job.World
	// The problem counts the forecast's error as a gust; here it is drawn apart.
	gust, memory := world.Scenario.Wind.GustStd, world.Field.WindMemory
	for _, list := range []struct {
		shakes    []shake
		deviation float64
	}{{r.start, gust}, {r.noise, gust * math.Sqrt(1-memory*memory)}} {
		for i, s := range list.shakes {
			if s.state == gains.FieldWind || s.state == gains.FieldWind+1 {
				list.shakes[i].deviation = list.deviation
			}
		}
	}
	f := &fieldNoise{runner: r, errorMemory: math.Exp(-world.Scenario.Dt / plan.EstimateErrorTime)}
	f.errorKick = world.Scenario.Vehicle.PositionError * math.Sqrt(1-f.errorMemory*f.errorMemory)
	return f
}

func (f *fieldNoise) begin(x []float64) {
	s, random := f.runner.job.World.Scenario, f.runner.random
	for axis := range f.forecastError {
		f.forecastError[axis] = s.Wind.MeanStd * random.NormFloat64()
		f.estimateError[axis] = s.Vehicle.PositionError * random.NormFloat64()
	}
	kernel.AddScaled(x[gains.FieldWind:][:2], 1, f.forecastError[:])
}

func (f *fieldNoise) step(x []float64) {
	for axis, off := range f.forecastError {
		x[gains.FieldWind+axis] += (1 - f.runner.job.World.Field.WindMemory) * off
		f.estimateError[axis] = f.errorMemory*f.estimateError[axis] + f.errorKick*f.runner.random.NormFloat64()
	}
}
