// Package rovertest makes tables and robots for tests, with no solver.
package rovertest

import (
	"math"
	"strconv"

	"flightctl/gains"
	"flightctl/internal/robot"
)

// Arc is a path at 0.4 m/s that bends at a constant rate. A team drives it side by side, 0.5 m apart.
type Arc struct {
	Seconds           float64
	Heading, TurnRate float64
	Sees              [][]int // one entry for each agent; nil for a single robot
}

// Table follows the arc with the usual tracking law, and pulls each agent toward those that it sees.
func (a Arc) Table() *gains.Table {
	const dt, speed = 0.05, 0.4
	agents := max(len(a.Sees), 1)
	t := &gains.Table{Header: gains.Header{
		Name: "arc", Dt: dt, Steps: int(math.Round(a.Seconds / dt)), Agents: agents, Sees: a.Sees,
		Vehicle: gains.Vehicle{Kind: gains.Unicycle, Radius: 0.1},
	}}
	for agent := range agents {
		suffix := ""
		if agents > 1 {
			suffix = "_" + strconv.Itoa(agent+1)
			t.Edges = append(t.Edges, [2]int{agent, (agent + 1) % agents})
		}
		t.States = append(t.States, "x"+suffix, "y"+suffix, "heading"+suffix)
		t.Inputs = append(t.Inputs, "speed"+suffix, "turn_rate"+suffix)
		t.Angles = append(t.Angles, 3*agent+2)
		t.InputMin, t.InputMax = append(t.InputMin, -0.6, -3), append(t.InputMax, 0.6, 3)
	}
	n := len(t.States)
	t.Covariances = make([]float64, (t.Steps+1)*n*(n+1)/2)

	east, north, heading := 0.0, 0.0, a.Heading
	for step := 0; step <= t.Steps; step++ {
		sin, cos := math.Sincos(heading)
		for agent := range agents {
			t.NominalStates = append(t.NominalStates, east, north+0.5*float64(agent), heading)
			if step < t.Steps {
				t.NominalInputs = append(t.NominalInputs, speed, a.TurnRate)
				t.Gains = append(t.Gains, gainRows(t, agent, sin, cos)...)
			}
		}
		sin, cos = math.Sincos(heading + a.TurnRate*dt/2)
		east, north, heading = east+speed*cos*dt, north+speed*sin*dt, heading+a.TurnRate*dt
	}
	t.Goal = t.NominalState(t.Steps)
	return t
}

func gainRows(t *gains.Table, agent int, sin, cos float64) []float64 {
	n := len(t.States)
	rows := make([]float64, 2*n)
	for other := range t.Agents {
		along, across := 0.4, 1.5
		switch {
		case other == agent:
			along, across, rows[n+3*agent+2] = -2, -10, -4
		case !t.CanSee(agent, other):
			continue
		}
		rows[3*other], rows[3*other+1] = along*cos, along*sin
		rows[n+3*other], rows[n+3*other+1] = -across*sin, across*cos
	}
	return rows
}

// Ring is four agents that each see the two beside them.
func Ring() [][]int { return [][]int{{1, 3}, {0, 2}, {1, 3}, {0, 2}} }

// Robot is a desk robot with every pin, and an outside pose on a free port.
func Robot(driver robot.Driver) *robot.Config {
	c := robot.Defaults()
	c.Radius, c.Track, c.Encoders.CountsPerTurn = [2]float64{0.033, 0.033}, 0.15, 1200
	c.Motors.Driver, c.Motors.TopSpeed, c.Motors.Frequency, c.Motors.Enable = driver, 0.9, 1500, "GPIO16"
	c.Motors.Bridges = [2]robot.Bridge{
		{Chip: "pwmchip0", Channel: 0, Forward: "GPIO5", Backward: "GPIO6"},
		{Chip: "pwmchip0", Channel: 1, Forward: "GPIO20", Backward: "GPIO21", Reversed: true},
	}
	c.Motors.Channels = [2]robot.Channels{{PWM: 8, Forward: 10, Backward: 9}, {PWM: 13, Forward: 11, Backward: 12, Reversed: true}}
	c.Encoders.Pins = [2]robot.EncoderPins{{A: "GPIO17", B: "GPIO27"}, {A: "GPIO23", B: "GPIO24", Reversed: true}}
	c.Safety.EmergencyStop, c.Safety.Heartbeat = "GPIO26", "GPIO25"
	c.Pose.Link = "udpin://127.0.0.1:0"
	return &c
}
