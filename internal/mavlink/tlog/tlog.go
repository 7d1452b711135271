// Package tlog reads what a multicopter did from a MAVLink telemetry log, ours
// or a ground station's, in the project's frames of reference.
//
// Times are seconds on the autopilot's clock. The log's own stamps are not used:
// they hold the radio's jitter, and in a lockstep simulation they run at another
// rate. A message with no time of its own takes that of the one before it.
package tlog

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/internal/mavlink/wire"
)

const (
	// MaxSamples bounds the memory for a log. It is over two hours of our own.
	MaxSamples = 1_500_000
	maxJunk    = 1 << 20 // bytes in a row that hold no frame
	maxSenders = 256
)

// Series is a quantity at rising times.
type Series[T any] struct {
	Times  []float64
	Values []T
}

// Motion is where the autopilot believes that the vehicle is going.
type Motion struct {
	Velocity r3.Vec  // m/s over the ground
	Height   float64 // m above some fixed level
}

// Pose is how the autopilot believes that the vehicle is turned.
type Pose struct {
	Attitude r3.Rotation // body to world
	Rates    r3.Vec      // rad/s about the body's axes
}

// Flight is the record of one vehicle. Where several messages give a quantity,
// it holds the most frequent.
type Flight struct {
	System uint8
	Motion Series[Motion]
	Pose   Series[Pose]
	// Grounded has each time that the vehicle said it was landed or disarmed.
	Grounded Series[struct{}]

	// Thrusts are the records of commanded thrust, from 0 to 1, the most exact first:
	// a companion's, the autopilot's own, and the throttle shown to the pilot.
	Thrusts [3]Series[float64]
	// SentRates are the body rates of a companion in control, each at the time of
	// the state that it answers. TargetRates are samples of the rate loop's target.
	SentRates, TargetRates Series[r3.Vec]
}

type sender struct{ system, component uint8 }

type reader struct {
	tracks  map[sender]*track
	samples int
	sent    common.MessageSetAttitudeTarget
}

// Read reads the flight of one system, or with 0 of the only one that flew.
// It passes over damaged stretches, and takes a log that is cut short.
func Read(from io.Reader, system uint8) (*Flight, error) {
	r := reader{tracks: map[sender]*track{}}
	// The parser finds the frames between the stamps, as it would on a noisy line.
	var parser wire.Parser
	buffer := make([]byte, 64<<10)
	for junk := 0; junk < maxJunk; {
		n, err := from.Read(buffer)
		parser.Feed(buffer[:n])
		junk += n
		for f := parser.Next(); f != nil; f = parser.Next() {
			if r.handle(f) {
				junk = 0
			}
		}
		switch {
		case r.samples > MaxSamples:
			return nil, fmt.Errorf("the log passes the limit of %d samples: take the log of one flight", MaxSamples)
		case errors.Is(err, io.EOF):
			return r.choose(system)
		case err != nil:
			return nil, err
		}
	}
	return r.choose(system)
}

// handle reports whether the frame was of any use.
func (r *reader) handle(f *wire.Frame) bool {
	if f.Decode(&r.sent) {
		for from, t := range r.tracks {
			if t.isAutopilot && (r.sent.TargetSystem == from.system || r.sent.TargetSystem == 0) {
				t.setpoint(&r.sent)
			}
		}
		return true
	}
	from := sender{f.System, f.Component}
	t := r.tracks[from]
	if t == nil {
		var heartbeat common.MessageHeartbeat
		if len(r.tracks) == maxSenders || !f.Decode(&heartbeat) {
			return false
		}
		t = &track{samples: &r.samples}
		r.tracks[from] = t
	}
	return t.handle(f)
}

func (r *reader) choose(system uint8) (*Flight, error) {
	if len(r.tracks) == 0 {
		return nil, errors.New("it holds no MAVLink heartbeat: give a .tlog from flightctl or a ground station, not a .ulg or a .csv")
	}
	// A system's autopilot is the component of it that says the most.
	vehicles := map[uint8]*track{}
	for _, from := range slices.SortedFunc(maps.Keys(r.tracks), func(a, b sender) int { return int(a.component) - int(b.component) }) {
		t, best := r.tracks[from], vehicles[from.system]
		if t.isAutopilot && (best == nil || t.count > best.count) {
			vehicles[from.system] = t
		}
	}
	systems := slices.Sorted(maps.Keys(vehicles))
	if len(systems) == 0 {
		return nil, errors.New("it holds no heartbeat from a multicopter's autopilot")
	}
	if system == 0 {
		for _, stands := range []func(*track) bool{
			func(t *track) bool { return t.wasArmed },
			func(t *track) bool { return len(t.SentRates.Times) > 0 },
		} {
			if kept := slices.DeleteFunc(slices.Clone(systems), func(s uint8) bool { return !stands(vehicles[s]) }); len(kept) > 0 {
				systems = kept
			}
		}
		if len(systems) > 1 {
			return nil, fmt.Errorf("it holds the multicopters of systems %d: choose one with --system", systems)
		}
		system = systems[0]
	}
	if vehicles[system] == nil {
		return nil, fmt.Errorf("it holds no multicopter with system %d, only %d", system, systems)
	}
	return vehicles[system].flight(system), nil
}
