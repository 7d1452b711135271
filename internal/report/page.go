package report

import (
	"bytes"
	"embed"
	"fmt"
	"html/template"
	"math"

	"flightctl/internal/atomicfile"
	"flightctl/internal/campaign"
	"flightctl/internal/figure"
)

//go:embed page
var pageFiles embed.FS

const maxEvents = 200 // of one run

// page is what page/page.html is filled with.
type page struct {
	*Report
	Style  template.CSS
	Script template.JS

	Facts   []fact
	Map     *drawing
	Replay  replay
	Runs    []pageRun
	Summary []*drawing

	TableFacts  []fact
	TableCharts []*drawing
	Pattern     *pattern
	Assumptions []string
	Scenario    string
}

type pageRun struct {
	Name, Verdict                     string
	Passed                            bool
	Clearance, GoalError, TrackingRMS string
	Events                            []campaign.Event
	Charts                            []*drawing
	Log                               string // to be reported alone, if the run has no charts here
}

// replay is the data of page/replay.js.
type replay struct {
	From   float64         `json:"from"`
	To     float64         `json:"to"`
	Radius float64         `json:"radius"` // of a vehicle, m
	Flies  bool            `json:"flies"`
	Plan   []replayAgent   `json:"plan"`
	Runs   [][]replayAgent `json:"runs"`
}

// replayAgent is one agent's motion. A frame is time, east, north and up; in
// the plan it goes on with the ellipse's half-lengths and its angle.
type replayAgent struct {
	Colour string      `json:"colour"`
	Frames [][]float64 `json:"frames"`
}

func (r *Report) savePage(path string) error {
	layout, err := template.New("page.html").Funcs(template.FuncMap{"half": func(v float64) float64 { return v / 2 }}).
		ParseFS(pageFiles, "page/page.html")
	if err != nil {
		return err
	}
	p := r.page()
	style, _ := pageFiles.ReadFile("page/style.css")
	script, _ := pageFiles.ReadFile("page/replay.js")
	p.Style, p.Script = template.CSS(style), template.JS(script)
	var text bytes.Buffer
	if err := layout.Execute(&text, p); err != nil {
		return fmt.Errorf("cannot make %s: %w", path, err)
	}
	return atomicfile.Write(path, bytes.ToValidUTF8(text.Bytes(), []byte("\uFFFD")), 0o644)
}

func (r *Report) page() *page {
	p := &page{Report: r, Facts: r.facts, Map: drawMap(r.siteMap()), Replay: r.replay(), Summary: sample(r.summary, drawChart)}
	for _, n := range r.runs {
		p.Runs = append(p.Runs, r.pageRun(n))
	}
	if t := r.table; t != nil {
		p.TableFacts, p.TableCharts, p.Pattern = tableFacts(t), sample(r.tableCharts(), drawChart), drawPattern(gainPattern(t))
		p.Scenario = t.Scenario
		if t.Risk != nil {
			p.Assumptions = t.Risk.Assumptions
		}
	}
	return p
}

func (r *Report) pageRun(n *run) pageRun {
	p := pageRun{Name: n.name, Verdict: n.verdict, Passed: n.passed, Events: n.events}
	if skipped := len(n.events) - maxEvents; skipped > 0 {
		const half = maxEvents / 2
		gap := campaign.Event{Time: n.events[half].Time, Text: fmt.Sprintf("… %d more events are in the log …", skipped)}
		p.Events = append(append(n.events[:half:half], gap), n.events[half+skipped:]...)
	}
	if n.charted {
		p.Charts = sample(r.runCharts(n), drawChart)
	}
	if f := n.result; f != nil {
		metres := func(v float64) string {
			if !figure.Drawable(v) || f.Outcome == campaign.Refused {
				return "–"
			}
			return decimals(v)
		}
		p.Clearance, p.GoalError, p.TrackingRMS = metres(clearanceOf(f)), metres(f.GoalError), metres(f.TrackingRMS)
		if logs := logsOf(f); !n.charted && len(logs) > 0 {
			p.Log = logs[0]
		}
	}
	return p
}

func (r *Report) replay() replay {
	play, span := replay{Plan: []replayAgent{}, Runs: [][]replayAgent{}}, figure.Range{}
	if r.table != nil {
		play.Radius, play.Flies = r.table.Vehicle.Radius, flies(r.table)
	}
	plan := r.plan()
	for _, t := range plan {
		agent := replayAgent{Colour: hex(figure.Color(t.agent))}
		for _, step := range spaced(len(t.points), max(2*planPoints/len(plan), 60)) {
			e := figure.Ellipse{}
			if r.table != nil {
				e = figure.EllipseAt(r.table, t.agent, step, sigmas)
			}
			long, short, angle := e.Axes()
			agent.Frames = append(agent.Frames, frame(append(t.points[step][:4:4], long, short, angle)))
			span.Include(t.points[step][0])
		}
		play.Plan = append(play.Plan, agent)
	}
	count := r.pointsPerTrack()
	for _, n := range r.runs {
		span.Include(n.span().Min, n.span().Max)
		play.Runs = append(play.Runs, sample(n.tracks, func(t track) replayAgent {
			return replayAgent{hex(r.colour(n, t.agent)), sample(t.thinned(count), func(p [4]float64) []float64 { return frame(p[:]) })}
		}))
	}
	// On the slider's steps, so that 0 is one of them.
	play.From, play.To = math.Floor(span.Min*100)/100, math.Ceil(span.Max*100-1e-6)/100
	return play
}

// frame rounds to millimetres and milliseconds. JSON has no NaN.
func frame(values []float64) []float64 {
	return sample(values, func(v float64) float64 {
		if !figure.Drawable(v) {
			return 0
		}
		return math.Round(v*1000) / 1000
	})
}
