package team

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"flightctl/gains"
	"flightctl/internal/rover/rovertest"
)

const tick = 0.02

// network runs members on clocks of their own, with loss, delay and reordering.
type network struct {
	t           *testing.T
	now         float64
	loss, delay float64
	random      *rand.Rand
	table       *gains.Table
	members     []*Member // nil where a robot is off
	clocks      []float64 // each robot's, less the network's
	flying      []flying
}

type flying struct {
	arrives float64
	to      int
	data    []byte
}

func newNetwork(t *testing.T, seed uint64, sees [][]int) *network {
	t.Helper()
	n := &network{
		t: t, loss: 0.1, delay: 0.04, random: rand.New(rand.NewPCG(seed, 0)), table: rovertest.Arc{Seconds: 1, Sees: sees}.Table(),
		members: make([]*Member, len(sees)), clocks: make([]float64, len(sees)),
	}
	for agent := range sees {
		n.boot(agent, agent, n.table)
	}
	return n
}

func (n *network) boot(place, agent int, table *gains.Table) {
	member, err := Join(Config{Table: table, Agent: agent, Session: n.random.Uint32() | 1, Timeout: 0.3, Send: func(to int, data []byte) {
		if n.random.Float64() >= n.loss {
			n.flying = append(n.flying, flying{n.now + n.delay*(1+n.random.Float64()), to, slices.Clone(data)})
		}
	}})
	if err != nil {
		n.t.Fatal(err)
	}
	n.members[place], n.clocks[place] = member, 1e5*n.random.Float64()
}

func (n *network) run(seconds float64) {
	for end := n.now + seconds; n.now < end; n.now += tick {
		slices.SortFunc(n.flying, func(a, b flying) int { return int(math.Copysign(1, a.arrives-b.arrives)) })
		for ; len(n.flying) > 0 && n.flying[0].arrives <= n.now; n.flying = n.flying[1:] {
			if f := n.flying[0]; n.members[f.to] != nil {
				n.members[f.to].Receive(f.arrives+n.clocks[f.to], f.data)
			}
		}
		for place, m := range n.members {
			if m == nil {
				continue
			}
			now := n.now + n.clocks[place]
			if err := m.Check(now); err != nil {
				m.Stop(err.Error())
			}
			m.Prepare(now, true)
			m.Publish(now, State{Pose: [3]float64{float64(place), 2, -3}})
		}
	}
}

func (n *network) check(place int) error { return n.members[place].Check(n.now + n.clocks[place]) }

func (n *network) expect(place int, want string) {
	n.t.Helper()
	if err := n.check(place); (err == nil) != (want == "") || (err != nil && !strings.Contains(err.Error(), want)) {
		n.t.Errorf("robot %d: want %q, got %v", place+1, want, err)
	}
}

func TestATeamAgreesOnTheStartWithoutSynchronizedClocks(t *testing.T) {
	worst := 0.0
	for seed := range uint64(100) {
		n := newNetwork(t, seed, rovertest.Ring())
		n.run(3)
		first, _ := n.members[0].Start()
		for agent, m := range n.members {
			start, agreed := m.Start()
			if err := n.check(agent); !agreed || err != nil || start > n.now+n.clocks[agent] {
				t.Fatalf("seed %d: agent %d has not started: %v", seed, agent+1, err)
			}
			worst = max(worst, math.Abs(start-n.clocks[agent]-first+n.clocks[0]))
			for other := range n.members {
				pose, _, seen := m.Neighbour(other)
				if seen != slices.Contains(rovertest.Ring()[agent], other) || (seen && (pose[0] != float64(other) || math.Abs(pose[2]+3) > 1e-6)) {
					t.Fatalf("agent %d has of agent %d: %v, %t", agent+1, other+1, pose, seen)
				}
			}
		}
	}
	if t.Logf("starts differ by at most %.1f ms", 1000*worst); worst > 0.02 { // half the jitter
		t.Fail()
	}
}

