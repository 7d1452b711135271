package main

import (
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"flightctl/internal/figure"
	"flightctl/internal/progress"
	"flightctl/internal/study"
)

type studyResult struct {
	Studies []savedStudy `json:"studies"`
}

type savedStudy struct {
	*study.Result
	Figure string `json:"figure"`
}

func studyCommand(out *output) *cobra.Command {
	var (
		options        study.Options
		folder, format string
	)
	cmd := &cobra.Command{
		Use:   "study [NAME]",
		Short: "Rerun one of the paper's experiments, or all four",
		Long: "Rerun one of the paper's experiments, as a table and a figure. NAME is\n\n" +
			"  smoothers  the smoothers against ILQG, with and without obstacles\n" +
			"  gamma      the barrier's gamma against collisions\n" +
			"  formation  four structures of who sees whom\n" +
			"  basis      the linear and the obstacle-aware basis, as the radii grow\n" +
			"  all        all four, which is the default",
		Example:   "  flightctl study gamma\n  flightctl study all --runs 1000 --out figures --format svg",
		Args:      cobra.MaximumNArgs(1),
		ValidArgs: append(study.Names(), "all"),
		RunE: func(cmd *cobra.Command, args []string) error {
			names := study.Names()
			if len(args) == 1 && !strings.EqualFold(args[0], "all") {
				name := strings.ToLower(args[0])
				if !slices.Contains(names, name) {
					return badInput(fmt.Errorf("there is no study %q: choose %s or all", args[0], strings.Join(names, ", ")))
				}
				names = []string{name}
			}
			if format = strings.ToLower(format); format != "png" && format != "svg" {
				return badInput(fmt.Errorf("--format is %q: write png or svg", format))
			}
			if cmd.Flags().Changed("runs") && options.Runs < 1 {
				return badInput(fmt.Errorf("--runs is %d: give 1 or more", options.Runs))
			}
			if err := os.MkdirAll(folder, 0o755); err != nil {
				return badInput(fmt.Errorf("%w: name another folder with --out", err))
			}
			var result studyResult
			for _, name := range names {
				bar := progress.New(out.stderr, name, 0)
				options.Progress = func(doing string) { bar.Set(0, doing) }
				r, err := study.Run(cmd.Context(), name, options)
				if bar.Done(); err != nil {
					return err
				}
				saved := savedStudy{r, filepath.Join(folder, name+"."+format)}
				if err := figure.Save(saved.Figure, r.Panels...); err != nil {
					return err
				}
				result.Studies = append(result.Studies, saved)
			}
			return printResult(out, result, result.print)
		},
	}
	cmd.Flags().IntVar(&options.Runs, "runs", 0, "runs for each row (default: 10,000, and 1,000 for basis)")
	cmd.Flags().Uint64Var(&options.Seed, "seed", 1, "picks the noise, which every row meets")
	cmd.Flags().StringVar(&folder, "out", filepath.Join("out", "study"), "the `folder` for the figures")
	cmd.Flags().StringVar(&format, "format", "png", "of the figures: png or svg")
	return cmd
}

func (r studyResult) print(w io.Writer) {
	for i, s := range r.Studies {
		if i > 0 {
			fmt.Fprintln(w)
		}
		fmt.Fprintf(w, "%s (%d runs each)\n", s.Title, s.Rows[0].Runs)
		columns := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
		fmt.Fprintln(columns, "case\tcontroller\tcost\tdeviation\tcollisions\trunaways\titerations")
		for _, row := range s.Rows {
			fmt.Fprintf(columns, "%s\t%s\t%.2f\t%.2f\t%.2f%%\t%d\t%d\n",
				row.Case, row.Controller, row.CostMean, row.CostStd, 100*row.CollisionRate, row.Runaways, row.Iterations)
		}
		_ = columns.Flush()
		for _, basis := range slices.Sorted(maps.Keys(s.Survived)) {
			fmt.Fprintf(w, "The %s basis survives radii that grow by %.2f m.\n", basis, s.Survived[basis])
		}
		fmt.Fprintln(w, "Figure:", s.Figure)
	}
}
