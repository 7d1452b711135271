package main

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"flightctl/gains"
	"flightctl/internal/report"
)

type reportOptions struct {
	file, table, figures, format string
}

type reportResult struct {
	File    string       `json:"file"`
	Kind    string       `json:"kind"`
	Grade   report.Grade `json:"grade"`
	Verdict string       `json:"verdict"`
	Figures []string     `json:"figures,omitempty"`
}

func reportCommand(out *output) *cobra.Command {
	var options reportOptions
	cmd := &cobra.Command{
		Use:   "report LOG|TABLE|CAMPAIGN",
		Short: "Make an HTML page or figures from a log, a table or a campaign",
		Long: "Make one self-contained HTML page: the verdict, a map with a replay, and charts.\n" +
			"A log is the .csv of fly or drive; a campaign is the folder that hil left.",
		Example: "  flightctl report out/field-wind -o field-wind.html\n" +
			"  flightctl report field-wind.gains -o plan.png\n" +
			"  flightctl report out/field-wind/seed-1.csv --figures figures --format svg",
		Args: cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error { return makeReport(out, args[0], &options) },
	}
	flags := cmd.Flags()
	flags.StringVarP(&options.file, "output", "o", "", "the `file` to write: .html, or .png or .svg for the map alone (default: the input's name with .html, here)")
	flags.StringVar(&options.table, "table", "", "the `table` that was flown (default: the copy beside the log)")
	flags.StringVar(&options.figures, "figures", "", "also save every figure in this `folder`")
	flags.StringVar(&options.format, "format", "png", "of the figures: png or svg")
	return cmd
}

func makeReport(out *output, path string, options *reportOptions) error {
	file, format := options.file, strings.ToLower(options.format)
	if file == "" {
		whole, _ := filepath.Abs(path)
		file = strings.TrimSuffix(filepath.Base(whole), filepath.Ext(whole)) + ".html"
	}
	if err := report.CheckName(file); err != nil {
		return badInput(err)
	}
	if format != "png" && format != "svg" {
		return badInput(fmt.Errorf("--format is %q: write png or svg", options.format))
	}
	var table *gains.Table
	var err error
	if options.table != "" {
		if table, err = openTable(options.table); err != nil {
			return err
		}
	}
	r, err := report.OpenWith(path, table)
	if err != nil {
		return badInput(err)
	}
	for _, note := range r.Notes {
		fmt.Fprintln(out.stderr, note)
	}
	result := reportResult{File: file, Kind: r.Kind, Grade: r.Verdict.Grade, Verdict: r.Verdict.Headline}
	if err := r.Save(file); err != nil {
		return err
	}
	if options.figures != "" {
		if result.Figures, err = r.SaveFigures(options.figures, format); err != nil {
			return err
		}
	}
	return printResult(out, result, func(w io.Writer) {
		fmt.Fprintf(w, "%s\nWrote %s\n", result.Verdict, file)
		if len(result.Figures) > 0 {
			fmt.Fprintf(w, "Wrote %d figures to %s\n", len(result.Figures), options.figures)
		}
	})
}
