package rover

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/signal"
	"time"

	"flightctl/internal/flightlog"
	"flightctl/internal/mavlink/wire"
	"flightctl/internal/motor"
	"flightctl/internal/realtime"
	"flightctl/internal/robot"
	"flightctl/internal/watchdog"
)

// Options says what a run in real time runs on. The zero value is this
// computer's pins, with no log.
type Options struct {
	Own        motor.Wheels // parts that take the place of the robot file's
	Simulation Simulation   // if set, takes the place of all hardware and of the outside pose
	Log        string       // the log's path, without an extension
	// Progress is told what happens, on the caller's goroutine. It may be slow.
	Progress func(text string)
}

// Simulation is a robot that exists only in this process.
type Simulation interface {
	Hardware() (motor.Board, motor.Wheels)
	Advance(until float64, deliverPose func(at float64, frame []byte))
	Truth() Pose
}

// task is what a session ticks.
type task interface {
	ReceivePose(now float64, data []byte)
	ReceiveTeam(now float64, datagram []byte)
	Tick(now float64) (over bool)
	Stop(now float64, cause Cause, reason string)
}

// Run drives a mission in real time. An error means that it was refused before
// a wheel turned; anything later is in the result. The motors are halted when it returns.
func Run(ctx context.Context, mission Mission, options Options) (Result, error) {
	if err := mission.Check(); err != nil {
		return Result{}, err
	}
	s, err := openSession(ctx, mission.Robot, options)
	if err != nil {
		return Result{}, err
	}
	defer s.close()

	hooks := Hooks{Session: rand.Uint32() | 1, Event: s.event}
	if mission.Table.Agents > 1 {
		if hooks.Send, err = s.network.joinTeam(&mission); err != nil {
			return Result{}, err
		}
	}
	if options.Log != "" {
		var truth func() Pose
		if options.Simulation != nil {
			truth = options.Simulation.Truth
		}
		if s.log, err = CreateLog(options.Log, &mission, truth, flightlog.Options{}); err != nil {
			return Result{}, fmt.Errorf("cannot start the log: %w", err)
		}
		hooks.Sample = s.log.Sample
	}
	controller, err := NewController(mission, s.rig, hooks)
	if err != nil {
		return Result{}, err
	}
	for _, warning := range mission.Warnings() {
		s.report("warning: " + warning)
	}
	if mission.Table.Agents > 1 {
		s.report(fmt.Sprintf("agent %d of %d is waiting for its team", mission.Agent+1, mission.Table.Agents))
	}
	s.run(ctx, controller)
	return controller.Result(), nil
}

// CheckSetup runs the set-up check in real time. Its error is as [Run]'s.
func CheckSetup(ctx context.Context, config *robot.Config, options Options) (SetupReport, error) {
	s, err := openSession(ctx, config, options)
	if err != nil {
		return SetupReport{}, err
	}
	defer s.close()
	check := NewSetupCheck(config, s.rig, s.event)
	s.run(ctx, check)
	return check.Report(), nil
}

// session is a robot's hardware, links and clock, for one task.
type session struct {
	config  *robot.Config
	options Options
	epoch   time.Time
	board   motor.Board
	rig     *motor.Rig
	network *network
	log     *Log
	signals chan os.Signal
	events  chan string
}

func openSession(ctx context.Context, config *robot.Config, options Options) (*session, error) {
	s := &session{
		config: config, options: options, epoch: time.Now(), board: motor.NewLinux(),
		signals: make(chan os.Signal, 1), events: make(chan string, 32),
	}
	s.network = newNetwork(s.now)
	signal.Notify(s.signals, append(realtime.StopSignals(), otherSignals...)...)
	own := options.Own
	if options.Simulation != nil {
		s.board, own = options.Simulation.Hardware()
	}
	var err error
	s.rig, err = motor.Open(s.board, config, own)
	if config.Pose.Link != "" && options.Simulation == nil {
		err = errors.Join(err, s.network.listenForPoses(ctx, config.Pose.Link))
	}
	if err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

func (s *session) close() {
	if s.rig != nil {
		_ = s.rig.Halt() // the task has reported any failure; this is one more try
	}
	err := s.board.Close()
	s.network.close()
	if s.log != nil {
		err = errors.Join(err, s.log.Close())
	}
	signal.Stop(s.signals)
	if err != nil {
		s.report("warning: " + err.Error())
	}
}

func (s *session) now() float64 { return time.Since(s.epoch).Seconds() }

// event is called from the tick, which must not wait for a terminal.
func (s *session) event(_ float64, text string) {
	if s.log != nil {
		s.log.Event(text)
	}
	select {
	case s.events <- text:
	default:
	}
}

func (s *session) report(text string) {
	if s.options.Progress != nil {
		s.options.Progress(text)
	}
}

// run ticks a task on a thread of its own until it is over.
func (s *session) run(ctx context.Context, t task) {
	wire.Prepare()
	ctx, cancel := context.WithCancel(ctx)
	defer func() { // should Progress panic, the ticks end before the hardware is closed
		cancel()
		for range s.events {
		}
	}()
	go func() {
		defer close(s.events)
		defer func() {
			if r := recover(); r != nil {
				t.Stop(s.now(), Panicked, fmt.Sprintf("panic: %v", r))
			}
		}()
		s.loop(ctx, t)
	}()
	for text := range s.events {
		s.report(text)
	}
}

func (s *session) loop(ctx context.Context, t task) {
	status, release := realtime.Enter()
	defer release()
	for _, warning := range status.Warnings() {
		s.event(0, "warning: "+warning)
	}
	dog := watchdog.Start()
	defer dog.Stop()
	ticker := time.NewTicker(time.Duration(float64(time.Second) / s.config.Rate))
	defer ticker.Stop()

	cancelled, receivePose := ctx.Done(), t.ReceivePose
	for {
		select {
		case <-cancelled:
			cancelled = nil
			t.Stop(s.now(), Interrupted, "interrupted: "+context.Cause(ctx).Error())
		case caught := <-s.signals:
			t.Stop(s.now(), Interrupted, "interrupted: "+caught.String()+" signal received")
		case err := <-s.network.failures:
			t.Stop(s.now(), HardwareError, err.Error())
		case <-ticker.C:
			s.network.deliver(t)
			now := s.now()
			if s.options.Simulation != nil {
				s.options.Simulation.Advance(now, receivePose)
			}
			if t.Tick(now) {
				return
			}
			dog.Feed()
		}
	}
}
