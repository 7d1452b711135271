package quad

import (
	"context"
	"io"
	"math"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/hil/internal/airframe"
	"flightctl/hil/internal/autopilot"
	"flightctl/hil/internal/bridge"
	"flightctl/hil/internal/wire"
)

// warmUpLimit is how long an autopilot is given to become ready to arm. After
// that the runtime starts anyway, and says what is wrong.
const warmUpLimit = time.Minute

// setup is the truth about one flight.
type setup struct {
	airframe          airframe.Airframe
	place             *airframe.Place
	wind              r3.Vec
	gustStd, gustTime float64
	gpsDrift          float64
	delay             float64 // s from sampling a state to acting on it
	seed              uint64

	px4        string // the build folder, or empty for the built-in autopilot
	parameters map[string]float64
	console    io.Writer
}

// rig is a vehicle in the wind with its autopilot, and no companion yet.
type rig struct {
	airframe.World
	wind      *airframe.Wind
	gust      r3.Vec // on top of the wind
	autopilot wire.Autopilot
	seen      telemetry
}

// newRig powers a vehicle on, and waits until it could arm.
func newRig(ctx context.Context, s *setup) (*rig, error) {
	yaw := 2 * math.Pi * airframe.Random(s.seed, airframe.HeadingStream).Float64()
	vehicle := airframe.NewVehicle(s.airframe, yaw)
	r := &rig{World: airframe.World{Vehicle: vehicle, Sensors: airframe.NewSensors(vehicle, s.gpsDrift, s.seed), Place: s.place}}
	if s.px4 == "" {
		r.autopilot = autopilot.New(r.World, s.parameters, s.seed)
	} else {
		px4, err := bridge.Start(ctx, s.px4, r.World, s.parameters, s.console)
		if err != nil {
			return nil, err
		}
		r.autopilot = px4
	}
	// The wind and the slow errors start afterwards, as this takes PX4 a varying time.
	for !r.seen.ready && r.autopilot.Clock() < warmUpLimit {
		_, frames, err := r.autopilot.Step(nil)
		if err == nil {
			err = ctx.Err()
		}
		if err != nil {
			r.autopilot.Close()
			return nil, err
		}
		r.seen.read(frames)
	}
	if r.seen.ready {
		r.autopilot.Remarks() // the complaints of an estimator that was still starting
	}
	r.wind = airframe.NewWind(s.wind, s.gustStd, s.gustTime, airframe.Random(s.seed, airframe.WindStream))
	return r, nil
}

// step moves everything on by one airframe.Step, and returns the autopilot's frames.
func (r *rig) step(received []wire.Frame) ([]wire.Frame, error) {
	motors, frames, err := r.autopilot.Step(received)
	if err != nil {
		return nil, err
	}
	r.seen.read(frames)
	r.wind.Advance()
	r.Sensors.Advance()
	r.Vehicle.Advance(motors, r.air())
	return frames, nil
}

func (r *rig) air() r3.Vec { return r3.Add(r.wind.Velocity(), r.gust) }

// telemetry is what the autopilot has said of itself, ahead of any fault of the link.
type telemetry struct {
	ready, armed bool
	mode         wire.Mode
	sampled      time.Duration // when the newest state was
	origin       *common.MessageGpsGlobalOrigin

	decoder wire.Decoder
}

func (t *telemetry) read(frames []wire.Frame) {
	for _, f := range frames {
		if sampled, ok := wire.SampleTime(f); ok {
			t.sampled = sampled
		}
		if !wire.Is[*common.MessageHeartbeat](f) && !wire.Is[*common.MessageCurrentMode](f) && !wire.Is[*common.MessageSysStatus](f) &&
			!wire.Is[*common.MessageGpsGlobalOrigin](f) {
			continue
		}
		switch m, _ := t.decoder.Decode(f); m := m.(type) {
		case *common.MessageHeartbeat:
			t.armed, t.mode = m.BaseMode&common.MAV_MODE_FLAG_SAFETY_ARMED != 0, wire.Mode(m.CustomMode)
		case *common.MessageCurrentMode:
			t.mode = wire.Mode(m.CustomMode)
		case *common.MessageSysStatus:
			t.ready = m.OnboardControlSensorsHealth&common.MAV_SYS_STATUS_PREARM_CHECK != 0
		case *common.MessageGpsGlobalOrigin:
			t.origin = m
		}
	}
}
