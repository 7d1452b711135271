package ground

import (
	"math"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"flightctl/gains"
	"flightctl/internal/campaign"
	"flightctl/internal/flightlog"
	"flightctl/internal/rover/rovertest"
)

var hostile = campaign.GroundOrder{RadiusError: 0.05, Loss: 0.1, Delay: 0.04}

func simulate(t *testing.T, order campaign.GroundOrder, trial campaign.Trial) campaign.Flight {
	t.Helper()
	if trial.Site == nil {
		trial.Site = &trial.Table.Site
	}
	run, err := Simulator(order)
	if err != nil {
		t.Fatal(err)
	}
	flight, err := run(t.Context(), trial)
	if err != nil {
		t.Fatal(err)
	}
	return flight
}

func TestEachFaultEndsAsItShould(t *testing.T) {
	reasons := map[string]string{ // empty for a run that completes
		"link-loss": "pose is stale|gone silent", "packet-loss": "", "latency": "", "pose-loss": "pose is stale", "estimator-reset": "jumped",
		"emergency-stop": "emergency stop", "push": "", "motor-weak": "", "wheel-stall": "stalled", "encoder-noise": "missing transitions",
		"runtime-stall": "no tick ran", "runtime-kill": "killed",
	}
	for _, name := range Faults() {
		for _, sees := range [][][]int{nil, rovertest.Ring()} {
			table := rovertest.Arc{Seconds: 4, TurnRate: 0.2, Sees: sees}.Table()
			f := simulate(t, hostile, campaign.Trial{Table: table, Seed: 2, Faults: []campaign.Fault{{Name: name, At: 1.5}}})
			want, known := reasons[name]
			if !known || (f.Outcome == campaign.Completed) != (want == "") || !regexp.MustCompile(want).MatchString(f.Reason) || f.Collided {
				t.Errorf("%s, %d agents: %s (%s), collided %t", name, table.Agents, f.Outcome, f.Reason, f.Collided)
			}
			for _, track := range f.Tracks {
				if end, before := track[len(track)-1], track[len(track)-2]; math.Hypot(end[1]-before[1], end[2]-before[2]) > 0.003 {
					t.Errorf("%s: a robot still moves at the end", name)
				}
			}
		}
	}
}

func TestThoseWhoSeeAKilledRobotStopWithinHalfASecond(t *testing.T) {
	table := rovertest.Arc{Seconds: 4, Sees: rovertest.Ring()}.Table()
	var seeing, rest float64
	for seed := range uint64(20) {
		w, err := newWorld(campaign.Trial{Table: table, Site: &table.Site, Seed: seed, Faults: []campaign.Fault{{Name: "runtime-kill", At: 1}}}, hostile, nil)
		if err != nil {
			t.Fatal(err)
		}
		for !w.over() {
			w.step()
			for number, a := range w.agents {
				switch since := w.now() - w.agents[w.victim()].killed; {
				case number == w.victim(), a.body.Voltage(0) == 0 && a.body.Voltage(1) == 0:
				case table.CanSee(number, w.victim()):
					seeing = max(seeing, since)
				default:
					rest = max(rest, since)
				}
			}
		}
	}
	if t.Logf("those that see it: %.3f s; the rest: %.3f s", seeing, rest); seeing < 0.2 || seeing > 0.5 || rest > 0.5 {
		t.Fail()
	}
}

