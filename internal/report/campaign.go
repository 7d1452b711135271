package report

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"flightctl/gains"
	"flightctl/internal/campaign"
	"flightctl/internal/figure"
)

// How much of a campaign goes on the page.
const (
	maxRuns    = 100
	maxTracks  = 200
	maxCharted = 5
	maxAgents  = 8 // of a team, in the charts
)

func openCampaign(path string, table *gains.Table) (*Report, error) {
	c, err := campaign.Load(path)
	if err != nil {
		return nil, err
	}
	if len(c.Flights) == 0 {
		return nil, fmt.Errorf("%s holds no run: run `flightctl hil` again", path)
	}
	beside := func(name string) string { return filepath.Join(filepath.Dir(path), filepath.Base(name)) }
	r := &Report{Kind: "campaign", Name: c.Name, Verdict: campaignVerdict(c)}
	if err := r.useTable(table, beside(cmp.Or(c.Table, "table.gains"))); err != nil {
		return nil, err
	}
	if c.Site != nil {
		r.site = c.Site
		r.Notes = append(r.Notes, "The map shows the site as it was flown, which is not the one that the table was made for.")
	}
	r.addCampaignFacts(c)
	r.cautionStrays(c)

	flights := slices.Clone(c.Flights)
	slices.SortStableFunc(flights, func(a, b campaign.Flight) int {
		return cmp.Or(severity(&b)-severity(&a), cmp.Compare(a.MinClearance, b.MinClearance), cmp.Compare(b.GoalError, a.GoalError))
	})
	agents := 1
	for i := range flights {
		agents = max(agents, len(flights[i].Tracks))
	}
	if r.table != nil && agents > r.table.Agents {
		return nil, fmt.Errorf("%s has %d agents and the table %q has %d: name the right one with --table", path, agents, r.table.Name, r.table.Agents)
	}
	flights = flights[:min(len(flights), maxRuns, max(maxTracks/agents, 1))]
	if len(flights) < len(c.Flights) {
		r.Notes = append(r.Notes, fmt.Sprintf("The map and the list hold the worst %d of the %d runs. The verdict and the figures above count all.",
			len(flights), len(c.Flights)))
	}
	for i := range flights {
		n := newRun(&flights[i])
		if n.charted = i < maxCharted; n.charted {
			r.loadLogs(n, beside)
		}
		r.runs = append(r.runs, n)
	}
	return r, nil
}

func severity(f *campaign.Flight) int {
	rank := slices.Index([]campaign.Outcome{campaign.Completed, campaign.Refused, campaign.Aborted, "", campaign.Crashed}, f.Outcome)
	if f.Collided {
		return max(rank, 3)
	}
	return rank
}

func newRun(f *campaign.Flight) *run {
	n := &run{name: fmt.Sprintf("seed %d", f.Seed), verdict: f.Verdict(), passed: f.Passed(), result: f, events: f.Events}
	for _, fault := range f.Faults {
		n.name += ", " + fault.String()
	}
	for agent, points := range f.Tracks {
		n.addTrack(agent, points, figure.Range{Min: -margin, Max: math.Inf(1)})
	}
	return n
}

func logsOf(f *campaign.Flight) []string {
	return slices.DeleteFunc(slices.Clone(f.Logs), func(name string) bool { return !strings.HasSuffix(name, ".csv") })
}

func (r *Report) loadLogs(n *run, beside func(string) string) {
	names := logsOf(n.result)
	for _, name := range names[:min(len(names), maxAgents)] {
		l, err := loadRecord(beside(name))
		switch {
		case err != nil:
			r.Notes = append(r.Notes, fmt.Sprintf("Some charts of %s are missing, since %s cannot be read or is empty.", n.name, name))
		case r.table == nil || l.fits(r.table):
			n.logs = append(n.logs, l)
		}
	}
}

