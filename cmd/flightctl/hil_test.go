package main

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"flightctl/gains"
	"flightctl/internal/campaign"
	"flightctl/internal/sitl"
)

// runHIL runs the command with --json and a fresh --out folder.
func runHIL(t *testing.T, args ...string) (result hilResult, status int, stderr string) {
	t.Helper()
	var out, errs bytes.Buffer
	status = run(t.Context(), append([]string{"hil", "--json", "--out", t.TempDir()}, args...), &out, &errs)
	if err := json.Unmarshal(out.Bytes(), &result); err != nil {
		t.Fatalf("status %d, and no JSON object: %v\n%s%s", status, err, &out, &errs)
	}
	return result, status, errs.String()
}

func savedFieldWind(t *testing.T) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "table") // known by its content, not its name
	if err := fieldWindTable(t).Save(path); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestHILFliesAScenarioAndLeavesItsFiles(t *testing.T) {
	junit := filepath.Join(t.TempDir(), "new", "junit.xml")
	result, status, stderr := runHIL(t, fieldWind, "--runs", "2", "--seed", "5", "--junit", junit)
	if status != 0 || result.Autopilot != campaign.Builtin || len(result.Flights) != 2 || result.Flights[1].Seed != 6 {
		t.Fatalf("status %d: %+v\n%s", status, result, stderr)
	}
	requireArrival(t, result.Flights, 1)
	if air := result.Flights[0].Air; air.MassError != 0.1 || air.Wind != [3]float64{4, -3, 0} {
		t.Errorf("the truth was %+v", air)
	}
	paths := []string{junit}
	for _, name := range []string{"field-wind.gains", campaign.FileName, reportName, pictureName, "seed-5.csv", "seed-6.tlog"} {
		paths = append(paths, filepath.Join(result.Folder, name))
	}
	for _, path := range paths {
		if info, err := os.Stat(path); err != nil || info.Size() == 0 {
			t.Errorf("%s is missing or empty: %v", path, err)
		}
	}
}

func TestHILRepeatsASeedExactly(t *testing.T) {
	order := campaign.Order{Table: fieldWindTable(t), Seed: 3, Faults: []campaign.Fault{{Name: "packet-loss", At: 1}}}
	flights := flyEach(t, []campaign.Order{order, order})
	flights[0].WallSeconds = flights[1].WallSeconds
	if !reflect.DeepEqual(flights[0], flights[1]) {
		t.Errorf("one seed gave\n%s\n%s", describeFlight(&flights[0]), describeFlight(&flights[1]))
	}
}

func TestHILSurvivesEachFault(t *testing.T) { requireSafeFaults(t, "", 7) }

func TestHILFailsOnAnAbortUnlessItIsAllowed(t *testing.T) {
	args := []string{savedFieldWind(t), "--fault", "pilot-takeover@0.2"}
	if result, status, _ := runHIL(t, args...); status != 1 || result.Flights[0].Outcome != campaign.Aborted || result.Flights[0].Reason == "" {
		t.Errorf("status %d: %+v", status, result)
	}
	if _, status, stderr := runHIL(t, append(args, "--allow-abort")...); status != 0 {
		t.Errorf("status %d with --allow-abort: %s", status, stderr)
	}
}

func TestHILTellsHowAFlightEnded(t *testing.T) {
	table := fieldWindTable(t)
	blocked := table.Site
	blocked.Circles = append([]gains.Circle{{Radius: 1}}, blocked.Circles...) // on the take-off point
	motors := []campaign.Fault{{Name: "motor-weak", At: 1}}
	flights := flyEach(t, []campaign.Order{
		{Table: table, Air: campaign.AirOrder{Parameters: map[string]float64{"COM_OF_LOSS_T": 1}}},
		{Table: table, Faults: append(motors, motors[0], motors[0], motors[0], motors[0])},
		{Table: table, Site: &blocked},
	})
	if f := &flights[0]; f.Outcome != campaign.Refused || !strings.Contains(f.Reason, "COM_OF_LOSS_T") {
		t.Errorf("with a slow failsafe: %s", f.Verdict())
	}
	if f := &flights[1]; f.Outcome != campaign.Crashed {
		t.Errorf("with a dead motor: %s", f.Verdict())
	}
	if f := &flights[2]; !f.Collided || f.MinClearance > -1.39 {
		t.Errorf("inside an obstacle: %s", describeFlight(f))
	}
}

