package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"flightctl/internal/flight"
	"flightctl/internal/flight/live"
	"flightctl/mavlink"
)

// flightFlags are what check and fly share.
type flightFlags struct {
	link, scenario string
	options        flight.Options
}

func (f *flightFlags) add(flags *pflag.FlagSet, timeout time.Duration) {
	o := &f.options
	flags.StringVar(&f.link, "link", mavlink.DefaultURL, "the link to PX4: udpin://, udpout://, tcpin://, tcpout://HOST:PORT or serial://DEVICE:BAUD")
	flags.StringVar(&f.scenario, "scenario", "", "a scenario with the obstacles as they are now")
	flags.Uint8Var(&o.System, "system", 0, "the vehicle's MAVLink system id, where the link has several")
	flags.BoolVar(&o.AllowUnchecked, "allow-unchecked", false, "accept a table that has no risk check")
	flags.Float64Var(&o.Rate, "rate", flight.DefaultRate, "states and setpoints a second")
	flags.Float64Var(&o.MaxTransit, "max-transit", flight.DefaultMaxTransit, "how far the vehicle may be from the table's start, in metres")
	flags.DurationVar(&o.Timeout, "timeout", timeout, "how long to wait for PX4 to appear, and then to become ready")
}

// job reads the inputs and opens the link, which the caller must close.
func (f *flightFlags) job(ctx context.Context, out *output, path string) (*live.Job, error) {
	table, err := openTable(path)
	if err != nil {
		return nil, err
	}
	job := &live.Job{Table: table, Options: f.options}
	if f.scenario != "" {
		if job.Options.Site, err = openSite(f.scenario, table); err != nil {
			return nil, err
		}
	}
	if _, err := flight.New(table, job.Options, io.Discard); err != nil {
		return nil, badInput(fmt.Errorf("cannot fly %s: %w", path, err))
	}
	if job.Link, err = mavlink.Open(ctx, f.link); errors.Is(err, mavlink.ErrURL) {
		return nil, badInput(err)
	} else if err != nil {
		return nil, err
	}
	fmt.Fprintf(out.stderr, "waiting for PX4 on %s\n", f.link)
	flying := false
	job.Options.OnEvent = func(event flight.Event) {
		flying = flying || event.Phase.Flying()
		if event.Phase < flight.HandBack || flying && event.Phase != flight.Done { // else the result says it at once
			fmt.Fprintf(out.stderr, "%6.1f s  %s\n", event.Time.Seconds(), event.Text)
		}
	}
	return job, nil
}

func checkCommand(out *output) *cobra.Command {
	var flags flightFlags
	cmd := &cobra.Command{
		Use:   "check TABLE",
		Short: "Run every preflight check, with nothing armed or changed",
		Long: "Check connects to PX4 and runs the checks that `fly` runs: the table, the link, the estimator,\n" +
			"the failsafe parameters and the vehicle's position. Each failure names its fix.",
		Example: "  flightctl check field-wind.gains --link serial:///dev/ttyAMA0:921600",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			flags.options.CheckOnly = true
			job, err := flags.job(cmd.Context(), out, args[0])
			if err != nil {
				return err
			}
			defer job.Link.Close()
			result, err := job.Run(cmd.Context())
			if err != nil {
				return badInput(err)
			}
			err = printResult(out, result, func(w io.Writer) {
				printChecks(w, result.Checks)
				if result.Outcome == flight.Ready {
					fmt.Fprintln(w, "Ready to fly.")
				}
			})
			if err != nil || result.Outcome == flight.Ready {
				return err
			}
			return errors.New(result.Reason)
		},
	}
	flags.add(cmd.Flags(), 15*time.Second)
	return cmd
}

func printChecks(w io.Writer, checks []flight.Check) {
	for _, check := range checks {
		fmt.Fprintf(w, "%-4s  %-14s  %s\n", check.Status, check.Name, check.Detail)
	}
}
