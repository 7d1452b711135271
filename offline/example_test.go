package offline_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"flightctl/gains"
	"flightctl/offline"
)

// pendulum is a model of our own: an angle from hanging, its rate, and a torque.
type pendulum struct{ dt float64 }

func (p pendulum) Step(next, x, u []float64) {
	next[0] = x[0] + p.dt*x[1]
	next[1] = x[1] + p.dt*(u[0]-4*math.Sin(x[0]))
}

// reach is a basis entry of our own: how far to the side the bob is.
type reach struct{}

func (reach) Name() string              { return "reach" }
func (reach) Value(x []float64) float64 { return math.Sin(x[0]) }

// A model, a constraint and a basis of one's own. The pendulum is lifted to one
// radian, no faster than 0.8 rad/s, by a controller that cannot see the angle,
// only its sine.
func ExampleNewScenario() {
	scenario, err := offline.NewScenario(&offline.Definition{
		Name: "pendulum", Model: pendulum{dt: 0.05}, Dt: 0.05, Steps: 80,
		States: []string{"angle", "rate"}, Inputs: []string{"torque"},
		Agents:        []offline.Agent{{Start: []float64{0, 0}, Goal: []float64{1, 0}}},
		StartVariance: []float64{1e-3, 1e-3}, NoiseVariance: []float64{0, 1e-4},
		StateCost: []float64{10, 0.1}, TerminalCost: []float64{100, 10},
		InputCost: []float64{0.1}, RestInput: []float64{4 * math.Sin(1)},
	})
	check(err)
	check(scenario.AddConstraint(offline.Constraint{
		Margin: func(_ int, x, _ []float64) float64 { return 0.8 - x[1] }, Weight: 200,
	}))
	check(scenario.AddFeature(reach{}, "angle"))

	result, err := offline.Synthesize(context.Background(), scenario, offline.Options{})
	check(err)
	table := result.Table

	// On the vehicle.
	policy, err := table.Policy(gains.PolicyOptions{Features: []gains.Feature{reach{}}})
	check(err)
	x, next, u, fastest := []float64{0.03, 0}, make([]float64, 2), make([]float64, 1), 0.0
	for step := range table.Steps {
		check(policy.Step(u, step, x))
		pendulum{dt: 0.05}.Step(next, x, u)
		x, next, fastest = next, x, max(fastest, next[1])
	}
	weights := table.Export().Theta[60]
	fmt.Printf("ends at %.2f rad; within the limit: %t\n", x[0], fastest < 0.8)
	fmt.Printf("weight on the angle: %g; feedback on its sine: %t\n", weights[0][0], weights[3][0] < 0)
	// Output:
	// ends at 1.00 rad; within the limit: true
	// weight on the angle: 0; feedback on its sine: true
}

func ExampleSynthesize() {
	scenario, err := offline.ParseScenario("corner.yaml", []byte(`
vehicle: {kind: unicycle, radius: 0.1}
steps: 80
start: [-2, -2, 0.8]
goal: [0, 0, 0]
obstacles: [{center: [-1, -1], radius: 0.3}]
risk: 0.01
`))
	check(err)
	result, err := offline.Synthesize(context.Background(), scenario, offline.Options{})
	check(err)
	evaluation, err := offline.Evaluate(context.Background(), result.Table, offline.EvalOptions{Runs: 2000})
	check(err)
	fmt.Println("within the risk:", evaluation.CollisionUpper95 < 0.01)
	// Output: within the risk: true
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
