package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"time"

	"github.com/spf13/cobra"

	"flightctl/internal/flightlog"
	"flightctl/internal/motor"
	"flightctl/internal/robot"
	"flightctl/internal/robotsim"
	"flightctl/internal/rover"
)

// driveJob is one use of the drive command.
type driveJob struct {
	out                     *output
	robot, scenario, logDir string
	agent                   int
	agentGiven              bool
	stop, check, simulate   bool
}

func driveCommand(out *output) *cobra.Command {
	job := &driveJob{out: out}
	cmd := &cobra.Command{
		Use:   "drive TABLE --robot FILE",
		Short: "Drive a differential-drive robot, alone or as one of a team",
		Long: "Drive a differential-drive robot, alone or as one of a team. It starts as soon as it knows its pose\n" +
			"and its team is ready. --check and --stop need no table.",
		Example: "  flightctl drive --check --robot robot.yaml\n" +
			"  flightctl drive desk-robot.gains --robot robot.yaml\n" +
			"  flightctl drive desk-formation.gains --robot robot.yaml --agent 2\n" +
			"  flightctl drive desk-robot.gains --robot examples/robots/h-bridge.yaml --simulate\n" +
			"  flightctl drive --stop --robot robot.yaml",
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			job.agentGiven = cmd.Flags().Changed("agent")
			return job.run(cmd.Context(), args)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&job.robot, "robot", "", "the robot `file`: wheels, encoders, driver and pins")
	flags.IntVar(&job.agent, "agent", 0, "this robot's `number` in a team, from 1")
	flags.StringVar(&job.scenario, "scenario", "", "take the obstacles from this scenario `file`, without synthesizing again")
	flags.StringVar(&job.logDir, "log-dir", "logs", "the `folder` for the log; empty for no log")
	flags.BoolVar(&job.check, "check", false, "turn each wheel briefly, and report swapped or reversed wiring")
	flags.BoolVar(&job.stop, "stop", false, "halt the motors and exit, as after a kill")
	flags.BoolVar(&job.simulate, "simulate", false, "rehearse in real time on a simulated robot; a team uses the real network")
	_ = cmd.MarkFlagRequired("robot")
	cmd.MarkFlagsMutuallyExclusive("stop", "check")
	cmd.MarkFlagsMutuallyExclusive("stop", "simulate")
	return cmd
}

func (j *driveJob) run(ctx context.Context, args []string) error {
	config, err := robot.Load(j.robot)
	switch {
	case err != nil:
		return badInput(err)
	case j.stop:
		return j.halt(config)
	case j.check:
		return j.checkSetup(ctx, config)
	case len(args) == 0:
		return badInput(errors.New("name the table to drive, or give --check or --stop"))
	}
	mission, err := j.mission(args[0], config)
	if err != nil {
		return err
	}
	options := j.options(config, rover.Pose(mission.Table.NominalState(0)[3*mission.Agent:]))
	var printed driveResult
	if j.logDir != "" {
		options.Log = flightlog.NewBase(j.logDir, rover.LogKind(mission.Table, mission.Agent), time.Now())
		printed.Log = options.Log + ".csv"
	}
	if printed.Result, err = rover.Run(ctx, mission, options); err != nil {
		return j.refusal(err)
	}
	if err := printResult(j.out, printed, printed.print); err != nil || printed.Outcome == rover.Completed {
		return err
	}
	return fmt.Errorf("%s: %s", printed.Outcome, printed.Reason)
}

func (j *driveJob) mission(path string, config *robot.Config) (rover.Mission, error) {
	table, err := openTable(path)
	if err != nil {
		return rover.Mission{}, err
	}
	mission := rover.Mission{Table: table, Robot: config}
	switch {
	case j.agentGiven:
		mission.Agent = j.agent - 1
	case table.Agents > 1:
		return mission, badInput(fmt.Errorf("the table is for a team: say which robot this is, with --agent 1 to %d", table.Agents))
	}
	if j.scenario != "" {
		if mission.Policy.Site, err = openSite(j.scenario, table); err != nil {
			return mission, err
		}
	}
	return mission, badInput(mission.Check())
}

func (j *driveJob) options(config *robot.Config, start rover.Pose) rover.Options {
	options := rover.Options{Progress: func(text string) { fmt.Fprintln(j.out.stderr, text) }}
	if j.simulate {
		options.Simulation = robotsim.New(config, start, simulatedRadiusError, rand.New(rand.NewPCG(uint64(j.agent), 0)))
	}
	return options
}

// refusal is for a robot file that does not fit this computer.
func (j *driveJob) refusal(err error) error {
	return badInput(fmt.Errorf("%s is refused, and no wheel has turned:\n%w", j.robot, err))
}

type driveResult struct {
	rover.Result
	Log string `json:"log,omitempty"`
}

func (r *driveResult) print(w io.Writer) {
	if r.Outcome != rover.Refused {
		fmt.Fprintf(w, "%s after %.1f s. By its own estimate the robot is %.2f m from its goal, and tracked to %.3f m RMS.\n",
			r.Outcome, r.Seconds, r.GoalError, r.TrackingRMS)
	}
	if r.MissedEdges > 0 {
		fmt.Fprintf(w, "The encoders missed %d transitions.\n", r.MissedEdges)
	}
	if r.Log != "" {
		fmt.Fprintf(w, "Log: %s\n", r.Log)
	}
}

func (j *driveJob) halt(config *robot.Config) error {
	board := motor.NewLinux()
	if err := errors.Join(motor.Stop(board, config), board.Close()); err != nil {
		return fmt.Errorf("not every output could be turned off, so cut the motors' power if they run:\n%w", err)
	}
	return printResult(j.out, map[string]bool{"stopped": true}, func(w io.Writer) { fmt.Fprintln(w, "The motors are stopped.") })
}

func (j *driveJob) checkSetup(ctx context.Context, config *robot.Config) error {
	report, err := rover.CheckSetup(ctx, config, j.options(config, rover.Pose{}))
	if err != nil {
		return j.refusal(err)
	}
	err = printResult(j.out, report, func(w io.Writer) {
		for _, problem := range report.Problems {
			fmt.Fprintln(w, "- "+problem)
		}
		if !report.Passed {
			return
		}
		fmt.Fprintf(w, "The wiring agrees with %s. The motors would reach %.2f and %.2f m/s, for a top_speed of %g.\n",
			j.robot, report.TopSpeed[robot.Left], report.TopSpeed[robot.Right], config.Motors.TopSpeed)
		if !report.Witnessed {
			fmt.Fprintln(w, "No outside pose saw it, so make sure by eye: the left wheel turned first, and each went forward first.")
		}
	})
	if err == nil && !report.Passed {
		return errors.New("the set-up check failed")
	}
	return err
}
