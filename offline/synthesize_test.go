package offline

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"regexp"
	"strings"
	"testing"

	"flightctl/gains"
	"flightctl/internal/scenario"
)

var riskRuns = flag.Int("risk-runs", 2000, "how many runs test each risk")

func TestAScenarioGivesTheSameBytes(t *testing.T) {
	for _, s := range []*Scenario{parse(t, corner), example(t, "field-wind", "risk: 0.001", "risk: 0.02")} {
		first, err := solve(t, s, Options{}).Table.Encode()
		second, _ := solve(t, s, Options{}).Table.Encode()
		if err != nil || !bytes.Equal(first, second) {
			t.Errorf("%s: two tables differ (%v)", s.Name(), err)
		}
	}
}

func TestWithNoNoiseEveryRunIsTheNominalPath(t *testing.T) {
	still := strings.Replace(corner, "noise_variance: 0.0005", "noise_variance: 0\nstart_variance: 0", 1)
	for _, method := range scenario.Methods() {
		r := solve(t, parse(t, still), Options{Method: method})
		e := evaluate(t, r.Table, EvalOptions{Runs: 3})
		if e.CostStd > 1e-9 || e.Collisions > 0 || math.Abs(e.CostMean/r.PredictedCost-1) > 1e-6 || math.Abs(e.GoalError-r.GoalError) > 1e-9 {
			t.Errorf("%s predicts %g and gives %+v", method, r.PredictedCost, e)
		}
	}
}

func TestForbiddenWeightsAreExactlyZero(t *testing.T) {
	const trio = `
vehicle: {kind: unicycle}
steps: 25
agents:
  - {start: [-1, 0, 0], goal: [0, 0, 0]}
  - {start: [-1, 1.2, 0], goal: [0, 1, 0]}
  - {start: [-1.3, 2, 0], goal: [0, 2, 0]}
formation: {edges: [[1, 2], [2, 3]]}
policy: {structure: {1: [2], 3: [1, 2]}, time_invariant: %t}
`
	sees := [3][3]bool{{true, true, false}, {false, true, false}, {true, true, true}}
	for _, invariant := range []bool{false, true} {
		for _, method := range []string{"piic", "upiic", "fgpiic"} {
			all := solve(t, parse(t, fmt.Sprintf(trio, invariant)), Options{Method: method}).Table.Export().Theta
			var largest [3][3]float64
			for _, theta := range all {
				for state, weights := range theta[:9] {
					for input, w := range weights {
						largest[input/2][state/3] = max(largest[input/2][state/3], math.Abs(w))
					}
				}
			}
			for i := range 9 {
				if used := largest[i/3][i%3] != 0; used != sees[i/3][i%3] || (len(all) == 1) != invariant {
					t.Errorf("%s, %d matrices: agent %d weighs agent %d by %g", method, len(all), i/3+1, i%3+1, largest[i/3][i%3])
				}
			}
		}
	}
}

func TestTheNominalPathKeepsItsLimits(t *testing.T) {
	table := solve(t, parse(t, corner+"limits: {speed: [0, 1.4], turn_rate: 0.9, y: [-3, 0.05], heading: [-0.1, 1.1]}\n"), Options{}).Table
	for step := range table.Steps {
		x, u := table.NominalState(step+1), table.NominalInput(step)
		if u[0] < 0 || u[0] > 1.4 || math.Abs(u[1]) > 0.9 || x[1] > 0.05 || x[2] < -0.1 || x[2] > 1.1 {
			t.Fatalf("step %d: state %.3f, input %.3f", step, x, u)
		}
	}
}

func TestAFailedSolveSaysWhyAndHasNoTable(t *testing.T) {
	const trip = "vehicle: {kind: unicycle}\nsteps: 60\nstart: [-3, 0, 0]\ngoal: [0, 0, 0]\n"
	for want, text := range map[error]string{
		ErrNoRoute: trip + "obstacles: [{center: [-1.5, 0], radius: 2, keep_in: true}, " +
			"{polygon: [[-1.6, -3], [-1.4, -3], [-1.4, 3], [-1.6, 3]]}]\n",
		ErrTooShort:     trip + "limits: {speed: 0.5}\n",
		ErrNotConverged: corner + "solver: {max_iterations: 1}\n",
		ErrRisk:         trip + "start_variance: 0.05\nrisk: 0.01\nobstacles: [{center: [-3, 0.5], radius: 0.4}]\n",
	} {
		r, err := Synthesize(t.Context(), parse(t, text), Options{})
		if !errors.Is(err, want) || !strings.Contains(err.Error(), want.Error()) || r.Table != nil {
			t.Errorf("want %q and no table, got %v", want, err)
		}
	}
}

