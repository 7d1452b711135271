// Package autopilot is a stand-in for PX4 that needs no install.
//
// It has PX4's cascade of controllers at their default gains, its modes, arming,
// parameters and failsafes, and the habits that make it hard to fly from a
// companion: a rate loop with no time-out, a failsafe that does not latch, a
// local frame of its own. It has no estimator: it adds errors of the same size to
// the truth. A conformance suite holds it to the behaviour of the real one.
package autopilot

import (
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/bluenviron/gomavlib/v3/pkg/message"

	"flightctl/hil/internal/airframe"
	"flightctl/hil/internal/wire"
)

// address is not system 1, so that nothing comes to rely on that.
var address = wire.Address{System: 7, Component: 1}

// Autopilot is the built-in flight controller.
type Autopilot struct {
	clock      time.Duration
	parameters parameters
	estimator  *estimator
	commander  commander
	offboard   offboard
	sticks     sticks
	navigator  navigator
	position   positionLoop
	rates      rateLoop
	demand     demand // what the rate loop follows
	motors     airframe.Motors
	streams    []*stream
	stationAt  time.Duration // when a ground station was last heard; 0 for never
	remarks    []string

	encoder *wire.Encoder
	decoder wire.Decoder
	sent    []wire.Frame
}

// New powers an autopilot on. Settings replace the defaults of its parameters.
func New(world airframe.World, settings map[string]float64, seed uint64) *Autopilot {
	a := &Autopilot{
		parameters: newParameters(settings),
		estimator:  newEstimator(world, seed),
		commander:  commander{intended: wire.Hold, mode: wire.Hold},
		encoder:    wire.NewEncoder(address),
	}
	a.position.hover = a.parameters.get("MPC_THR_HOVER")
	a.streams = a.defaultStreams()
	return a
}

// Step implements [wire.Autopilot].
func (a *Autopilot) Step(received []wire.Frame) (airframe.Motors, []wire.Frame, error) {
	a.sent = a.sent[:0]
	for _, frame := range received {
		if m, from := a.decoder.Decode(frame); m != nil {
			a.receive(m, from)
		}
	}
	a.clock += airframe.Step
	// As on PX4, telemetry leaves a step after the sample that it tells of.
	a.sendStreams()
	a.estimator.update(a.clock)
	a.supervise()
	a.control()
	return a.motors, a.sent, nil
}

func (a *Autopilot) control() {
	state := &a.estimator.estimate
	if !a.commander.armed || a.commander.mode == wire.Termination {
		a.motors, a.demand, a.rates = airframe.Motors{}, demand{}, rateLoop{}
		a.position.reset()
		return
	}
	if a.commander.mode == wire.Offboard && a.offboard.controlsRates {
		a.position.reset()
	} else {
		a.demand = a.position.update(a.guide(), state, a.parameters)
	}
	a.position.learnHover(a.demand.thrust, state, a.commander.landed())
	a.motors = a.rates.update(a.demand, state.Rates, a.commander.grounded(), a.parameters)
}

func (a *Autopilot) send(m message.Message) { a.sent = append(a.sent, a.encoder.Encode(m)) }

// say reaches the link only if a ground station is on it, as on PX4.
func (a *Autopilot) say(severity common.MAV_SEVERITY, text string) {
	a.remarks = append(a.remarks, text)
	if a.hasGroundStation() {
		a.send(&common.MessageStatustext{Severity: severity, Text: text})
	}
}

func (a *Autopilot) hasGroundStation() bool {
	const heartbeatTimeout = 2500 * time.Millisecond
	return a.stationAt > 0 && a.clock-a.stationAt < heartbeatTimeout
}

// Remarks implements [wire.Autopilot].
func (a *Autopilot) Remarks() (remarks []string) {
	remarks, a.remarks = a.remarks, nil
	return remarks
}

// every reports whether this step begins a new period.
func (a *Autopilot) every(period time.Duration) bool { return a.clock%period < airframe.Step }

// Clock implements [wire.Autopilot].
func (a *Autopilot) Clock() time.Duration { return a.clock }

// Address implements [wire.Autopilot].
func (a *Autopilot) Address() wire.Address { return address }

// Close implements [wire.Autopilot].
func (a *Autopilot) Close() {}