func TestHILRefusesBadInput(t *testing.T) {
	table := savedFieldWind(t)
	data, _ := os.ReadFile(table)
	short := filepath.Join(t.TempDir(), "short")
	if err := os.WriteFile(short, data[:len(data)/2], 0o600); err != nil {
		t.Fatal(err)
	}
	for want, args := range map[string][]string{
		"cut short":        {short},
		"missing.yaml":     {"missing.yaml"},
		"--runs is 0":      {table, "--runs", "0"},
		"such as 4,-3,0":   {table, "--wind", "4,-3"},
		"0.1 for 10%":      {table, "--mass-error", "10"},
		"choose from":      {table, "--fault", "link@3"},
		"never strike":     {table, "--fault", "gust@99"},
		"px4_sitl_default": {table, "--px4", t.TempDir()},
		"--px4 is empty":   {table, "--px4", ""},
		"not the name":     {table, "--param", "A;B=1"},
		"has no parameter": {table, "--param", "EKF2_TAU_POS=1"},
		"one flight":       {table, "--external", "udpin://127.0.0.1:0", "--runs", "2"},
		"bad link":         {table, "--external", "udp:14540"},
		"for a quadcopter": {"../../examples/unicycle-free.yaml", "--baseline"},
	} {
		if _, status, stderr := runHIL(t, args...); status != 2 || !strings.Contains(stderr, want) {
			t.Errorf("%q: status %d and %q, want 2 and %q", args, status, stderr, want)
		}
	}
}

func TestHILOnPX4(t *testing.T) {
	build := os.Getenv(sitl.BuildVariable)
	if build == "" {
		t.Skip("set " + sitl.BuildVariable + " to a PX4 SITL build")
	}
	result, status, stderr := runHIL(t, savedFieldWind(t), "--px4", build)
	if status != 0 || result.Autopilot != campaign.PX4 {
		t.Fatalf("status %d: %+v\n%s", status, result, stderr)
	}
	requireArrival(t, result.Flights, 1.5)
	if air := result.Flights[0].Air; air.MeanLatency < 0.008 || air.MeanLatency > 0.024 {
		t.Errorf("the setpoints were %g s old on arrival", air.MeanLatency)
	}
}

// Here the vehicle leans by 25 degrees, and gusts move its throttle most.
func TestHoverThrustIsUnbiasedInAStrongWind(t *testing.T) {
	air := campaign.AirOrder{Wind: &[3]float64{5.6, -4.2, 0}, MassError: -0.15, DragError: 0.3}
	flights := flyEach(t, seedsOf(4, campaign.Order{Table: fieldWindTable(t), Air: air}))
	var bias float64
	for _, f := range flights {
		if f.Outcome == campaign.Refused {
			t.Fatal(describeFlight(&f))
		}
		bias += f.Air.HoverThrustError / float64(len(flights))
	}
	if t.Logf("bias %+.1f%%", 100*bias); math.Abs(bias) > 0.02 {
		t.Error("want less than 2%")
	}
}

func TestLowStartIsReachedFromAboveUnlessTheCeilingForbidsIt(t *testing.T) {
	const low = "vehicle: {kind: quadcopter, autopilot: px4, mass: 2}\nduration: 5\nstart: [0, 0, 1]\n"
	for rest, want := range map[string]string{
		"goal: [2, 1, 2.5]\n":                          "completed", // through the height of the heading's reset
		"goal: [2, 1, 1]\nlimits: {max_height: 1.3}\n": "raise limits.max_height",
	} {
		path := filepath.Join(t.TempDir(), "low.yaml")
		if err := os.WriteFile(path, []byte(low+rest), 0o600); err != nil {
			t.Fatal(err)
		}
		if result, _, stderr := runHIL(t, path); len(result.Flights) != 1 || !strings.Contains(result.Flights[0].Verdict(), want) {
			t.Errorf("want %q for %q:\n%s", want, rest, stderr)
		}
	}
}
