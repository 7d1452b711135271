package wire

import (
	"math"
	"time"

	"flightctl/hil/internal/airframe"
)

// Autopilot is a flight controller in lockstep with the simulation.
type Autopilot interface {
	// Step hands over the frames that have arrived on the companion's link,
	// lets the autopilot sense its world one airframe.Step later, and returns
	// its motor commands and the frames that it sent. Those last until the next call.
	Step(received []Frame) (airframe.Motors, []Frame, error)
	// Clock is the autopilot's time since boot.
	Clock() time.Duration
	// Remarks is what it has said about the flight on its console, since the last call.
	Remarks() []string
	Address() Address
	Close()
}

// Degrees7 is an angle in degrees as MAVLink's integer.
func Degrees7(degrees float64) int32 { return int32(math.Round(degrees * 1e7)) }

// Millimetres is a length in metres as MAVLink's integer.
func Millimetres(metres float64) int32 { return int32(math.Round(metres * 1e3)) }

// Centi is a value in hundredths, as MAVLink's short integer.
func Centi(value float32) int16 {
	return int16(airframe.Clamp(math.Round(float64(value)*100), math.MinInt16, math.MaxInt16))
}
