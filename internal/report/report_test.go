package report

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"flightctl/gains"
	"flightctl/internal/campaign"
	"flightctl/internal/flightlog"
	"flightctl/internal/tabletest"
)

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// quadcopter flies east at 1 m/s, and passes an obstacle with 1.5 m to spare after 5 s.
func quadcopter(name string, steps int) *gains.Table {
	vehicle := gains.Vehicle{Kind: gains.Quadcopter, Autopilot: gains.AutopilotPX4, Mass: 1.5, Radius: 0.5}
	table := tabletest.Straight(name, vehicle, 1, steps)
	table.Site.Circles = []gains.Circle{{Center: gains.Point{5, 3}, Radius: 1}}
	table.Site.Polygons = []gains.Polygon{{Vertices: []gains.Point{{-3, -4}, {1e5, -4}, {1e5, 6}, {-3, 6}}, KeepIn: true}}
	return table
}

// writeLog logs a flight 0.25 m north of the plan. The table engages at 100 s by
// the log's clock, and is in control for the given time. Without a last event the log breaks off there.
func writeLog(tb testing.TB, base string, table *gains.Table, controlled float64, last string) string {
	tb.Helper()
	columns := flightlog.FlightColumns(table)
	csv, err := flightlog.CreateCSV(base, table, columns, flightlog.Options{Lossless: true})
	must(tb, err)
	for tick := -100; float64(tick)/50 <= controlled; tick++ {
		now, phase := float64(tick)/50, "settle"
		values := map[string]float64{"state/x": max(now, 0), "state/y": 0.25, "state/z": 5, flightlog.TickInterval: 0.02}
		if tick >= 0 {
			phase = flightlog.PhaseTrack
			values[flightlog.TableTime], values["nominal/x"], values[flightlog.TrackError], values[flightlog.TrackTube] = now, now, 0.25, 2
			values[flightlog.Clearance] = table.Site.Clearance(gains.Point{now, 0.25}) - table.Vehicle.Radius
		}
		if tick == 0 {
			csv.Event("engaged " + table.Name)
		}
		csv.Row(100+now, phase, sample(columns, func(name string) float64 { return values[name] }))
	}
	if last != "" {
		csv.Event(last)
		csv.Row(100.02+controlled, "done", nil)
	}
	must(tb, csv.Close())
	return base + ".csv"
}

// writeCampaign makes runs that each keep 0.01 m further north. Seed 2 aborts.
func writeCampaign(tb testing.TB, table *gains.Table, runs int) string {
	tb.Helper()
	dir := tb.TempDir()
	c := campaign.Campaign{Name: table.Name, Autopilot: campaign.Builtin, Table: "t.gains"}
	must(tb, table.Save(filepath.Join(dir, c.Table)))
	for seed := 1; seed <= runs; seed++ {
		north := 0.01 * float64(seed)
		f := campaign.Flight{
			Seed: uint64(seed), Outcome: campaign.Completed, MinClearance: 1.5 - north, GoalError: north, TrackingRMS: north,
			Tracks: make([]campaign.Track, table.Agents), Events: []campaign.Event{{Text: "engaged"}, {Time: 4, Text: table.Name}},
		}
		for agent := range f.Tracks {
			for _, step := range spaced(table.Steps+1, 400) {
				now := float64(step) * table.Dt
				f.Tracks[agent].Add(now, now, float64(agent)+north, position(table, table.Goal, 0)[2])
			}
		}
		if seed == 2 {
			f.Outcome, f.Reason = campaign.Aborted, "left the tube"
		}
		if seed == 2 && flies(table) {
			f.Logs = []string{filepath.Base(writeLog(tb, filepath.Join(dir, "seed-2"), table, 8, "aborted: left the tube"))}
		}
		c.Flights = append(c.Flights, f)
	}
	must(tb, c.Save(filepath.Join(dir, campaign.FileName)))
	return dir
}

func open(t *testing.T, path string) *Report {
	t.Helper()
	r, err := Open(path)
	must(t, err)
	return r
}

// saved writes the page, and returns its path and its text.
func saved(t *testing.T, r *Report) (path, text string) {
	t.Helper()
	path = filepath.Join(t.TempDir(), "report.html")
	must(t, r.Save(path))
	data, err := os.ReadFile(path)
	must(t, err)
	if bad := regexp.MustCompile(`NaN|Inf\b|ZgotmplZ|https?:|\b(src|href)=`).Find(data); bad != nil {
		t.Errorf("the page has %q", bad)
	}
	return path, string(data)
}

func shows(t *testing.T, page string, slugs ...string) {
	t.Helper()
	for _, slug := range slugs {
		if !strings.Contains(page, fmt.Sprintf("data-figure=%q", slug)) {
			t.Errorf("the page lacks the figure %q", slug)
		}
	}
}

