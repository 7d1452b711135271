// Package stopping says where PX4, at its default gains, takes a quadcopter
// after a hand-back. Synthesis leaves room for it, and the preflight checks look
// whether that room is there.
//
// PX4 brakes along the velocity. It also starts with no lean against the wind,
// as it empties its position integrator while it follows rate setpoints, so the
// wind carries the vehicle off until the position error has made up for that.
package stopping

import (
	"fmt"
	"math"

	"flightctl/gains"
)

const (
	reaction     = 0.6 // s to notice, and to tilt
	deceleration = 3   // m/s^2: MPC_ACC_HOR
	// give is the furthest that a steady push moves the vehicle, in metres for each
	// m/s^2. It follows from MPC_XY_P, MPC_XY_VEL_P_ACC and MPC_XY_VEL_I_ACC.
	give = 0.5
)

// Time is the distance that braking takes, over the speed.
func Time(speed float64) float64 { return reaction + speed/(2*deceleration) }

// Carry is how far a steady wind of some speed moves a vehicle, in metres.
func Carry(v *gains.Vehicle, wind float64) float64 {
	drag := v.AirDensity/2*max(v.Drag[0], v.Drag[1])*wind*wind + max(v.LinearDrag[0], v.LinearDrag[1])*wind
	return give * drag / v.Mass
}

// Room is the carry of the strongest wind that is allowed for.
func Room(v *gains.Vehicle, w *gains.Wind) float64 {
	return Carry(v, math.Hypot(w.Mean[0], w.Mean[1])+doubt(w))
}

// doubt is how far the wind is allowed to be off the forecast, in any direction:
// one deviation of the forecast's error, and one of the gusts.
func doubt(w *gains.Wind) float64 { return w.MeanStd + w.GustStd }

// exposure says for how many seconds of a table's plan a hand-back could touch
// something on a site, and when the first of them is.
func exposure(table *gains.Table, site *gains.Site) (seconds, first float64) {
	for step := table.Steps - 1; step >= 0; step-- {
		x := table.NominalState(step)
		if !isClear(site, &table.Vehicle, &table.Wind, gains.Point(x[gains.FieldPosition:]), gains.Point(x[gains.FieldVelocity:])) {
			seconds, first = seconds+table.Dt, float64(step)*table.Dt
		}
	}
	return seconds, first
}

// Warning words the exposure, and is empty if there is none.
func Warning(table *gains.Table, site *gains.Site) string {
	seconds, first := exposure(table, site)
	if seconds == 0 {
		return ""
	}
	return fmt.Sprintf("for %.1f s of the plan, first at %.1f s, PX4 might not stop short of an edge after a hand-back, "+
		"as it brakes and the wind carries it up to %.1f m: allow a longer duration, leave wider gaps, or wait for less wind",
		max(seconds, 0.1), first, Room(&table.Vehicle, &table.Wind))
}

// isClear reports whether a vehicle that is handed back at a place and a velocity
// touches nothing, in every wind that is allowed for.
func isClear(site *gains.Site, v *gains.Vehicle, w *gains.Wind, position, velocity gains.Point) bool {
	rest := along(position, velocity, Time(math.Hypot(velocity[0], velocity[1])))
	if spare := site.SegmentClearance(position, rest) - v.Radius; spare < 0 || spare >= Room(v, w) {
		return spare >= 0
	}
	const winds = 12
	bearing := math.Atan2(w.Mean[1], w.Mean[0])
	for i := range winds {
		sin, cos := math.Sincos(bearing + 2*math.Pi*float64(i)/winds)
		wind := along(gains.Point(w.Mean[:]), gains.Point{cos, sin}, doubt(w))
		speed := max(math.Hypot(wind[0], wind[1]), 1e-9)
		// The wind works while PX4 brakes, and PX4 then returns to where it meant to stop.
		carried := along(rest, wind, Carry(v, speed)/speed)
		if min(site.SegmentClearance(position, carried), site.SegmentClearance(carried, rest)) < v.Radius {
			return false
		}
	}
	return true
}

func along(from, direction gains.Point, by float64) gains.Point {
	return gains.Point{from[0] + by*direction[0], from[1] + by*direction[1]}
}
