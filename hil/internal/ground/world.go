package ground

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"

	"flightctl/gains"
	"flightctl/internal/campaign"
	"flightctl/internal/flightlog"
	"flightctl/internal/motor"
	"flightctl/internal/robot"
	"flightctl/internal/robotsim"
	"flightctl/internal/rover"
)

const (
	stepTime = 0.001 // s
	// settleTime is how long robots are watched after the last program has ended.
	settleTime = 3.0
	clockError = 1e-4 // the most that a robot's clock runs fast or slow
)

// world is one run.
type world struct {
	trial  campaign.Trial
	agents []*agent
	radio  radio
	judge  judge
	faults []campaign.Fault // still to strike

	steps   int
	engaged float64 // when the first robot began to drive; +Inf until then
	ended   float64 // when the last program ended; +Inf until then
	events  []campaign.Event
	logs    []string
}

// agent is one robot and the program on it.
type agent struct {
	config      *robot.Config
	body        *robotsim.Robot
	controller  *rover.Controller
	log         *rover.Log
	receivePose func(at float64, frame []byte)

	clockStart, clockRate float64
	nextTick              float64
	driving, exited       bool
	killed                float64 // when; +Inf if never
}

func (a *agent) clock(now float64) float64 { return a.clockStart + a.clockRate*now }

// newWorld returns the world as far as it was built, with an error too.
func newWorld(trial campaign.Trial, order campaign.GroundOrder, file *robot.Config) (*world, error) {
	w := &world{trial: trial, faults: slices.Clone(trial.Faults), engaged: math.Inf(1), ended: math.Inf(1)}
	w.radio = radio{loss: order.Loss, delay: order.Delay, cut: -1, random: rand.New(rand.NewPCG(trial.Seed, 0))}
	w.judge = newJudge(trial.Table, trial.Site)
	for number := range trial.Table.Agents {
		drivers := [2]robot.Driver{robot.PCA9685, robot.HBridge}
		config := sizedRobot(trial.Table, drivers[(trial.Seed+uint64(number))%2])
		if file != nil {
			*config = *file
		}
		if order.OdometryOnly {
			config.Pose.Link = ""
		}
		if err := w.add(config, order.RadiusError); err != nil {
			return w, err
		}
	}
	return w, nil
}

func (w *world) add(config *robot.Config, radiusError float64) error {
	table, number := w.trial.Table, len(w.agents)
	random := rand.New(rand.NewPCG(w.trial.Seed, uint64(number+1)))
	a := &agent{
		config: config, body: robotsim.New(config, placement(table, number, random), radiusError, random),
		clockStart: 1000 * random.Float64(), clockRate: 1 + clockError*(2*random.Float64()-1),
		nextTick: 0.2 * random.Float64(), killed: math.Inf(1),
	}
	w.agents = append(w.agents, a)
	a.receivePose = func(at float64, frame []byte) { a.controller.ReceivePose(a.clock(at), frame) }

	board, own := a.body.Hardware()
	rig, err := motor.Open(board, config, own)
	if err != nil {
		return refusalError{err}
	}
	mission := rover.Mission{Table: table, Policy: gains.PolicyOptions{Site: w.trial.Site}, Robot: config, Agent: number}
	a.controller, err = rover.NewController(mission, rig, rover.Hooks{
		Session: random.Uint32() | 1,
		Send:    func(to int, datagram []byte) { w.radio.send(w.now(), number, to, datagram) },
		Sample:  func(s *rover.Sample) { w.observe(a, s) },
		Event: func(_ float64, text string) {
			if a.log != nil {
				a.log.Event(text)
			}
			w.note(number, text)
		},
	})
	if err != nil {
		return refusalError{err}
	}
	if number == 0 { // the others would say the same
		for _, warning := range mission.Warnings() {
			w.note(number, "warning: "+warning)
		}
	}
	if base := w.trial.Logs; base != "" {
		if table.Agents > 1 {
			base = fmt.Sprintf("%s-agent-%d", base, number+1)
		}
		a.log, err = w.createLog(base, &mission, a.body.Truth)
		w.logs = append(w.logs, filepath.Base(base)+".csv")
	}
	return err
}

// createLog links a team's copies of the table to the first where it can, as
// they would otherwise grow with the cube of its size.
func (w *world) createLog(base string, mission *rover.Mission, truth func() rover.Pose) (*rover.Log, error) {
	options, table := flightlog.Options{Lossless: true}, flightlog.TablePath(base+".csv")
	_ = os.Remove(table) // an earlier campaign's
	if len(w.logs) == 0 || os.Link(flightlog.TablePath(filepath.Join(filepath.Dir(base), w.logs[0])), table) != nil {
		return rover.CreateLog(base, mission, truth, options)
	}
	file, err := os.Create(base + ".csv")
	if err != nil {
		return nil, err
	}
	return rover.NewLog(flightlog.NewCSV(file, rover.LogColumns(mission, true), options), mission, truth), nil
}

// placement is where the robot is put down: at its start, within the table's spread.
func placement(table *gains.Table, agent int, random *rand.Rand) (pose [3]float64) {
	for i := range pose {
		at := 3*agent + i
		pose[i] = table.NominalState(0)[at] + math.Sqrt(max(table.Covariance(0, at, at), 0))*random.NormFloat64()
	}
	return pose
}

func (w *world) now() float64 { return float64(w.steps) * stepTime }

func (w *world) observe(a *agent, s *rover.Sample) {
	a.driving = s.Driving
	if s.Driving {
		w.engaged = min(w.engaged, w.now()-s.Time)
	}
	if a.log != nil {
		row := *s
		row.Now = w.now() // so that a team's logs line up
		a.log.Sample(&row)
	}
}

func (w *world) note(agent int, text string) {
	w.events = append(w.events, campaign.Event{Time: w.now(), Text: w.about(agent, text)})
}

func (w *world) about(agent int, text string) string {
	if w.trial.Table.Agents == 1 {
		return text
	}
	return fmt.Sprintf("agent %d: %s", agent+1, text)
}

func (w *world) step() {
	w.steps++
	now := w.now()
	w.faults = slices.DeleteFunc(w.faults, func(f campaign.Fault) bool {
		due := now >= w.engaged+f.At
		if due {
			w.inject(f.Name)
		}
		return due
	})
	for to, datagram := range w.radio.arrivals(now) {
		w.agents[to].controller.ReceiveTeam(w.agents[to].clock(now), datagram)
	}
	running := false
	for number, a := range w.agents {
		a.body.Advance(now, a.receivePose)
		if !a.exited && now >= a.nextTick {
			a.nextTick = max(a.nextTick, now-stepTime) + 1/a.config.Rate
			a.exited = a.controller.Tick(a.clock(now))
		}
		if math.Abs(now-a.killed-cleanUpTime) < stepTime/2 {
			w.cleanUp(number)
		}
		running = running || !a.exited
	}
	if !running {
		w.ended = min(w.ended, now)
	}
	if w.steps%judgeEvery == 0 {
		w.judge.watch(w)
	}
}

func (w *world) over() bool {
	since := w.now() - w.ended
	return since > settleTime ||
		(since > cleanUpTime && !slices.ContainsFunc(w.agents, func(a *agent) bool { return a.body.Moving() }))
}

func (w *world) close() (err error) {
	for _, a := range w.agents {
		if a.log != nil {
			err = errors.Join(err, a.log.Close())
		}
	}
	return err
}
