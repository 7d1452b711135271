package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"sync"
	"testing"

	"flightctl/gains"
	"flightctl/hil"
	"flightctl/internal/campaign"
	"flightctl/internal/sitl"
)

// These tests measure the figures of docs/sitl.md, and print them under -v.

const (
	fieldWind = "../../examples/field-wind.yaml"
	// measureVariable chooses the autopilot: px4, or builtin for a quick look.
	measureVariable = "FLIGHTCTL_MEASURE"
)

// measuredAutopilot is the value for AirOrder.PX4.
func measuredAutopilot(t *testing.T) string {
	t.Helper()
	build := os.Getenv(sitl.BuildVariable)
	switch choice := os.Getenv(measureVariable); {
	case choice == campaign.Builtin:
		return ""
	case choice != campaign.PX4 || build == "":
		t.Skipf("set %s to builtin, or to px4 with %s", measureVariable, sitl.BuildVariable)
	}
	return build
}

func synthesized(t *testing.T, path string) (*gains.Table, error) {
	t.Helper()
	return synthesizeFile(t.Context(), &output{stdout: io.Discard, stderr: io.Discard}, path)
}

// fieldWindIn is the example's table for another forecast.
func fieldWindIn(t *testing.T, wind [3]float64) (*gains.Table, error) {
	t.Helper()
	text, err := os.ReadFile(fieldWind)
	if err != nil {
		return nil, err
	}
	return synthesizedText(t, regexp.MustCompile(`mean: \[.*\]`).ReplaceAll(text, fmt.Appendf(nil, "mean: [%.3f, %.3f, 0]", wind[0], wind[1])))
}

func synthesizedText(t *testing.T, text []byte) (*gains.Table, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "scenario.yaml")
	if err := os.WriteFile(path, text, 0o600); err != nil {
		t.Fatal(err)
	}
	return synthesized(t, path)
}

var exampleTable struct {
	sync.Once
	table *gains.Table
	err   error
}

func fieldWindTable(t *testing.T) *gains.Table {
	t.Helper()
	exampleTable.Do(func() { exampleTable.table, exampleTable.err = synthesized(t, fieldWind) })
	if exampleTable.err != nil {
		t.Fatal(exampleTable.err)
	}
	return exampleTable.table
}

// blowing is a level wind towards a direction, in turns from east to north.
func blowing(speed, turns float64) [3]float64 {
	north, east := math.Sincos(2 * math.Pi * turns)
	return [3]float64{speed * east, speed * north, 0}
}

// flyEach makes one flight for each order, on every core.
func flyEach(t *testing.T, orders []campaign.Order) []campaign.Flight {
	t.Helper()
	flights := make([]campaign.Flight, len(orders))
	errs := make([]error, len(orders))
	slots := make(chan struct{}, runtime.GOMAXPROCS(0))
	var workers sync.WaitGroup
	for i, order := range orders {
		slots <- struct{}{}
		workers.Go(func() {
			defer func() { <-slots }()
			order.Runs = 1
			var result *campaign.Campaign
			if result, errs[i] = hil.Run(t.Context(), &order); errs[i] == nil {
				flights[i] = result.Flights[0]
			}
		})
	}
	workers.Wait()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
	return flights
}

func seedsOf(count int, order campaign.Order) (orders []campaign.Order) {
	for seed := range uint64(count) {
		order.Seed = seed + 1
		orders = append(orders, order)
	}
	return orders
}

// spread is the root mean square, the least and the greatest of a figure.
func spread(flights []campaign.Flight, figure func(*campaign.Flight) float64) (rms, least, most float64) {
	least, most = math.Inf(1), math.Inf(-1)
	for i := range flights {
		value := figure(&flights[i])
		rms += value * value / float64(len(flights))
		least, most = min(least, value), max(most, value)
	}
	return math.Sqrt(rms), least, most
}

func describeFlight(f *campaign.Flight) string {
	return fmt.Sprintf("seed %d, wind %.1f, mass %+.2f, drag %+.2f: goal error %.2f m, clearance %.2f m, %s",
		f.Seed, f.Air.Wind, f.Air.MassError, f.Air.DragError, f.GoalError, f.MinClearance, f.Verdict())
}