func TestTheJudgeMeasuresByTheTruth(t *testing.T) {
	table := rovertest.Arc{Seconds: 4}.Table() // along the east axis
	for _, gap := range []float64{0.2, -0.05} {
		site := &gains.Site{Circles: []gains.Circle{{Center: gains.Point{1, 0.4 + gap}, Radius: 0.3}}}
		if f := simulate(t, hostile, campaign.Trial{Table: table, Site: site}); math.Abs(f.MinClearance-gap) > 0.02 || f.Collided != (gap < 0) {
			t.Errorf("a gap of %g: clearance %g, collided %t", gap, f.MinClearance, f.Collided)
		}
	}

	// Blind to a wrong radius, the robot bends by that share of a radian in each track's length.
	f := simulate(t, campaign.GroundOrder{OdometryOnly: true, RadiusError: 0.05}, campaign.Trial{Table: table})
	if want := 0.05 / 0.15 * 1.6 * 1.6 / 2; f.Outcome != campaign.Completed || math.Abs(f.GoalError/want-1) > 0.25 {
		t.Errorf("on odometry: %s, %g m off; want about %g", f.Outcome, f.GoalError, want)
	}

	pair := rovertest.Arc{Seconds: 2, Sees: [][]int{{1}, {0}}}.Table()
	pair.Goal = slices.Clone(pair.Goal)
	pair.Goal[0] += 0.2
	if f := simulate(t, hostile, campaign.Trial{Table: pair}); math.Abs(f.MinClearance-0.3) > 0.03 || math.Abs(f.EdgeRMS-0.2) > 0.02 {
		t.Errorf("a pair: clearance %g, edge %g", f.MinClearance, f.EdgeRMS)
	}
}

func TestASeedRepeatsAndLeavesALogForEachAgent(t *testing.T) {
	trial := campaign.Trial{Table: rovertest.Arc{Seconds: 1, Sees: rovertest.Ring()}.Table(), Seed: 7}
	first := simulate(t, hostile, trial)
	if !reflect.DeepEqual(first, simulate(t, hostile, trial)) {
		t.Error("one seed gave two runs")
	}
	folder := t.TempDir()
	trial.Seed, trial.Logs = 8, filepath.Join(folder, "run")
	other := simulate(t, hostile, trial)
	if other.GoalError == first.GoalError || len(other.Logs) != 4 {
		t.Fatalf("another seed: %g m, logs %v", other.GoalError, other.Logs)
	}
	if log, err := flightlog.Load(filepath.Join(folder, other.Logs[2])); err != nil || log.Column("state/x_3") == nil {
		t.Errorf("agent 3's log: %v", err)
	}
	if _, err := gains.Load(flightlog.TablePath(filepath.Join(folder, other.Logs[2]))); err != nil {
		t.Errorf("the table beside it: %v", err)
	}
}

func TestWhatCannotStartIsRefused(t *testing.T) {
	team := rovertest.Arc{Seconds: 1, Sees: rovertest.Ring()}.Table()
	if f := simulate(t, campaign.GroundOrder{Loss: 1}, campaign.Trial{Table: team}); f.Outcome != campaign.Refused || !strings.Contains(f.Reason, "did not form") {
		t.Errorf("with no radio: %s (%s)", f.Outcome, f.Reason)
	}
	tight := rovertest.Arc{Seconds: 1, TurnRate: 10, Sees: rovertest.Ring()}.Table()
	tight.InputMax[1] = 10
	order := campaign.GroundOrder{Robot: "../../../examples/robots/pca9685.yaml"}
	if f := simulate(t, order, campaign.Trial{Table: tight}); f.Outcome != campaign.Refused || !strings.Contains(f.Reason, "top speed") {
		t.Errorf("too fast for the robot: %s (%s)", f.Outcome, f.Reason)
	}
	for _, bad := range []campaign.GroundOrder{{Loss: 10}, {Delay: 40}, {RadiusError: math.NaN()}, {Robot: "missing.yaml"}} {
		if _, err := Simulator(bad); err == nil {
			t.Errorf("%+v was accepted", bad)
		}
	}
}

func TestTheRuntimesWarningsAreAmongTheEvents(t *testing.T) {
	for _, blind := range []bool{false, true} {
		f := simulate(t, campaign.GroundOrder{OdometryOnly: blind}, campaign.Trial{Table: rovertest.Arc{Seconds: 1}.Table()})
		if warned := strings.HasPrefix(f.Events[0].Text, "warning: there is no outside pose"); warned != blind {
			t.Errorf("on odometry alone %t: %v", blind, f.Events)
		}
	}
}
