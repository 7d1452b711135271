package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"flightctl/gains"
	"flightctl/internal/campaign"
	"flightctl/internal/rover/rovertest"
)

func runOnGround(t *testing.T, status int, args ...string) (stdout []byte, stderr string) {
	t.Helper()
	var out, errs bytes.Buffer
	if got := run(t.Context(), args, &out, &errs); got != status {
		t.Fatalf("%v: status %d, want %d\n%s%s", args, got, status, &out, &errs)
	}
	return out.Bytes(), errs.String()
}

func saveArc(t testing.TB, arc rovertest.Arc) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "arc.gains")
	if err := arc.Table().Save(path); err != nil {
		t.Fatal(err)
	}
	return path
}

func deskTable(t *testing.T, name string) (string, *gains.Table) {
	t.Helper()
	path := filepath.Join(t.TempDir(), name+".gains")
	runOnGround(t, 0, "synth", "../../examples/"+name+".yaml", "-o", path)
	table, err := gains.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	return path, table
}

func TestTheDeskRobotReachesItsGoalForTwentySeeds(t *testing.T) {
	stdout, _ := runOnGround(t, 0, "hil", "../../examples/desk-robot.yaml", "--runs", "20", "--out", t.TempDir(), "--json")
	var result campaign.Campaign
	if err := json.Unmarshal(stdout, &result); err != nil || result.Autopilot != "none" || len(result.Flights) != 20 {
		t.Fatalf("%v:\n%s", err, stdout)
	}
	for _, f := range result.Flights {
		if !f.Passed() || f.GoalError > 0.1 {
			t.Errorf("%+v", f)
		}
	}
}

func TestDriveRefusesBadInput(t *testing.T) {
	// No board has these pins, so no wheel can turn wherever this test runs.
	robot := filepath.Join(t.TempDir(), "robot.yaml")
	if err := os.WriteFile(robot, []byte(`
wheels: {radius: 0.03, track: 0.15}
motors: {driver: h-bridge, top_speed: 1, left: {chip: none, pwm: 0, forward: A}, right: {chip: none, pwm: 1, forward: B}}
encoders: {counts_per_turn: 9000, left: {a: C, b: D}, right: {a: E, b: F}}
`), 0o644); err != nil {
		t.Fatal(err)
	}
	one, team := saveArc(t, rovertest.Arc{Seconds: 1}), saveArc(t, rovertest.Arc{Seconds: 1, Sees: rovertest.Ring()})
	for want, args := range map[string][]string{
		"name the table":      {},
		"--agent 1 to 4":      {team},
		"there is no agent 0": {team, "--agent", "0"},
		"there is no agent 2": {one, "--agent", "2"},
		"no PWM chip":         {one},
		"kernel's buffer":     {one, "--simulate"},
		"no wheel has turned": {"--check"},
		"[check stop]":        {"--check", "--stop"},
	} {
		if _, stderr := runOnGround(t, 2, append([]string{"drive", "--robot", robot, "--log-dir", t.TempDir()}, args...)...); !strings.Contains(stderr, want) {
			t.Errorf("%v: want %q, got %s", args, want, stderr)
		}
	}
	if _, stderr := runOnGround(t, 1, "drive", "--stop", "--robot", robot); !strings.Contains(stderr, "cut the motors' power") {
		t.Errorf("--stop: %s", stderr)
	}
}
