// Package bench measures whether a computer is fast enough to fly.
//
// It runs the loop of `flightctl fly`, with its logs, against a stand-in for PX4
// on loopback. Between the states it times a bare UDP echo, on the same kind of
// thread and socket, which shows how much of the latency is the system's own.
package bench

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"runtime/debug"
	"sync"
	"time"

	"flightctl/gains"
	"flightctl/internal/flight"
	"flightctl/internal/flight/live"
	"flightctl/internal/flight/standin"
	"flightctl/internal/flightlog"
	"flightctl/internal/mavlink/px4"
	"flightctl/internal/realtime"
	"flightctl/mavlink"
)

// Config says what to measure.
type Config struct {
	Table    *gains.Table // nil for one of the usual size
	Rate     float64      // Hz
	Duration time.Duration
	LogDir   string // must exist
	// Progress, if set, is called about once a second, away from the timed threads.
	Progress func(done time.Duration)
}

// Report is the measurement.
type Report struct {
	Rate    float64 `json:"rate"`
	Seconds float64 `json:"seconds"`
	Ticks   int     `json:"ticks"`
	Missed  int     `json:"missed"` // states that were not answered within one period

	Tick        Spread  `json:"tick"`
	Allocations float64 `json:"allocations_per_tick"`
	// Latency and Echo run from just before a datagram is sent to the arrival of its answer.
	Latency Spread `json:"latency"`
	Echo    Spread `json:"echo"`

	// The resident memory as the table engages, at the end, and at most. 0 if not known.
	MemoryStart float64 `json:"memory_start_mib"`
	MemoryEnd   float64 `json:"memory_end_mib"`
	MemoryPeak  float64 `json:"memory_peak_mib"`

	Realtime realtime.Status `json:"realtime"`
	// FastEnough says that 99% of the answers came within half a period, and the
	// slowest within a quarter of the time that would end a flight.
	FastEnough bool `json:"fast_enough"`
}

const worstAllowed = 50 * time.Millisecond

// Run measures for about config.Duration, after a few seconds of preflight.
func Run(ctx context.Context, config Config) (*Report, error) {
	table := config.Table
	if table == nil {
		table = standin.Table(16)
	}
	report := &Report{Rate: config.Rate, Seconds: config.Duration.Seconds()}
	var err error
	if report.Tick, report.Allocations, err = tickCost(table, config.Rate, filepath.Join(config.LogDir, "cost")); err != nil {
		return nil, err
	}
	debug.FreeOSMemory() // what the first part left is no part of a flight
	if err := report.measureLatency(ctx, stretched(table, config.Duration), config); err != nil {
		return nil, err
	}
	report.FastEnough = report.Shortfall() == nil
	return report, nil
}

// Shortfall says why the computer is not fast enough, or is nil.
func (r *Report) Shortfall() error {
	const milli = 1e-3 // of a millisecond, in a microsecond
	if allowed := 0.5e6 / r.Rate; !(r.Latency.P99 < allowed) {
		return fmt.Errorf("this computer does not keep up at %g Hz: 1%% of its answers took over %.1f ms, and %.1f is allowed: "+
			"stop other programs, allow real-time priority, or lower --rate", r.Rate, milli*r.Latency.P99, milli*allowed)
	}
	if !(r.Latency.Worst < float64(worstAllowed.Microseconds())) {
		return fmt.Errorf("this computer stalls: its slowest answer took %.0f ms and the bare echo's %.0f, and %d is allowed: "+
			"stop other programs, allow real-time priority, and measure outside a virtual machine",
			milli*r.Latency.Worst, milli*r.Echo.Worst, worstAllowed.Milliseconds())
	}
	return nil
}

// pair opens the two ends of a link on loopback.
func pair(ctx context.Context) (server, client mavlink.Link, err error) {
	if server, err = mavlink.Open(ctx, "udpin://127.0.0.1:0"); err != nil {
		return nil, nil, err
	}
	if client, err = mavlink.Open(ctx, "udpout://"+server.LocalAddress()); err != nil {
		return nil, nil, errors.Join(err, server.Close())
	}
	return server, client, nil
}

