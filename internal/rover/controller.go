// Package rover runs a gain table on a differential-drive robot: speed loops,
// the estimate of the pose, the conditions that stop it, and the set-up check.
//
// A [Controller] reads no clock and opens nothing. [Run] ticks it in real time,
// and a simulation ticks it as fast as it can.
package rover

import (
	"fmt"
	"math"
	"strings"

	"flightctl/gains"
	"flightctl/internal/motor"
	"flightctl/internal/robot"
	"flightctl/internal/team"
)

const (
	// warmUp lets a cut-off that follows the heartbeat close before the motors start.
	warmUp = 0.3
	// runUp is the time from the go-ahead to the start of the table. It is the
	// same for every robot of a team, and each uses as much of it as it needs.
	runUp = 0.3
	// linger is how long a robot that has stopped goes on telling its team.
	linger = 0.3
	// posePatience is how long the first outside poses may take.
	posePatience = 10.0
	// Beyond a right angle, the feedback on speed changes sign.
	mostHeadingError = math.Pi / 2
	mostStartHeading = math.Pi / 6
)

// Mission is a table and the robot that is to run it.
type Mission struct {
	Table  *gains.Table
	Policy gains.PolicyOptions
	Robot  *robot.Config
	Agent  int // from 0
}

// Hooks connect a controller to the world beyond its rig. None may block.
type Hooks struct {
	// Send hands a datagram to another agent. Only a team needs it, and Session.
	Send    func(agent int, datagram []byte)
	Session uint32

	Sample func(*Sample)                  // if set, is given every tick
	Event  func(now float64, text string) // if set
}

type phase int

const (
	waiting phase = iota
	driving
	stopped
)

// Controller runs one mission. One goroutine calls all its methods, with the
// time in seconds on any clock that never steps.
type Controller struct {
	Mission
	hooks  Hooks
	policy *gains.Policy
	team   *team.Member // nil for a robot that is alone

	outputs   outputs
	odometer  odometer
	estimator estimator
	outside   poseFeed
	loops     speedLoops

	phase          phase
	ticks          int
	began, start   float64 // of the program, and of the table
	stoppedAt      float64
	haltFailure    error
	announced      bool
	state, nominal []float64 // of the whole team
	sample         Sample
	squaredError   float64 // its integral over time
	result         Result
}

// NewController prepares a mission on a rig. It turns no wheel.
func NewController(mission Mission, rig *motor.Rig, hooks Hooks) (*Controller, error) {
	if err := mission.Check(); err != nil {
		return nil, err
	}
	table, config := mission.Table, mission.Robot
	c := &Controller{
		Mission: mission, hooks: hooks,
		outputs:   outputs{rig: rig},
		odometer:  odometer{config: config, encoders: rig.Encoders},
		estimator: newEstimator(config, poseOf(table.NominalState(0), mission.Agent)),
		outside:   newPoseFeed(&config.Pose),
		loops:     newSpeedLoops(config),
		state:     make([]float64, len(table.States)), nominal: make([]float64, len(table.States)),
	}
	var err error
	if c.policy, err = table.AgentPolicy(mission.Agent, mission.Policy); err != nil {
		return nil, err
	}
	if table.Agents > 1 {
		c.team, err = team.Join(team.Config{
			Table: table, Agent: mission.Agent, Session: hooks.Session, Timeout: config.Team.Timeout, Send: hooks.Send,
		})
	}
	return c, err
}

func poseOf(state []float64, agent int) Pose { return Pose(state[3*agent:]) }

// ReceivePose takes bytes that came from the outside source of the pose.
func (c *Controller) ReceivePose(now float64, data []byte) {
	c.outside.parser.Feed(data)
	for pose, at, ok := c.outside.next(now); ok; pose, at, ok = c.outside.next(now) {
		if c.phase == waiting {
			c.estimator.reset(pose) // it stands still, so there is nothing to blend
		} else if !c.estimator.correct(pose, at) {
			c.outside.doubted++
			continue
		}
		c.outside.believe(at)
	}
}

// ReceiveTeam takes a datagram that came from another agent.
func (c *Controller) ReceiveTeam(now float64, datagram []byte) {
	if c.team != nil {
		c.team.Receive(now, datagram)
	}
}

