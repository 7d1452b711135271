package report

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"flightctl/gains"
	"flightctl/internal/campaign"
	"flightctl/internal/figure"
	"flightctl/internal/flightlog"
)

// record is one vehicle's log, on the table's clock.
type record struct {
	*flightlog.Log
	agent    int
	suffix   string    // of its states' names: "_2" in a team
	time     []float64 // for each row
	zero     float64   // the log's own time at engagement, or at its start
	from, to int       // the rows in which the table was in control; equal if it never was
}

func loadRecord(path string) (*record, error) {
	log, err := flightlog.Load(path)
	if err != nil {
		return nil, err
	}
	if len(log.Time) == 0 {
		return nil, fmt.Errorf("%s has no rows: the run ended before it had anything to log", path)
	}
	l := &record{Log: log, zero: log.Time[0]}
	for _, name := range log.Columns {
		if number, ok := strings.CutPrefix(name, flightlog.State+"x_"); ok {
			if agent, err := strconv.Atoi(number); err == nil && agent > 0 {
				l.agent, l.suffix = agent-1, "_"+number
				break
			}
		}
	}
	if first := slices.Index(log.Phase, flightlog.PhaseTrack); first >= 0 {
		l.from, l.to, l.zero = first, first, log.Time[first]
		for l.to < len(log.Phase) && log.Phase[l.to] == flightlog.PhaseTrack {
			l.to++
		}
		if elapsed := log.Column(flightlog.TableTime); elapsed != nil && figure.Drawable(elapsed[first]) {
			l.zero -= elapsed[first]
		}
	}
	l.time = sample(log.Time, func(t float64) float64 { return t - l.zero })
	return l, nil
}

func (l *record) engaged() bool { return l.to > l.from }

// controlled is a column over the rows in which the table was in control.
func (l *record) controlled(name string) []float64 {
	if column := l.Column(name); column != nil {
		return column[l.from:l.to]
	}
	return nil
}

// path is the positions under a prefix such as flightlog.State.
func (l *record) path(prefix string) (points campaign.Track) {
	x, y, z := l.Column(prefix+"x"+l.suffix), l.Column(prefix+"y"+l.suffix), l.Column(prefix+"z"+l.suffix)
	if z == nil {
		z = make([]float64, len(x))
	}
	for i := range min(len(x), len(y)) {
		points = append(points, [4]float64{l.time[i], x[i], y[i], z[i]})
	}
	return points
}

func (l *record) events() []campaign.Event {
	return sample(l.Events, func(e flightlog.Event) campaign.Event {
		return campaign.Event{Time: e.Time - l.zero, Text: e.Text}
	})
}

func openLog(path string, table *gains.Table) (*Report, error) {
	l, err := loadRecord(path)
	if err != nil {
		return nil, err
	}
	r := &Report{Kind: "log", Name: filepath.Base(path)}
	if err := r.useTable(table, flightlog.TablePath(path)); err != nil {
		return nil, err
	}
	if r.table != nil && !l.fits(r.table) {
		return nil, fmt.Errorf("%s is not a log of the table %q: its states are others; name the right one with --table", path, r.table.Name)
	}
	if l.Truncated {
		r.Notes = append(r.Notes, "The log's last row was cut short, as by a kill or a full disk, and is left out.")
	}
	r.Verdict = l.verdict(r.table)
	n := &run{
		name: filepath.Base(path), verdict: r.Verdict.Headline, passed: r.Verdict.Grade == Pass,
		logs: []*record{l}, events: l.events(), charted: true,
	}
	window := figure.Range{Min: math.Inf(-1), Max: math.Inf(1)}
	if l.engaged() {
		window = figure.Range{Min: -margin, Max: l.time[l.to-1] + margin}
	}
	n.addTrack(l.agent, l.path(flightlog.State), window)
	r.runs = []*run{n}
	r.addLogFacts(l)
	return r, nil
}

func (l *record) fits(table *gains.Table) bool {
	if l.agent >= table.Agents {
		return false
	}
	own := len(table.States) / table.Agents
	return !slices.ContainsFunc(table.States[l.agent*own:][:own], func(name string) bool {
		return l.Column(flightlog.State+name) == nil
	})
}

// outcome is what the runtime logged as its result. A killed one logged none.
func (l *record) outcome() (outcome campaign.Outcome, reason string) {
	for _, event := range slices.Backward(l.Events) {
		word, reason, _ := strings.Cut(event.Text, ":")
		if outcome := campaign.Outcome(word); slices.Contains([]campaign.Outcome{campaign.Completed, campaign.Aborted, campaign.Refused}, outcome) {
			return outcome, strings.TrimSpace(reason)
		}
	}
	return "", ""
}

func (l *record) verdict(table *gains.Table) Verdict {
	const basis = "All figures are the vehicle's own estimates."
	outcome, reason := l.outcome()
	if reason == "" && outcome != campaign.Completed && len(l.Events) > 0 {
		reason = "its last event is “" + l.Events[len(l.Events)-1].Text + "”"
	}
	if reason != "" {
		reason = ": " + reason
	}
	if !l.engaged() {
		return Verdict{Fail, "Refused", "The table never engaged" + reason + "."}
	}
	end := l.time[l.to-1]
	v := Verdict{Fail, fmt.Sprintf("Aborted after %.1f s", end), "Control ended early" + reason + ". " + basis}
	switch {
	case outcome == campaign.Completed:
		v = Verdict{Pass, "Completed", "The table ran to its end. " + basis}
	case outcome == "" && (l.to == len(l.time) || table == nil || end >= table.Duration()-table.Dt):
		v = Verdict{Fail, fmt.Sprintf("Cut off after %.1f s", end),
			"The log ends without an outcome, as after a kill, a power cut or a full disk" + reason + ". " + basis}
	}
	if clearance := l.Column(flightlog.Clearance); clearance != nil && quantile(clearance[l.from:], 0) < 0 {
		v.Grade, v.Headline = Fail, v.Headline+", and touched an obstacle or the fence"
	}
	return v
}

func (r *Report) addLogFacts(l *record) {
	if !l.engaged() {
		return
	}
	r.addMeasure("In control", l.time[l.to-1], "s")
	if path := l.path(flightlog.State); r.table != nil && hasPositions(r.table) && path != nil {
		goal := position(r.table, r.table.Goal, l.agent)
		r.addMeasure("From the goal", distance([3]float64(path[l.to-1][1:]), goal), "m")
	}
	if clearance := l.Column(flightlog.Clearance); clearance != nil {
		r.addMeasure("Least clearance", quantile(clearance[l.from:], 0), "m")
	}
	r.addMeasure("Tracking error, RMS", rootMeanSquare(l.controlled(flightlog.TrackError)), "m")
	r.addMeasure("Tracking error, worst", quantile(l.controlled(flightlog.TrackError), 1), "m")
	r.addMeasure("Longest tick", 1000*quantile(l.controlled(flightlog.TickInterval), 1), "ms")
}