func TestALogsVerdict(t *testing.T) {
	touched := quadcopter("t", 100)
	touched.Site.Circles[0].Radius = 2.5
	for _, c := range []struct {
		table      *gains.Table
		controlled float64
		last, want string
		grade      Grade
	}{
		{quadcopter("t", 100), 10, "completed", "Completed", Pass},
		{quadcopter("t", 100), 4, "aborted: stale state", "Aborted after 4.0 s", Fail},
		{quadcopter("t", 100), 4, "", "Cut off after 4.0 s", Fail},
		{quadcopter("t", 100), -1, "refused: no GPS", "Refused", Fail},
		{touched, 10, "completed", "Completed, and touched an obstacle or the fence", Fail},
	} {
		r := open(t, writeLog(t, filepath.Join(t.TempDir(), "f"), c.table, c.controlled, c.last))
		_, reason, _ := strings.Cut(c.last, ":")
		if v := r.Verdict; v.Headline != c.want || v.Grade != c.grade || !strings.Contains(v.Detail, reason) {
			t.Errorf("got %+v, want %q", v, c.want)
		}
		saved(t, r)
	}
}

func TestARunThatEndsFarFromItsGoalIsNoPass(t *testing.T) {
	table := tabletest.Straight("t", gains.Vehicle{Kind: gains.Unicycle}, 2, 40) // a trip of 4 m
	for goalError, want := range map[float64]Grade{0.9: Pass, 1.1: Caution} {
		dir := t.TempDir()
		c := campaign.Campaign{Table: "t.gains", Flights: []campaign.Flight{
			{Outcome: campaign.Completed, EdgeRMS: 0.3}, {Outcome: campaign.Completed, GoalError: goalError, EdgeRMS: 0.2},
		}}
		must(t, table.Save(filepath.Join(dir, c.Table)))
		must(t, c.Save(filepath.Join(dir, campaign.FileName)))
		r := open(t, dir)
		if v := r.Verdict; v.Grade != want || strings.HasSuffix(v.Headline, "1 ended far from the goal") != (want == Caution) {
			t.Errorf("%g m from the goal: %+v", goalError, v)
		}
		if !slices.Contains(r.facts, fact{"Worst edge, RMS", "0.30 m"}) {
			t.Errorf("the worst edge is not among %v", r.facts)
		}
	}
}

func TestALogsFigures(t *testing.T) {
	path := writeLog(t, filepath.Join(t.TempDir(), "f"), quadcopter("t", 100), 10, "completed")
	r := open(t, path)
	for _, want := range []fact{{"In control", "10.00 s"}, {"From the goal", "0.25 m"}, {"Least clearance", "1.25 m"}, {"Tracking error, RMS", "0.25 m"}} {
		if !slices.Contains(r.facts, want) {
			t.Errorf("no %v in %v", want, r.facts)
		}
	}
	_, page := saved(t, r)
	shows(t, page, "map", "height", "clearance", "error", "command-4", "wind", "thrust", "timing", "convergence", "gain-pattern")

	if _, err := OpenWith(path, tabletest.Straight("other", gains.Vehicle{Kind: gains.Unicycle}, 1, 5)); err == nil {
		t.Error("a unicycle's table was taken for a flight's")
	}
	must(t, os.Remove(flightlog.TablePath(path)))
	_, page = saved(t, open(t, path))
	shows(t, page, "map", "height", "clearance", "error", "command-4")
	if !strings.Contains(page, "f.gains is missing") {
		t.Error("the page does not say that the table is missing")
	}
}

func TestATablesVerdict(t *testing.T) {
	table := quadcopter("t", 100)
	if r := fromTable(table); r.Verdict.Grade != Caution || !slices.Contains(r.facts, fact{"Least planned clearance", "1.50 m"}) {
		t.Errorf("unchecked: %+v, %v", r.Verdict, r.facts)
	}
	table.Risk = &gains.RiskCheck{Target: 0.001, Upper95: 0.0006, Runs: 5000}
	if v := fromTable(table).Verdict; v.Grade != Pass || !strings.Contains(v.Detail, "0.06%") {
		t.Errorf("checked: %+v", v)
	}
	table.Site.Circles[0].Radius = 2.6
	if v := fromTable(table).Verdict; v.Grade != Fail {
		t.Errorf("touching: %+v", v)
	}
}

func TestThePatternKeepsForbiddenWeightsBlank(t *testing.T) {
	for _, agents := range []int{4, 40} {
		table := tabletest.Straight("team", gains.Vehicle{Kind: gains.Unicycle}, agents, 1)
		g := gainPattern(table)
		for i, row := range g.Values {
			sum := 0.0
			for j, v := range row {
				if sum += v; v != 0 && i*agents/len(g.Rows) != j*agents/len(g.Columns) {
					t.Errorf("%d agents: %s has a weight on %s", agents, g.Rows[i], g.Columns[j])
				}
			}
			if sum == 0 {
				t.Errorf("%d agents: %s has no weight", agents, g.Rows[i])
			}
		}
	}
}

