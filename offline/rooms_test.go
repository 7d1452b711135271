package offline

import "testing"

func TestRoomsWithWallsSolveOnTheDefaultWeights(t *testing.T) {
	for name, text := range map[string]string{
		// There is time for the door, and none for the roomy way round the wall.
		"door": `
vehicle: {kind: unicycle, radius: 0.1}
dt: 0.1
duration: 16
start: [0, 0.5, 0]
goal: [5, 0.5, 0]
limits: {speed: 0.5, turn_rate: 2}
obstacles:
  - polygon: [[2.5, 0.3], [2.7, 0.3], [2.7, 5], [2.5, 5]]
  - polygon: [[2.5, -0.3], [2.7, -0.3], [2.7, -5], [2.5, -5]]
`,
		// The path that first ignores the shelves is caught in them, and never converges.
		"warehouse": `
vehicle: {kind: unicycle, radius: 0.25}
duration: 40
start: [1, 1, 1.5708]
goal: [11, 7, 3.14159]
limits: {speed: [0, 0.8], turn_rate: 1.5}
obstacles:
  - {polygon: [[0, 0], [12, 0], [12, 8], [0, 8]], keep_in: true}
  - polygon: [[3, 0], [4, 0], [4, 6], [3, 6]]
  - polygon: [[7, 2], [8, 2], [8, 8], [7, 8]]
risk: 0.01
`,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := parse(t, text)
			r, err := Synthesize(t.Context(), s, Options{})
			if err != nil {
				t.Fatal(err)
			}
			if collides := touches(r.Table, &s.resolved.Site); collides || r.GoalError > 0.5 {
				t.Errorf("it ends %.2f m from the goal; collides: %t", r.GoalError, collides)
			}
		})
	}
}

func TestLongStepsDoNotCutACorner(t *testing.T) {
	// Steps of half a metre, and noise of millimetres: the path hugs the corners.
	s := parse(t, "vehicle: {kind: unicycle, radius: 0.1}\ndt: 0.2\nsteps: 50\nstart: [-12, 0, 0]\ngoal: [0, 0, 0]\n"+
		"limits: {speed: 2.5}\nobstacles: [{polygon: [[-8, -1], [-6, -4], [-4, -1], [-6, 2]]}]\nrisk: 0.01\n")
	if e := evaluate(t, solve(t, s, Options{}).Table, EvalOptions{Runs: 2000}); e.CollisionRate > 0.01 {
		t.Errorf("%d of %d runs collide", e.Collisions, e.Runs)
	}
}
