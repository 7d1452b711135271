package flight

import (
	"cmp"
	"fmt"
	"time"

	"flightctl/gains"
	"flightctl/internal/flightlog"
)

// Options says how to fly. With the zero value nothing is armed or changed.
type Options struct {
	// Arm allows arming and taking off.
	Arm bool
	// InAir allows taking over a vehicle that hovers in Hold.
	InAir bool
	// Ask waits for [Session.Confirm] where Arm or InAir is lacking, instead of refusing.
	Ask bool
	// Wait never arms. It waits without limit for a pilot to switch to Offboard in the air.
	Wait bool
	// CheckOnly ends the session after the preflight checks.
	CheckOnly bool
	// Latch, if not empty, says that an earlier run ended early, and how to clear
	// that. InAir then counts for nothing.
	Latch string

	// SetParams allows mending PX4's failsafe parameters. PX4 saves them.
	SetParams bool
	// AllowUnchecked flies a table that has no risk check.
	AllowUnchecked bool
	// Hold leaves the vehicle hovering at the end, instead of landing it.
	Hold bool
	// Baseline gives the table's path to PX4's position controller, for comparison.
	Baseline bool

	// System is the vehicle's MAVLink id. With 0 it must be the only PX4 on the link.
	System uint8
	// Site is the site as it is now. The default is the table's.
	Site *gains.Site
	// Features supplies those of the table's features that a Go program defined.
	Features []gains.Feature

	Rate       float64       // Hz of the state and of the tick; default 50
	Tube       float64       // m: the least tracking error that ends a flight; default 1.5
	MaxTransit float64       // m from the vehicle to the table's start; default 100
	Settle     time.Duration // the longest hover spent on estimating; default 60 s
	Timeout    time.Duration // for the vehicle to appear, and to become ready; default 60 s

	// Log receives the flight's record. It may be nil.
	Log *flightlog.Flight
	// OnEvent is called within the tick, so it must not block. It may be nil.
	OnEvent func(Event)
	// Stopwatch reads the clock that the session is given, to log the cost of a
	// tick. Nothing else depends on it. It may be nil.
	Stopwatch func() time.Duration
}

// Defaults of [Options].
const (
	DefaultRate       = 50.0
	DefaultTube       = 1.5
	DefaultMaxTransit = 100.0
	DefaultSettle     = 60 * time.Second
)

func (o *Options) resolve(table *gains.Table) error {
	o.Site = cmp.Or(o.Site, &table.Site)
	o.Rate, o.Tube = cmp.Or(o.Rate, DefaultRate), cmp.Or(o.Tube, DefaultTube)
	o.MaxTransit = cmp.Or(o.MaxTransit, DefaultMaxTransit)
	o.Settle, o.Timeout = cmp.Or(o.Settle, DefaultSettle), cmp.Or(o.Timeout, time.Minute)
	switch {
	case !(o.Rate >= 25 && o.Rate <= 500):
		return fmt.Errorf("a rate of %g Hz is out of range: choose from 25 to 500", o.Rate)
	case !(o.Tube >= 0.5 && o.Tube <= 100):
		return fmt.Errorf("a tube of %g m is out of range: choose from 0.5 to 100", o.Tube)
	case !(o.MaxTransit > 0 && o.MaxTransit <= 10_000):
		return fmt.Errorf("a transit of %g m is out of range: choose up to 10000", o.MaxTransit)
	case o.Settle < 0 || o.Timeout < 0:
		return fmt.Errorf("a time of %v is out of range: it must be positive", min(o.Settle, o.Timeout))
	}
	return nil
}

// Phase is a state of the flight.
type Phase int

// The phases, in their order.
const (
	Connect Phase = iota
	Preflight
	Takeoff
	Transit
	Settle
	Engage
	Track
	HandBack
	Land
	Done
)

func (p Phase) String() string {
	return [...]string{
		"connect", "preflight", "takeoff", "transit", "settle", "engage", flightlog.PhaseTrack, "hand-back", "land", "done",
	}[p]
}

// Flying reports whether the session is directing the vehicle in this phase.
func (p Phase) Flying() bool { return p > Preflight && p < HandBack }

// Outcome is how a session ended.
type Outcome string

// The outcomes.
const (
	Completed Outcome = "completed" // the table was flown to its end
	Aborted   Outcome = "aborted"   // it engaged, and control ended early
	Refused   Outcome = "refused"   // it never engaged
	Ready     Outcome = "ready"     // with CheckOnly: no check failed
)

// Event is something for the operator and the log.
type Event struct {
	Time  time.Duration
	Phase Phase
	Text  string
}

// Estimate is the runtime's picture of the vehicle, in the site's frame.
type Estimate struct {
	Position, Velocity, Wind [3]float64
	HoverThrust              float64
}

// Result is the summary of a session. Its figures rest on PX4's estimate.
type Result struct {
	Outcome Outcome `json:"outcome"`
	Reason  string  `json:"reason"`
	// FinalMode is the mode that PX4 was last seen in, or "unknown" on a silent link.
	FinalMode string  `json:"final_mode"`
	Checks    []Check `json:"checks"`

	// The rest is zero unless the table engaged.
	EngagedAt   float64    `json:"engaged_at,omitempty"`    // s on the autopilot's clock
	Wind        [3]float64 `json:"wind,omitzero"`           // m/s, at engagement
	HoverThrust float64    `json:"hover_thrust,omitempty"`  // at engagement
	Flown       float64    `json:"flown_seconds,omitempty"` // of the table
	TrackingRMS float64    `json:"tracking_rms,omitempty"`  // m
	GoalError   float64    `json:"goal_error,omitempty"`    // m, at the last tick
}
