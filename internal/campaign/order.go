package campaign

import "flightctl/gains"

// Order asks for a campaign.
type Order struct {
	Table  *gains.Table
	Site   *gains.Site // the site as it is now; nil for the table's own
	Runs   int
	Seed   uint64 // of the first run; the others count on from it
	Faults []Fault
	Folder string // where logs go; empty for none
	Jobs   int    // runs at a time; 0 for one on each core

	AllowAbort bool // see Campaign

	// Finished, if set, is called with each result as it comes, one at a time.
	Finished func(*Flight)

	Air    AirOrder
	Ground GroundOrder
}

// AirOrder is the part of an order that only a quadcopter has. Its zero value
// is the table's own vehicle, in the forecast wind, on the built-in autopilot.
type AirOrder struct {
	PX4      string // the build folder of PX4 SITL
	External string // the link on which a runtime in another process is served
	Baseline bool   // fly the autopilot's position controller along the nominal path
	// Parameters are set on the autopilot before it starts.
	Parameters map[string]float64

	// Wind is the true mean wind in m/s east, north and up; nil for the forecast.
	Wind *[3]float64
	// GustStd is the strength of the true gusts in m/s; nil for the forecast.
	GustStd *float64
	// Vehicle is the one to simulate; nil for the table's.
	Vehicle *gains.Vehicle
	// The true mass and drag are that vehicle's times 1 + these.
	MassError, DragError float64
	// Each run draws its own further error, evenly, from within these bounds.
	WindSpread, MassSpread, DragSpread float64

	// Waiting, if set, is told the link once an external runtime may connect.
	Waiting func(link string)
}
