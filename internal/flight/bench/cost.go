package bench

import (
	"errors"
	"fmt"
	"runtime"
	"time"

	"flightctl/gains"
	"flightctl/internal/flight"
	"flightctl/internal/flight/standin"
	"flightctl/internal/flightlog"
	"flightctl/internal/realtime"
)

// mailbox is one direction of a link in memory.
type mailbox struct{ data []byte }

func (m *mailbox) Write(p []byte) (int, error) {
	m.data = append(m.data, p...)
	return len(p), nil
}

func (m *mailbox) take() []byte {
	data := m.data
	m.data = m.data[:0]
	return data
}

// tickCost times the whole tick with no socket: decoding, estimating,
// supervising, the policy, encoding, and the rows of both logs.
func tickCost(table *gains.Table, rate float64, base string) (cost Spread, allocations float64, err error) {
	const warmUp, ticks = 200, 5000
	period := time.Duration(float64(time.Second) / rate)
	table = stretched(table, (warmUp+2*ticks)*period)
	log, err := flightlog.CreateFlight(base, table, flightlog.Options{})
	if err != nil {
		return Spread{}, 0, err
	}
	defer log.Close() // this outruns any disk, so rows are lost
	var down, up mailbox
	session, err := flight.New(table, sessionOptions(rate, log), &up)
	if err != nil {
		return Spread{}, 0, err
	}
	autopilot, now := standin.New(table, &down), time.Duration(0)
	tick := func() time.Duration {
		now += period
		_, _ = autopilot.Write(up.take()) // it cannot fail
		autopilot.Step(now)
		start := time.Now()
		session.Receive(now, down.take())
		session.Advance(now)
		return time.Since(start)
	}
	for session.Phase() < flight.Track {
		tick()
	}
	for range warmUp {
		tick()
	}
	_, release := realtime.Enter()
	defer release()
	var before, after runtime.MemStats
	times := new(histogram)
	runtime.ReadMemStats(&before)
	for range ticks {
		times.add(tick())
	}
	runtime.ReadMemStats(&after)
	if session.Phase() != flight.Track {
		return Spread{}, 0, fmt.Errorf("%w: %s", ErrNotFlown, session.Result().Reason)
	}
	return times.spread(), float64((after.Mallocs - before.Mallocs) / ticks), nil
}

// ErrNotFlown is the error for a table that the runtime would not fly to its end.
var ErrNotFlown = errors.New("the runtime did not fly the table")

// stretched is the same table at a pace that makes it last for a time.
func stretched(table *gains.Table, duration time.Duration) *gains.Table {
	slow := *table
	slow.Dt = duration.Seconds() / float64(table.Steps)
	return &slow
}

func sessionOptions(rate float64, log *flightlog.Flight) flight.Options {
	return flight.Options{
		Arm: true, AllowUnchecked: true, Hold: true, System: standin.System, Rate: rate,
		Settle: time.Millisecond, Timeout: 10 * time.Second, MaxTransit: 10_000, Log: log,
	}
}
