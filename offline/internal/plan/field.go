package plan

import (
	"math"
	"slices"

	"flightctl/gains"
	"flightctl/internal/stopping"
)

// The default cost of a field flight, for each second. It is the distance from
// a reference along the route. The ratio of position to body rate sets the
// loop's bandwidth, near 3.5 rad/s: as stiff as the default lags leave a margin for.
const (
	fieldPositionWeight     = 20
	fieldVelocityWeight     = 1.5
	fieldLeanWeight         = 1
	fieldYawWeight          = 4
	fieldRateWeight         = 1
	fieldAccelerationWeight = 0.15 // thrust, for each unit of mass
	fieldObstacleWeight     = 200
	fieldLimitWeight        = 3
	fieldBrakingWeight      = 3
)

// What the model assumes of a flight beyond the scenario's figures.
const (
	unseenGustShare = 0.5  // of a gust, which the on-board estimate has not caught up with
	unseenForce     = 0.2  // m/s^2 of everything else that the model lacks
	unseenForceTime = 0.3  // s for which either lasts
	attitudeDrift   = 0.01 // rad in a second
	rateDrift       = 0.1  // rad/s in a second

	// EstimateErrorTime is how long an error of the position estimate lasts, in seconds.
	EstimateErrorTime = 10
)

func (t *Task) fieldAgent() agent {
	s := t.Scenario
	a := agent{
		cost: s.Cost, rest: []float64{0, 0, 0, s.Vehicle.Mass * gains.Gravity},
		angles: []int{gains.FieldAttitude, gains.FieldAttitude + 1, gains.FieldAttitude + 2},
		state: func(position []float64) []float64 {
			x := make([]float64, gains.FieldStates)
			copy(x, position)
			t.trim(x, [3]float64{})
			return x
		},
		startVariance: make([]float64, gains.FieldStates), noise: make([]float64, gains.FieldStates),
	}
	t.defaultFieldCost(&a)

	airspeed := math.Hypot(s.Wind.Mean[0], s.Wind.Mean[1]) + t.meanSpeed()
	force := math.Hypot(unseenForce, unseenGustShare*s.Wind.GustStd*t.Field.DragSlope(airspeed))
	for axis := range 3 {
		// The autopilot holds the start about this well.
		a.startVariance[gains.FieldPosition+axis] = 0.15 * 0.15
		a.startVariance[gains.FieldVelocity+axis] = 0.15 * 0.15
		a.startVariance[gains.FieldAttitude+axis] = 0.04 * 0.04
		a.startVariance[gains.FieldRates+axis] = 0.05 * 0.05
		a.noise[gains.FieldVelocity+axis] = force * force * 2 * unseenForceTime * s.Dt
		a.noise[gains.FieldAttitude+axis] = attitudeDrift * attitudeDrift * s.Dt
		a.noise[gains.FieldRates+axis] = rateDrift * rateDrift * s.Dt

		// The solver has no state for the forecast's error, and counts it as a gust.
		variance := s.Wind.GustStd * s.Wind.GustStd / 4
		if axis < 2 {
			variance = 4*variance + s.Wind.MeanStd*s.Wind.MeanStd
		}
		a.startVariance[gains.FieldWind+axis] = variance
		a.noise[gains.FieldWind+axis] = variance * (1 - t.Field.WindMemory*t.Field.WindMemory)
	}
	return a
}

func (t *Task) defaultFieldCost(a *agent) {
	dt, mass, c := t.Scenario.Dt, t.Scenario.Vehicle.Mass, &a.cost
	if c.State == nil {
		c.State = make([]float64, gains.FieldStates)
		for axis, attitude := range []float64{fieldLeanWeight, fieldLeanWeight, fieldYawWeight} {
			c.State[gains.FieldPosition+axis] = fieldPositionWeight * dt
			c.State[gains.FieldVelocity+axis] = fieldVelocityWeight * dt
			c.State[gains.FieldAttitude+axis] = attitude * dt
		}
	}
	if c.Input == nil {
		c.Input = append(slices.Repeat([]float64{fieldRateWeight * dt}, 3), fieldAccelerationWeight*dt/(mass*mass))
	}
	if c.Terminal == nil { // half a second more, so that the vehicle is handed back level and still
		for _, weight := range c.State {
			c.Terminal = append(c.Terminal, weight*0.5/dt)
		}
	}
	// The barriers keep their proportion to whatever holds the position.
	scale := max(c.State[0], c.State[1], fieldPositionWeight*dt) / fieldPositionWeight
	if c.Obstacle == 0 {
		c.Obstacle = fieldObstacleWeight * scale
	}
	if c.Limit == 0 {
		c.Limit = fieldLimitWeight * scale
	}
}

// trim completes a state that has its position and velocity, for an acceleration.
func (t *Task) trim(x []float64, acceleration [3]float64) {
	roll, pitch, thrust := t.Field.Trim([3]float64(x[gains.FieldVelocity:]), acceleration)
	x[gains.FieldAttitude], x[gains.FieldAttitude+1] = roll, pitch
	x[gains.FieldThrust], x[gains.FieldCommand+3] = thrust, thrust
	copy(x[gains.FieldWind:], t.Scenario.Wind.Mean[:])
}

func (t *Task) duration() float64 { return t.Scenario.Dt * float64(t.Scenario.Steps) }

// meanSpeed allows for a route that is longer than the straight line, and for its ends.
func (t *Task) meanSpeed() float64 { return 1.25 * t.tripLength() / t.duration() }

// fieldRooms lists the room that a route wants beside the vehicle's radius, the
// most first. All have enough deviations for the risk. For a hand-back, the first
// has what the wind may carry the vehicle, and the last only what it swerves in a gust.
func (t *Task) fieldRooms() []float64 {
	const swerveTime = 0.2 // s
	s := t.Scenario
	tracking := 0.1 + 0.05*s.Wind.GustStd
	deviations := math.Sqrt2 * math.Erfcinv(2*min(max(s.Risk, 1e-12), 0.1)/50)
	risk := deviations * math.Sqrt(s.Vehicle.PositionError*s.Vehicle.PositionError+tracking*tracking)
	swerve, carry := swerveTime*(s.Wind.GustStd+t.meanSpeed()), stopping.Room(&s.Vehicle, &s.Wind)
	if carry <= swerve {
		return []float64{risk + swerve}
	}
	return []float64{risk + carry, risk + (carry+swerve)/2, risk + swerve}
}
