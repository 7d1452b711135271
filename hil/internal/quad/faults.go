package quad

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/hil/internal/airframe"
	"flightctl/hil/internal/wire"
)

// How hard the faults strike.
const (
	linkLossTime = 3 * time.Second
	packetLoss   = 0.3
	addedLatency = 100 * time.Millisecond // each way
	resetJump    = 5.0                    // m
	gustSpeed    = 8.0                    // m/s at its peak
	gustTime     = 3 * time.Second
	weakMotor    = 0.7 // of its thrust
	stallTime    = time.Second
	restartTime  = 2 * time.Second // from a kill to the next runtime
	stickPeriod  = 40 * time.Millisecond
	switchPeriod = 3 * stickPeriod // PX4 refuses a stick mode until it has noticed the sticks
)

// An effect is called at every step from the one at which its fault strikes,
// with the time since then.
type effect func(since time.Duration)

// faults holds, by name, what starts each fault. It returns nil if nothing is left to do.
var faults = map[string]func(f *flight) effect{
	"link-loss":       once(func(f *flight) { f.link.cutUntil = f.now + linkLossTime }),
	"packet-loss":     once(func(f *flight) { f.link.loss = 1 - (1-f.link.loss)*(1-packetLoss) }),
	"latency":         once(func(f *flight) { f.link.delay += addedLatency }),
	"gps-loss":        once(func(f *flight) { f.Sensors.GPSLost = true }),
	"motor-weak":      once(func(f *flight) { f.Vehicle.Strength[f.trial.Seed%4] *= weakMotor }),
	"runtime-stall":   once(func(f *flight) { f.stalledUntil = f.now + stallTime }),
	"runtime-kill":    once(func(f *flight) { f.companion.kill(f.now + restartTime) }),
	"estimator-reset": resetEstimator,
	"pilot-takeover":  takeOver,
	"gust":            blowGust,
}

// Faults names the faults that can be injected.
func Faults() []string { return slices.Sorted(maps.Keys(faults)) }

func once(strike func(f *flight)) func(f *flight) effect {
	return func(f *flight) effect {
		strike(f)
		return nil
	}
}

// groundStation is where the pilot and the operator send from, over a link of their own.
var groundStation = wire.Address{System: 255, Component: 190}

// resetEstimator moves the estimator's origin, so that the local position jumps
// and the reset counter steps, on PX4 as on the built-in autopilot.
func resetEstimator(f *flight) effect {
	const metresPerDegree = 111e3
	to := f.autopilot.Address()
	f.seen.origin = nil
	f.inject(&common.MessageCommandLong{
		TargetSystem: to.System, TargetComponent: to.Component,
		Command: common.MAV_CMD_REQUEST_MESSAGE, Param1: float32((*common.MessageGpsGlobalOrigin).GetID(nil)),
	})
	moved := false
	return func(time.Duration) {
		if old := f.seen.origin; old != nil && !moved {
			moved = true
			f.inject(&common.MessageSetGpsGlobalOrigin{
				TargetSystem: to.System, Longitude: old.Longitude, Altitude: old.Altitude,
				Latitude: old.Latitude + wire.Degrees7(resetJump/metresPerDegree),
			})
		}
	}
}

// takeOver is a pilot who selects Position mode and leaves the sticks centred.
func takeOver(f *flight) effect {
	to := f.autopilot.Address()
	taken := false
	return func(since time.Duration) {
		if since%stickPeriod == 0 {
			f.inject(&common.MessageManualControl{Target: to.System, Z: 500})
		}
		taken = taken || f.seen.mode == wire.Position
		if !taken && since > 0 && since%switchPeriod == 0 {
			f.inject(wire.SetMode(to, wire.Position))
		}
	}
}

// blowGust raises and drops a level gust, shaped as 1 - cos, across the way of
// the vehicle: from the right on even seeds and from the left on odd ones.
func blowGust(f *flight) effect {
	course := math.Atan2(f.Vehicle.Velocity.Y, f.Vehicle.Velocity.X)
	across := airframe.Heading(course + math.Pi*float64(f.trial.Seed%2)).ToWorld(r3.Vec{Y: 1})
	return func(since time.Duration) {
		if since < gustTime {
			phase := 2 * math.Pi * since.Seconds() / gustTime.Seconds()
			f.gust = airframe.AddScaled(f.gust, gustSpeed*(1-math.Cos(phase))/2, across)
		}
	}
}