func TestNobodyStartsUntilAllAreThere(t *testing.T) {
	n := newNetwork(t, 1, rovertest.Ring())
	n.members[2] = nil
	n.run(3)
	if _, agreed := n.members[0].Start(); agreed || !slices.Equal(n.members[0].Awaited(n.now+n.clocks[0]), []int{3}) {
		t.Fatal("the leader did not wait for agent 3")
	}
	n.boot(0, 0, n.table) // a new clock for the team
	n.run(1)
	n.boot(2, 2, n.table)
	n.run(3)
	for agent, m := range n.members {
		if start, agreed := m.Start(); !agreed || math.Abs(start-n.clocks[agent]-n.now) > 2 {
			t.Errorf("agent %d has not started", agent+1)
		}
		n.expect(agent, "")
	}
}

func TestAnotherTableIsRefused(t *testing.T) {
	n := newNetwork(t, 1, rovertest.Ring())
	n.boot(2, 2, rovertest.Arc{Seconds: 1, TurnRate: 1e-9, Sees: rovertest.Ring()}.Table())
	n.run(1)
	for agent, m := range n.members {
		if n.expect(agent, "has another table"); m.committed {
			t.Errorf("agent %d has committed", agent+1)
		}
	}
}

func TestMistakenNumbersAreRefused(t *testing.T) {
	n := newNetwork(t, 1, rovertest.Ring())
	n.boot(2, 1, n.table)
	n.run(1)
	n.expect(0, "two robots claim to be agent 2")
	n.expect(2, "takes this robot for agent 3")
}

func TestNobodyDrivesIfOneDiesInTheCountdown(t *testing.T) {
	n := newNetwork(t, 1, [][]int{{}, {}, {}})
	for !n.members[0].committed {
		n.run(tick / 2)
	}
	n.members[2] = nil
	n.run(countdown + tick)
	n.expect(0, "agent 3 did not confirm")
	n.expect(1, "agent 3 did not confirm")
}

func TestSilenceStopsThoseWhoSeeAndTheyStopTheRest(t *testing.T) {
	for _, restarted := range []bool{false, true} {
		n := newNetwork(t, 1, rovertest.Ring())
		n.run(3)
		if n.members[0] = nil; restarted {
			n.boot(0, 0, n.table)
		}
		n.run(0.3 + tick)
		if !errors.Is(n.check(1), ErrSilent) || !errors.Is(n.check(3), ErrSilent) {
			t.Errorf("the neighbours have %v and %v", n.check(1), n.check(3))
		}
		n.run(0.2)
		n.expect(2, "stopped: agent 1 has gone silent")
		if n.run(3); restarted && n.members[0].committed {
			t.Error("a restarted robot has joined a run")
		}
	}
}

func TestSilenceOfAnUnseenAgentStopsNobody(t *testing.T) {
	n := newNetwork(t, 1, [][]int{{1}, {0}, {0}})
	n.run(3)
	n.members[2] = nil
	n.run(2)
	n.expect(0, "")
	n.expect(1, "")
}

func FuzzReceive(f *testing.F) {
	table, sender := rovertest.Arc{Seconds: 1, Sees: rovertest.Ring()}.Table(), newCodec(0)
	valid := sender.encodeStatus(1, &status{session: 1, phase: Stopped, why: "a reason"})
	f.Add(slices.Clone(valid), slices.Clone(sender.tunnel.Payload[:sender.tunnel.PayloadLength]))
	f.Add(slices.Clone(sender.encodeState(&State{})), []byte{statusVersion})
	f.Fuzz(func(t *testing.T, datagram, payload []byte) {
		m, err := Join(Config{Table: table, Agent: 1, Session: 1, Timeout: 0.3, Send: func(int, []byte) {}})
		if err != nil {
			t.Fatal(err)
		}
		m.Receive(0, datagram)
		sender.tunnel.PayloadLength = uint8(copy(sender.tunnel.Payload[:], payload))
		m.Receive(0, sender.encoder.Encode(&sender.tunnel))
		m.Publish(0, State{})
		if m.committed {
			t.Error("it has committed without being ready")
		}
	})
}
