package main

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"flightctl/internal/scenario"
)

func TestEveryStarterCompletesInSimulation(t *testing.T) {
	for _, kind := range scenario.Starters() {
		path := filepath.Join(t.TempDir(), "s.yaml")
		for _, args := range [][]string{{"init", kind, "-o", path}, {"hil", path, "--out", t.TempDir()}} {
			var printed bytes.Buffer
			if status := run(t.Context(), args, &printed, &printed); status != 0 {
				t.Fatalf("%v: status %d\n%s", args, status, &printed)
			}
		}
		if schema, err := os.ReadFile(filepath.Join(filepath.Dir(path), scenario.SchemaFile)); string(schema) != scenario.Schema {
			t.Errorf("there is no schema beside the %s: %v", kind, err)
		}
	}
}

func TestInitKeepsAFileThatExists(t *testing.T) {
	path := filepath.Join(t.TempDir(), "mine.yaml")
	if err := os.WriteFile(path, []byte("mine"), 0o600); err != nil {
		t.Fatal(err)
	}
	var printed bytes.Buffer
	status := run(t.Context(), []string{"init", "unicycle", "-o", path}, &printed, &printed)
	if kept, _ := os.ReadFile(path); status != 2 || string(kept) != "mine" || !strings.Contains(printed.String(), "--force") {
		t.Errorf("status %d, the file holds %q, and it printed %s", status, kept, &printed)
	}
}