func campaignVerdict(c *campaign.Campaign) Verdict {
	counts, collided := map[campaign.Outcome]int{}, 0
	for i := range c.Flights {
		counts[c.Flights[i].Outcome]++
		if c.Flights[i].Collided {
			collided++
		}
	}
	v := Verdict{Grade: Pass, Headline: fmt.Sprintf("%d of %d runs completed", counts[campaign.Completed], len(c.Flights))}
	for _, outcome := range []campaign.Outcome{campaign.Crashed, campaign.Aborted, campaign.Refused} {
		if counts[outcome] > 0 {
			v.Grade, v.Headline = Caution, fmt.Sprintf("%s, %d %s", v.Headline, counts[outcome], outcome)
		}
	}
	if c.Failures() > 0 {
		v.Grade = Fail
	}
	if collided > 0 {
		v.Headline = fmt.Sprintf("%d collided; %s", collided, v.Headline)
	} else {
		v.Headline += ", with no collision"
	}
	if len(c.Flights) == 1 {
		if v.Headline = c.Flights[0].Verdict(); v.Grade == Pass {
			v.Headline += ", with no collision"
		}
	}
	v.Detail = cmp.Or(map[string]string{
		campaign.Builtin: "Simulated, on the built-in autopilot.", campaign.PX4: "Simulated, on PX4.",
	}[c.Autopilot], "Simulated.") + " Results and paths are the simulator's truth."
	if c.Baseline {
		v.Detail += " This is the baseline: the position controller flew the nominal path, and the table's gains were not used."
	}
	return v
}

// cautionStrays keeps a verdict from passing runs that drove the whole table and
// ended somewhere else, as a robot on odometry alone does without knowing it.
func (r *Report) cautionStrays(c *campaign.Campaign) {
	if r.table == nil || r.Verdict.Grade == Fail || len(r.table.States) < 2*r.table.Agents {
		return
	}
	far := 0.25 // m, or a quarter of the longest trip
	if flies(r.table) {
		far = 2
	}
	for agent := range r.table.Agents {
		start, goal := position(r.table, r.table.NominalState(0), agent), position(r.table, r.table.Goal, agent)
		far = max(far, math.Hypot(goal[0]-start[0], goal[1]-start[1])/4)
	}
	strays := 0
	for i := range c.Flights {
		if f := &c.Flights[i]; f.Outcome == campaign.Completed && f.GoalError > far {
			strays++
		}
	}
	if strays == 0 {
		return
	}
	who := "it"
	if len(c.Flights) > 1 {
		who = strconv.Itoa(strays)
	}
	r.Verdict.Grade = Caution
	r.Verdict.Headline += fmt.Sprintf(", but %s ended far from the goal", who)
}

// addCampaignFacts sums up the runs in which the table engaged.
func (r *Report) addCampaignFacts(c *campaign.Campaign) {
	var clearances, goals, errors []float64
	worstEdge := 0.0
	for i := range c.Flights {
		if f := &c.Flights[i]; f.Outcome != campaign.Refused {
			clearances, goals, errors = append(clearances, clearanceOf(f)), append(goals, f.GoalError), append(errors, f.TrackingRMS)
			worstEdge = max(worstEdge, f.EdgeRMS)
		}
	}
	r.addMeasure("Least clearance", quantile(clearances, 0), "m")
	if worstEdge > 0 {
		r.addMeasure("Worst edge, RMS", worstEdge, "m")
	}
	if len(goals) < 2 {
		r.addMeasure("From the goal", quantile(goals, 1), "m")
		r.addMeasure("Tracking error, RMS", quantile(errors, 1), "m")
		return
	}
	r.addMeasure("From the goal, median", quantile(goals, 0.5), "m")
	r.addMeasure("From the goal, worst", quantile(goals, 1), "m")
	r.addMeasure("Tracking RMS, median", quantile(errors, 0.5), "m")
	r.addMeasure("Tracking RMS, worst", quantile(errors, 1), "m")
	r.summary = withData(
		chart{"runs-clearance", &figure.Lines{
			Title: "Least clearance", XLabel: "runs, in rising order", WholeX: true, YLabel: "m",
			Series: []figure.Series{ranked("", clearances)}, Levels: []figure.Level{touching},
		}},
		chart{"runs-error", &figure.Lines{
			Title: "Errors", XLabel: "runs, in rising order", WholeX: true, YLabel: "m", FromZero: true,
			Series: []figure.Series{ranked("from the goal", goals), ranked("tracking, RMS", errors)},
		}},
	)
}

// clearanceOf is NaN on an empty site.
func clearanceOf(f *campaign.Flight) float64 {
	if f.MinClearance >= campaign.NoObstacle {
		return math.NaN()
	}
	return f.MinClearance
}

func ranked(label string, values []float64) figure.Series {
	values = known(values)
	s := figure.Series{Style: figure.Style{Label: label}, Markers: len(values) <= 60}
	for _, i := range spaced(len(values), 300) {
		s.X, s.Y = append(s.X, float64(i+1)), append(s.Y, values[i])
	}
	return s
}
