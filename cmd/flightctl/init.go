package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"flightctl/internal/atomicfile"
	"flightctl/internal/scenario"
)

type initResult struct {
	Scenario string `json:"scenario,omitempty"` // the path written
	Schema   string `json:"schema,omitempty"`
	Text     string `json:"text,omitempty"` // with -o -
}

func initCommand(out *output) *cobra.Command {
	var path string
	var force bool
	cmd := &cobra.Command{
		Use:   "init " + strings.Join(scenario.Starters(), "|"),
		Short: "Write a commented scenario to start from",
		Long: "Write a commented scenario that works as it stands, and beside it the JSON Schema\n" +
			"that gives editors completion.",
		Example:   "  flightctl init quadcopter\n  flightctl init unicycle -o desk.yaml",
		ValidArgs: scenario.Starters(),
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return fmt.Errorf("name one of %s", strings.Join(scenario.Starters(), ", "))
			}
			return nil
		},
		RunE: func(_ *cobra.Command, args []string) error {
			text, err := scenario.Starter(args[0])
			if err != nil {
				return badInput(err)
			}
			if path == "-" {
				return printResult(out, initResult{Text: text}, func(w io.Writer) { fmt.Fprint(w, text) })
			}
			if path == "" {
				path = strings.ToLower(args[0]) + ".yaml"
			}
			result, err := writeStarter(path, text, force)
			if err != nil {
				return badInput(err)
			}
			return printResult(out, result, func(w io.Writer) {
				fmt.Fprintf(w, "Wrote %s. Try it in simulation:\n  flightctl hil %[1]s\n", result.Scenario)
			})
		},
	}
	cmd.Flags().StringVarP(&path, "output", "o", "", "the `file` to write, or - for standard output (default KIND.yaml)")
	cmd.Flags().BoolVar(&force, "force", false, "replace the file if it exists")
	return cmd
}

func writeStarter(path, text string, force bool) (initResult, error) {
	info, err := os.Stat(path)
	if err == nil && !info.Mode().IsRegular() {
		return initResult{Scenario: path}, atomicfile.Write(path, []byte(text), 0o644)
	}
	if err == nil && !force {
		return initResult{}, fmt.Errorf("%s exists: name another file with -o, or replace it with --force", path)
	}
	text = "# yaml-language-server: $schema=" + scenario.SchemaFile + "\n" + text
	if err := atomicfile.Write(path, []byte(text), 0o644); err != nil {
		return initResult{}, err
	}
	result := initResult{Scenario: path, Schema: filepath.Join(filepath.Dir(path), scenario.SchemaFile)}
	if _, err := os.Lstat(result.Schema); err == nil {
		return result, nil
	}
	return result, atomicfile.Write(result.Schema, []byte(scenario.Schema), 0o644)
}

func schemaCommand(out *output) *cobra.Command {
	return &cobra.Command{
		Use:     "schema",
		Short:   "Print the JSON Schema of scenario files",
		Example: "  flightctl schema > " + scenario.SchemaFile,
		Args:    cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			return printResult(out, json.RawMessage(scenario.Schema), func(w io.Writer) { fmt.Fprint(w, scenario.Schema) })
		},
	}
}
