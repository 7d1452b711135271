// Package drive runs a gain table on a differential-drive robot, as `flightctl
// drive` does, with motors and encoders of your own if you have them.
//
// The robot file is the same. With `driver: custom` under motors it needs no
// motor wiring, and an encoder that comes from Go needs no pins.
package drive

import (
	"context"
	"errors"
	"fmt"
	"time"

	"flightctl/gains"
	"flightctl/internal/flightlog"
	"flightctl/internal/motor"
	"flightctl/internal/robot"
	"flightctl/internal/rover"
)

// Motor turns one wheel. Its methods are called one at a time, from the control
// tick, so they must return well within one.
type Motor interface {
	// Set applies a duty from -1 to 1, where positive drives the robot forward.
	// The dead band is already compensated. An error stops the robot.
	Set(duty float64) error
	// Halt takes the power off. It is called before the first Set, on every
	// stop, and again after a failure.
	Halt() error
}

// Encoder measures one wheel. It is read on each tick.
type Encoder interface {
	// Read gives two running totals: the counts, which rise as the robot moves
	// forward, and the transitions known to be lost. An error stops the robot.
	Read() (counts, missed int64, err error)
}

// Wheel holds the parts that you supply. A nil part comes from the robot file.
type Wheel struct {
	Motor   Motor
	Encoder Encoder
}

// Options says which robot to drive, and how.
type Options struct {
	RobotFile   string // the path of the robot file; required
	Left, Right Wheel  // supply both motors or neither
	Agent       int    // this robot's place in a team, from 0

	// Policy gives the site as it is now, and the table's custom features.
	Policy gains.PolicyOptions
	// LogDir is the folder that gets a CSV log and a copy of the table; empty for no log.
	LogDir string
	// Progress, if set, is told warnings and events. It never holds up the tick.
	Progress func(text string)
}

// Result is a run by the robot's own estimate, in metres, radians and seconds.
type Result struct {
	Seconds     float64    // of the table that were driven
	Pose        [3]float64 // east, north and heading, when the motors stopped
	GoalError   float64
	TrackingRMS float64
}

// ErrStopped is wrapped by the error of a run that a stop condition ended.
var ErrStopped = errors.New("the robot stopped")

// Run drives a table in real time, and returns a nil error only if it ran to its
// end. It halts both motors first, and before it returns.
//
// The robot stops when ctx ends. While it runs, Run also catches each signal that
// would end or suspend the program, and a panic in a Motor or an Encoder. It
// cannot catch a panic on another goroutine of yours: that is what the heartbeat pin is for.
func Run(ctx context.Context, table *gains.Table, options Options) (Result, error) {
	config, settings, err := options.open()
	if err != nil {
		return Result{}, err
	}
	if table == nil {
		return Result{}, errors.New("there is no table to drive")
	}
	if err := table.Validate(); err != nil {
		return Result{}, err
	}
	if options.LogDir != "" {
		settings.Log = flightlog.NewBase(options.LogDir, rover.LogKind(table, options.Agent), time.Now())
	}
	r, err := rover.Run(ctx, rover.Mission{Table: table, Policy: options.Policy, Robot: config, Agent: options.Agent}, settings)
	if err == nil && r.Outcome != rover.Completed {
		err = fmt.Errorf("%w: %s", ErrStopped, r.Reason)
	}
	return Result{Seconds: r.Seconds, Pose: r.Pose, GoalError: r.GoalError, TrackingRMS: r.TrackingRMS}, err
}

// Check turns each wheel briefly, as `flightctl drive --check` does. Its error
// lists what is swapped, reversed or dead.
func Check(ctx context.Context, options Options) error {
	config, settings, err := options.open()
	if err != nil {
		return err
	}
	report, err := rover.CheckSetup(ctx, config, settings)
	for _, problem := range report.Problems {
		err = errors.Join(err, errors.New(problem))
	}
	return err
}

func (o *Options) open() (*robot.Config, rover.Options, error) {
	settings := rover.Options{Progress: o.Progress, Own: motor.Wheels{
		Motors:   [2]motor.Motor{o.Left.Motor, o.Right.Motor},
		Encoders: [2]motor.Encoder{o.Left.Encoder, o.Right.Encoder},
	}}
	if (o.Left.Motor == nil) != (o.Right.Motor == nil) {
		return nil, settings, errors.New("only one wheel has a motor: supply both, or neither")
	}
	config, err := robot.Load(o.RobotFile)
	return config, settings, err
}
