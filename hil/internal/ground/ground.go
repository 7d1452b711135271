// Package ground tests the robot's runtime and drivers on simulated unicycles,
// alone or as a team on a lossy radio. All robots step together, as fast as the
// computer allows, each on a clock of its own.
package ground

import (
	"context"
	"errors"
	"fmt"
	"math"

	"flightctl/gains"
	"flightctl/internal/campaign"
	"flightctl/internal/robot"
	"flightctl/internal/rover"
)

// Simulator prepares the runs of an order. Its error is the fault of the order.
func Simulator(order campaign.GroundOrder) (campaign.Simulator, error) {
	switch {
	case !(math.Abs(order.RadiusError) <= 0.5):
		return nil, fmt.Errorf("--radius-error is %g: give a fraction up to 0.5, such as 0.05 for 5%%", order.RadiusError)
	case !(order.Loss >= 0 && order.Loss <= 1):
		return nil, fmt.Errorf("--team-loss is %g: give a fraction from 0 to 1, such as 0.1 for 10%%", order.Loss)
	case !(order.Delay >= 0 && order.Delay <= 5):
		return nil, fmt.Errorf("--team-delay is %g: give seconds from 0 to 5, such as 0.04 for 40 ms", order.Delay)
	}
	var file *robot.Config
	if order.Robot != "" {
		var err error
		if file, err = robot.Load(order.Robot); err != nil {
			return nil, err
		}
	}
	return func(ctx context.Context, trial campaign.Trial) (campaign.Flight, error) {
		w, err := newWorld(trial, order, file)
		if refused, ok := errors.AsType[refusalError](err); ok {
			return w.refuse(refused.error), w.close()
		}
		for err == nil && !w.over() {
			w.step()
			err = ctx.Err()
		}
		if err = errors.Join(err, w.close()); err != nil {
			return campaign.Flight{}, err
		}
		return w.result(), nil
	}, nil
}

// refusalError is the runtime's refusal to start, which is a result and not a failure of the simulation.
type refusalError struct{ error }

// sizedRobot is a robot that a sensible user would build for a table: a desk
// robot for a slow one, and in proportion for a faster one. Its driver is an
// H-bridge or a PCA9685.
func sizedRobot(table *gains.Table, driver robot.Driver) *robot.Config {
	c := robot.Defaults()
	c.Name, c.Track = "simulated", 0.15
	if table.Vehicle.Radius > 0 {
		c.Track = 1.5 * table.Vehicle.Radius
	}
	// On a narrow track at speed, a little slip is a spin.
	c.Track = max(c.Track, 0.1*peakSpeed(table, 0))
	c.Radius = [2]float64{c.Track / 4.5, c.Track / 4.5}
	peak := peakSpeed(table, c.Track)

	// A table with a short step expects to be obeyed within about that step.
	c.Rate = min(max(c.Rate, math.Round(2.5/table.Dt)), 500)
	c.Motors.Lag = 4 / c.Rate
	c.Motors.TopSpeed = 1.6 * peak
	c.Motors.Acceleration = 6 * peak
	c.Safety.TubeMargin = max(c.Safety.TubeMargin, 0.25*peak)
	c.Pose.MaxJump = max(c.Pose.MaxJump, 0.1*peak)
	const edgesAtTopSpeed = 5000 // a second
	c.Encoders.CountsPerTurn = edgesAtTopSpeed * 2 * math.Pi * c.Radius[robot.Left] / c.Motors.TopSpeed

	c.Motors.Driver, c.Motors.Frequency = driver, 1500
	c.Motors.Bridges = [2]robot.Bridge{
		{Chip: "pwmchip0", Channel: 0, Forward: "GPIO5", Backward: "GPIO6"},
		{Chip: "pwmchip0", Channel: 1, Forward: "GPIO20", Backward: "GPIO21", Reversed: true},
	}
	c.Motors.Channels = [2]robot.Channels{{PWM: 8, Forward: 10, Backward: 9}, {PWM: 13, Forward: 11, Backward: 12, Reversed: true}}
	c.Encoders.Pins = [2]robot.EncoderPins{{A: "GPIO17", B: "GPIO27"}, {A: "GPIO23", B: "GPIO24", Reversed: true}}
	c.Safety.EmergencyStop, c.Safety.Heartbeat = "GPIO26", "GPIO25"
	c.Pose.Link = "the simulated tracker's link"
	c.Team.StartTimeout = 10
	return &c
}

// peakSpeed is the most that the table asks of any wheel, or 0.1 m/s.
func peakSpeed(table *gains.Table, track float64) float64 {
	peak := 0.1
	for agent := range table.Agents {
		speed, _ := rover.PeakRimSpeed(table, agent, track)
		peak = max(peak, speed)
	}
	return peak
}
