package rover

import (
	"errors"
	"fmt"
	"math"

	"flightctl/gains"
	"flightctl/internal/robot"
	"flightctl/internal/team"
)

// Check reports why the robot could never run the table, without touching it.
func (m *Mission) Check() error {
	table, config := m.Table, m.Robot
	if table.Vehicle.Kind != gains.Unicycle {
		return fmt.Errorf("the table is for a %s, and only a unicycle's can be driven", table.Vehicle.Kind)
	}
	if _, err := table.AgentPolicy(m.Agent, m.Policy); err != nil {
		return err
	}
	if table.Agents > robot.MaxAgents {
		return fmt.Errorf("the table has %d agents, and MAVLink can name %d", table.Agents, robot.MaxAgents)
	}
	if peak, at := PeakRimSpeed(table, m.Agent, config.Track); peak > config.Motors.TopSpeed {
		return fmt.Errorf("at %.2f s the table asks a wheel for %.2f m/s, and the robot's top speed is %g m/s: "+
			"lower limits.speed and limits.turn_rate in the scenario, and synthesize again", at, peak, config.Motors.TopSpeed)
	}
	return nil
}

// PeakRimSpeed is the most that an agent's nominal path asks of a wheel, and when.
func PeakRimSpeed(table *gains.Table, agent int, track float64) (peak, seconds float64) {
	for step := range table.Steps {
		command := nominalCommand(table, agent, step)
		for _, speed := range rimSpeeds(command[:], track) {
			if math.Abs(speed) > peak {
				peak, seconds = math.Abs(speed), float64(step)*table.Dt
			}
		}
	}
	return peak, seconds
}

func nominalCommand(table *gains.Table, agent, step int) (command [2]float64) {
	for i := range command {
		at := 2*agent + i
		command[i] = min(max(table.NominalInput(step)[at], table.InputMin[at]), table.InputMax[at])
	}
	return command
}

// Warnings lists what the operator should know before the robot moves.
func (m *Mission) Warnings() (warnings []string) {
	if m.Robot.Safety.Heartbeat == "" {
		warnings = append(warnings, "there is no safety.heartbeat pin: if this computer hangs, the motors keep their last duty")
	}
	if m.Robot.Pose.Link == "" {
		start := poseOf(m.Table.NominalState(0), m.Agent)
		warnings = append(warnings, fmt.Sprintf("there is no outside pose: the robot takes itself to stand at %s, and cannot see its drift",
			describe(start)))
	}
	site := &m.Table.Site
	if crowded := len(site.Circles)+len(site.Polygons) > 0 || m.Table.Agents > 1; crowded && m.Table.Vehicle.Radius < m.Robot.Track/2 {
		warnings = append(warnings, fmt.Sprintf("the table leaves room for a radius of %g m, and the wheels alone reach %g m: "+
			"set vehicle.radius in the scenario", m.Table.Vehicle.Radius, m.Robot.Track/2))
	}
	return warnings
}

func describe(pose Pose) string {
	return fmt.Sprintf("east %.2f m, north %.2f m, heading %.0f degrees", pose[east], pose[north], wrap(pose[heading])*180/math.Pi)
}

// tube is how far from its nominal the robot may be: a margin for what the
// model leaves out, and some standard deviations along the widest axis.
func (c *Controller) tube(step int) float64 {
	e, n := 3*c.Agent+east, 3*c.Agent+north
	ee, nn, en := c.Table.Covariance(step, e, e), c.Table.Covariance(step, n, n), c.Table.Covariance(step, e, n)
	return c.Robot.Safety.TubeMargin + c.sigmas((ee+nn)/2+math.Hypot((ee-nn)/2, en))
}

func (c *Controller) sigmas(variance float64) float64 {
	return c.Robot.Safety.TubeSigmas * math.Sqrt(max(variance, 0))
}

// headingError is the size of the error, and what the table's own spread allows of it.
func (c *Controller) headingError() (size, spread float64) {
	s, h := &c.sample, 3*c.Agent+heading
	return math.Abs(wrap(s.Pose[heading] - s.Nominal[heading])), c.sigmas(c.Table.Covariance(c.Table.StepAt(s.Time), h, h))
}

func (c *Controller) checkStart() *fault {
	s := &c.sample
	if size, spread := c.headingError(); s.Error > s.Tube || size > mostStartHeading+spread {
		return faultf(LeftTube, "the robot stands at %s, and the table starts at %s: move it there",
			describe(s.Pose), describe(s.Nominal))
	}
	return nil
}

// supervise is the first reason, if any, not to drive on.
func (c *Controller) supervise() *fault {
	s := &c.sample
	switch size, spread := c.headingError(); {
	case s.Period > c.Robot.Safety.TickTimeout:
		return missedTicks(s.Period)
	case c.outside.stale(s.Now):
		return &fault{StalePose, c.outside.explain(s.Now)}
	case !(s.Error <= s.Tube):
		return faultf(LeftTube, "the robot has left its tube: it is %.2f m from its path, and %.2f m is allowed%s",
			s.Error, s.Tube, c.blameWheels())
	case size > mostHeadingError+spread:
		return faultf(LeftTube, "the robot has left its tube: its heading is %.0f degrees off%s", size*180/math.Pi, c.blameWheels())
	case c.team != nil:
		return c.checkTeam(s.Now)
	}
	return nil
}

// blameWheels names the way out where the robot was too slow or too heavy for
// its table, whose model changes speed at once.
func (c *Controller) blameWheels() string {
	if c.loops.withheld < c.sample.Tube/3 {
		return ""
	}
	return "; the wheels could not keep up: lower limits.speed and limits.turn_rate in the scenario, " +
		"or check the battery and motors.acceleration"
}

func missedTicks(seconds float64) *fault {
	return faultf(MissedTicks, "no tick ran for %.2f s: take load off this computer, or allow real-time priority", seconds)
}

func (c *Controller) checkTeam(now float64) *fault {
	switch err := c.team.Check(now); {
	case err == nil:
		return nil
	case errors.Is(err, team.ErrSilent):
		return &fault{SilentPeer, err.Error()}
	default:
		return &fault{TeamStopped, err.Error()}
	}
}

func (c *Controller) checkStall() *fault {
	for side, name := range robot.SideNames {
		switch stalled, backward := c.loops.stalled(side); {
		case stalled && backward:
			return faultf(Stalled, "the %s wheel counts against its motor: run `flightctl drive --check`", name)
		case stalled:
			return faultf(Stalled, "the %s wheel has stalled: free it, and check the battery and the encoder's wires", name)
		}
	}
	return nil
}
