package main

import (
	"encoding/json"
	"fmt"
	"io"
)

// output is where a command prints: results to stdout, progress to stderr.
type output struct {
	stdout, stderr io.Writer
	json           bool // --json
	printed        bool // the JSON object is out
}

// printResult prints a command's one result: as JSON with --json, or else by text.
func printResult[T any](out *output, result T, text func(w io.Writer)) error {
	if !out.json {
		text(out.stdout)
		return nil
	}
	encoder := json.NewEncoder(out.stdout)
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(result); err != nil {
		return fmt.Errorf("cannot print the result: %w", err)
	}
	out.printed = true
	return nil
}

// reportFailure keeps the promise of one JSON object when a command has failed
// before it had a result.
func (out *output) reportFailure(err error) {
	if out.json && !out.printed {
		_ = printResult(out, map[string]string{"error": err.Error()}, nil)
	}
}
