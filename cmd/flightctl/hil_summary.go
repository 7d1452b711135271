package main

import (
	"fmt"
	"io"
	"math"
	"path/filepath"
	"text/tabwriter"

	"flightctl/internal/campaign"
)

const (
	reportName  = "report.html"
	pictureName = "flight.png"
	// In a longer campaign only failed runs are listed, and only so many.
	listedRuns = 20
)

// hilResult is what the hil command prints.
type hilResult struct {
	campaign.Campaign
	Failures int    `json:"failures"`
	Folder   string `json:"folder"`
	Error    string `json:"error,omitempty"`
}

func (r *hilResult) print(w io.Writer) {
	on := map[string]string{campaign.Builtin: " on the built-in autopilot", campaign.PX4: " on PX4 SITL"}[r.Autopilot]
	if r.Baseline {
		on += ", flown by its position controller"
	}
	fmt.Fprintf(w, "%s%s: %d of %d passed\n\n", r.Name, on, len(r.Flights)-r.Failures, len(r.Flights))

	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "seed\tclearance\tgoal error\ttracking RMS\toutcome")
	row := func(name string, f *campaign.Flight, outcome string) {
		clearance := "-"
		if f.MinClearance < campaign.NoObstacle {
			clearance = fmt.Sprintf("%.2f m", f.MinClearance)
		}
		fmt.Fprintf(table, "%s\t%s\t%.2f m\t%.2f m\t%s\n", name, clearance, f.GoalError, f.TrackingRMS, outcome)
	}
	worst := campaign.Flight{MinClearance: campaign.NoObstacle}
	var simulated, wall float64
	listed := 0
	for i := range r.Flights {
		f := &r.Flights[i]
		if listed < listedRuns && (len(r.Flights) <= listedRuns || !r.Accepts(f)) {
			listed++
			row(fmt.Sprint(f.Seed), f, outcomeText(f))
		}
		worst.MinClearance = min(worst.MinClearance, f.MinClearance)
		worst.GoalError, worst.TrackingRMS = max(worst.GoalError, f.GoalError), max(worst.TrackingRMS, f.TrackingRMS)
		simulated, wall = simulated+f.Seconds, wall+f.WallSeconds
	}
	if len(r.Flights) > 1 {
		row("worst", &worst, "")
	}
	_ = table.Flush()

	fmt.Fprintln(w)
	r.printTracking(w)
	printEdges(w, r.Flights)
	if simulated > 0 && wall > 0 {
		fmt.Fprintf(w, "Simulated %.0f s, at %.0f times real time.\n", simulated, simulated/wall)
	}
	fmt.Fprintf(w, "Table:   %s\nPicture: %s\nReport:  %s\n",
		filepath.Join(r.Folder, r.Table), filepath.Join(r.Folder, pictureName), filepath.Join(r.Folder, reportName))
}

func outcomeText(f *campaign.Flight) string {
	if f.Air != nil && f.Outcome == campaign.Aborted {
		return fmt.Sprintf("%s (ended in %s mode)", f.Verdict(), f.Air.FinalMode)
	}
	return f.Verdict()
}

// printTracking pools the completed flights.
func (r *hilResult) printTracking(w io.Writer) {
	var truth, estimate, count float64
	for i := range r.Flights {
		if f := &r.Flights[i]; f.Outcome == campaign.Completed && f.Air != nil && f.Air.EstimatedTrackingRMS > 0 {
			truth += f.TrackingRMS * f.TrackingRMS
			estimate += f.Air.EstimatedTrackingRMS * f.Air.EstimatedTrackingRMS
			count++
		}
	}
	if count > 0 {
		fmt.Fprintf(w, "Tracking RMS is %.3f m by the truth and %.3f m by the autopilot's estimate.\n",
			math.Sqrt(truth/count), math.Sqrt(estimate/count))
	}
}
