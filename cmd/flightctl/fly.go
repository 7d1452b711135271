package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"flightctl/internal/flight"
	"flightctl/internal/flight/live"
	"flightctl/internal/realtime"
	"flightctl/internal/store"
)

type flyJob struct {
	flightFlags
	logDir string
}

func flyCommand(out *output) *cobra.Command {
	var job flyJob
	cmd := &cobra.Command{
		Use:   "fly TABLE",
		Short: "Fly a table on a PX4 quadcopter",
		Long: "Fly runs the preflight checks, lets PX4 take off and go to the start, measures the wind and the\n" +
			"thrust, flies the table, and lets PX4 land. On a fault or on Ctrl-C it hands the vehicle back to\n" +
			"PX4, which holds its position. Nothing moves without --arm, --in-air, --wait or a typed yes.",
		Example: "  flightctl fly field-wind.gains --link serial:///dev/ttyAMA0:921600\n" +
			"  flightctl fly px4-sih.gains --arm --set-params",
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return job.run(cmd.Context(), out, args[0]) },
	}
	flags, o := cmd.Flags(), &job.options
	job.add(flags, 40*time.Second)
	flags.BoolVar(&o.Arm, "arm", false, "arm and take off without asking")
	flags.BoolVar(&o.InAir, "in-air", false, "take over a vehicle that hovers in Hold, without asking")
	flags.BoolVar(&o.Wait, "wait", false, "never arm: wait for a pilot to take off and switch to Offboard")
	flags.BoolVar(&o.Hold, "hold", false, "hover at the goal instead of landing")
	flags.BoolVar(&o.SetParams, "set-params", false, "mend PX4's failsafe parameters, which PX4 then keeps")
	flags.Float64Var(&o.Tube, "tube", flight.DefaultTube, "the least tracking error that ends a flight, in metres")
	flags.DurationVar(&o.Settle, "settle", flight.DefaultSettle, "the longest hover spent on measuring the wind and the thrust")
	flags.StringVar(&job.logDir, "log-dir", "logs", "the folder for the flight's logs")
	cmd.MarkFlagsMutuallyExclusive("wait", "arm")
	cmd.MarkFlagsMutuallyExclusive("wait", "in-air")
	return cmd
}

func (f *flyJob) run(ctx context.Context, out *output, path string) error {
	ctx, stop := signal.NotifyContext(ctx, realtime.StopSignals()...)
	defer stop()
	// The watch starts first, so that no flash can slip between it and the reading.
	watching, stopWatching := context.WithCancel(ctx)
	defer stopWatching()
	flashed := store.Store(path).Watch(watching, time.Second)
	job, err := f.job(ctx, out, path)
	if err != nil {
		return err
	}
	defer job.Link.Close()
	if err := f.allow(job, out); err != nil {
		return err
	}
	job.Withdraw, job.OnBegin = flashed, stopWatching
	job.OnRealtime = func(status realtime.Status) {
		for _, warning := range status.Warnings() {
			fmt.Fprintln(out.stderr, "warning:", warning)
		}
	}

	result, err := job.RunLogged(ctx, f.logDir)
	if err != nil {
		return badInput(err)
	}
	return f.conclude(out, &result)
}

func (f *flyJob) conclude(out *output, result *live.Logged) error {
	withdrawn := result.Reason == live.Withdrawn
	if withdrawn {
		result.Reason = "another table was flashed"
		fmt.Fprintln(out.stderr, result.Reason)
	}
	if err := printResult(out, result, func(w io.Writer) { printFlown(w, result) }); err != nil {
		return err
	}
	if result.Outcome == flight.Completed || withdrawn && f.options.Wait {
		return nil
	}
	return fmt.Errorf("%s: %s", result.Outcome, result.Reason)
}

// allow makes sure that there is a way for the operator to allow the flight.
func (f *flyJob) allow(job *live.Job, out *output) error {
	switch o := &f.options; {
	case o.Arm || o.InAir || o.Wait:
	case !term.IsTerminal(int(os.Stdin.Fd())):
		return badInput(errors.New("there is no terminal to confirm at: pass --arm to arm and take off, or --in-air to take over a hover"))
	default:
		answers := bufio.NewScanner(os.Stdin)
		job.Confirm = func(question string, checks []flight.Check) bool {
			printChecks(out.stderr, checks)
			fmt.Fprintf(out.stderr, "Stand clear. Shall flightctl %s Type yes: ", question)
			return answers.Scan() && strings.EqualFold(strings.TrimSpace(answers.Text()), "yes")
		}
	}
	return nil
}

func printFlown(w io.Writer, r *live.Logged) {
	if r.Outcome == flight.Completed {
		fmt.Fprintf(w, "Completed. PX4's mode is %s.\n", r.FinalMode)
	} else {
		fmt.Fprintf(w, "The flight was %s. PX4's mode is %s.\n", r.Outcome, r.FinalMode)
	}
	if r.Flown > 0 {
		fmt.Fprintf(w, "By PX4's estimate: %.1f s flown, %.2f m RMS from the plan, ending %.2f m from the goal.\n", r.Flown, r.TrackingRMS, r.GoalError)
	}
	if r.Log != "" {
		fmt.Fprintf(w, "Log: %s\n", r.Log)
	}
	if r.LogError != "" {
		fmt.Fprintf(w, "Warning: %s\n", r.LogError)
	}
}
