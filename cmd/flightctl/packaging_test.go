package main

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

func packagingFile(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("../../packaging", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// setting is the value of a KEY=VALUE line.
func setting(text, key string) string {
	_, rest, _ := strings.Cut(text, "\n"+key+"=")
	value, _, _ := strings.Cut(rest, "\n")
	return value
}

// unitCommand parses a command line of a unit, with the package's own settings.
func unitCommand(t *testing.T, unit, key string) *cobra.Command {
	t.Helper()
	defaults := packagingFile(t, "flightctl.default")
	words := strings.Fields(os.Expand(setting(unit, key), func(name string) string { return setting(defaults, name) }))
	if len(words) == 0 {
		t.Fatalf("the unit has no %s", key)
	}
	cmd, args, err := rootCommand(&output{}).Find(words[1:])
	if err == nil {
		err = cmd.ParseFlags(args)
	}
	if err == nil {
		err = cmd.ValidateArgs(cmd.Flags().Args())
	}
	if err != nil {
		t.Fatalf("%v: %v", words, err)
	}
	return cmd
}

func TestTheServicesMoveNothingByThemselves(t *testing.T) {
	fly := unitCommand(t, packagingFile(t, "flightctl-fly.service"), "ExecStart").Flags()
	if !fly.Changed("wait") || fly.Changed("arm") || fly.Changed("in-air") {
		t.Error("the flight service does not wait for a pilot")
	}
	drive := packagingFile(t, "flightctl-drive.service")
	unitCommand(t, drive, "ExecStart")
	if !unitCommand(t, drive, "ExecStopPost").Flags().Changed("stop") {
		t.Error("the drive service does not stop the motors")
	}
	if setting(drive, "Restart") != "no" || strings.Contains(drive, "\n[Install]") {
		t.Error("the drive service could start unasked")
	}
}

func TestSystemdAcceptsTheUnits(t *testing.T) {
	if _, err := exec.LookPath("systemd-analyze"); err != nil {
		t.Skip("this needs systemd-analyze")
	}
	for _, name := range []string{"flightctl-fly.service", "flightctl-drive.service"} {
		// The check wants the program to be installed.
		unit := strings.ReplaceAll(packagingFile(t, name), "/usr/bin/flightctl", "/bin/true")
		path := filepath.Join(t.TempDir(), name)
		if err := os.WriteFile(path, []byte(unit), 0o644); err != nil {
			t.Fatal(err)
		}
		said, err := exec.Command("systemd-analyze", "verify", "--man=no", path).CombinedOutput()
		if err != nil || bytes.Contains(said, []byte(name)) {
			t.Errorf("%s: %v: %s", name, err, said)
		}
	}
}

func TestVersionAndCompletion(t *testing.T) {
	for line, want := range map[string]string{
		"--version":             "flightctl version ",
		"completion bash":       "complete -o default",
		"completion zsh":        "#compdef flightctl",
		"completion fish":       "complete -c flightctl",
		"completion powershell": "Register-ArgumentCompleter",
		"__complete roll":       "rollback",
		"__complete flash --k":  "--key",
	} {
		var stdout, stderr bytes.Buffer
		if status := run(t.Context(), strings.Fields(line), &stdout, &stderr); status != 0 || !strings.Contains(stdout.String(), want) {
			t.Errorf("%s: status %d, and no %q: %s", line, status, want, &stderr)
		}
	}
	var stdout bytes.Buffer
	var result versionResult
	run(t.Context(), []string{"--version", "--json"}, &stdout, &stdout)
	if err := json.Unmarshal(stdout.Bytes(), &result); err != nil || result.Version == "" {
		t.Errorf("got %s: %v", &stdout, err)
	}
}
