package scenario

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"flightctl/gains"
	"flightctl/internal/fence"
)

const (
	fenceDir = "../fence/testdata"

	ground = "vehicle: {kind: unicycle}\nstart: [0, 0, 0]\ngoal: [4, 0, 0]\n"
	field  = "vehicle: {kind: quadcopter, autopilot: px4, mass: 2}\nduration: 10\nstart: [0, 0, 5]\ngoal: [20, 0, 5]\n"
	paper  = "vehicle: {kind: quadcopter}\nstart: [0, 0, 0]\ngoal: [1, 2, 3]\n"
	team   = "vehicle: {kind: unicycle, radius: 0.2}\nagents:\n" +
		"- {start: [0, 0, 0], goal: [4, 0, 0]}\n- {start: [0, 1, 0], goal: [4, 1, 0]}\n- {start: [0, 2, 0], goal: [4, 2, 0]}\n"
	origin = "origin: {latitude_deg: 47.397742, longitude_deg: 8.545594}\n"
)

func mustParse(t *testing.T, text string, options ...Option) *Scenario {
	t.Helper()
	s, err := Parse("s.yaml", []byte(text), fenceDir, options...)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func expect[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s is %+v, want %+v", what, got, want)
	}
}

func samples(t testing.TB) []string {
	t.Helper()
	examples, _ := filepath.Glob("../../examples/*.yaml")
	own, _ := filepath.Glob("starters/*.yaml")
	var texts []string
	for _, path := range slices.Concat(examples, own, []string{"testdata/everything.yaml"}) {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		if strings.Contains(string(data), "\nvehicle:") { // a robot file has none
			texts = append(texts, string(data))
		}
	}
	return append(texts, ground, field, paper, team, field+"fence: yard.plan\n")
}

func checkRoundTrip(t *testing.T, s *Scenario) {
	t.Helper()
	data, err := json.Marshal(s)
	if err != nil {
		t.Fatal(err)
	}
	back, err := FromJSON(data)
	if err != nil {
		t.Fatal(err)
	}
	back.Source = s.Source
	expect(t, "the stored scenario", back, s)
}

func TestSamplesLoadAndSurviveStorage(t *testing.T) {
	for _, text := range samples(t) {
		checkRoundTrip(t, mustParse(t, text))
	}
}

// Tables carry this JSON, so the stored file must never change.
func TestAStoredScenarioStillOpens(t *testing.T) {
	data, err := os.ReadFile("testdata/everything-v1.json")
	if err != nil {
		t.Fatal(err)
	}
	stored, err := FromJSON(data)
	if err != nil {
		t.Fatal(err)
	}
	loaded, err := Load("testdata/everything.yaml")
	if err != nil {
		t.Fatal(err)
	}
	loaded.Source = ""
	// Six digits leave out what differs between processors.
	expect(t, "the scenario", fmt.Sprintf("%.6g %.6g", stored.Site.Circles[0].Center, stored.Agents), fmt.Sprintf("%.6g %.6g", loaded.Site.Circles[0].Center, loaded.Agents))
	stored.Site.Circles[0].Center, stored.Agents = loaded.Site.Circles[0].Center, loaded.Agents
	expect(t, "the scenario", stored, loaded)
}

func TestDefaultsWithAnAutopilot(t *testing.T) {
	s := mustParse(t, field)
	expect(t, "vehicle", s.Vehicle, gains.Vehicle{
		Kind: gains.Quadcopter, Autopilot: "px4", Radius: 0.3, Mass: 2, Drag: [3]float64{0.1, 0.1, 0.2}, AirDensity: 1.225,
		RateLag: 0.06, YawRateLag: 0.2, ThrustLag: 0.05, Delay: 0.03, PositionError: 0.25,
	})
	expect(t, "limits", fmt.Sprintf("%.4f %.4v", s.Limits.Tilt, s.Limits.Inputs),
		"0.6109 [{roll -3 3} {pitc -3 3} {yaw_ -1.5 1.5} {thru 6.867 37.28}]")
	expect(t, "name, dt, steps and risk", fmt.Sprint(s.Name, " ", s.Dt, s.Steps, s.Risk), "s 0.04 250 0.001")
	expect(t, "cost", s.Cost, Cost{})
	expect(t, "wind", s.Wind, gains.Wind{GustTime: 3})
	expect(t, "wind", mustParse(t, field+"wind: {mean: [1, 2]}").Wind, gains.Wind{Mean: [3]float64{1, 2}, MeanStd: 1, GustTime: 3})
}

