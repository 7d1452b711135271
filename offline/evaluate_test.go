package offline

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"testing"

	"flightctl/gains"
)

// paperTeam is the paper's unicycle problem written out again, with nothing of
// this package in it. It runs an exported table.
type paperTeam struct {
	table                  *gains.Exported
	start, goal            []float64
	startVariance, noise   [3]float64
	input, terminal        float64
	obstacle, formation    float64
	edges                  [][2]int
	topSpeed, topTurn, low float64
}

func (p *paperTeam) stateCost(x []float64, weight float64) (cost float64, collided bool) {
	for i := range x {
		cost += weight * square(x[i]-p.goal[i])
	}
	for _, edge := range p.edges {
		for k := range 3 {
			i, j := 3*edge[0]+k, 3*edge[1]+k
			cost += p.formation * square(x[i]-x[j]-p.goal[i]+p.goal[j])
		}
	}
	for i := 0; i < len(x); i += 3 {
		for _, c := range p.table.Site.Circles {
			if k := square(x[i]-c.Center[0]) + square(x[i+1]-c.Center[1]) - c.Radius*c.Radius; k < 0 {
				cost, collided = cost+p.obstacle*square(1-math.Tanh(k)), true
			}
		}
	}
	return cost, collided
}

func (p *paperTeam) run(rng *rand.Rand) (total float64, collided bool) {
	x, u := make([]float64, len(p.start)), make([]float64, len(p.table.Inputs))
	for i := range x {
		x[i] = p.start[i] + math.Sqrt(p.startVariance[i%3])*rng.NormFloat64()
	}
	for _, theta := range p.table.Theta {
		cost, hit := p.stateCost(x, 1)
		total, collided = total+cost, collided || hit
		copy(u, theta[len(x)])
		for i := range x {
			for j := range u {
				u[j] += theta[i][j] * x[i]
			}
		}
		for agent := range len(x) / 3 {
			speed, turn := min(max(u[2*agent], p.low), p.topSpeed), min(max(u[2*agent+1], -p.topTurn), p.topTurn)
			total += p.input * (speed*speed + turn*turn)
			pose := x[3*agent:][:3]
			for i, rate := range [3]float64{speed * math.Cos(pose[2]), speed * math.Sin(pose[2]), turn} {
				pose[i] += p.table.Dt*rate + math.Sqrt(p.noise[i])*rng.NormFloat64()
			}
		}
	}
	cost, hit := p.stateCost(x, p.terminal)
	return total + cost, collided || hit
}

func square(x float64) float64 { return x * x }

func TestEvaluateAgreesWithThePaperWrittenOutAgain(t *testing.T) {
	const runs = 2000
	for name, p := range map[string]paperTeam{
		"unicycle-obstacles": {
			start: []float64{-2, -2, 0.6}, goal: []float64{0, 0, 0},
			startVariance: [3]float64{1e-3, 1e-3, 1e-3}, noise: [3]float64{1e-3, 1e-3, 1e-3},
			input: 0.5, terminal: 10, obstacle: 20, topSpeed: 1e9, topTurn: 1e9, low: -1e9,
		},
		"formation": {
			start: []float64{-2.5, -1, 0, -2.5, 0, 0, -3.5, 0, 0, -3.5, -1, 0}, goal: []float64{0, 0, 0, 0, 1, 0, -1, 1, 0, -1, 0, 0},
			startVariance: [3]float64{1e-4, 1e-4, 1e-4}, noise: [3]float64{1e-3, 1e-3, 1e-4},
			input: 1, terminal: 50, obstacle: 50, formation: 50, edges: [][2]int{{1, 0}, {3, 0}, {1, 2}, {3, 2}},
			topSpeed: 8, topTurn: 1.5,
		},
	} {
		table := solve(t, example(t, name), Options{}).Table
		p.table = table.Export()
		rng, mean, rate := rand.New(rand.NewPCG(3, 4)), 0.0, 0.0
		for range runs {
			cost, collided := p.run(rng)
			if mean += cost / runs; collided {
				rate += 1.0 / runs
			}
		}
		e := evaluate(t, table, EvalOptions{Runs: runs})
		if math.Abs(e.CostMean-mean) > 4*e.CostStd*math.Sqrt(2.0/runs) || math.Abs(e.CollisionRate-rate) > 4*math.Sqrt(2*rate/runs) {
			t.Errorf("%s: cost %.1f and collisions %.3f; written out again, %.1f and %.3f", name, e.CostMean, e.CollisionRate, mean, rate)
		}
	}
}

