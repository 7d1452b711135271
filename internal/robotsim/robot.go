// Package robotsim simulates a differential-drive robot at its wires: pins, PWM
// channels, a PCA9685's registers, DC motors, tyres, encoders, a cut-off that
// follows the heartbeat, and a tracker that sends poses over MAVLink. The real
// drivers run against it.
package robotsim

import (
	"math"
	"math/rand/v2"

	"periph.io/x/conn/v3/gpio"

	"flightctl/internal/motor"
	"flightctl/internal/robot"
)

const (
	physicsStep = 0.001 // s
	// CutOffTime is how long the simulated cut-off stays closed after an edge of the heartbeat.
	CutOffTime = 0.1
)

// Robot is one simulated robot. Its clock starts at 0.
type Robot struct {
	Wheels  [2]Wheel
	Tracker Tracker
	Pose    [3]float64 // east, north, and a heading that does not wrap

	config *robot.Config
	random *rand.Rand
	board  board
	own    motor.Wheels

	steps                        int
	enable, heartbeat, emergency *signal // the first two are nil where not wired
	beats                        int
	lastBeat                     float64
}

// New builds a robot that is wired as its file says. It differs from the file as
// a real one would: each motor by up to 8% in speed, 20% in lag and 25% in dead
// band, and one wheel's radius by radiusError, up or down.
func New(config *robot.Config, start [3]float64, radiusError float64, random *rand.Rand) *Robot {
	r := &Robot{Pose: start, config: config, random: random, lastBeat: math.Inf(-1)}
	r.board = board{signals: map[string]*signal{}, watchers: map[string]watcher{}, bus: config.Motors.Bus}
	if config.Motors.Driver == robot.PCA9685 {
		r.board.chip = newPCA9685(config.Motors.Address)
	}
	if config.Motors.Enable != "" {
		r.enable = r.board.signal(config.Motors.Enable)
	}
	if config.Safety.Heartbeat != "" {
		r.heartbeat = r.board.signal(config.Safety.Heartbeat)
	}
	r.emergency = r.board.signal(config.Safety.EmergencyStop)
	r.Tracker = newTracker(&config.Pose)

	within := func(share float64) float64 { return 1 + share*(2*random.Float64()-1) }
	for side := range r.Wheels {
		r.Wheels[side] = Wheel{
			Radius:    config.Radius[side],
			FreeSpeed: config.Motors.TopSpeed / config.Radius[side] * within(0.08),
			Friction:  min(config.Motors.DeadBand*within(0.25), 0.9),
			Lag:       config.Motors.Lag * within(0.2),
			Grip:      1.5 * config.Motors.Acceleration,
			countsPer: config.Encoders.CountsPerTurn / (2 * math.Pi),
		}
		r.wireMotor(side)
		r.wireEncoder(side)
	}
	r.Wheels[random.IntN(2)].Radius *= 1 + radiusError*float64(1-2*random.IntN(2))
	return r
}

// directMotor stands in for a motor whose driver is a Go program's.
type directMotor struct{ duty float64 }

func (m *directMotor) Set(duty float64) error { m.duty = duty; return nil }
func (m *directMotor) Halt() error            { return m.Set(0) }

func (r *Robot) wireMotor(side int) {
	if r.config.Motors.Driver != robot.Custom {
		r.Wheels[side].voltage = r.board.bridge(&r.config.Motors, side)
		return
	}
	m := &directMotor{}
	r.own.Motors[side], r.Wheels[side].voltage = m, func() float64 { return m.duty }
}

func (r *Robot) wireEncoder(side int) {
	wiring := r.config.Encoders.Pins[side]
	if wiring.A == "" {
		r.own.Encoders[side] = &r.Wheels[side]
		return
	}
	pins := [2]string{wiring.A, wiring.B}
	if wiring.Reversed {
		pins = [2]string{wiring.B, wiring.A}
	}
	wires := [2]*signal{r.board.signal(pins[0]), r.board.signal(pins[1])}
	r.Wheels[side].edge = func(line int, high bool) {
		_ = wires[line].Out(gpio.Level(high)) // a wire cannot fail
		if w := r.board.watchers[pins[line]]; w.counter != nil {
			w.counter.Edge(w.line, gpio.Level(high))
		}
	}
}

// Hardware is the robot's computer, and stand-ins for the parts that its file leaves to Go.
func (r *Robot) Hardware() (motor.Board, motor.Wheels) { return &r.board, r.own }

// Truth is the true pose.
func (r *Robot) Truth() [3]float64 { return r.Pose }

// Voltage is what a bridge is told to apply, from -1 to 1, whether or not it has power.
func (r *Robot) Voltage(side int) float64 { return r.Wheels[side].voltage() }

// Moving reports whether either wheel is moving over the floor.
func (r *Robot) Moving() bool { return r.Wheels[0].ground != 0 || r.Wheels[1].ground != 0 }

// PressEmergencyStop opens the switch.
func (r *Robot) PressEmergencyStop() { r.emergency.level = 1 }

// BreakBus makes the PCA9685 deaf, with its outputs as they are.
func (r *Robot) BreakBus() { r.board.chip.deaf = true }

// Advance runs the robot up to a time. The tracker's frames go to deliver, each
// with the time at which it arrives.
func (r *Robot) Advance(until float64, deliver func(at float64, frame []byte)) {
	for ; float64(r.steps+1)*physicsStep <= until+1e-9; r.steps++ {
		now := float64(r.steps) * physicsStep
		r.Tracker.step(now, r.Pose, r.random, deliver)
		powered := r.powered(now)
		for side := range r.Wheels {
			w, voltage := &r.Wheels[side], 0.0
			if powered {
				voltage = w.voltage()
			}
			w.step(voltage, physicsStep, r.random)
		}
		left, right := r.Wheels[robot.Left].ground, r.Wheels[robot.Right].ground
		sin, cos := math.Sincos(r.Pose[2])
		r.Pose[0] += (left + right) / 2 * cos * physicsStep
		r.Pose[1] += (left + right) / 2 * sin * physicsStep
		r.Pose[2] += (right - left) / r.config.Track * physicsStep
	}
}

func (r *Robot) powered(now float64) bool {
	if r.heartbeat != nil && r.heartbeat.changes != r.beats {
		r.beats, r.lastBeat = r.heartbeat.changes, now
	}
	return (r.enable == nil || r.enable.level > 0) && (r.heartbeat == nil || now-r.lastBeat < CutOffTime)
}
