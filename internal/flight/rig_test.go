package flight_test

import (
	"bytes"
	"cmp"
	"strings"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/bluenviron/gomavlib/v3/pkg/message"

	"flightctl/gains"
	"flightctl/internal/flight"
	"flightctl/internal/flight/standin"
	"flightctl/internal/mavlink/px4"
)

// tick is the period at the default rate.
const tick = 20 * time.Millisecond

// rig steps a session against the stand-in, over a link in memory.
type rig struct {
	*testing.T
	*flight.Session
	table    *gains.Table
	px4      *standin.Autopilot
	up, down bytes.Buffer
	now      time.Duration
	period   time.Duration // between states
	events   []string

	upLost, downLost bool
	backlog          [][]byte // what a slow downlink holds
	lateTicks        int
}

func newRig(t *testing.T, options flight.Options, changes ...func(*gains.Table)) *rig {
	t.Helper()
	r := &rig{T: t, table: standin.Table(16)}
	r.table.Risk = &gains.RiskCheck{Target: 0.001, Upper95: 0.0005, Runs: 6000}
	for _, change := range changes {
		change(r.table)
	}
	r.px4 = standin.New(r.table, &r.down)
	r.restart(options)
	return r
}

// restart replaces the session, as a new process would.
func (r *rig) restart(options flight.Options) {
	r.Helper()
	options.Settle, options.Timeout = time.Second, 10*time.Second
	r.period = time.Second / time.Duration(cmp.Or(options.Rate, flight.DefaultRate))
	options.OnEvent = func(e flight.Event) { r.events = append(r.events, e.Text) }
	var err error
	if r.Session, err = flight.New(r.table, options, &r.up); err != nil {
		r.Fatal(err)
	}
}

// tracking returns a rig five seconds into its table.
func tracking(t *testing.T, changes ...func(*gains.Table)) *rig {
	t.Helper()
	r := newRig(t, flight.Options{Arm: true}, changes...)
	r.reach(flight.Track)
	r.run(5 * time.Second)
	if r.Phase() != flight.Track {
		t.Fatalf("the flight ended by itself: %v", r.events)
	}
	return r
}

func (r *rig) stepAutopilot() {
	r.now += r.period
	if !r.upLost {
		_, _ = r.px4.Write(r.up.Bytes())
	}
	r.up.Reset()
	r.px4.Step(r.now)
}

func (r *rig) step() {
	r.stepAutopilot()
	data := r.down.Bytes()
	if r.lateTicks > 0 {
		r.backlog, data = append(r.backlog, bytes.Clone(data)), nil
		if len(r.backlog) > r.lateTicks {
			data, r.backlog = r.backlog[0], r.backlog[1:]
		}
	}
	if !r.downLost {
		r.Receive(r.now, data)
	}
	r.down.Reset()
	r.Advance(r.now)
}

func (r *rig) run(d time.Duration) {
	for end := r.now + d; r.now < end; {
		r.step()
	}
}

func (r *rig) reach(phase flight.Phase) {
	r.Helper()
	for deadline := r.now + 3*time.Minute; r.Phase() < phase && r.now < deadline; {
		r.step()
	}
	if r.Phase() != phase {
		r.Fatalf("in %v, not %v, after\n%s", r.Phase(), phase, strings.Join(r.events, "\n"))
	}
}

// expect runs to the end and a little beyond, and checks how it came out.
func (r *rig) expect(outcome flight.Outcome, reason string, mode px4.Mode) {
	r.Helper()
	r.reach(flight.Done)
	r.run(time.Second)
	if got := r.Result(); got.Outcome != outcome || !strings.Contains(got.Reason, reason) || r.px4.Mode != mode {
		r.Fatalf("%s (%s) in %v, want %s (%s) in %v, after\n%s",
			got.Outcome, got.Reason, r.px4.Mode, outcome, reason, mode, strings.Join(r.events, "\n"))
	}
}

// count is how often PX4 has been sent a command.
func (r *rig) count(command common.MAV_CMD) (n int) {
	for _, c := range r.px4.Commands {
		if c.Command == command {
			n++
		}
	}
	return n
}

// hover puts the vehicle in the air, as if a pilot had flown it there.
func (r *rig) hover(mode px4.Mode) {
	r.px4.Armed, r.px4.Airborne = true, true
	r.px4.Position.Z += 8
	r.px4.SetMode(mode)
}

// edit changes every message of one type from now on.
func edit[M message.Message](r *rig, change func(M)) {
	filter(r, func(m M) bool {
		change(m)
		return true
	})
}

// filter drops the messages of one type that keep rejects.
func filter[M message.Message](r *rig, keep func(M) bool) {
	r.px4.Edit = func(m message.Message) bool {
		typed, ok := m.(M)
		return !ok || keep(typed)
	}
}

func never[M message.Message](M) bool { return false }
