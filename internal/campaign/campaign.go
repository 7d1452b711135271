// Package campaign holds what simulated runs are asked to do and what came of
// them: the trial, the result by the simulator's truth, the campaign file and
// its JUnit form.
package campaign

import (
	"math"

	"flightctl/gains"
)

// The autopilots that a campaign can run on.
const (
	Builtin     = "builtin"
	PX4         = "px4"
	NoAutopilot = "none" // ground robots
)

// Outcome says how a run ended.
type Outcome string

// The outcomes.
const (
	Completed Outcome = "completed" // the table ran to its end
	Aborted   Outcome = "aborted"   // control ended early, with the vehicle intact
	Refused   Outcome = "refused"   // the table never engaged
	Crashed   Outcome = "crashed"   // the vehicle is not intact
)

// Campaign is a set of runs of one table.
type Campaign struct {
	Name      string   `json:"name"` // the table's
	Autopilot string   `json:"autopilot"`
	Baseline  bool     `json:"baseline,omitempty"` // PX4's position controller flew, not the table's gains
	Table     string   `json:"table,omitempty"`    // file name, in the campaign's folder
	Flights   []Flight `json:"flights"`

	// AllowAbort lets a run pass that was aborted and touched nothing, as a fault should make it.
	AllowAbort bool `json:"allow_abort,omitempty"`
	// Site is the site as flown, if that is not the table's own.
	Site *gains.Site `json:"site,omitempty"`
}

// Flight is the result of one run, in the air or on the ground. Lengths are in
// metres, by the simulator's truth. Times count from the table's engagement.
type Flight struct {
	Seed    uint64  `json:"seed"`
	Outcome Outcome `json:"outcome"`
	Reason  string  `json:"reason"` // empty when completed

	// Collided is set if the vehicle touched an obstacle, the boundary or
	// another agent at any time, after a hand-back too.
	Collided bool `json:"collided"`
	// MinClearance is the least gap between the vehicle's rim and any of those.
	// It is NoObstacle if there are none.
	MinClearance float64 `json:"min_clearance"`
	GoalError    float64 `json:"goal_error"`   // when control ended; in a team, the worst agent's
	TrackingRMS  float64 `json:"tracking_rms"` // from the nominal path, while the table was in control
	// EdgeRMS is the error of a formation's worst edge from the offset of its goals.
	EdgeRMS float64 `json:"edge_rms,omitempty"`

	Faults      []Fault `json:"faults,omitempty"`
	Seconds     float64 `json:"simulated_seconds"` // the whole run
	WallSeconds float64 `json:"wall_seconds"`
	Air         *Air    `json:"air,omitempty"`

	Logs   []string `json:"logs,omitempty"`   // file names, in the campaign's folder; CSV files first, by agent
	Events []Event  `json:"events,omitempty"` // in order of time
	Tracks []Track  `json:"tracks,omitempty"` // one for each agent
}

// NoObstacle is the clearance on an empty site, as JSON has no infinity.
const NoObstacle = 1e9

// Air is the part of a result that only a quadcopter has.
type Air struct {
	Wind        [3]float64 `json:"wind"`       // the true mean, m/s east, north and up
	MassError   float64    `json:"mass_error"` // the true mass is the table's times 1 + this
	DragError   float64    `json:"drag_error"`
	HoverThrust float64    `json:"hover_thrust"` // the true one, from 0 to 1

	// EstimatedTrackingRMS is the tracking error by the autopilot's estimate.
	// Like the next two, it is missing if the runtime ran elsewhere or never engaged.
	EstimatedTrackingRMS float64 `json:"tracking_rms_estimate,omitempty"`
	// These compare the runtime's estimates with the truth at the moment of
	// engagement: the level wind, gusts included, in m/s, and a fraction.
	WindError        float64 `json:"wind_error,omitempty"`
	HoverThrustError float64 `json:"hover_thrust_error,omitempty"`

	MaxTiltDeg float64 `json:"max_tilt_deg"`
	FinalMode  string  `json:"final_mode"` // the autopilot's, once the runtime had let go
	// TouchedAfterHandBack marks a collision that came after control had ended.
	TouchedAfterHandBack bool `json:"touched_after_hand_back"`
	// StopDistance is how far the vehicle went, over the ground, after control had ended.
	StopDistance float64 `json:"stop_distance"`

	// Latency is the simulated time from the sampling of a state to the
	// autopilot's receipt of the setpoint that answers it, in seconds.
	MeanLatency float64 `json:"mean_latency"`
	MaxLatency  float64 `json:"max_latency"`
}

// Event is something that happened during a run.
type Event struct {
	Time float64 `json:"time"`
	Text string  `json:"text"`
}

// Track is the true path of one agent. Each point is the time, then east, north
// and up. The time is negative before engagement; a refused run counts from its start.
type Track [][4]float64

// Add appends a point, rounded to keep the file small.
func (t *Track) Add(seconds, east, north, up float64) {
	point := [4]float64{seconds, east, north, up}
	for i, v := range point {
		point[i] = math.Round(v*1000) / 1000
	}
	*t = append(*t, point)
}

// Passed reports whether the run completed and touched nothing.
func (f *Flight) Passed() bool { return f.Outcome == Completed && !f.Collided }

// Accepts reports whether a run is as good as the campaign asks.
func (c *Campaign) Accepts(f *Flight) bool {
	return f.Passed() || (c.AllowAbort && f.Outcome == Aborted && !f.Collided)
}

// Failures counts the runs that the campaign does not accept.
func (c *Campaign) Failures() (count int) {
	for i := range c.Flights {
		if !c.Accepts(&c.Flights[i]) {
			count++
		}
	}
	return count
}

// WithoutTracks is a copy that is short enough to print.
func (c *Campaign) WithoutTracks() Campaign {
	short := *c
	short.Site = nil
	short.Flights = append([]Flight{}, c.Flights...)
	for i := range short.Flights {
		short.Flights[i].Tracks = nil
	}
	return short
}