func requireArrival(t *testing.T, flights []campaign.Flight, within float64) {
	t.Helper()
	good := 0
	for i := range flights {
		if f := &flights[i]; f.Passed() && f.GoalError <= within {
			good++
		} else {
			t.Error(describeFlight(f))
		}
	}
	_, _, goal := spread(flights, func(f *campaign.Flight) float64 { return f.GoalError })
	_, clearance, _ := spread(flights, func(f *campaign.Flight) float64 { return f.MinClearance })
	tracking, _, _ := spread(flights, func(f *campaign.Flight) float64 { return f.TrackingRMS })
	t.Logf("%d of %d ended within %g m; worst goal error %.2f m, least clearance %.2f m, tracking RMS %.2f m",
		good, len(flights), within, goal, clearance, tracking)
}

func TestMeasureTwentySeeds(t *testing.T) {
	air := campaign.AirOrder{PX4: measuredAutopilot(t), MassError: 0.1}
	flights := flyEach(t, seedsOf(20, campaign.Order{Table: fieldWindTable(t), Air: air}))
	requireArrival(t, flights, 1)
	requireEstimates(t, flights)
}

// For each forecast, eight flights have every error at its limit, and two draw theirs.
func TestMeasureWrongForecasts(t *testing.T) {
	px4 := measuredAutopilot(t)
	var orders []campaign.Order
	for direction := range 4 {
		forecast := blowing(5, float64(direction)/4)
		table, err := fieldWindIn(t, forecast)
		if err != nil {
			t.Fatalf("forecast %.1f: %v", forecast, err)
		}
		for run := range 10 {
			air := campaign.AirOrder{PX4: px4, WindSpread: 2, MassSpread: 0.15, DragSpread: 0.3}
			if corner := run + direction; run < 8 {
				off := blowing(2, float64(run+2*direction)/8)
				air = campaign.AirOrder{
					PX4: px4, Wind: &[3]float64{forecast[0] + off[0], forecast[1] + off[1], 0},
					MassError: 0.15 * float64(1-corner&2), DragError: 0.3 * float64(1-2*(corner&1)),
				}
			}
			orders = append(orders, campaign.Order{Table: table, Seed: uint64(len(orders) + 1), Air: air})
		}
	}
	flights := flyEach(t, orders)
	requireArrival(t, flights, 1.5)
	requireEstimates(t, flights)
}

func requireEstimates(t *testing.T, flights []campaign.Flight) {
	t.Helper()
	flights = slices.DeleteFunc(flights, func(f campaign.Flight) bool { return f.Outcome == campaign.Refused })
	wind, _, worstWind := spread(flights, func(f *campaign.Flight) float64 { return f.Air.WindError })
	hover, _, worstHover := spread(flights, func(f *campaign.Flight) float64 { return math.Abs(f.Air.HoverThrustError) })
	t.Logf("at engagement: wind error %.2f m/s RMS (worst %.2f), hover thrust error %.1f%% RMS (worst %.1f%%)",
		wind, worstWind, 100*hover, 100*worstHover)
	if wind > 1 || worstHover > 0.03 {
		t.Error("want the wind within 1 m/s RMS and every hover thrust within 3%")
	}
	latency, _, _ := spread(flights, func(f *campaign.Flight) float64 { return f.Air.MeanLatency })
	_, _, worstLatency := spread(flights, func(f *campaign.Flight) float64 { return f.Air.MaxLatency })
	t.Logf("from a state's sampling to its setpoint's arrival: %.1f ms, at worst %.0f ms", 1e3*latency, 1e3*worstLatency)
}

func TestMeasureAgainstThePositionController(t *testing.T) {
	order := campaign.Order{Table: fieldWindTable(t), Air: campaign.AirOrder{PX4: measuredAutopilot(t), MassError: 0.1}}
	ours := flyEach(t, seedsOf(10, order))
	order.Air.Baseline = true
	theirs := flyEach(t, seedsOf(10, order))
	for _, f := range slices.Concat(ours, theirs) {
		if f.Outcome != campaign.Completed {
			t.Error(describeFlight(&f))
		}
	}
	ratio := func(name string, figure func(*campaign.Flight) float64) float64 {
		table, _, _ := spread(ours, figure)
		baseline, _, _ := spread(theirs, figure)
		t.Logf("tracking RMS by %s: %.3f m against %.3f m, a ratio of %.2f", name, table, baseline, table/baseline)
		return table / baseline
	}
	ratio("the truth", func(f *campaign.Flight) float64 { return f.TrackingRMS })
	if !(ratio("the estimate", func(f *campaign.Flight) float64 { return f.Air.EstimatedTrackingRMS }) <= 0.7) {
		t.Error("want a ratio of at most 0.7 by the estimate")
	}
}