func TestPagesStaySmall(t *testing.T) {
	team := tabletest.Straight("team", gains.Vehicle{Kind: gains.Unicycle}, 40, 20)
	team.Edges = [][2]int{{0, 1}}
	many := open(t, writeCampaign(t, quadcopter("many", 400), 300))
	if v := many.Verdict; v.Grade != Fail || v.Headline != "299 of 300 runs completed, 1 aborted, with no collision" {
		t.Errorf("got %+v", v)
	}
	if got := many.runs[0].name + ", " + many.runs[1].name; got != "seed 2, seed 300" {
		t.Errorf("the worst runs are %s", got)
	}
	for _, r := range []*Report{many, fromTable(quadcopter("long", 10000)), open(t, writeCampaign(t, team, 20))} {
		_, page := saved(t, r)
		t.Logf("%s: %d KiB", r.Name, len(page)>>10)
		if len(page) > 2<<20 {
			t.Errorf("%s takes %d KiB", r.Name, len(page)>>10)
		}
		if r.Name == "team" {
			shows(t, page, "separation", "formation")
		}
	}
}

func TestThinningKeepsASpikeOfOneTick(t *testing.T) {
	x := sample(spaced(100000, 100000), func(i int) float64 { return float64(i) })
	y := make([]float64, len(x))
	y[0], y[31415], y[31416] = math.NaN(), 9, -4
	x, y = envelope(x, y, 50)
	if len(y) > 100 || !slices.IsSorted(x) || x[slices.Index(y, 9)] != 31415 || x[slices.Index(y, -4)] != 31416 {
		t.Errorf("got %v at %v", y, x)
	}
}

func TestACustomModelOfOneStateHasAPage(t *testing.T) {
	table := &gains.Table{
		Header: gains.Header{
			Dt: 1, Steps: 1, Agents: 1, States: []string{"level"}, Inputs: []string{"valve"}, Goal: []float64{0},
			Vehicle: gains.Vehicle{Kind: gains.Custom},
		},
		NominalStates: []float64{1, 0}, NominalInputs: []float64{1}, Gains: []float64{-1}, Covariances: []float64{0, 0},
		InputMin: []float64{math.Inf(-1)}, InputMax: []float64{math.Inf(1)},
	}
	must(t, table.Validate())
	_, page := saved(t, fromTable(table))
	shows(t, page, "command-1", "gain-pattern")
}

func TestEveryFigureSaves(t *testing.T) {
	paths, err := open(t, writeCampaign(t, quadcopter("t", 100), 3)).SaveFigures(t.TempDir(), "svg")
	must(t, err)
	names := sample(paths, filepath.Base)
	for _, want := range []string{"map.svg", "height.svg", "timing.svg", "runs-error.svg", "convergence.svg", "gain-pattern.svg"} {
		if !slices.Contains(names, want) {
			t.Errorf("no %s in %v", want, names)
		}
	}
}

func TestWrongFilesAreNamed(t *testing.T) {
	dir := t.TempDir()
	for name, c := range map[string][2]string{
		"a.yaml":  {"name: field\nvehicle: {kind: unicycle}\n", "not a table, a log or a campaign"},
		"b.csv":   {"", "not a table, a log or a campaign"},
		"c.csv":   {"time,phase,events,log_version\n", "no rows"},
		"d.gains": {string(tabletest.File(t, "t", 2)[:99]), "cut short"},
		"e.json":  {`{"format":"other"}`, "not a campaign"},
		"f.tlog":  {"", "f.csv"},
	} {
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(c[0]), 0o644))
		if _, err := Open(filepath.Join(dir, name)); err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("%s: got %v, want %q", name, err, c[1])
		}
	}
}

// FuzzLog checks that whatever reads as a log also makes a page.
func FuzzLog(f *testing.F) {
	f.Add("time,phase,state/x,state/y,command/speed,table/time,events,log_version\n0,wait,0,0,,,,1\n1,track,1,1,2,0,completed,1\n")
	f.Add("time,phase,state/x_9,state/y_9,tick/interval,events,log_version\n5,track,1e300,,0,,1\n-3e38,track,1,1,1,,1\n")
	path := filepath.Join(f.TempDir(), "f.csv")
	f.Fuzz(func(t *testing.T, text string) {
		must(t, os.WriteFile(path, []byte(text), 0o644))
		if r, err := Open(path); err == nil {
			must(t, r.Save(path+".html"))
		}
	})
}
