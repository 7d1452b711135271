package rover

import (
	"fmt"
	"math"

	"flightctl/internal/motor"
	"flightctl/internal/robot"
)

const (
	pulseEffort = 0.35
	// stillShare of the travel that a pulse should give counts as none.
	stillShare = 0.1
	// A measured top speed this many times off the file's is a mistake, not a tolerance.
	speedTolerance = 1.6
)

// SetupReport is the outcome of the set-up check.
type SetupReport struct {
	Passed bool `json:"passed"`
	// Witnessed says that an outside pose saw the robot move. Without one, a
	// wheel whose motor and encoder are both reversed or swapped looks right.
	Witnessed bool       `json:"witnessed"`
	TopSpeed  [2]float64 `json:"top_speed"` // as measured with the left and the right motor, m/s
	Problems  []string   `json:"problems"`
}

// pulse is what happened while one motor ran one way, and then came to rest.
type pulse struct {
	counted   [2]float64 // each rim's travel by its encoder
	witnessed [2]float64 // and by the outside pose
	steady    float64    // the travel in the second half of the run, by either encoder
	seconds   float64    // of that half
}

// SetupCheck turns each wheel forward and back, and works out how it is wired.
type SetupCheck struct {
	config   *robot.Config
	event    func(now float64, text string)
	outputs  outputs
	odometer odometer
	outside  poseFeed

	began, last float64
	pose        Pose
	current     int         // the pulse under way; -1 before the first
	pulses      [2][2]pulse // by motor, then forward and backward
	over        bool
	interrupted []string
}

// NewSetupCheck prepares the check. It turns no wheel.
func NewSetupCheck(config *robot.Config, rig *motor.Rig, event func(now float64, text string)) *SetupCheck {
	return &SetupCheck{
		config: config, event: event, outputs: outputs{rig: rig}, outside: newPoseFeed(&config.Pose),
		odometer: odometer{config: config, encoders: rig.Encoders}, began: math.NaN(), current: -1,
	}
}

// runTime is how long a motor runs, and then rests.
func (k *SetupCheck) runTime() float64 { return max(0.5, 6*k.config.Motors.Lag) }

func (k *SetupCheck) pulse() *pulse { return &k.pulses[k.current/2][k.current%2] }

// ReceivePose takes bytes that came from the outside source of the pose.
func (k *SetupCheck) ReceivePose(now float64, data []byte) {
	k.outside.parser.Feed(data)
	for pose, at, ok := k.outside.next(now); ok; pose, at, ok = k.outside.next(now) {
		if k.outside.streak > 0 && k.current >= 0 {
			turn := wrap(pose[heading] - k.pose[heading])
			sin, cos := math.Sincos(k.pose[heading] + turn/2)
			ahead := (pose[east]-k.pose[east])*cos + (pose[north]-k.pose[north])*sin
			for side, travel := range rimSpeeds([]float64{ahead, turn}, k.config.Track) {
				k.pulse().witnessed[side] += travel
			}
		}
		k.pose = pose
		k.outside.believe(at)
	}
}

// ReceiveTeam ignores a datagram, as the check has no team.
func (*SetupCheck) ReceiveTeam(float64, []byte) {}

// Tick runs one period, and reports whether the check is over.
func (k *SetupCheck) Tick(now float64) (over bool) {
	if math.IsNaN(k.began) {
		k.began, k.last = now, now
	}
	if !k.over {
		if problem := k.step(now); problem != nil {
			k.Stop(now, problem.cause, problem.reason)
		}
	}
	return k.over
}

func (k *SetupCheck) step(now float64) *fault {
	dt := now - k.last
	k.last = now
	travel, problem := k.odometer.read(dt)
	if problem == nil {
		problem = checkEmergencyStop(k.outputs.rig, k.config)
	}
	if problem == nil {
		problem = k.outputs.beat()
	}
	elapsed := now - k.began - warmUp
	if problem != nil || elapsed < 0 {
		return problem
	}
	if dt > k.config.Safety.TickTimeout {
		return missedTicks(dt)
	}
	index, into := int(elapsed/(2*k.runTime())), math.Mod(elapsed, 2*k.runTime())/k.runTime()
	if index >= 4 {
		return &fault{cause: EndOfTable}
	}
	if index != k.current {
		k.current = index
		k.event(now, fmt.Sprintf("turning the %s wheel %s", robot.SideNames[index/2], [2]string{"forward", "backward"}[index%2]))
		if problem := k.outputs.arm(); problem != nil {
			return problem
		}
	}
	p := k.pulse()
	p.counted[robot.Left] += travel[robot.Left]
	p.counted[robot.Right] += travel[robot.Right]
	var duty [2]float64
	if into < 1 {
		duty[index/2] = dutyFor(pulseEffort, k.config.Motors.DeadBand) * float64(1-2*(index%2))
		if into > 0.5 {
			p.steady += max(math.Abs(travel[robot.Left]), math.Abs(travel[robot.Right]))
			p.seconds += dt
		}
	}
	return k.outputs.set(duty)
}

