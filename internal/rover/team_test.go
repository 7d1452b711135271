package rover

import (
	"path/filepath"
	"slices"
	"testing"

	"flightctl/internal/flightlog"
	"flightctl/internal/robot"
	"flightctl/internal/rover/rovertest"
)

// teamBench is four robots in a ring, on a network that send makes.
func teamBench(t testing.TB, seconds float64, send func(team []*bench, from, to int, datagram []byte)) []*bench {
	t.Helper()
	table, team := rovertest.Arc{Seconds: seconds, TurnRate: 0.2, Sees: rovertest.Ring()}.Table(), make([]*bench, 4)
	for agent := range team {
		config := rovertest.Robot(drivers[agent%2])
		team[agent] = newBench(t, config, config, poseOf(table.NominalState(0), agent))
		team[agent].control(t, Mission{Table: table, Robot: config, Agent: agent}, Hooks{
			Session: uint32(agent + 1),
			Send:    func(to int, datagram []byte) { send(team, agent, to, datagram) },
		})
	}
	return team
}

func deliver(team []*bench, _, to int, datagram []byte) {
	team[to].controller.ReceiveTeam(team[to].now(), datagram)
}

func tickAll(team []*bench) {
	for _, b := range team {
		b.tick()
	}
}

// Agent 1 hears a recording of the whole network, with every state in it. When
// that holds another past of agent 3, which it may not see, its motors must get
// the same duties to the bit; when of agent 2, they must not.
func TestCommandsDoNotDependOnAnUnseenState(t *testing.T) {
	const ticks = 200
	record := func(pushed int) (heard [ticks][4][][]byte) {
		tick := 0
		team := teamBench(t, 3, func(team []*bench, from, to int, datagram []byte) {
			deliver(team, from, to, datagram)
			const idOffset, odometryLow = 7, 331 & 0xFF
			isState := datagram[idOffset] == odometryLow
			if isState && !team[0].controller.Table.CanSee(to, from) {
				t.Errorf("agent %d sent its state to agent %d", from+1, to+1)
			}
			if to == 0 || (isState && from == 2) {
				heard[tick][from] = append(heard[tick][from], slices.Clone(datagram))
			}
		})
		for ; tick < ticks; tick++ {
			if tick == ticks/2 && pushed >= 0 {
				team[pushed].body.Pose[north] += 0.08
			}
			tickAll(team)
		}
		return heard
	}
	calm := record(-1)
	replay := func(changed int, other [ticks][4][][]byte) (duties [ticks][2]float64) {
		team := teamBench(t, 3, func([]*bench, int, int, []byte) {})
		for tick := range ticks {
			team[0].tick()
			duties[tick] = team[0].controller.sample.Duty
			heard := calm[tick]
			heard[changed] = other[tick][changed]
			for _, datagram := range slices.Concat(heard[:]...) {
				deliver(team, 0, 0, datagram)
			}
		}
		return duties
	}
	want, unseenMoved := replay(2, calm), record(2)
	if want[ticks-1][robot.Left] == 0 || slices.EqualFunc(calm[ticks-1][2], unseenMoved[ticks-1][2], slices.Equal) {
		t.Fatal("the replay does not drive, or the push changed nothing")
	}
	if replay(2, unseenMoved) != want {
		t.Error("the duties depend on agent 3")
	}
	if replay(1, record(1)) == want {
		t.Error("the duties do not depend on agent 2")
	}
}

func TestATickAllocatesNothing(t *testing.T) {
	team := teamBench(t, 10, deliver)
	log, err := CreateLog(filepath.Join(t.TempDir(), "run"), &team[0].controller.Mission, nil, flightlog.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	team[0].controller.hooks.Sample = log.Sample
	for range 150 {
		tickAll(team)
	}
	// One run of many ticks, since the count is rounded down.
	allocations := testing.AllocsPerRun(1, func() {
		for range 50 {
			tickAll(team)
		}
	})
	if allocations != 0 || team[0].controller.phase != driving {
		t.Errorf("%g allocations; %+v", allocations, team[0].controller.Result())
	}
}