func TestEvaluateIsTheSameOnAnyNumberOfCores(t *testing.T) {
	table := solve(t, parse(t, corner), Options{}).Table
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	want := evaluate(t, table, EvalOptions{Runs: 700, Seed: 5, Paths: 3})
	for _, cores := range []int{2, 7} {
		runtime.GOMAXPROCS(cores)
		if got := evaluate(t, table, EvalOptions{Runs: 700, Seed: 5, Paths: 3}); !reflect.DeepEqual(got, want) {
			t.Errorf("on %d cores the mean is %v, and on one %v", cores, got.CostMean, want.CostMean)
		}
	}
	if other := evaluate(t, table, EvalOptions{Runs: 700, Seed: 6}); other.CostMean == want.CostMean {
		t.Error("another seed gives the same noise")
	}
}

func TestEvaluateTakesNoMoreMemoryForMoreRuns(t *testing.T) {
	table := solve(t, parse(t, corner), Options{}).Table
	allocated := func(runs int) uint64 {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		evaluate(t, table, EvalOptions{Runs: runs})
		runtime.ReadMemStats(&after)
		return after.TotalAlloc - before.TotalAlloc
	}
	// The histogram of costs fills up; keeping the runs would take 8 bytes for each.
	if few, many := allocated(10000), allocated(100000); many > few+300000 {
		t.Errorf("10,000 runs allocate %d bytes and 100,000 allocate %d", few, many)
	}
}

func TestTheUpperBoundLeavesFivePercentOfTheBinomial(t *testing.T) {
	e := evaluate(t, solve(t, parse(t, corner), Options{Method: "ilqg"}).Table, EvalOptions{Runs: 60})
	p, tail := e.CollisionUpper95, 0.0
	for k, term := 0, math.Pow(1-p, 60); k <= e.Collisions; k++ {
		tail += term
		term *= float64(60-k) / float64(k+1) * p / (1 - p)
	}
	if e.Collisions == 0 || math.Abs(tail-0.05) > 1e-9 {
		t.Errorf("%d collisions, with a tail of %g at the bound", e.Collisions, tail)
	}
}

func TestACollisionBetweenTwoStepsCounts(t *testing.T) {
	const dash = "vehicle: {kind: unicycle}\ndt: 1\nsteps: 4\nstart: [-8, 0, 0]\ngoal: [0, 0, 0]\nstart_variance: 0\nnoise_variance: 0\n"
	table := solve(t, parse(t, dash), Options{}).Table
	world := parse(t, dash)
	middle := (table.NominalState(0)[0] + table.NominalState(1)[0]) / 2
	world.resolved.Site.Circles = []gains.Circle{{Center: gains.Point{middle, 0}, Radius: 0.05}}
	if e := evaluate(t, table, EvalOptions{Runs: 5, Scenario: world}); e.Collisions != 5 || !e.NominalCollides {
		t.Errorf("a jump over a post: %+v", e)
	}
}

func TestEvaluateRefusesAWorldThatTheTableDoesNotFit(t *testing.T) {
	table := solve(t, parse(t, corner), Options{}).Table
	for _, name := range []string{"formation", "field-wind", "unicycle-free"} {
		if _, err := Evaluate(t.Context(), table, EvalOptions{Scenario: example(t, name)}); !errors.Is(err, ErrInput) {
			t.Errorf("in %s: %v", name, err)
		}
	}
}

func TestAFieldTableOfVersion1StillEvaluatesAndWarmsAStart(t *testing.T) {
	table, err := gains.Load("testdata/field-version1.gains")
	if err != nil {
		t.Fatal(err)
	}
	if e := evaluate(t, table, EvalOptions{Runs: 300}); e.Collisions > 0 || e.GoalError > 0.3 {
		t.Errorf("it evaluates to %+v", e)
	}
	thrust := fmt.Sprintf("limits: {thrust: [%v, %v]}", table.InputMin[3], table.InputMax[3])
	if r := solve(t, parse(t, table.Scenario+thrust), Options{WarmStart: table}); !r.WarmStart.Used || len(r.WarmStart.Changes) > 0 {
		t.Errorf("from its own scenario: %+v", r.WarmStart)
	}
}