func (r *Report) measureLatency(ctx context.Context, table *gains.Table, config Config) error {
	companion, vehicle, err := pair(ctx)
	if err != nil {
		return err
	}
	defer companion.Close()
	defer vehicle.Close()
	mirror, probe, err := pair(ctx)
	if err != nil {
		return err
	}
	defer mirror.Close()
	defer probe.Close()
	log, err := flightlog.CreateFlight(filepath.Join(config.LogDir, "latency"), table, flightlog.Options{})
	if err != nil {
		return err
	}

	d := &driver{
		autopilot: standin.New(table, vehicle), vehicle: vehicle, probe: probe, buffer: make([]byte, 1<<16),
		period: time.Duration(float64(time.Second) / config.Rate),
	}
	engaged := make(chan struct{})
	job := live.Job{Table: table, Link: companion, Options: sessionOptions(config.Rate, log)}
	job.OnRealtime = func(status realtime.Status) { r.Realtime = status }
	markEngaged := sync.OnceFunc(func() { close(engaged) })
	job.Options.OnEvent = func(event flight.Event) {
		if event.Phase == flight.Track {
			markEngaged()
		}
	}
	// The stand-in outlives ctx, to take the vehicle back.
	background, stop := context.WithCancel(context.WithoutCancel(ctx))
	var group sync.WaitGroup
	group.Go(func() { echo(background, mirror) })
	group.Go(func() { d.run(background) })
	group.Go(func() { r.watchMemory(background, engaged, config.Progress) })
	result, err := job.Run(ctx)
	stop()
	group.Wait()

	if err = errors.Join(err, log.Close()); err == nil && result.Outcome != flight.Completed {
		err = fmt.Errorf("%w: %s", ErrNotFlown, result.Reason)
	}
	r.Ticks, r.Missed, r.Latency, r.Echo = d.latency.count, d.missed, d.latency.spread(), d.echo.spread()
	return err
}

func (r *Report) watchMemory(ctx context.Context, engaged <-chan struct{}, progress func(time.Duration)) {
	select {
	case <-engaged:
	case <-ctx.Done():
		return
	}
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for start := time.Now(); ctx.Err() == nil; {
		r.MemoryEnd = float64(realtime.ResidentBytes()) / (1 << 20)
		if r.MemoryPeak = max(r.MemoryPeak, r.MemoryEnd); r.MemoryStart == 0 {
			r.MemoryStart = r.MemoryEnd
		}
		if progress != nil {
			progress(time.Since(start))
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
		}
	}
}

// The sizes of ODOMETRY and of SET_ATTITUDE_TARGET, in bytes.
const stateSize, setpointSize = 244, 51

func echo(ctx context.Context, link mavlink.Link) {
	_, release := realtime.Enter()
	defer release()
	for buffer := make([]byte, stateSize); ctx.Err() == nil; {
		if n, _ := link.Receive(buffer, 10*time.Millisecond); n > 0 {
			_, _ = link.Write(buffer[:setpointSize]) // a loss shows as a time-out
		}
	}
}

// driver is the far end of both links, and holds the stopwatch.
type driver struct {
	autopilot      *standin.Autopilot
	vehicle, probe mavlink.Link
	period         time.Duration
	buffer         []byte

	latency, echo histogram
	missed        int
}

// answerTimeout is past the point at which the runtime gives a flight up.
const answerTimeout = 250 * time.Millisecond

func (d *driver) run(ctx context.Context) {
	_, release := realtime.Enter()
	defer release()
	start := time.Now()
	for next := start; ctx.Err() == nil; next = next.Add(d.period) {
		d.serve(next.Add(-d.period/4), false)
		d.autopilot.SendStatus(time.Since(start))
		d.serve(next, false)
		sent := time.Now()
		if sent.Sub(next) > d.period {
			next = sent // after a stall, go on at the same pace rather than in a burst
		}
		d.autopilot.SendState()
		if d.autopilot.Mode != px4.Offboard {
			continue
		}
		if d.serve(sent.Add(answerTimeout), true); d.autopilot.Mode != px4.Offboard {
			continue
		}
		took := time.Since(sent)
		if d.latency.add(took); took > d.period {
			d.missed++
		}

		d.serve(next.Add(d.period/2), false)
		sent = time.Now()
		_, _ = d.probe.Write(d.buffer[:stateSize]) // a failure shows as a time-out
		_, _ = d.probe.Receive(d.buffer, answerTimeout)
		d.echo.add(time.Since(sent))
	}
}

// serve answers the runtime until a deadline, or until a setpoint if asked to.
func (d *driver) serve(deadline time.Time, untilSetpoint bool) {
	for seen := d.autopilot.Setpoints; time.Now().Before(deadline); {
		n, _ := d.vehicle.Receive(d.buffer, time.Until(deadline))
		_, _ = d.autopilot.Write(d.buffer[:n]) // it cannot fail
		if untilSetpoint && (d.autopilot.Setpoints != seen || d.autopilot.Mode != px4.Offboard) {
			return
		}
	}
}