func TestObstaclesAndLimitsCountWithoutAWeight(t *testing.T) {
	for _, text := range []string{ground, paper} {
		plain, strong := mustParse(t, text).Cost, mustParse(t, text+"cost: {state: 30}").Cost
		if plain.Obstacle <= 0 || plain.Limit <= 0 || strong.Obstacle != 30*plain.Obstacle {
			t.Errorf("the weights are %+v, and with a stronger pull %+v", plain, strong)
		}
	}
	expect(t, "zero noise", mustParse(t, ground+"noise_variance: 0").NoiseVariance, []float64{0, 0, 0})
}

func TestAnyTwoOfTheTimesGiveTheThird(t *testing.T) {
	for text, want := range map[string]string{
		"duration: 0.9\ndt: 0.03": "0.03 30", "duration: 1.01": "0.05 21", "duration: 3\nsteps: 30": "0.1 30",
		"steps: 7": "0.05 7", "duration: 0.9\ndt: 0.03\nsteps: 30": "0.03 30",
	} {
		s := mustParse(t, ground+text)
		expect(t, text, fmt.Sprint(s.Dt, s.Steps), want)
	}
}

func TestLimitsByName(t *testing.T) {
	expect(t, "limits", mustParse(t, ground+"limits: {speed: 2, y: [-1, .inf], turn_rate_deg: 180}").Limits, gains.Limits{
		States: []gains.Bound{{Name: "y", Min: -1, Max: gains.Unbounded}},
		Inputs: []gains.Bound{within("speed", 2), within("turn_rate", math.Pi)},
	})
	limits := mustParse(t, field+"limits: {body_rate: 2, pitch_rate: 1, yaw_rate: .inf, thrust: [5, 30], max_height: 9}").Limits
	expect(t, "inputs", limits.Inputs, []gains.Bound{within("roll_rate", 2), within("pitch_rate", 1), {Name: "thrust", Min: 5, Max: 30}})
	expect(t, "states", limits.States, []gains.Bound{{Name: "z", Min: -gains.Unbounded, Max: 9}})
}

func TestAHighHoverLowersTheDefaultThrust(t *testing.T) {
	for hover, want := range map[string]float64{"": 1.9, ", hover_thrust: 0.3": 1.9, ", hover_thrust: 0.76": 1.25 * math.Sqrt(1.25)} {
		inputs := mustParse(t, strings.Replace(field, "mass: 2", "mass: 2"+hover, 1)).Limits.Inputs
		if got := inputs[len(inputs)-1].Max / (2 * gains.Gravity); math.Abs(got-want) > 1e-9 {
			t.Errorf("%q: the most thrust is %g of the weight, want %g", hover, got, want)
		}
	}
}

func TestStructuresCountFromZero(t *testing.T) {
	for text, want := range map[string][][]int{
		"Centralized": nil, "decentralized": {{}, {}, {}}, `{3: [2, 1, 3], "1": [2]}`: {{1}, {}, {0, 1}},
	} {
		expect(t, text, mustParse(t, team+"policy: {structure: "+text+"}").Policy.Sees, want)
	}
	expect(t, "edges", mustParse(t, team+"formation: {edges: [[3,1]]}").Edges, [][2]int{{2, 0}})
}

func TestLatitudeAndLongitudeBecomeMetres(t *testing.T) {
	text := strings.Replace(field, "[20, 0, 5]", "{latitude_deg: 47.398242, longitude_deg: 8.546094, height: 7}", 1)
	fromStart := strings.Replace(text, "[0, 0, 5]", "{latitude_deg: 47.397742, longitude_deg: 8.545594, height: 5}", 1)
	for _, text := range []string{text + origin, text + "fence: yard.plan", text + `fence: .\yard.geojson`, fromStart} {
		// A degree is 111,178 m north and 75,488 m east there.
		expect(t, "the ends", fmt.Sprintf("%.1f", mustParse(t, text).Agents), "[{[0.0 0.0 5.0] [37.7 55.6 7.0]}]")
	}
}

func TestAGoalHeadingIsReachedTheShortWayRound(t *testing.T) {
	for trip, want := range map[string]float64{
		"start: [2, 0, 3.1]\ngoal: [0, 0, -3]":                          2*math.Pi - 3,
		"start: [0, 0, -3]\ngoal: [0, 0, 3]":                            3 - 2*math.Pi,
		"start: [0, 0, 2]\ngoal: [4, 0, -2]":                            -2, // by way of east
		"start: [0, 0, 0]\ngoal: [0, 1, -3.1416]":                       -3.1416,
		"start: [0, 0, 0]\ngoal: [1, 0, 6.28]":                          6.28,
		"start: [2, 0, 3.1]\ngoal: [0, 0, -3]\nlimits: {heading: 3.14}": -3,
		origin + "start: [-4, 0, 0]\ngoal: {latitude_deg: 47.397742, longitude_deg: 8.545594, heading_deg: 270}": -math.Pi / 2,
	} {
		if got := mustParse(t, "vehicle: {kind: unicycle}\n"+trip).Agents[0].Goal[2]; math.Abs(got-want) > 1e-12 {
			t.Errorf("%s\nends at a heading of %g, want %g", trip, got, want)
		}
	}
}

