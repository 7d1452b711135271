package ground

import (
	"math"

	"flightctl/gains"
	"flightctl/internal/campaign"
	"flightctl/internal/rover"
)

const (
	judgeEvery = 5  // steps
	trackEvery = 50 // steps
)

// judge measures a run by the truth. It only watches: robots pass through what they touch.
type judge struct {
	table   *gains.Table
	site    *gains.Site
	nominal []float64

	clearance float64
	places    []gains.Point // at the last look
	ends      []gains.Point // when each robot was last in control
	tracks    []campaign.Track
	tracking  meanSquare
	edges     []meanSquare
}

type meanSquare struct{ sum, count float64 }

func (m *meanSquare) add(east, north float64) {
	m.sum += east*east + north*north
	m.count++
}

func (m *meanSquare) root() float64 { return math.Sqrt(m.sum / max(m.count, 1)) }

func newJudge(table *gains.Table, site *gains.Site) judge {
	return judge{
		table: table, site: site, nominal: make([]float64, len(table.States)), clearance: math.Inf(1),
		tracks: make([]campaign.Track, table.Agents), edges: make([]meanSquare, len(table.Edges)),
	}
}

func (j *judge) watch(w *world) {
	radius := j.table.Vehicle.Radius
	j.table.NominalAt(j.nominal, w.now()-w.engaged)
	for i, a := range w.agents {
		place := gains.Point(a.body.Pose[:])
		if i == len(j.places) {
			j.places, j.ends = append(j.places, place), append(j.ends, place)
		}
		gap := j.site.SegmentClearance(j.places[i], place) - radius
		j.places[i] = place
		for _, other := range j.places[:i] {
			if radius > 0 { // points cannot touch each other
				gap = min(gap, math.Hypot(place[0]-other[0], place[1]-other[1])-2*radius)
			}
		}
		if gap < 0 && j.clearance >= 0 {
			w.note(i, "touched something")
		}
		j.clearance = min(j.clearance, gap)
		if a.driving {
			j.ends[i] = place
			j.tracking.add(place[0]-j.nominal[3*i], place[1]-j.nominal[3*i+1])
		}
		if w.steps%trackEvery == 0 {
			j.tracks[i].Add(w.now(), place[0], place[1], 0)
		}
	}
	for k, edge := range j.table.Edges {
		if a, b, goal := edge[0], edge[1], j.table.Goal; w.now() >= w.engaged && w.agents[a].driving && w.agents[b].driving {
			j.edges[k].add(j.places[a][0]-j.places[b][0]-goal[3*a]+goal[3*b], j.places[a][1]-j.places[b][1]-goal[3*a+1]+goal[3*b+1])
		}
	}
}

// measures is the part of a result that needs no verdict.
func (w *world) measures() campaign.Flight {
	j := &w.judge
	f := campaign.Flight{
		Collided: j.clearance < 0, MinClearance: j.clearance, TrackingRMS: j.tracking.root(),
		Seconds: w.now(), Logs: w.logs, Events: w.events, Tracks: j.tracks,
	}
	for i, end := range j.ends {
		f.GoalError = max(f.GoalError, math.Hypot(end[0]-j.table.Goal[3*i], end[1]-j.table.Goal[3*i+1]))
	}
	for k := range j.edges {
		f.EdgeRMS = max(f.EdgeRMS, j.edges[k].root())
	}
	if math.IsInf(w.engaged, 1) {
		return f
	}
	sinceStart := func(at float64) float64 { return math.Round((at-w.engaged)*1000) / 1000 }
	for i := range f.Events {
		f.Events[i].Time = sinceStart(f.Events[i].Time)
	}
	for _, track := range f.Tracks {
		for i := range track {
			track[i][0] = sinceStart(track[i][0])
		}
	}
	return f
}

// result gives the reason of the robot that stopped on its own account, before
// that of one which followed it.
func (w *world) result() campaign.Flight {
	f := w.measures()
	f.Outcome = campaign.Completed
	best := 0
	for number, a := range w.agents {
		result, rank := a.controller.Result(), 3
		switch {
		case !math.IsInf(a.killed, 1) && result.Outcome == "":
			result.Reason, rank = "the runtime was killed", 4
		case result.Outcome == rover.Completed:
			continue
		case result.Cause == rover.TeamStopped:
			rank = 1
		case result.Cause == rover.SilentPeer:
			rank = 2
		}
		if rank > best {
			best, f.Outcome, f.Reason = rank, campaign.Aborted, w.about(number, result.Reason)
		}
	}
	if math.IsInf(w.engaged, 1) {
		f.Outcome = campaign.Refused
	}
	return f
}

// refuse is the result of a run whose runtime would not even start.
func (w *world) refuse(reason error) campaign.Flight {
	w.judge.watch(w)
	f := w.measures()
	f.Outcome, f.Reason = campaign.Refused, reason.Error()
	return f
}
