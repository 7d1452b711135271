package ground

import (
	"maps"
	"math"
	"slices"

	"flightctl/internal/motor"
	"flightctl/internal/robot"
)

// cleanUpTime is how long after a kill the service manager runs `drive --stop`.
const cleanUpTime = 0.3

// faults are what can go wrong with one robot, or with the radio that all share.
var faults = map[string]func(w *world, victim int, a *agent){
	"link-loss": func(w *world, victim int, a *agent) { w.radio.cut, a.body.Tracker.Loss = victim, 1 },
	"packet-loss": func(w *world, _ int, _ *agent) {
		const loss = 0.3
		w.radio.loss = max(w.radio.loss, loss)
		for _, a := range w.agents {
			a.body.Tracker.Loss = max(a.body.Tracker.Loss, loss)
		}
	},
	"latency": func(w *world, _ int, _ *agent) {
		const delay = 0.1
		w.radio.delay += delay
		for _, a := range w.agents {
			a.body.Tracker.Delay += delay
		}
	},
	"pose-loss":       func(_ *world, _ int, a *agent) { a.body.Tracker.Loss = 1 },
	"estimator-reset": func(_ *world, _ int, a *agent) { a.body.Tracker.Offset[0] += 3 * a.config.Pose.MaxJump },
	"emergency-stop":  func(_ *world, _ int, a *agent) { a.body.PressEmergencyStop() },
	"push": func(_ *world, _ int, a *agent) {
		sin, cos := math.Sincos(a.body.Pose[2])
		a.body.Pose[0] -= sin * a.config.Track / 2
		a.body.Pose[1] += cos * a.config.Track / 2
	},
	"motor-weak":    func(_ *world, _ int, a *agent) { a.body.Wheels[robot.Left].FreeSpeed *= 0.7 },
	"wheel-stall":   func(_ *world, _ int, a *agent) { a.body.Wheels[robot.Left].Blocked = true },
	"encoder-noise": func(_ *world, _ int, a *agent) { a.body.Wheels[robot.Left].EdgeLoss = 0.1 },
	"runtime-stall": func(w *world, _ int, a *agent) { a.nextTick = w.now() + 1 },
	"runtime-kill": func(w *world, _ int, a *agent) {
		if !a.exited {
			a.exited, a.driving, a.killed = true, false, w.now()
		}
	},
}

// Faults names the faults that can be injected.
func Faults() []string { return slices.Sorted(maps.Keys(faults)) }

// victim is the robot that faults strike. Successive seeds take the agents in turn.
func (w *world) victim() int {
	count := uint64(len(w.agents))
	return int((w.trial.Seed%count + count - 1) % count)
}

func (w *world) inject(name string) {
	w.note(w.victim(), "fault: "+name)
	faults[name](w, w.victim(), w.agents[w.victim()])
}

func (w *world) cleanUp(number int) {
	a, text := w.agents[number], "drive --stop has run"
	board, _ := a.body.Hardware()
	if err := motor.Stop(board, a.config); err != nil {
		text = "drive --stop has failed: " + err.Error()
	}
	w.note(number, text)
}
