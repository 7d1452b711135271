package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"flightctl/gains"
	"flightctl/internal/identify"
	"flightctl/internal/sitl"
)

const identifyExample = "../../examples/identify.yaml"

// The simulated vehicle, of which identify is told only the mass.
const (
	learnedMass, learnedHover              = 1.8, 0.56
	learnedForward, learnedLeft, learnedUp = 0.15, 0.13, 0.27
)

// vehicleBlock describes that vehicle, with every figure that identify fits scaled.
func vehicleBlock(scale float64) string {
	return fmt.Sprintf("vehicle: {kind: quadcopter, autopilot: px4, radius: 0.4, mass: %g, hover_thrust: %g, "+
		"drag: [%g, %g, %g], rate_lag: %g, delay: %g}\n", learnedMass, scale*learnedHover,
		scale*learnedForward, scale*learnedLeft, scale*learnedUp, scale*0.06, scale*0.03)
}

// withVehicle saves a scenario with another vehicle block, and always the same limit on thrust.
func withVehicle(t *testing.T, scenario, block string) string {
	t.Helper()
	text, err := os.ReadFile(scenario)
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "scenario.yaml")
	// The default would follow the hover thrust, and hold back a table that has that too high.
	text = bytes.Replace(text, []byte("limits: {"), fmt.Appendf(nil, "limits: {thrust: %.1f, ", 1.9*learnedMass*gains.Gravity), 1)
	if err := os.WriteFile(path, regexp.MustCompile(`(?m)^vehicle:.*\n`).ReplaceAllLiteral(text, []byte(block)), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// learn flies the example on the true vehicle, checks what each log gives, and returns the first's block.
func learn(t *testing.T, hilArgs ...string) (block string) {
	t.Helper()
	flown, status, stderr := runHIL(t, append([]string{identifyExample}, hilArgs...)...)
	if status != 0 {
		t.Fatalf("hil: status %d\n%s", status, stderr)
	}
	for i, flight := range flown.Flights {
		log := filepath.Join(flown.Folder, fmt.Sprintf("seed-%d.tlog", flight.Seed))
		var out, errs bytes.Buffer
		var got identifyResult
		status := run(t.Context(), []string{"identify", log, "--json", "--mass", fmt.Sprint(learnedMass)}, &out, &errs)
		if err := json.Unmarshal(out.Bytes(), &got); status != 0 || err != nil {
			t.Fatalf("identify: status %d, %v\n%s", status, err, &errs)
		}
		miss := func(f identify.Figure, truth, allowed float64) string {
			if !f.Determined || math.Abs(f.Value/truth-1) > allowed {
				t.Errorf("seed %d: %+v is not within %g%% of %g", flight.Seed, f, 100*allowed, truth)
			}
			return fmt.Sprintf("%+.1f%% (+- %.1f)", 100*(f.Value/truth-1), 100*f.Uncertainty/truth)
		}
		t.Logf("seed %d: hover thrust %s, forward drag %s, left drag %s, rate lag %.3f s, delay %.3f s", flight.Seed,
			miss(got.HoverThrust, flight.Air.HoverThrust, 0.02), miss(got.Drag[0], learnedForward, 0.15),
			miss(got.Drag[1], learnedLeft, 0.15), got.RateLag.Value, got.Delay.Value)
		if i == 0 {
			block = got.VehicleYAML
		}
	}
	return block
}

func TestIdentifyLearnsTheSimulatedVehicle(t *testing.T) {
	block := learn(t, "--vehicle", withVehicle(t, identifyExample, vehicleBlock(1)))
	if !strings.Contains(block, "radius: 0.4") {
		t.Errorf("the block has lost the table's radius:\n%s", block)
	}
}

func TestIdentifyOnPX4(t *testing.T) {
	build := os.Getenv(sitl.BuildVariable)
	if build == "" {
		t.Skip("set " + sitl.BuildVariable + " to a PX4 SITL build")
	}
	learn(t, "--px4", build, "--vehicle", withVehicle(t, identifyExample, vehicleBlock(1)), "--runs", "5")
}

// Each table meets the same gusts, on other seeds than the one that was learned from.
func TestMeasureIdentifiedFiguresTrackBetter(t *testing.T) {
	onTruth := []string{"--vehicle", withVehicle(t, identifyExample, vehicleBlock(1))}
	if build := measuredAutopilot(t); build != "" {
		onTruth = append(onTruth, "--px4", build)
	}
	learned := learn(t, onTruth...)
	for _, scenario := range []string{identifyExample, fieldWind} {
		t.Run(filepath.Base(scenario), func(t *testing.T) {
			identified := meanTracking(t, "identified", append(onTruth, withVehicle(t, scenario, learned)))
			for _, scale := range []float64{0.7, 1.3} {
				off := meanTracking(t, fmt.Sprint("figures times ", scale), append(onTruth, withVehicle(t, scenario, vehicleBlock(scale))))
				if identified >= off {
					t.Errorf("the identified table tracks to %.3f m, and one with figures times %g to %.3f m", identified, scale, off)
				}
			}
		})
	}
}

// meanTracking flies ten times, and returns the tracking error by the autopilot's estimate.
func meanTracking(t *testing.T, name string, hilArgs []string) (mean float64) {
	t.Helper()
	flown, _, stderr := runHIL(t, append(hilArgs, "--runs", "10", "--seed", "11")...)
	if len(flown.Flights) == 0 {
		t.Fatalf("%s: nothing flew\n%s", name, stderr)
	}
	var byTruth, wind float64
	count := float64(len(flown.Flights))
	for _, flight := range flown.Flights {
		if flight.Outcome != "completed" {
			t.Fatalf("%s: a flight was %s: %s\n%s", name, flight.Outcome, flight.Reason, stderr)
		}
		mean += flight.Air.EstimatedTrackingRMS / count
		byTruth += flight.TrackingRMS / count
		wind += flight.Air.WindError / count
	}
	t.Logf("%s: tracking RMS %.4f m by the estimate, %.3f m by the truth; wind error %.2f m/s", name, mean, byTruth, wind)
	return mean
}

func TestIdentifyRefusesWhatIsNotALog(t *testing.T) {
	for want, args := range map[string][]string{
		"no MAVLink heartbeat": {identifyExample}, "missing.tlog": {"missing.tlog"}, "kilograms": {"any.tlog", "--mass", "1500"},
	} {
		var printed bytes.Buffer
		if status := run(t.Context(), append([]string{"identify"}, args...), &printed, &printed); status != 2 || !strings.Contains(printed.String(), want) {
			t.Errorf("%v: status %d: %s", args, status, &printed)
		}
	}
}