// Stop halts the motors and ends the check.
func (k *SetupCheck) Stop(_ float64, cause Cause, reason string) {
	if k.over {
		return
	}
	k.over = true
	if err := k.outputs.rig.Halt(); err != nil {
		k.interrupted = append(k.interrupted, notHalted(err))
	}
	if cause != EndOfTable {
		k.interrupted = append(k.interrupted, "the check did not finish: "+reason)
	}
}

// Report says what is wrong, once the check is over.
func (k *SetupCheck) Report() SetupReport {
	if k.interrupted != nil {
		return SetupReport{Problems: k.interrupted}
	}
	report := SetupReport{Witnessed: true, Problems: []string{}}
	for side := range k.pulses {
		k.diagnose(side, &report)
	}
	report.Passed = len(report.Problems) == 0
	return report
}

// mover is the wheel that went farthest, and which way; the way is 0 if neither moved.
func (k *SetupCheck) mover(travel [2]float64) (side int, way float64) {
	if math.Abs(travel[robot.Right]) > math.Abs(travel[robot.Left]) {
		side = robot.Right
	}
	if math.Abs(travel[side]) < stillShare*pulseEffort*k.config.Motors.TopSpeed*k.runTime() {
		return side, 0
	}
	return side, math.Copysign(1, travel[side])
}

func (k *SetupCheck) diagnose(side int, report *SetupReport) {
	names, forward, backward := robot.SideNames, &k.pulses[side][0], &k.pulses[side][1]
	problem := func(format string, args ...any) {
		report.Problems = append(report.Problems, fmt.Sprintf(format, args...))
	}
	encoder, counted := k.mover(forward.counted)
	_, countedBack := k.mover(backward.counted)
	wheel, went := k.mover(forward.witnessed)
	// A noisy tracker can seem to see a robot move that stands on blocks.
	if noise := k.config.Pose.Std + k.config.Pose.HeadingStd*k.config.Track/2; math.Abs(forward.witnessed[wheel]) < 6*noise {
		went = 0
	}
	report.Witnessed = report.Witnessed && went != 0
	report.TopSpeed[side] = forward.steady / max(forward.seconds, 1e-3) / pulseEffort

	switch {
	case counted == 0 && went != 0:
		problem("the %s wheel turned and no encoder counted: check its encoder's power and both of its wires", names[wheel])
		return
	case counted == 0 && countedBack == 0:
		problem("the %s motor ran and no encoder counted: if a wheel turned, check its encoder's wires; "+
			"if none did, check the battery, the motor's wires and motors.dead_band", names[side])
		return
	case counted != -countedBack:
		problem("the %s motor turns one way only: check the wires of motors.%[1]s.forward and backward", names[side])
		return
	case went != 0:
		if wheel != side {
			problem("the %s motor turns the %s wheel, so the motors are swapped: exchange motors.left and motors.right",
				names[side], names[wheel])
		}
		if encoder != wheel {
			problem("the %s wheel moves the %s encoder, so the encoders are swapped: exchange encoders.left and encoders.right",
				names[wheel], names[encoder])
		}
		if went < 0 {
			problem("the %s motor is reversed: flip motors.%[1]s.reversed", names[side])
		}
		if counted != went {
			problem("the %s encoder is reversed: flip encoders.%[1]s.reversed", names[encoder])
		}
	case encoder != side:
		problem("the %s motor moves the %s encoder, so the wiring is swapped: if the %[1]s wheel turned, "+
			"exchange encoders.left and encoders.right; if not, exchange motors.left and motors.right", names[side], names[encoder])
	case counted < 0:
		problem("the %s wheel counts against its motor, so one of them is reversed: if it turned forward first, "+
			"flip encoders.%[1]s.reversed; if not, flip motors.%[1]s.reversed", names[side])
	}
	if ratio := report.TopSpeed[side] / k.config.Motors.TopSpeed; ratio > speedTolerance || ratio < 1/speedTolerance {
		problem("the %s motor would reach %.2f m/s, and motors.top_speed is %g: correct that, or encoders.counts_per_turn, "+
			"which counts every edge of both lines in one turn of the wheel", names[side], report.TopSpeed[side], k.config.Motors.TopSpeed)
	}
}