func TestARiskTooSmallToSampleIsBadInput(t *testing.T) {
	_, err := Synthesize(t.Context(), parse(t, corner+"risk: 1e-30\n"), Options{})
	if !errors.Is(err, ErrInput) || !strings.Contains(err.Error(), "3e+30 runs") {
		t.Errorf("got %v", err)
	}
}

func TestOneGainHoldsAPositionButFliesNoLongWay(t *testing.T) {
	const flight = "vehicle: {kind: quadcopter, autopilot: px4, mass: 1.5}\nduration: 10\nstart: [0, 0, 5]\n" +
		"wind: {mean: [4, -3, 0], gust_std: 1}\npolicy: {time_invariant: true}\nrisk: 0.1\ngoal: "
	checked := false
	held := solve(t, parse(t, flight+"[0, 0, 5]"), Options{Progress: func(p Progress) { checked = checked || strings.HasPrefix(p.Phase, "checking run") }})
	if held.GoalError > 0.1 || !checked {
		t.Errorf("it holds within %.2f m; the check showed progress: %t", held.GoalError, checked)
	}
	_, err := Synthesize(t.Context(), parse(t, flight+"[25, 0, 5]"), Options{})
	if !errors.Is(err, ErrDiverged) || !strings.Contains(err.Error(), "remove policy.time_invariant") {
		t.Errorf("got %v", err)
	}
}

// drift is a state that its input moves.
type drift struct{}

func (drift) Step(next, x, u []float64) { next[0] = x[0] + u[0] }

func TestTheLongTailOfARegulatorIsNoRunaway(t *testing.T) {
	s, err := NewScenario(&Definition{
		Model: drift{}, States: []string{"a"}, Inputs: []string{"u"}, Dt: 1, Steps: 30, Agents: []Agent{{}},
		StartVariance: []float64{1}, StateCost: []float64{1}, InputCost: []float64{1},
	})
	if err != nil {
		t.Fatal(err)
	}
	// The cost is the golden ratio times the square of a standard Gaussian.
	if r := solve(t, s, Options{}); math.Abs(r.PredictedCost-math.Phi) > 1e-6 {
		t.Errorf("it costs %g", r.PredictedCost)
	}
}

// blowUp has a growing state that no input reaches.
type blowUp struct{}

func (blowUp) Step(next, x, u []float64) { next[0], next[1] = x[0]+u[0], 1e30*x[1] }

func TestAModelThatBlowsUpHasDiverged(t *testing.T) {
	s, err := NewScenario(&Definition{
		Model: blowUp{}, States: []string{"a", "b"}, Inputs: []string{"u"}, Dt: 1, Steps: 30,
		Agents: []Agent{{Start: []float64{1, 1}}}, StateCost: []float64{1, 1}, InputCost: []float64{1},
	})
	if err != nil {
		t.Fatal(err)
	}
	if r, err := Synthesize(t.Context(), s, Options{}); !errors.Is(err, ErrDiverged) || r.Table != nil || r.Converged {
		t.Errorf("got %v", err)
	}
}

func TestTheDurationThatARefusalNamesDoes(t *testing.T) {
	for _, text := range []string{
		"vehicle: {kind: unicycle}\nstart: [-3, 0, 1]\ngoal: [0, 0, 0]\nlimits: {speed: 0.5, turn_rate: 1}\n",
		"vehicle: {kind: quadcopter, autopilot: px4, mass: 2}\nstart: [0, 0, 5]\ngoal: [30, 0, 5]\nlimits: {speed: 5}\nrisk: 0.02\n",
	} {
		_, err := Synthesize(t.Context(), parse(t, text+"duration: 3\n"), Options{})
		named := regexp.MustCompile(`a duration of ([\d.]+) s would do`).FindStringSubmatch(fmt.Sprint(err))
		if named == nil {
			t.Fatalf("got %v", err)
		}
		if r := solve(t, parse(t, text+"duration: "+named[1]), Options{}); r.GoalError > 0.3 {
			t.Errorf("in %s s it ends %.2f m from the goal", named[1], r.GoalError)
		}
	}
}