// faultEndings holds the autopilot's final mode for each outcome that a fault may have.
var faultEndings = map[string]map[campaign.Outcome]string{
	"estimator-reset": {campaign.Aborted: "hold"},
	"gps-loss":        {campaign.Aborted: "land"},
	"gust":            {campaign.Completed: "land", campaign.Aborted: "hold"},
	"latency":         {campaign.Aborted: "hold"},
	"link-loss":       {campaign.Aborted: "hold"},
	"motor-weak":      {campaign.Completed: "land", campaign.Aborted: "hold"},
	"packet-loss":     {campaign.Completed: "land", campaign.Aborted: "hold"},
	"pilot-takeover":  {campaign.Aborted: "position"},
	"runtime-kill":    {campaign.Aborted: "hold"},
	"runtime-stall":   {campaign.Aborted: "hold"},
}

func requireSafeFaults(t *testing.T, px4 string, moments ...float64) {
	t.Helper()
	var orders []campaign.Order
	for _, name := range hil.Faults(gains.Quadcopter) {
		for _, at := range moments {
			orders = append(orders, campaign.Order{
				Table: fieldWindTable(t), Seed: uint64(len(orders) + 1), Faults: []campaign.Fault{{Name: name, At: at}},
				Air: campaign.AirOrder{PX4: px4, MassError: 0.1},
			})
		}
	}
	for _, f := range flyEach(t, orders) {
		t.Logf("%-18v seed %2d: %-8s tilt %2.0f, stopped in %4.1f m, clearance %5.2f m; %s",
			f.Faults[0], f.Seed, f.Air.FinalMode, f.Air.MaxTiltDeg, f.Air.StopDistance, f.MinClearance, f.Verdict())
		if faultEndings[f.Faults[0].Name][f.Outcome] != f.Air.FinalMode {
			t.Errorf("%v: want one of %v", f.Faults[0], faultEndings[f.Faults[0].Name])
		}
	}
}

func TestMeasureFaults(t *testing.T) { requireSafeFaults(t, measuredAutopilot(t), 2, 7, 12) }

// The wind rises until a flight fails. Each table is made for the wind that it
// meets, and ten flights are shared among the directions that have one.
func TestMeasureWindLimit(t *testing.T) {
	const stated = 5.0 // m/s from every direction, in docs/sitl.md
	air := campaign.AirOrder{PX4: measuredAutopilot(t), MassError: 0.1}
	directions := []float64{0, 0.25, 0.5, 0.75}
	for speed := stated; ; speed++ {
		var tables []*gains.Table
		directions = slices.DeleteFunc(directions, func(direction float64) bool {
			table, err := fieldWindIn(t, blowing(speed, direction))
			if err != nil {
				t.Logf("no table for %.0f: %v", blowing(speed, direction), err)
				return true
			}
			tables = append(tables, table)
			return false
		})
		passed := passesOfTen(t, tables, air)
		t.Logf("%g m/s, from %d directions: %d of 10 flights passed", speed, len(tables), passed)
		if speed == stated && (passed < 10 || len(tables) < 4) {
			t.Error("the stated limit does not hold")
		}
		if passed < 10 {
			return
		}
	}
}

func passesOfTen(t *testing.T, tables []*gains.Table, air campaign.AirOrder) (passed int) {
	t.Helper()
	if len(tables) == 0 {
		return 0
	}
	orders := seedsOf(10, campaign.Order{Air: air})
	for i := range orders {
		orders[i].Table = tables[i%len(tables)]
	}
	for _, f := range flyEach(t, orders) {
		if f.Passed() {
			passed++
		} else {
			t.Log(describeFlight(&f))
		}
	}
	return passed
}
