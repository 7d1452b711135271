package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"

	"flightctl/internal/flight"
	"flightctl/internal/flight/bench"
	"flightctl/internal/progress"
)

func benchCommand(out *output) *cobra.Command {
	var config bench.Config
	cmd := &cobra.Command{
		Use:   "bench [TABLE]",
		Short: "Measure whether this computer is fast enough to fly",
		Long: "Bench runs the loop of `fly`, with its logs, against a stand-in for PX4 on loopback. It reports\n" +
			"the cost of a tick, and the time from a state to its setpoint beside that of a bare UDP echo.\n" +
			"It opens no link to a vehicle. A table is slowed down to last for the whole run.",
		Example: "  flightctl bench\n  flightctl bench site.gains --duration 5m --log-dir /var/log/flightctl",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if !(config.Rate >= 25 && config.Rate <= 500) || config.Duration < time.Second || config.Duration > 24*time.Hour {
				return badInput(errors.New("choose a --rate from 25 to 500, and a --duration from 1s to 24h"))
			}
			if len(args) > 0 {
				if config.Table, err = openTable(args[0]); err != nil {
					return err
				}
				if err := flight.Flyable(config.Table); err != nil {
					return badInput(fmt.Errorf("%s: %w", args[0], err))
				}
			}
			if config.LogDir, err = os.MkdirTemp(config.LogDir, "flightctl-bench-"); err != nil {
				return badInput(fmt.Errorf("cannot make a folder for the logs: %w", err))
			}
			defer os.RemoveAll(config.LogDir)

			bar := progress.New(out.stderr, "measuring", int(config.Duration.Seconds()))
			config.Progress = func(done time.Duration) { bar.Set(int(done.Seconds()), "") }
			report, err := bench.Run(cmd.Context(), config)
			bar.Done()
			if err != nil {
				return err
			}
			if err := printResult(out, report, func(w io.Writer) { printBench(w, report) }); err != nil {
				return err
			}
			return report.Shortfall()
		},
	}
	cmd.Flags().Float64Var(&config.Rate, "rate", 250, "states a second")
	cmd.Flags().DurationVar(&config.Duration, "duration", 10*time.Second, "how long to measure")
	cmd.Flags().StringVar(&config.LogDir, "log-dir", "", "a folder on the disk that flights will log to (default: the temporary folder)")
	return cmd
}

func printBench(w io.Writer, r *bench.Report) {
	fmt.Fprintf(w, "%d ticks at %g Hz, with logging; %d answered late\n\n", r.Ticks, r.Rate, r.Missed)
	fmt.Fprintf(w, "%-20s %9s %9s %9s\n", "microseconds", "p50", "p99", "worst")
	row := func(name string, s bench.Spread) {
		fmt.Fprintf(w, "%-20s %9.1f %9.1f %9.1f\n", name, s.P50, s.P99, s.Worst)
	}
	row("tick", r.Tick)
	row("state to setpoint", r.Latency)
	row("bare UDP echo", r.Echo)
	fmt.Fprintf(w, "\nallocations in a tick: %g\n", r.Allocations)
	if r.MemoryPeak > 0 {
		fmt.Fprintf(w, "memory: %.1f MiB at the start, %.1f at the end, %.1f at most\n", r.MemoryStart, r.MemoryEnd, r.MemoryPeak)
	}
	warnings := r.Realtime.Warnings()
	if len(warnings) == 0 {
		fmt.Fprintln(w, "the loop has its own thread, real-time priority and locked memory")
	}
	for _, warning := range warnings {
		fmt.Fprintln(w, warning)
	}
	if r.FastEnough {
		fmt.Fprintf(w, "This computer is fast enough for %g Hz.\n", r.Rate)
	}
}