// Tick runs one period, and reports whether the run is over. While all is well
// it allocates nothing.
func (c *Controller) Tick(now float64) (over bool) {
	over = c.phase == stopped && now-c.stoppedAt >= linger
	defer func() {
		if r := recover(); r != nil {
			c.Stop(now, Panicked, fmt.Sprintf("panic: %v", r))
		}
	}()
	if c.ticks++; c.ticks == 1 {
		c.began, c.sample.Now = now, now-1/c.Robot.Rate
	}
	c.sample.Now, c.sample.Period = now, now-c.sample.Now
	if c.haltFailure != nil {
		c.haltFailure = c.outputs.rig.Halt()
	}
	if problem := c.step(now); problem != nil {
		c.Stop(now, problem.cause, problem.reason)
	}
	if s := &c.sample; c.team != nil {
		c.team.Publish(now, team.State{
			Pose: s.Pose, Speed: (s.Speed[robot.Left] + s.Speed[robot.Right]) / 2,
			TurnRate: (s.Speed[robot.Right] - s.Speed[robot.Left]) / c.Robot.Track,
		})
	}
	if c.hooks.Sample != nil {
		c.hooks.Sample(&c.sample)
	}
	return over
}

func (c *Controller) step(now float64) *fault {
	travel, problem := c.sense(now)
	if problem != nil || c.phase == stopped {
		return problem
	}
	if problem := checkEmergencyStop(c.outputs.rig, c.Robot); problem != nil {
		return problem
	}
	if c.phase == waiting {
		problem = c.wait(now)
	}
	if problem == nil && c.phase == driving {
		problem = c.drive(travel)
	}
	if problem != nil {
		return problem
	}
	return c.outputs.beat()
}

func (c *Controller) sense(now float64) ([2]float64, *fault) {
	s := &c.sample
	dt := max(s.Period, 1e-6)
	travel, problem := c.odometer.read(dt)
	if c.phase != waiting {
		c.estimator.add(stride{end: now, dt: dt, travel: travel})
		s.Time = now - c.start
	}
	for side := range travel {
		s.Scale[side] = c.estimator.scale(side)
		s.Speed[side] = s.Scale[side] * travel[side] / dt
	}
	s.Pose, s.PoseAge, s.Missed = c.estimator.pose(), c.outside.age(now), c.odometer.totalMissed()
	c.Table.NominalAt(c.nominal, s.Time)
	s.Nominal, s.Tube = poseOf(c.nominal, c.Agent), c.tube(c.Table.StepAt(s.Time))
	s.Error = math.Hypot(s.Pose[east]-s.Nominal[east], s.Pose[north]-s.Nominal[north])
	return travel, problem
}

// wait holds the robot until it knows its pose and its team has agreed on a start.
func (c *Controller) wait(now float64) *fault {
	located := c.outside.steady(now)
	if !located && now-c.began > posePatience {
		return &fault{StalePose, c.outside.explain(now)}
	}
	if located {
		if problem := c.checkStart(); problem != nil {
			return problem
		}
	}
	ready, start := located && now-c.began >= warmUp, now
	if c.team != nil {
		if problem := c.checkTeam(now); problem != nil {
			return problem
		}
		c.team.Prepare(now, ready)
		if start, ready = c.team.Start(); !ready && now-c.began > c.Robot.Team.StartTimeout {
			return faultf(TeamStopped, "the team did not form in %g s, with agents %v not ready: "+
				"start them, and check team.addresses on every robot", c.Robot.Team.StartTimeout, c.team.Awaited(now))
		}
		if ready && !c.announced {
			c.announced = true
			c.event(now, fmt.Sprintf("the team has agreed to start in %.2f s", start-now))
		}
	}
	if !ready || now < start {
		return nil
	}
	c.phase, c.start = driving, start+runUp
	c.sample.Time = now - c.start
	c.event(now, "driving")
	return c.outputs.arm()
}

func (c *Controller) drive(travel [2]float64) *fault {
	s := &c.sample
	if problem := c.supervise(); problem != nil {
		return problem
	}
	if problem := c.command(); problem != nil {
		return problem
	}
	s.Target = rimSpeeds(s.Command[:], c.Robot.Track)
	measurable := [2]float64{s.Target[robot.Left] / s.Scale[robot.Left], s.Target[robot.Right] / s.Scale[robot.Right]}
	s.Duty = c.loops.step(measurable, travel, s.Period)
	if problem := c.checkStall(); problem != nil {
		return problem
	}
	return c.outputs.set(s.Duty)
}

