package rover

import (
	"math"

	"flightctl/internal/robot"
)

// Speeds and efforts below are fractions of the top speed. An effort is the
// speed that a duty would settle at: the duty with the dead band taken out.
const (
	// loopGain is the share of a speed error that one tick removes. It leaves
	// room for a motor that is twice as quick or as strong as its file says.
	loopGain = 0.3
	// restEffort is where the dead band's compensation reaches its full size,
	// so that a wheel at rest does not chatter across the band.
	restEffort = 0.005

	// A wheel has stalled if it is pushed at stallEffort or more for the whole
	// time-out, and covers under stallProgress of what that effort should give.
	stallEffort   = 0.25
	stallProgress = 0.1

	withheldMemory = 1.0 // s
)

// speedLoops holds both wheels at their speeds. Each follows a smooth reference
// by feedforward, and a PI loop removes what is left. The references are
// limited together, so that saturation slows the robot along the same arc.
type speedLoops struct {
	motors       *robot.Motors
	period       float64
	stallTimeout float64
	approach     float64 // the share of the way to its target that a reference goes in a tick
	response     float64 // the same for the motor, left to itself
	proportional float64
	wheels       [2]wheelLoop
	// withheld is the travel, in metres, that a rim was lately asked for and
	// denied by the limits on acceleration and duty.
	withheld float64
}

type wheelLoop struct {
	reference float64
	expected  float64 // the reference's mean over the tick that has just ended
	integral  float64
	effort    float64

	pushed   float64 // s at stallEffort without progress
	progress float64 // m in the direction of the push, in that time
}

func newSpeedLoops(config *robot.Config) speedLoops {
	period, lag := 1/config.Rate, config.Motors.Lag
	response := 1 - math.Exp(-period/lag)
	return speedLoops{
		motors: &config.Motors, period: period, stallTimeout: config.Safety.StallTimeout,
		approach:     1 - math.Exp(-period/referenceLag(&config.Motors)),
		response:     response,
		proportional: loopGain * (1 - response) / response,
	}
}

func referenceLag(motors *robot.Motors) float64 { return min(motors.Lag/2, 0.05) }

// timeLost is about how far, in seconds, wheels that start from rest fall behind a steady target.
func (s *speedLoops) timeLost(target [2]float64) float64 {
	ramp := max(math.Abs(target[0]), math.Abs(target[1])) / s.motors.Acceleration
	return math.Hypot(ramp/2, referenceLag(s.motors))
}

// step takes the speeds that are wanted, in m/s, and each rim's travel in the
// last dt seconds. It returns the duties.
func (s *speedLoops) step(target, travel [2]float64, dt float64) (duty [2]float64) {
	top := s.motors.TopSpeed
	shrink := 1 / max(top, math.Abs(target[0]), math.Abs(target[1]))
	var change, feedback [2]float64
	for i := range s.wheels {
		w := &s.wheels[i]
		change[i] = s.approach * (target[i]*shrink - w.reference)
		// A short tick holds few counts, so the error is taken as a distance.
		shortfall := (w.expected*dt - travel[i]/top) / max(dt, s.period)
		w.integral = clamp(w.integral+loopGain*shortfall, 1)
		feedback[i] = s.proportional*shortfall + w.integral
	}
	most := s.motors.Acceleration * s.period / top
	ease := most / max(most, math.Abs(change[0]), math.Abs(change[1]))

	// Where a motor cannot give what its next reference asks, both references give way.
	var next [2]float64
	keep := 1.0
	for i := range s.wheels {
		next[i] = s.wheels[i].reference + ease*change[i]
		if effort := s.feedforward(i, next[i]) + feedback[i]; math.Abs(effort) > 1 && effort*next[i] > 0 {
			keep = min(keep, max(0, 1-(math.Abs(effort)-1)*s.response/math.Abs(next[i])))
		}
	}
	s.withheld *= 1 - min(1, dt/withheldMemory)
	if ease < 1 || keep < 1 {
		s.withheld += dt * max(math.Abs(target[0]-top*keep*next[0]), math.Abs(target[1]-top*keep*next[1]))
	}
	for i := range s.wheels {
		w := &s.wheels[i]
		effort := clamp(s.feedforward(i, keep*next[i])+feedback[i], 1)
		s.watchProgress(w, effort, travel[i], dt)
		w.reference, w.expected, w.effort = keep*next[i], (w.reference+keep*next[i])/2, effort
		duty[i] = dutyFor(effort, s.motors.DeadBand)
	}
	return duty
}

// feedforward is the effort that takes an ideal motor from its reference to next in one tick.
func (s *speedLoops) feedforward(side int, next float64) float64 {
	now := s.wheels[side].reference
	return now + (next-now)/s.response
}

func (s *speedLoops) watchProgress(w *wheelLoop, effort, travel, dt float64) {
	w.pushed += dt
	w.progress += travel * math.Copysign(1, w.effort)
	if math.Abs(w.effort) < stallEffort || effort*w.effort <= 0 || w.progress > s.leastProgress() {
		w.pushed, w.progress = 0, 0
	}
}

func (s *speedLoops) leastProgress() float64 {
	return stallProgress * stallEffort * s.motors.TopSpeed * s.stallTimeout
}

// stalled reports whether a wheel has stalled, and whether it went against the push.
func (s *speedLoops) stalled(side int) (stalled, backward bool) {
	w := &s.wheels[side]
	return w.pushed >= s.stallTimeout, w.progress < -s.leastProgress()
}

func dutyFor(effort, deadBand float64) float64 {
	return clamp(deadBand*clamp(effort/restEffort, 1)+(1-deadBand)*effort, 1)
}

func clamp(v, limit float64) float64 { return min(max(v, -limit), limit) }
