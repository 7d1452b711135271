package quad

import (
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/gains"
	"flightctl/hil/internal/airframe"
	"flightctl/hil/internal/wire"
	"flightctl/internal/campaign"
)

const (
	trackPeriod = 13 * airframe.Step // about 20 Hz
	// Past this tilt the rotors no longer carry the vehicle, and control counts as lost.
	overturned = 80 * math.Pi / 180
)

// engagementTruth is what the runtime's estimates should have been when the table engaged.
type engagementTruth struct {
	wind        r3.Vec
	hoverThrust float64
}

// referee judges a flight by the simulator's truth.
type referee struct {
	rig   *rig
	table *gains.Table
	site  *gains.Site

	began, zero      time.Duration // on the autopilot's clock; zero is the origin of all times
	engaged, letGo   bool
	truth            engagementTruth
	letGoAt          r3.Vec
	crash            string
	mode             wire.Mode
	airborne         bool
	nominal          []float64
	squares, samples float64 // of the tracking error
	setpoints        float64

	result campaign.Flight // its times count from began, until the verdict
	air    campaign.Air
	track  campaign.Track
}

func newReferee(r *rig, trial campaign.Trial) *referee {
	return &referee{
		rig: r, table: trial.Table, site: trial.Site, began: r.autopilot.Clock(), zero: r.autopilot.Clock(),
		mode: r.seen.mode, nominal: make([]float64, 3), result: campaign.Flight{MinClearance: math.Inf(1)},
	}
}

func (r *referee) elapsed() time.Duration { return r.rig.autopilot.Clock() - r.began }

// tableTime is that of the vehicle's state, which the autopilot senses in its next step.
func (r *referee) tableTime() float64 {
	return (r.rig.autopilot.Clock() + airframe.Step - r.zero).Seconds()
}

func (r *referee) position() r3.Vec { return r.rig.Place.OnSite(r.rig.Vehicle.Position) }

func (r *referee) inControl() bool { return r.engaged && !r.letGo }

func (r *referee) note(text string) {
	r.result.Events = append(r.result.Events, campaign.Event{Time: r.elapsed().Seconds(), Text: text})
}

func (r *referee) engage(at time.Duration) {
	r.engaged, r.zero = true, at
	r.truth = engagementTruth{wind: r.rig.air(), hoverThrust: r.rig.Vehicle.HoverCommand()}
}

func (r *referee) noteLatency(latency time.Duration) {
	if r.inControl() {
		r.setpoints++
		r.air.MeanLatency += (latency.Seconds() - r.air.MeanLatency) / r.setpoints
		r.air.MaxLatency = max(r.air.MaxLatency, latency.Seconds())
	}
}

// watch looks at the flight after each step.
func (r *referee) watch() {
	position := r.position()
	if r.elapsed()%trackPeriod == 0 {
		r.track.Add(r.elapsed().Seconds(), position.X, position.Y, position.Z)
	}
	r.watchAutopilot()
	r.watchTracking(position)
	r.watchClearance(position)
	r.watchVehicle()
}

func (r *referee) watchAutopilot() {
	seen := &r.rig.seen
	for _, text := range r.rig.autopilot.Remarks() {
		r.note("autopilot: " + text)
	}
	if seen.mode != r.mode {
		r.mode = seen.mode
		r.note("mode: " + seen.mode.String())
	}
	// After it disarms, PX4 goes back to an earlier mode.
	if !r.rig.Vehicle.OnGround() || r.air.FinalMode == "" {
		r.air.FinalMode = seen.mode.String()
	}
}

func (r *referee) watchTracking(position r3.Vec) {
	if !r.letGo {
		r.result.GoalError = airframe.Length(r3.Sub(position, airframe.Vector([3]float64(r.table.Goal))))
	}
	switch {
	case r.inControl():
		r.table.NominalAt(r.nominal, r.tableTime())
		r.squares += r3.Norm2(r3.Sub(position, airframe.Vector([3]float64(r.nominal))))
		r.samples++
		if r.mode != wire.Offboard || r.tableTime() >= r.table.Duration() {
			r.letGo, r.letGoAt = true, position
		}
	case r.letGo:
		r.air.StopDistance = max(r.air.StopDistance, airframe.Length(airframe.Level(r3.Sub(position, r.letGoAt))))
	}
}

func (r *referee) watchClearance(position r3.Vec) {
	clearance := r.site.Clearance(gains.Point{position.X, position.Y}) - r.table.Vehicle.Radius
	r.result.MinClearance = min(r.result.MinClearance, clearance)
	if clearance < 0 && !r.result.Collided {
		r.result.Collided, r.air.TouchedAfterHandBack = true, r.letGo
		r.note(fmt.Sprintf("touched an obstacle or the boundary at %.1f, %.1f", position.X, position.Y))
	}
}

func (r *referee) watchVehicle() {
	vehicle := r.rig.Vehicle
	tilt := vehicle.Attitude.Tilt()
	r.air.MaxTiltDeg = max(r.air.MaxTiltDeg, tilt*180/math.Pi)
	switch {
	case vehicle.Damage != "":
		r.crash = "the vehicle " + vehicle.Damage
	case !(tilt < overturned):
		r.crash = "the vehicle overturned"
	case vehicle.OnGround() && r.inControl():
		r.crash = "the vehicle flew into the ground"
	case vehicle.OnGround() && r.airborne:
		r.airborne = false
		r.note(fmt.Sprintf("touched down sinking at %.1f m/s and sliding at %.1f m/s",
			-vehicle.Velocity.Z, airframe.Length(airframe.Level(vehicle.Velocity))))
	case vehicle.Position.Z > 0.5:
		r.airborne = true
	}
	if r.crash != "" {
		r.note(r.crash)
	}
}

func (r *referee) verdict(runtime companion) campaign.Flight {
	result := r.result
	result.Air, result.Seconds = &r.air, r.elapsed().Seconds()
	if r.samples > 0 {
		result.TrackingRMS = math.Sqrt(r.squares / r.samples)
	}
	runtime.conclude(&result, &r.truth)
	if r.crash != "" {
		if result.Reason != "" {
			r.crash += ", after this: " + result.Reason
		}
		result.Outcome, result.Reason = campaign.Crashed, r.crash
	}

	shift := (r.zero - r.began).Seconds()
	for i := range result.Events {
		result.Events[i].Time = math.Round((result.Events[i].Time-shift)*1000) / 1000
	}
	var track campaign.Track
	for _, point := range r.track {
		track.Add(point[0]-shift, point[1], point[2], point[3])
	}
	result.Tracks = []campaign.Track{track}
	return result
}