// command works out the speed and the turn rate.
func (c *Controller) command() *fault {
	s := &c.sample
	switch {
	case s.Time >= c.Table.Duration():
		return &fault{cause: EndOfTable}
	case s.Time >= 0:
		s.Driving = true
		c.squaredError += s.Error * s.Error * s.Period
		c.gather()
		if err := c.policy.At(s.Command[:], s.Time, c.state); err != nil {
			return faultf(LeftTube, "the table cannot be evaluated: %v", err)
		}
	default:
		// A table starts at speed, and a robot at rest. One that sets off early, by
		// the time that it loses in speeding up, is on its path once it has.
		first := nominalCommand(c.Table, c.Agent, 0)
		if -s.Time <= c.loops.timeLost(rimSpeeds(first[:], c.Robot.Track)) {
			s.Command = first
		}
	}
	return nil
}

func rimSpeeds(command []float64, track float64) [2]float64 {
	speed, turnRate := command[0], command[1]
	return [2]float64{speed - turnRate*track/2, speed + turnRate*track/2}
}

// gather fills in the team's state. A neighbour's pose is a little old, so it is
// carried to the present along its nominal path. The agents that this one may
// not see stay at zero, which the policy never reads.
func (c *Controller) gather() {
	copy(c.state[3*c.Agent:], c.sample.Pose[:])
	if c.team == nil {
		return
	}
	for agent := range c.Table.Agents {
		pose, seconds, seen := c.team.Neighbour(agent)
		if !seen {
			continue
		}
		c.Table.NominalAt(c.nominal, seconds-runUp)
		then := poseOf(c.nominal, agent)
		c.Table.NominalAt(c.nominal, c.sample.Time)
		for i, present := range poseOf(c.nominal, agent) {
			c.state[3*agent+i] = pose[i] + present - then[i]
		}
	}
}

// Stop halts the motors for good. Only its first call counts. The controller
// still wants ticks, to tell its team and to try again if the halt has failed.
func (c *Controller) Stop(now float64, cause Cause, reason string) {
	if c.phase == stopped {
		return
	}
	was, s := c.phase, &c.sample
	c.phase, c.stoppedAt = stopped, now
	c.haltFailure = c.outputs.rig.Halt()
	s.Driving, s.Command, s.Target, s.Duty = false, [2]float64{}, [2]float64{}, [2]float64{}

	goal := poseOf(c.Table.Goal, c.Agent)
	c.result = Result{
		Outcome: Aborted, Cause: cause, Reason: reason, Agent: c.Agent + 1,
		Seconds: min(max(s.Time, 0), c.Table.Duration()), Pose: s.Pose, MissedEdges: s.Missed,
		GoalError:   math.Hypot(s.Pose[east]-goal[east], s.Pose[north]-goal[north]),
		TrackingRMS: math.Sqrt(c.squaredError / max(s.Time, 1/c.Robot.Rate)),
	}
	switch {
	case was == waiting:
		c.result.Outcome = Refused
	case cause == EndOfTable:
		c.result.Outcome = Completed
	}
	switch {
	case c.team == nil:
	case cause == EndOfTable:
		c.team.Finish()
	default:
		c.team.Stop(reason)
	}
	c.event(now, strings.TrimSuffix(string(c.result.Outcome)+": "+c.Result().Reason, ": "))
}

// Result says how the run ended. Its outcome is empty until the motors have stopped.
func (c *Controller) Result() Result {
	result := c.result
	if c.haltFailure != nil {
		result.Outcome, result.Cause = Aborted, HardwareError
		result.Reason = strings.TrimSuffix(notHalted(c.haltFailure)+"; "+result.Reason, "; ")
	}
	return result
}

func notHalted(err error) string {
	return fmt.Sprintf("the motors may still be running, so cut their power: halting them failed (%v)", err)
}

func (c *Controller) event(now float64, text string) {
	if c.hooks.Event != nil {
		c.hooks.Event(now, text)
	}
}
