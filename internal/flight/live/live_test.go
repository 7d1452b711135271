package live_test

import (
	"bytes"
	"io"
	"strings"
	"testing"
	"time"

	"flightctl/internal/flight"
	"flightctl/internal/flight/live"
	"flightctl/internal/flight/standin"
	"flightctl/internal/mavlink/px4"
)

// scripted is a link to the stand-in, which takes a step whenever the loop waits.
type scripted struct {
	*standin.Autopilot
	down   bytes.Buffer
	now    time.Duration
	before func() error
}

func (s *scripted) Receive(buffer []byte, timeout time.Duration) (int, error) {
	if timeout > 0 {
		if err := s.before(); err != nil {
			return 0, err
		}
		time.Sleep(2 * time.Millisecond)
		s.now += 20 * time.Millisecond
		s.Step(s.now)
	}
	n, _ := s.down.Read(buffer)
	return n, nil
}

func (*scripted) Pin()                 {}
func (*scripted) LocalAddress() string { return "" }
func (*scripted) Close() error         { return nil }

func newJob() (*live.Job, *scripted) {
	table, link := standin.Table(600), &scripted{before: func() error { return nil }}
	link.Autopilot = standin.New(table, &link.down)
	options := flight.Options{Arm: true, AllowUnchecked: true, System: standin.System, Settle: time.Millisecond}
	return &live.Job{Table: table, Link: link, Options: options}, link
}

func run(t *testing.T, job *live.Job, outcome flight.Outcome, reason string) {
	t.Helper()
	result, err := job.Run(t.Context())
	if strings.Contains(result.Reason, "missed ticks") {
		t.Skipf("this machine is too busy to run in real time: %s", result.Reason)
	}
	if err != nil || result.Outcome != outcome || !strings.Contains(result.Reason, reason) {
		t.Errorf("%s (%s), %v; want %s (%s)", result.Outcome, result.Reason, err, outcome, reason)
	}
}

func TestPanicHandsBackThoughTheTerminalHangs(t *testing.T) {
	t.Parallel()
	job, link := newJob()
	job.Options.OnEvent = func(flight.Event) { <-t.Context().Done() }
	ticks := 0
	link.before = func() error {
		if link.Mode == px4.Offboard {
			if ticks++; ticks == 5 {
				panic("a bug")
			}
		}
		return nil
	}
	if run(t, job, flight.Aborted, "internal error: a bug"); link.Mode != px4.Hold {
		t.Errorf("PX4 was left in %v", link.Mode)
	}
}

func TestBrokenLinkEndsTheRun(t *testing.T) {
	t.Parallel()
	job, link := newJob()
	link.before = func() error { return io.EOF }
	run(t, job, flight.Refused, "the link failed: EOF")
}

func TestNoIsAnAnswer(t *testing.T) {
	t.Parallel()
	job, link := newJob()
	job.Options.Arm, job.Confirm = false, func(string, []flight.Check) bool { return false }
	if run(t, job, flight.Refused, "not confirmed"); link.Armed {
		t.Error("armed")
	}
}

func TestWithdrawnJobStopsWaiting(t *testing.T) {
	t.Parallel()
	job, _ := newJob()
	withdraw := make(chan struct{})
	close(withdraw)
	job.Options.Arm, job.Options.Wait, job.Withdraw = false, true, withdraw
	run(t, job, flight.Refused, live.Withdrawn)
}
