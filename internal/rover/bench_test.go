package rover

import (
	"math"
	"math/rand/v2"
	"testing"

	"flightctl/gains"
	"flightctl/internal/motor"
	"flightctl/internal/robot"
	"flightctl/internal/robotsim"
	"flightctl/internal/rover/rovertest"
)

const period = 0.02 // of the default rate

// bench ticks a task against a simulated robot, through the real drivers.
type bench struct {
	body  *robotsim.Robot
	rig   *motor.Rig
	task  task
	ticks int

	controller  *Controller
	receivePose func(float64, []byte)
}

// newBench builds a robot as wired says, and opens it as config says.
func newBench(t testing.TB, wired, config *robot.Config, start Pose) *bench {
	t.Helper()
	b := &bench{body: robotsim.New(wired, start, 0.05, rand.New(rand.NewPCG(1, 2)))}
	b.receivePose = func(at float64, frame []byte) {
		if b.task != nil {
			b.task.ReceivePose(at, frame)
		}
	}
	board, own := b.body.Hardware()
	var err error
	if b.rig, err = motor.Open(board, config, own); err != nil {
		t.Fatal(err)
	}
	return b
}

func missionBench(t testing.TB, table *gains.Table, config *robot.Config, hooks Hooks) *bench {
	t.Helper()
	b := newBench(t, config, config, poseOf(table.NominalState(0), 0))
	b.control(t, Mission{Table: table, Robot: config}, hooks)
	return b
}

func (b *bench) control(t testing.TB, mission Mission, hooks Hooks) {
	t.Helper()
	var err error
	if b.controller, err = NewController(mission, b.rig, hooks); err != nil {
		t.Fatal(err)
	}
	b.task = b.controller
}

func (b *bench) now() float64 { return float64(b.ticks) * period }

// idle lets a tick's time pass with no tick.
func (b *bench) idle() {
	b.ticks++
	b.body.Advance(b.now(), b.receivePose)
}

func (b *bench) tick() (over bool) {
	b.idle()
	return b.task.Tick(b.now())
}

func (b *bench) runFor(seconds float64) {
	for range int(math.Round(seconds / period)) {
		b.tick()
	}
}

func (b *bench) finish(t testing.TB) {
	t.Helper()
	for !b.tick() {
		if b.now() > 60 {
			t.Fatal("the task never ended")
		}
	}
}

func (b *bench) powered() bool {
	return b.body.Voltage(robot.Left) != 0 || b.body.Voltage(robot.Right) != 0
}

func distance(a, b Pose) float64 { return math.Hypot(a[east]-b[east], a[north]-b[north]) }

func gentleArc(seconds float64) *gains.Table {
	return rovertest.Arc{Seconds: seconds, Heading: 0.3, TurnRate: 0.2}.Table()
}