func TestAGoalBehindAWallIsReached(t *testing.T) {
	s := parse(t, "vehicle: {kind: unicycle, radius: 0.1}\nsteps: 150\nstart: [-3, 0, 0]\ngoal: [0, 0, 0]\n"+
		"obstacles: [{polygon: [[-2.5, -1], [-1, -1], [-1, 1], [-2.5, 1], [-2.5, 0.8], [-1.2, 0.8], [-1.2, -0.8], [-2.5, -0.8]]}]\n")
	if r := solve(t, s, Options{}); r.GoalError > 0.3 || touches(r.Table, &s.resolved.Site) {
		t.Errorf("it ends %.2f m from the goal, or touches the wall", r.GoalError)
	}
}

func TestAUnicycleThatFacesAwayReversesRoundAnObstacle(t *testing.T) {
	// Seen from behind, a robot is its own mirror image, so both trips cost the same.
	const trip = "vehicle: {kind: unicycle}\nsteps: 80\nstart: [%d, 0, 0]\ngoal: [0, 0, 0]\ncost: {obstacle: 20}\n" +
		"obstacles: [{polygon: [[%[2]d, -1], [%[3]g, -1], [%[3]g, 1.2], [%[2]d, 1.2]]}]\n"
	forwards := solve(t, parse(t, fmt.Sprintf(trip, -4, -2, -1.5)), Options{})
	backwards := solve(t, parse(t, fmt.Sprintf(trip, 4, 2, 1.5)), Options{})
	if math.Abs(backwards.PredictedCost/forwards.PredictedCost-1) > 0.01 {
		t.Errorf("it costs %.1f forwards and %.1f backwards", forwards.PredictedCost, backwards.PredictedCost)
	}
}

func TestAStatedRiskHoldsOnFreshRuns(t *testing.T) {
	for _, risk := range []float64{0.01, 0.001} {
		stated := fmt.Sprint("risk: ", risk)
		for _, s := range []*Scenario{example(t, "unicycle-obstacles", "dt:", stated+"\ndt:"), example(t, "field-wind", "risk: 0.001", stated)} {
			table := solve(t, s, Options{}).Table
			e := evaluate(t, table, EvalOptions{Runs: *riskRuns, Seed: 77})
			t.Logf("%s at a risk of %g: %d of %d runs collide (under %.2g), and %d run away", s.Name(), risk, e.Collisions, e.Runs, e.CollisionUpper95, e.Runaways)
			if r := table.Risk; e.CollisionRate > risk || r.Target != risk || r.Upper95 > risk || float64(r.Runs) < 3/risk || len(r.Assumptions) == 0 {
				t.Errorf("the table says %+v", r)
			}
		}
	}
}

func TestACancelledSynthesisStops(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	r, err := Synthesize(ctx, example(t, "formation"), Options{Progress: func(Progress) { cancel() }})
	if !errors.Is(err, context.Canceled) || r.Table != nil || r.Iterations > 2 {
		t.Errorf("after %d iterations: %v", r.Iterations, err)
	}
}

func TestABadDefinitionIsRefused(t *testing.T) {
	for want, spoil := range map[string]func(*Definition){
		"needs a Model":   func(d *Definition) { d.Model = nil },
		"Steps":           func(d *Definition) { d.Steps = 0 },
		"StateCost has 1": func(d *Definition) { d.StateCost = []float64{1} },
		"NoiseVariance":   func(d *Definition) { d.NoiseVariance = []float64{-1, math.NaN()} },
		"angle":           func(d *Definition) { d.Angles = []int{2} },
		"LimitCost":       func(d *Definition) { d.InputLimits = []gains.Bound{{Name: "u", Max: 1}} },
		`limit on "c"`:    func(d *Definition) { d.StateLimits, d.LimitCost = []gains.Bound{{Name: "c", Max: 1}}, 1 },
	} {
		d := &Definition{Model: blowUp{}, States: []string{"a", "b"}, Inputs: []string{"u"}, Dt: 1, Steps: 3, Agents: []Agent{{}}}
		spoil(d)
		if _, err := NewScenario(d); !errors.Is(err, ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}
