package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"flightctl/internal/progress"
	"flightctl/offline"
)

// The verdicts of eval on a risk.
const (
	verdictSafe     = "safe"
	verdictUnsafe   = "unsafe"
	verdictUnproven = "unproven"
)

type evalResult struct {
	*offline.Evaluation
	// Verdict is absent when no risk is stated, unless most runs collide.
	Verdict string `json:"verdict,omitempty"`
}

func evalCommand(out *output) *cobra.Command {
	var (
		options offline.EvalOptions
		world   string
	)
	cmd := &cobra.Command{
		Use:   "eval TABLE",
		Short: "Run a table on its model by Monte Carlo, or on a changed world",
		Long: "Run a table on its model by Monte Carlo, or on a changed world.\n" +
			"Where a risk is stated, it exits with 1 if more runs collide than the risk allows.",
		Example: "  flightctl eval field-wind.gains --runs 100000\n" +
			"  flightctl eval field-wind.gains --scenario changed.yaml",
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if options.Runs < 1 {
				return badInput(fmt.Errorf("--runs is %d: give 1 or more", options.Runs))
			}
			table, err := openTable(args[0])
			if err != nil {
				return err
			}
			if world != "" {
				if options.Scenario, err = offline.LoadWorld(world); err != nil {
					return badInput(err)
				}
			}
			bar := progress.New(out.stderr, "evaluating", options.Runs)
			options.Progress = func(done int) { bar.Set(done, "") }
			e, err := offline.Evaluate(cmd.Context(), table, options)
			if bar.Done(); errors.Is(err, offline.ErrInput) {
				return badInput(err)
			} else if err != nil {
				return err
			}
			r := evalResult{e, verdict(e)}
			if err := printResult(out, r, r.print); err != nil || r.Verdict != verdictUnsafe || e.Risk == 0 {
				return err
			}
			return fmt.Errorf("risk not met: %.3g of the runs collide, and the risk is %g: synthesize again", e.CollisionRate, e.Risk)
		},
	}
	cmd.Flags().IntVar(&options.Runs, "runs", 10000, "how many runs")
	cmd.Flags().Uint64Var(&options.Seed, "seed", 1, "picks the noise; tables under one seed meet the same")
	cmd.Flags().StringVar(&world, "scenario", "", "a changed `SCENARIO` to run the table in")
	return cmd
}

func verdict(e *offline.Evaluation) string {
	switch {
	case e.Risk == 0 && e.CollisionRate > 0.5, e.Risk > 0 && e.CollisionRate > e.Risk:
		return verdictUnsafe
	case e.Risk == 0:
		return ""
	case e.CollisionUpper95 <= e.Risk:
		return verdictSafe
	}
	return verdictUnproven
}

func (r evalResult) print(w io.Writer) {
	fmt.Fprintf(w, "runs        %d\n", r.Runs)
	fmt.Fprintf(w, "cost        %.6g, deviation %.4g, median %.4g\n", r.CostMean, r.CostStd, r.CostMedian)
	fmt.Fprintf(w, "collisions  %d (%.3g%%; under %.3g%% at 95%% confidence)\n", r.Collisions, 100*r.CollisionRate, 100*r.CollisionUpper95)
	fmt.Fprintf(w, "limits      broken in %.3g%% of the runs\n", 100*r.ViolationRate)
	fmt.Fprintf(w, "runaways    %d\n", r.Runaways)
	fmt.Fprintf(w, "goal error  %.3g m\n", r.GoalError)
	if r.NominalCollides {
		fmt.Fprintln(w, "The table's nominal path collides in this world.")
	}
	switch r.Verdict {
	case verdictSafe:
		fmt.Fprintf(w, "Safe on the model: the chance of a collision is within the risk of %g.\n", r.Risk)
	case verdictUnproven:
		fmt.Fprintf(w, "Not shown to be safe: these runs cannot tell whether the risk of %g is met. Use more --runs.\n", r.Risk)
	case verdictUnsafe:
		fmt.Fprintln(w, "Not safe: synthesize a table for this world.")
	}
}
