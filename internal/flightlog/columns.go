package flightlog

import (
	"path/filepath"
	"slices"
	"strings"

	"flightctl/gains"
)

// Version is the version of the CSV that this release writes. It reads that
// one and every earlier one. Adding a column does not change it.
const Version = 1

// The columns of every log.
const (
	timeColumn    = "time"
	phaseColumn   = "phase"
	eventsColumn  = "events"
	versionColumn = "log_version"
)

// Prefixes of the columns that take their names from the table.
const (
	State   = "state/"   // what the policy was given
	Nominal = "nominal/" // the plan at that moment
	Command = "command/" // the policy's clamped inputs, in the table's units
)

// PhaseTrack is the phase in which the table is in control.
const PhaseTrack = "track"

// Columns that flights and drives share.
const (
	TableTime    = "table/time"    // s since engagement; empty unless tracking
	TrackError   = "track/error"   // m from the nominal position
	TrackTube    = "track/tube"    // m: the error at which the supervisor steps in
	Clearance    = "track/clear"   // m from the vehicle's rim to the nearest edge
	TickInterval = "tick/interval" // s since the previous tick, by this computer's clock
	TickCompute  = "tick/compute"  // s from the state's arrival to the command's departure
)

// Columns of flights alone.
const (
	Throttle       = "command/throttle" // the thrust sent to the autopilot, from 0 to 1
	WindEast       = "estimate/wind_x"  // m/s
	WindNorth      = "estimate/wind_y"
	WindUp         = "estimate/wind_z"
	HoverThrust    = "estimate/hover_thrust"    // from 0 to 1
	ThrustExponent = "estimate/thrust_exponent" // the power of the throttle that the thrust goes as
	RoundTrip      = "tick/round_trip"          // s to the autopilot and back
	StateTime      = "tick/autopilot_time"      // s on the autopilot's clock, when the state was sampled
)

// Prefixed returns the names with a prefix such as [State] before each.
func Prefixed(prefix string, names []string) []string {
	columns := make([]string, len(names))
	for i, name := range names {
		columns[i] = prefix + name
	}
	return columns
}

// FlightColumns lists the numeric columns of a flight, in order.
func FlightColumns(table *gains.Table) []string {
	return slices.Concat(
		Prefixed(State, table.States), Prefixed(Nominal, table.States), Prefixed(Command, table.Inputs),
		[]string{
			Throttle, TableTime, TrackError, TrackTube, Clearance, WindEast, WindNorth, WindUp, HoverThrust, ThrustExponent,
			TickInterval, TickCompute, RoundTrip, StateTime,
		})
}

// TablePath is where the table of a .csv or a .tlog is kept.
func TablePath(logPath string) string {
	return strings.TrimSuffix(logPath, filepath.Ext(logPath)) + ".gains"
}
