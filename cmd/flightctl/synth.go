package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"flightctl/gains"
	"flightctl/internal/progress"
	"flightctl/internal/scenario"
	"flightctl/offline"
)

type synthResult struct {
	*offline.Result
	Table string           `json:"table,omitempty"`
	Risk  *gains.RiskCheck `json:"risk,omitempty"`
	Error string           `json:"error,omitempty"`
}

func synthCommand(out *output) *cobra.Command {
	var (
		options      offline.Options
		target, warm string
	)
	cmd := &cobra.Command{
		Use:   "synth SCENARIO",
		Short: "Synthesize a gain table from a scenario",
		Long: "Synthesize a gain table from a scenario, and check it by Monte Carlo.\n" +
			"A solve that fails, or a table that misses its risk, writes nothing and exits with 1.",
		Example: "  flightctl synth examples/field-wind.yaml -o field-wind.gains\n" +
			"  flightctl synth changed.yaml --warm-start field-wind.gains -o changed.gains",
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if target == "" {
				target = strings.TrimSuffix(filepath.Base(args[0]), filepath.Ext(args[0])) + ".gains"
			}
			if err := checkTableTarget(target); err != nil {
				return badInput(err)
			}
			if warm != "" {
				if options.WarmStart, err = openTable(warm); err != nil {
					return err
				}
			}
			options.Method = strings.ToLower(options.Method)
			result, err := synthesize(cmd.Context(), out, args[0], options)
			if result == nil {
				return err
			}
			if err == nil {
				err = result.Table.Save(target)
			}
			if err != nil {
				return errors.Join(err, printResult(out, synthResult{Result: result, Error: err.Error()}, func(io.Writer) {}))
			}
			r := synthResult{Result: result, Table: target, Risk: result.Table.Risk}
			return printResult(out, r, r.print)
		},
	}
	cmd.Flags().StringVarP(&target, "output", "o", "", "the `TABLE` to write (default: the scenario's name with .gains, here)")
	cmd.Flags().StringVar(&options.Method, "method", "", "piic, upiic, fgpiic or ilqg (default: the scenario's, or piic)")
	cmd.Flags().StringVar(&warm, "warm-start", "", "an earlier `TABLE` to start from")
	_ = cmd.RegisterFlagCompletionFunc("method", cobra.FixedCompletions(scenario.Methods(), cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

// checkTableTarget refuses, before the work, a path that cannot or should not take a table.
func checkTableTarget(path string) error {
	if isFolder(path) {
		return fmt.Errorf("%s is a folder: name a file, and install it there with `flightctl flash`", path)
	}
	if !isFolder(filepath.Dir(path)) {
		return fmt.Errorf("the folder %s does not exist: make it, or write the table elsewhere", filepath.Dir(path))
	}
	if info, err := os.Stat(path); err != nil || info.Size() == 0 && info.Mode().IsRegular() {
		return nil //nolint:nilerr // nothing is there to lose; saving reports any other trouble
	} else if !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not an ordinary file: name one for the table", path)
	}
	if slices.Contains([]string{".yaml", ".yml", ".plan", ".json", ".geojson"}, strings.ToLower(filepath.Ext(path))) {
		return fmt.Errorf("%s would be overwritten, and is no table: name a .gains file", path)
	}
	return nil
}

func iterations(count int) string {
	if count == 1 {
		return "1 iteration"
	}
	return fmt.Sprint(count, " iterations")
}

func (r synthResult) print(w io.Writer) {
	fmt.Fprintf(w, "%s: %d steps by %s, in %s and %.2f s; predicted cost %.6g\n",
		r.Table, r.Result.Table.Steps, r.Method, iterations(r.Iterations), r.SolveSeconds+r.CheckSeconds, r.PredictedCost)
	if r.Risk != nil {
		fmt.Fprintln(w, describeRisk(r.Risk))
	}
}

func describeRisk(r *gains.RiskCheck) string {
	return fmt.Sprintf("risk %g met on the model: %d of %d runs collide, so the chance is under %.3g at 95%% confidence",
		r.Target, r.Collisions, r.Runs, r.Upper95)
}

// synthesize solves a scenario file with a progress bar. It has a result unless the input is bad.
func synthesize(ctx context.Context, out *output, path string, options offline.Options) (*offline.Result, error) {
	s, err := offline.LoadScenario(path)
	if err != nil {
		return nil, badInput(err)
	}
	bar := progress.New(out.stderr, "synthesizing", 0)
	options.Progress = func(p offline.Progress) { bar.Set(p.Iterations, fmt.Sprintf("%s, cost %.6g", p.Phase, p.Cost)) }
	result, err := offline.Synthesize(ctx, s, options)
	bar.Done()
	if result == nil {
		return nil, badInput(err)
	}
	if warm := result.WarmStart; warm != nil {
		for _, change := range warm.Changes {
			fmt.Fprintln(out.stderr, "since the old table:", change)
		}
		if !warm.Used {
			fmt.Fprintln(out.stderr, "starting afresh:", warm.Reason)
		} else if len(warm.Changes) == 0 {
			fmt.Fprintln(out.stderr, "since the old table: nothing changed")
		}
	}
	for _, warning := range result.Warnings {
		fmt.Fprintln(out.stderr, "warning:", warning)
	}
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted: no table was written")
	}
	return result, err
}

// synthesizeFile is the table of a scenario file, for a command that takes either.
func synthesizeFile(ctx context.Context, out *output, path string) (*gains.Table, error) {
	result, err := synthesize(ctx, out, path, offline.Options{})
	if err != nil {
		return nil, err
	}
	fmt.Fprintf(out.stderr, "synthesized %d steps by %s, in %s and %.2f s\n",
		result.Table.Steps, result.Method, iterations(result.Iterations), result.SolveSeconds+result.CheckSeconds)
	return result.Table, nil
}

// openSite reads the site of a --scenario flag, about the table's origin.
func openSite(path string, table *gains.Table) (*gains.Site, error) {
	s, err := scenario.Load(path, scenario.AllowBlocked)
	if err != nil {
		return nil, badInput(err)
	}
	s.MoveOrigin(table.Site.Origin)
	return &s.Site, nil
}
