// Package live runs a flight on a real link and the real clock. It is what
// `flightctl fly` and `flightctl check` do; the decisions are all made by a
// state machine that the simulators step as well.
package live

import (
	"context"
	"fmt"
	"sync"
	"time"

	"flightctl/gains"
	"flightctl/internal/flight"
	"flightctl/internal/mavlink/wire"
	"flightctl/internal/realtime"
	"flightctl/internal/watchdog"
	"flightctl/mavlink"
)

const (
	// idleWait is how long the loop waits for the link before it looks at its timers.
	idleWait = 10 * time.Millisecond
	// drainTime bounds the reading of a backlog, so that a flood cannot starve the tick.
	drainTime = 5 * time.Millisecond
)

// Withdrawn is the reason of a flight that ended by [Job.Withdraw].
const Withdrawn = "withdrawn"

// Job is one flight.
type Job struct {
	Table *gains.Table
	Link  mavlink.Link
	// Options.OnEvent is called from a goroutine of its own here, and may block.
	Options flight.Options
	// Confirm puts a question to the operator. It may be nil.
	Confirm func(question string, checks []flight.Check) bool
	// Withdraw, once closed, ends a flight that has not begun. It may be nil.
	Withdraw <-chan struct{}
	// OnRealtime, if set, asks for a real-time thread and is told what was granted.
	OnRealtime func(realtime.Status)
	// OnBegin is called on a goroutine of its own once the vehicle is set moving. It may be nil.
	OnBegin func()

	began bool
}

// Run flies the job to its end. Cancelling ctx hands the vehicle back to PX4.
// An error means that the job is unfit to start; every other ending is a result.
func (j *Job) Run(ctx context.Context) (flight.Result, error) {
	l := &loop{job: j, start: time.Now(), buffer: make([]byte, 1<<16), answers: make(chan string, 1)}
	options := j.Options
	options.Stopwatch, options.Ask = l.now, j.Confirm != nil
	if options.OnEvent != nil {
		var stop func()
		options.OnEvent, stop = decouple(options.OnEvent)
		defer stop()
	}
	var err error
	if l.session, err = flight.New(j.Table, options, j.Link); err != nil {
		return flight.Result{}, err
	}
	wire.Prepare()
	if j.OnRealtime != nil {
		status, release := realtime.Enter()
		defer release()
		j.OnRealtime(status)
	}
	l.dog = watchdog.Start()
	defer l.dog.Stop()

	// After a panic the hand-back gets one try. Failing that, PX4's failsafe is left.
	if first := l.run(ctx); first != nil {
		l.session.Interrupt(first.Error())
		if l.run(ctx) != nil {
			return flight.Result{Outcome: flight.Aborted, Reason: first.Error(), FinalMode: "unknown"}, nil
		}
	}
	return l.session.Result(), nil
}

// decouple lets the tick tell of events without waiting for a terminal.
func decouple(tell func(flight.Event)) (post func(flight.Event), stop func()) {
	events, done := make(chan flight.Event, 256), make(chan struct{})
	go func() {
		defer close(done)
		for event := range events {
			tell(event)
		}
	}()
	post = func(event flight.Event) {
		select {
		case events <- event:
		default: // the log has it
		}
	}
	return post, sync.OnceFunc(func() {
		close(events)
		select {
		case <-done:
		case <-time.After(time.Second):
		}
	})
}

type loop struct {
	job     *Job
	session *flight.Session
	dog     *watchdog.Dog
	start   time.Time
	buffer  []byte

	pinned, cancelled, broken, asked bool
	answers                          chan string // the question if confirmed, or else ""
}

func (l *loop) now() time.Duration { return time.Since(l.start) }

func (l *loop) run(ctx context.Context) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error: %v", cause)
		}
	}()
	for !l.session.Done() {
		l.dog.Feed()
		l.receive()
		if !l.cancelled && ctx.Err() != nil {
			l.cancelled = true
			l.session.Interrupt("interrupted")
		}
		if l.session.Phase() <= flight.Preflight {
			l.consult()
		}
		l.session.Advance(l.now())
		if j := l.job; !j.began && l.session.Began() {
			if j.began = true; j.OnBegin != nil {
				go j.OnBegin()
			}
		}
	}
	return nil
}

// receive waits for the link, then reads all that it has, so that the tick acts
// on the newest state.
func (l *loop) receive() {
	for wait, limit := idleWait, l.now()+idleWait+drainTime; l.now() < limit; wait = 0 {
		n, err := l.job.Link.Receive(l.buffer, wait)
		if err != nil {
			if !l.broken {
				l.broken = true
				l.session.Interrupt("the link failed: " + err.Error())
			}
			time.Sleep(idleWait)
		}
		if n == 0 {
			return
		}
		if l.session.Receive(l.now(), l.buffer[:n]) && !l.pinned {
			l.pinned = true
			l.job.Link.Pin()
		}
	}
}

// consult hears the operator, before the flight begins.
func (l *loop) consult() {
	select {
	case <-l.job.Withdraw:
		l.session.Interrupt(Withdrawn)
	case question := <-l.answers:
		if question == "" {
			l.session.Interrupt("not confirmed")
		}
		l.session.Confirm(question)
		l.asked = false
	default:
	}
	if question := l.session.Question(); question != "" && !l.asked {
		l.asked = true
		go l.ask(question, l.session.Result().Checks)
	}
}

func (l *loop) ask(question string, checks []flight.Check) {
	if !l.job.Confirm(question, checks) {
		question = ""
	}
	l.answers <- question
}
