// Package flight flies a gain table on a PX4 quadcopter, as `flightctl fly` does:
// with the same checks, supervisor, logs and latch.
package flight

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"flightctl/gains"
	"flightctl/internal/flight"
	"flightctl/internal/flight/live"
	"flightctl/internal/realtime"
	"flightctl/mavlink"
)

// Options says how to fly. With the zero value nothing is armed or changed.
type Options struct {
	Link   string // a URL for [mavlink.Open]; default [mavlink.DefaultURL]
	System uint8  // the vehicle's MAVLink id; with 0 it must be the only PX4 on the link

	Arm            bool // allow arming and taking off
	InAir          bool // allow taking over a vehicle that hovers in Hold
	Hold           bool // hover at the goal instead of landing
	SetParams      bool // allow mending PX4's failsafe parameters, which it keeps
	AllowUnchecked bool // accept a table that has no risk check

	// Policy gives the site as it is now, and the table's custom features.
	Policy gains.PolicyOptions
	// LogDir is the folder for the logs, and for the latch that bars InAir after
	// a flight that did not complete; default "logs".
	LogDir string
	// Progress, if set, is told warnings and events. It never holds up the tick.
	Progress func(text string)
}

// Result is a flight by PX4's estimate, in metres and seconds.
type Result struct {
	Seconds     float64 // of the table that were flown
	GoalError   float64
	TrackingRMS float64
	FinalMode   string // the mode that PX4 was last seen in, such as "Hold", or "unknown"
	Log         string // the path of the CSV; the .tlog is beside it
}

// The error of a flight that did not complete wraps one of these.
var (
	ErrRefused = errors.New("the flight was refused") // the table never engaged
	ErrAborted = errors.New("the flight was aborted") // control ended early
)

// Run flies a table in real time, and returns a nil error only if it ran to its end.
//
// When ctx ends, the vehicle is handed back to PX4. Run catches no signal: end
// ctx on them, with [os/signal.NotifyContext]. If the program dies, PX4's offboard
// failsafe takes the vehicle. Where permitted, Run takes a real-time priority for
// its own thread, and locks the memory of the process.
func Run(ctx context.Context, table *gains.Table, options Options) (Result, error) {
	job, err := options.open(ctx, table)
	if err != nil {
		return Result{}, err
	}
	defer job.Link.Close()
	job.OnRealtime = func(status realtime.Status) {
		for _, warning := range status.Warnings() {
			options.tell("warning: " + warning)
		}
	}
	r, err := job.RunLogged(ctx, cmp.Or(options.LogDir, "logs"))
	if r.LogError != "" {
		options.tell("warning: " + r.LogError)
	}
	result := Result{Seconds: r.Flown, GoalError: r.GoalError, TrackingRMS: r.TrackingRMS, FinalMode: r.FinalMode, Log: r.Log}
	return result, cmp.Or(err, failure(&r.Result))
}

// Check runs the preflight checks, as `flightctl check` does, with nothing armed
// or changed. Its error names each fix, and Progress is told the warnings.
func Check(ctx context.Context, table *gains.Table, options Options) error {
	job, err := options.open(ctx, table)
	if err != nil {
		return err
	}
	defer job.Link.Close()
	job.Options.CheckOnly = true
	result, err := job.Run(ctx)
	for _, check := range result.Checks {
		if check.Status == flight.Warn {
			options.tell("warning: " + check.Detail)
		}
	}
	return cmp.Or(err, failure(&result))
}

func (o *Options) open(ctx context.Context, table *gains.Table) (*live.Job, error) {
	if table == nil {
		return nil, errors.New("there is no table to fly")
	}
	if err := flight.Flyable(table); err != nil {
		return nil, err
	}
	link, err := mavlink.Open(ctx, cmp.Or(o.Link, mavlink.DefaultURL))
	if err != nil {
		return nil, err
	}
	return &live.Job{Table: table, Link: link, Options: flight.Options{
		System: o.System, Arm: o.Arm, InAir: o.InAir, Hold: o.Hold, SetParams: o.SetParams, AllowUnchecked: o.AllowUnchecked,
		Site: o.Policy.Site, Features: o.Policy.Features, OnEvent: func(event flight.Event) { o.tell(event.Text) },
	}}, nil
}

func (o *Options) tell(text string) {
	if o.Progress != nil {
		o.Progress(text)
	}
}

func failure(result *flight.Result) error {
	switch result.Outcome {
	case flight.Refused:
		return fmt.Errorf("%w: %s", ErrRefused, result.Reason)
	case flight.Aborted:
		return fmt.Errorf("%w: %s", ErrAborted, result.Reason)
	default:
		return nil
	}
}