func TestABlockedWorldLoadsOnlyWhenAllowed(t *testing.T) {
	s := mustParse(t, ground+"obstacles: [{center: [4, 0], radius: 1}]", AllowBlocked)
	if err := s.Validate(); err == nil || !strings.Contains(err.Error(), "the goal is 1 m inside obstacle 1") {
		t.Errorf("got %v", err)
	}
}

func TestFaultsAreNamedWithTheirPlace(t *testing.T) {
	swap := func(text, old, with string) string { return strings.Replace(text, old, with, 1) }
	const square = "[[-1, -1], [5, -1], [5, 1], [-1, 1]]"
	for _, c := range [][2]string{
		{ground + "obstacle: []", `s.yaml:4:1: unknown key "obstacle": the nearest known key is "obstacles"`},
		{field + "limits: {tilt: 30}", `the nearest known key is "tilt_deg"`},
		{field + "obstacles:\n- {center: [9, 9], radius: 1}\n- {center: [19, 0], radius: 2.2}",
			"s.yaml:4:7: the goal is 1.2 m inside obstacle 2 (centre 19, 0; radius 2.2), at 20, 0"},
		{field + "obstacles: [{center: [0, 1.3], radius: 1.0000000001}]", "the vehicle touches obstacle 1"},
		{field + "obstacles: [{center: [0, 1.1], radius: 1}]", "of radius 0.3 m, reaches 0.2 m inside obstacle 1"},
		{field + "obstacles: [{polygon: " + square + ", keep_in: true}]", "the goal is 15 m outside the fence"},
		{ground + "obstacles: [{polygon: " + square + "}]", "mark it keep_in"},
		{swap(field, "[20, 0, 5]", "[23, 17, 5]") + "fence: yard.plan", "inside obstacle circle 1 of the fence file"},
		{ground + "obstacles: [{polygon: [[1, 1], [2, 2], [2, 1], [1, 2]]}]", "s.yaml:4:14: obstacle 1 crosses itself"},
		{ground + "obstacles: [{center: [1, 1], radius: 0,5}]", "decimal comma"},
		{ground + "obstacles: [{center: [1, 1]}]", "obstacles[1].radius is missing"},
		{swap(ground, "[4, 0, 0]", "[4, 0, 90]"), "s.yaml:3:14: a heading of 90 is more than a turn, so it seems to be in degrees"},
		{ground + "limits: {turn_rate: [-90, 90]}", "seems to be in degrees"},
		{field + "limits: {tilt_deg: 0.6}", "seems to be in radians"},
		{field + "limits: {thrust: [0.2, 0.9]}", "s.yaml:5:18: a thrust from 0.2 to 0.9 cannot hold"},
		{field + "limits: {min_height: 6}", "the start has a height of 5, below the limit of 6"},
		{field + "limits: {min_height: 6, max_height: 2}", "leave no room"},
		{ground + "limits: {speed: [2, 1]}", "leaves no room"},
		{swap(field, "[0, 0, 5]", "[0, 0, -5]"), "not in the air"},
		{swap(field, "mass: 2", "mass: 1500"), "s.yaml:1:51: vehicle.mass is 1500, and must be from 0.001 to 500 kg"},
		{swap(field, ", mass: 2", ""), "vehicle.mass is missing"},
		{swap(field, "duration: 10", ""), "duration is missing"},
		{swap(field, "[20, 0, 5]", "[47.3979, 8.5459, 5]") + origin, "seems to be a latitude and longitude"},
		{swap(swap(field, "[0, 0, 5]", "[47.3977, 8.5456, 5]"), "[20, 0, 5]", "[47.3979, 8.5459, 5]"), "s.yaml:3:8: start seems to be a latitude"},
		{swap(field, "[20, 0, 5]", "{latitude_deg: 8.546, longitude_deg: 47.398, height: 5}") + origin, "swapped"},
		{swap(field, "[20, 0, 5]", "{latitude_deg: 47.398, longitude_deg: 8.546, height: 5}"), "the site has no origin"},
		{swap(field, "[0, 0, 5]", "{lat: 47.398, lon: 8.546, height: 5}"), `the nearest known key is "latitude_deg"`},
		{field + "origin: {latitude_deg: 8.5456, longitude_deg: 47.3977}\nfence: yard.plan", "swapped"},
		{field + "fence: nowhere.plan", "s.yaml:5:8: cannot read"},
		{field + "fence: .", "not a file"},
		{field + "noise_variance: 0.1", "does not apply with an autopilot"},
		{field + "risk: 5", "must be a chance"},
		{paper + "wind: {mean: [1, 0, 0]}", "autopilot: px4"},
		{ground + "noise_variance: [1, -1, 1]", "s.yaml:4:17: noise_variance is -1"},
		{ground + "cost: {input: 0}", "cost.input is 0"},
		{ground + "cost: {state: [1, 1]}", "has 2 entries and needs 3 numbers (x, y, heading)"},
		{ground + "policy: {basis: obstacle-aware}", "needs a round obstacle"},
		{ground + "duration: 3\ndt: 0.1\nsteps: 20", "disagrees"},
		{ground + "steps: 1e9", "the limit is 200000"},
		{ground + "duration: 1e300", "the limit is 200000"},
		{team + "formation: {edges: [[0, 1]]}", "there is no agent 0: agents are numbered from 1 to 3"},
		{team + "start: [0, 0, 0]", "cannot stand beside agents"},
		{swap(team, "[4, 1, 0]", "[4, 0.3, 0]"), "s.yaml:4:28: the goal of agent 2 is 0.3 m from the goal of agent 1"},
		{large(101, 10, 0), "the limit is 100"},
		{large(1, 10, 5001), "the limit is 5000"},
		{large(40, 20_000, 0), "take at most 3933 steps"},
	} {
		if _, err := Parse("s.yaml", []byte(c[0]), fenceDir); err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("%.300s\ngot  %v\nwant %s", c[0], err, c[1])
		}
	}
}

func large(agents, steps, obstacles int) string {
	var text strings.Builder
	fmt.Fprintf(&text, "vehicle: {kind: unicycle}\nsteps: %d\nagents:\n", steps)
	for i := range agents {
		fmt.Fprintf(&text, "- {start: [0, %d, 0], goal: [9, %[1]d, 0]}\n", i)
	}
	text.WriteString("obstacles:\n")
	for i := range obstacles {
		fmt.Fprintf(&text, "- {center: [%d, -5], radius: 0.4}\n", -i)
	}
	return text.String()
}

func TestLargeProblemsLoad(t *testing.T) {
	for _, size := range [][3]int{{40, 3000, 1000}, {MaxAgents, 500, 0}, {1, MaxSteps, MaxObstacles}, {4, 50_000, 10}} {
		s := mustParse(t, large(size[0], size[1], size[2]))
		expect(t, "the size", [3]int{len(s.Agents), s.Steps, len(s.Site.Circles)}, size)
	}
}

func TestAStoredScenarioIsNotTrusted(t *testing.T) {
	data, _ := json.Marshal(mustParse(t, team+"formation: {edges: [[1, 2]]}\npolicy: {structure: {1: [2]}}\nlimits: {speed: 1}"))
	for _, change := range [][2]string{
		{`"steps":200`, `"steps":2000000000`}, {`"dt":0.05`, `"dt":0`}, {`[[0,1]]`, `[[0,3]]`}, {`[[1],`, `[[-1],`},
		{`[[1],`, `[`}, {`"start":[0,0,0]`, `"start":[0]`}, {`"state":[1,1,1]`, `"state":null`}, {`"unicycle"`, `"custom"`},
		{`"speed"`, `"thrust"`}, {`"piic"`, `""`}, {`"site":{}`, `"site":{"polygons":[{}]}`}, {`}`, ``},
	} {
		if _, err := FromJSON([]byte(strings.Replace(string(data), change[0], change[1], 1))); err == nil {
			t.Errorf("%s in place of %s was accepted", change[1], change[0])
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, text := range samples(f) {
		f.Add(text)
	}
	f.Add(ground + "obstacles:\n- &a {center: [1, 2], radius: !!float 1}\n- <<: *a\n  radius: 0x1\nname: |\n  text\n")
	stored, _ := os.ReadFile("testdata/everything-v1.json")
	f.Add(string(stored))
	yard, err := os.ReadFile(fenceDir + "/yard.plan")
	if err != nil {
		f.Fatal(err)
	}
	// No input may make the fuzzer open a file.
	loadFence := func(path string) (*fence.Fence, error) {
		if path != "yard.plan" {
			return nil, errors.New("no such fence")
		}
		return fence.Parse(path, yard)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if stored, err := FromJSON([]byte(text)); err == nil && len(stored.Agents) == 0 {
			t.Error("a stored scenario without an agent was accepted")
		}
		s, err := parse("s.yaml", []byte(text), loadFence, nil)
		if err == nil {
			checkRoundTrip(t, s)
		} else if !strings.HasPrefix(err.Error(), "s.yaml:") || strings.Contains(err.Error(), "%!") && !strings.Contains(text, "%") {
			t.Errorf("the message is malformed: %v", err)
		}
	})
}
