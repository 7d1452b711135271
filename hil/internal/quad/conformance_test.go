package quad

import (
	"math"
	"testing"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/bluenviron/gomavlib/v3/pkg/message"
	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/gains"
	"flightctl/hil/internal/airframe"
	"flightctl/hil/internal/autopilot"
	"flightctl/hil/internal/wire"
	"flightctl/internal/stopping"
)

// Each of these runs against the built-in autopilot and, where there is one,
// against PX4, with the same bounds. The bounds are drawn round what PX4 does.

const rejected = common.MAV_RESULT_TEMPORARILY_REJECTED

func TestConformanceParameters(t *testing.T) {
	defaults := map[string]common.MessageParamValue{}
	onBoth(t, nil, func(p *probe) {
		// PX4 also announces parameters that it has changed by itself.
		answer := func(name string, question message.Message) *common.MessageParamValue {
			p.values = map[string]*common.MessageParamValue{}
			p.send(question)
			p.until(1, func() bool { return p.values[name] != nil })
			return p.values[name]
		}
		read := func(name string) *common.MessageParamValue {
			return answer(name, &common.MessageParamRequestRead{TargetSystem: p.system(), ParamId: name, ParamIndex: -1})
		}
		for _, name := range autopilot.ParameterNames() {
			got := read(name)
			if got == nil {
				p.t.Fatalf("there is no %s", name)
			}
			if want, ok := defaults[name]; ok && name != "MAV_SYS_ID" && (got.ParamType != want.ParamType || got.ParamValue != want.ParamValue) {
				p.t.Errorf("PX4 has %+v, and the built-in autopilot %+v", got, want)
			}
			defaults[name] = *got
		}
		if bits := math.Float32bits(read("MAV_SYS_ID").ParamValue); bits != uint32(p.system()) {
			p.t.Errorf("MAV_SYS_ID travels as %#x, want the bits of %d", bits, p.system())
		}
		if got := read("NO_SUCH_NAME"); got != nil {
			p.t.Errorf("an unknown name was answered by %+v", got)
		}
		set := &common.MessageParamSet{TargetSystem: p.system(), ParamId: "COM_OBL_RC_ACT", ParamValue: 5, ParamType: common.MAV_PARAM_TYPE_REAL32}
		if got := answer(set.ParamId, set); got != nil {
			p.t.Errorf("the wrong type was answered by %+v", got)
		}
		set.ParamValue, set.ParamType = math.Float32frombits(5), common.MAV_PARAM_TYPE_INT32
		if got := answer(set.ParamId, set); got == nil || math.Float32bits(got.ParamValue) != 5 {
			p.t.Errorf("setting an integer was answered by %+v", got)
		}
	})
}

func TestConformanceOnTheGround(t *testing.T) {
	onBoth(t, nil, func(p *probe) {
		arm := p.command(common.MAV_CMD_COMPONENT_ARM_DISARM, 1)
		toAll := *arm
		toAll.TargetSystem = 0
		if ack := ask[*common.MessageCommandAck](p, &toAll); ack != nil || p.seen.armed {
			p.t.Errorf("a command to system 0 was obeyed: %+v", ack)
		}
		p.do(p.mode(99 << 16))
		p.do(p.mode(wire.Offboard))
		p.expect(rejected, arm)
		p.do(p.mode(wire.Hold))
		p.wait(0.5)
		p.do(arm)
		p.wait(2)
		if text := last[*common.MessageStatustext](p); text != nil {
			p.t.Errorf("%q was sent on a link with no ground station", text.Text)
		}
		p.within("seconds armed without a take-off", 2+p.until(20, func() bool { return !p.seen.armed }), 10.5, 12.5)
	})
}

func TestConformanceStreams(t *testing.T) {
	onBoth(t, nil, func(p *probe) {
		rate := func(m message.Message) float64 {
			before := p.counts[m.GetID()]
			p.wait(4)
			return float64(p.counts[m.GetID()]-before) / 4
		}
		odometry := &common.MessageOdometry{}
		p.within("default ODOMETRY rate", rate(odometry), 27, 33)
		p.stream(odometry, 50)
		p.within("ODOMETRY rate when 50 Hz is asked", rate(odometry), 47, 53)
		p.stream(odometry, 250)
		p.within("ODOMETRY rate when 250 Hz is accepted", rate(odometry), 50, 126)
		p.within("unrequested GPS_GLOBAL_ORIGIN rate", rate(&common.MessageGpsGlobalOrigin{}), 0, 0)
		if m := last[*common.MessageOdometry](p); m.FrameId != common.MAV_FRAME_LOCAL_NED || m.ChildFrameId != common.MAV_FRAME_LOCAL_NED {
			p.t.Errorf("ODOMETRY has the frames %v and %v", m.FrameId, m.ChildFrameId)
		}
	})
}

func TestConformanceTakeOffAndLanding(t *testing.T) {
	onBoth(t, nil, func(p *probe) {
		p.wait(0.5)
		resets := last[*common.MessageOdometry](p).ResetCounter
		p.hover(5)
		p.within("height", p.Vehicle.Position.Z, 4.5, 5.5)
		p.within("estimator resets on the way up", float64(last[*common.MessageOdometry](p).ResetCounter-resets), 1, 3)
		p.within("hover thrust over the truth", float64(last[*common.MessageAttitudeTarget](p).Thrust)/p.Vehicle.HoverCommand(), 0.95, 1.05)
		p.expect(rejected, p.mode(wire.Offboard))
		p.expect(rejected, p.mode(wire.Position))
		p.expect(rejected, p.command(common.MAV_CMD_COMPONENT_ARM_DISARM, 0))

		latitude, longitude := p.Place.Global(r3.Vec{X: 20, Y: -10})
		p.do(&common.MessageCommandInt{
			TargetSystem: p.system(), Command: common.MAV_CMD_DO_REPOSITION, Param1: -1, Param2: 1, Param4: 1,
			X: wire.Degrees7(latitude), Y: wire.Degrees7(longitude), Z: airframe.Altitude + 7,
		})
		arrived := func() bool { return airframe.Length(r3.Sub(p.Vehicle.Position, r3.Vec{X: 20, Y: -10, Z: 7})) < 0.5 }
		p.within("seconds to move 22 m", p.until(30, arrived), 6, 12)
		p.wait(6)
		p.within("bearing asked as 1 rad", wire.Bearing(p.Vehicle.Attitude.Yaw()), 0.9, 1.1)

		latitude, longitude = p.Place.Global(r3.Vec{X: 100})
		p.do(&common.MessageCommandInt{
			TargetSystem: p.system(), Command: common.MAV_CMD_DO_REPOSITION, Param1: 3, Param2: 1, Param4: nan,
			X: wire.Degrees7(latitude), Y: wire.Degrees7(longitude), Z: nan,
		})
		p.wait(4)
		p.do(p.command(common.MAV_CMD_DO_REPOSITION, -1, 1, nan, nan, nan, nan, nan))
		p.wait(7)
		p.within("speed after a pause", airframe.Length(p.Vehicle.Velocity), 0, 0.3)

		p.do(p.mode(wire.Land))
		p.within("seconds to the ground", p.until(30, p.Vehicle.OnGround), 8, 13)
		p.within("seconds from there to disarming", p.until(30, func() bool { return !p.seen.armed }), 3, 8)
		if p.Vehicle.Damage != "" {
			p.t.Error(p.Vehicle.Damage)
		}
	})
}

func TestConformanceNoTurnNearTheGround(t *testing.T) {
	onBoth(t, func(s *setup) { s.parameters["MIS_TAKEOFF_ALT"] = 1 }, func(p *probe) {
		p.hover(1)
		before := p.Vehicle.Attitude.Yaw()
		turnedAt := func(height float32) float64 {
			p.do(p.command(common.MAV_CMD_DO_REPOSITION, -1, 1, nan, float32(wire.Bearing(before+1)), nan, nan, airframe.Altitude+height))
			p.wait(10)
			return math.Abs(math.Remainder(p.Vehicle.Attitude.Yaw()-before, 2*math.Pi))
		}
		p.within("turn at 1 m, where 1 rad is asked", turnedAt(1), 0, 0.15)
		p.within("turn at 3 m", turnedAt(3), 0.85, 1.15)
	})
}

func TestConformanceRateLoop(t *testing.T) {
	onBoth(t, holdOnLoss, func(p *probe) {
		p.hover(20)
		p.offboard(p.levelling)
		for _, axis := range []struct {
			name   string
			unit   r3.Vec
			lo, hi float64
		}{{"roll", r3.Vec{X: 1}, 0.075, 0.11}, {"pitch", r3.Vec{Y: 1}, 0.075, 0.11}, {"yaw", r3.Vec{Z: 1}, 0.22, 0.3}} {
			p.setpoint = nil
			p.send(p.rates(axis.unit))
			p.setpoint = func() message.Message { return p.rates(axis.unit) }
			rise := p.until(1, func() bool { return r3.Dot(p.Vehicle.Rates, axis.unit) > 0.63 })
			p.within(axis.name+" rate's rise time", rise, axis.lo, axis.hi)
			p.setpoint = p.levelling
			p.wait(2)
		}
		p.setpoint = func() message.Message {
			m := p.rates(r3.Vec{})
			m.TypeMask |= common.ATTITUDE_TARGET_TYPEMASK_THROTTLE_IGNORE
			return m
		}
		p.wait(0.4)
		p.within("throttle with the thrust masked out", p.Vehicle.Throttle(), 0, 0.05)
	})
}

func TestConformanceOffboardLoss(t *testing.T) {
	onBoth(t, holdOnLoss, func(p *probe) {
		p.hover(15)
		p.offboard(p.levelling)
		p.setpoint = nil
		p.send(p.rates(r3.Vec{X: 1}))
		p.within("seconds to the failsafe", p.untilMode(2, wire.Hold), 0.3, 0.47)
		p.within("roll by then, on the stale rate", p.Vehicle.Attitude.Tilt(), 0.18, 0.45)
		p.wait(5)
		if state := last[*common.MessageHeartbeat](p).SystemStatus; state != common.MAV_STATE_CRITICAL {
			p.t.Errorf("the state in a failsafe is %v", state)
		}
		p.setpoint = p.levelling
		p.within("seconds for a setpoint to take the vehicle back", p.untilMode(2, wire.Offboard), 0, 0.25)

		p.setpoint = nil
		p.untilMode(2, wire.Hold)
		p.do(p.mode(wire.Hold))
		p.setpoint = p.levelling
		if !math.IsInf(p.untilMode(2, wire.Offboard), 1) {
			p.t.Error("a setpoint took the vehicle back although Hold had been asked for")
		}
	})
}

func TestConformanceDefaultFailsafeSinks(t *testing.T) {
	onBoth(t, nil, func(p *probe) {
		p.hover(20)
		p.offboard(p.levelling)
		p.setpoint = nil
		p.within("seconds to Position mode, with no pilot", p.untilMode(3, wire.Position), 0.98, 1.17)
		before := p.Vehicle.Position.Z
		p.wait(5)
		p.within("height lost in 5 s", before-p.Vehicle.Position.Z, 2.5, 8)
	})
}

func TestConformanceStoppingDistance(t *testing.T) {
	onBoth(t, holdOnLoss, func(p *probe) {
		p.hover(10)
		p.follow(func(t float64) (position, velocity, acceleration r3.Vec) {
			if t < 3 {
				return r3.Vec{X: t * t}, r3.Vec{X: 2 * t}, r3.Vec{X: 2}
			}
			return r3.Vec{X: 6*t - 9}, r3.Vec{X: 6}, r3.Vec{}
		})
		p.wait(8)
		p.within("metres to stop from 6 m/s", p.furthestInHold(), 9, 12)
	})
}

// Rate setpoints empty the position integrator, which held the lean against the wind.
func TestConformanceWindCarriesAfterAHandBack(t *testing.T) {
	const wind = 9
	onBoth(t, func(s *setup) { holdOnLoss(s); s.wind = r3.Vec{X: wind} }, func(p *probe) {
		p.hover(10)
		p.wait(10)
		p.offboard(func() message.Message { return p.rates(r3.Vec{}) })
		p.wait(0.2)
		allowed := stopping.Carry(&probeVehicle, wind)
		p.within("metres downwind", p.furthestInHold(), 0.75*allowed, 1.1*allowed)
	})
}

func TestConformanceGPSLoss(t *testing.T) {
	onBoth(t, holdOnLoss, func(p *probe) {
		p.hover(15)
		p.offboard(p.levelling)
		lacks := func(flag common.ESTIMATOR_STATUS_FLAGS) func() bool {
			return func() bool { return last[*common.MessageEstimatorStatus](p).Flags&flag == 0 }
		}
		p.Sensors.GPSLost = true
		noFix := p.until(1, func() bool { return last[*common.MessageGpsRawInt](p).FixType < common.GPS_FIX_TYPE_3D_FIX })
		p.within("seconds until the receiver shows no fix", noFix, 0, 0.25)
		unaided := noFix + p.until(20, lacks(common.ESTIMATOR_PRED_POS_HORIZ_REL))
		p.within("seconds until aiding is flagged as lost", unaided, 7, 7.5)
		p.within("seconds until position is", unaided+p.until(20, lacks(common.ESTIMATOR_POS_HORIZ_REL)), 7, 7.5)
		if p.wait(2); p.seen.mode != wire.Offboard {
			p.t.Errorf("the mode is %v, but rate control needs no position", p.seen.mode)
		}
		p.expect(rejected, p.mode(wire.Hold))
		p.setpoint = nil
		p.within("seconds to a blind descent", p.untilMode(2, wire.Land), 0.25, 0.47)
		p.wait(4)
		p.within("its sink rate", -p.Vehicle.Velocity.Z, 0.5, 1.6)
	})
}

func TestConformanceBlindDescent(t *testing.T) {
	onBoth(t, func(s *setup) { s.wind = r3.Vec{X: 5} }, func(p *probe) {
		p.hover(20)
		p.Sensors.GPSLost = true
		p.within("seconds that Hold lasts without GPS", p.untilMode(20, wire.Land), 4.9, 5.6)
		p.wait(5)
		p.within("speed downwind 5 s later", p.Vehicle.Velocity.X, 2, 3.2)
	})
}

func TestConformanceEstimatorReset(t *testing.T) {
	onBoth(t, nil, func(p *probe) {
		p.hover(5)
		request := p.command(common.MAV_CMD_REQUEST_MESSAGE, float32((&common.MessageGpsGlobalOrigin{}).GetID()))
		origin := ask[*common.MessageGpsGlobalOrigin](p, request)
		before, estimate, truth := last[*common.MessageOdometry](p), p.estimate(), p.Vehicle.Position
		p.send(&common.MessageSetGpsGlobalOrigin{
			TargetSystem: p.system(), Latitude: origin.Latitude + 450, Longitude: origin.Longitude, Altitude: origin.Altitude,
		})
		p.wait(0.2)
		p.within("resets", float64(last[*common.MessageOdometry](p).ResetCounter-before.ResetCounter), 1, 2)
		p.within("jump to the north", p.estimate().Y-estimate.Y, -5.2, -4.8)
		p.wait(8)
		p.within("true move in Hold", airframe.Length(r3.Sub(p.Vehicle.Position, truth)), 0, 0.5)
	})
}

// The site lies where the magnetic field is far from that of the default one.
func TestConformanceInGusts(t *testing.T) {
	windy := func(s *setup) {
		s.wind, s.gustStd = r3.Vec{X: 4, Y: -3}, 1.5
		s.place = airframe.NewPlace(gains.Origin{LatitudeDeg: -41.3, LongitudeDeg: 174.8}, gains.Point{})
	}
	onBoth(t, windy, func(p *probe) {
		p.hover(10)
		p.wind.Reseed(airframe.Random(1, airframe.EngagedWindStream))
		offset := r3.Sub(p.estimate(), p.Vehicle.Position)
		target := p.follow(func(t float64) (position, velocity, acceleration r3.Vec) {
			sin, cos := math.Sincos(t / 2)
			return r3.Vec{X: 8 - 8*cos}, r3.Vec{X: 4 * sin}, r3.Vec{X: 2 * cos}
		})
		var history [64]airframe.State
		var samples, tracking, position, velocity, force, tilt, yaw, age float64
		var misses []r3.Vec
		const span = 25 // samples: half a second
		seen := p.seen.sampled
		p.until(40, func() bool {
			// The vehicle is now as the autopilot will sense it in its next step.
			history[int(p.autopilot.Clock()/airframe.Step+1)%len(history)] = p.Vehicle.State
			if p.seen.sampled == seen {
				return false
			}
			seen = p.seen.sampled
			m, truth := last[*common.MessageOdometry](p), history[int(seen/airframe.Step)%len(history)]
			if truth.Attitude == (airframe.Attitude{}) {
				return false
			}
			attitude := wire.FromQuaternion(m.Q)
			samples++
			age += (p.autopilot.Clock() - seen).Seconds()
			tracking += r3.Norm2(r3.Sub(p.estimate(), target()))
			position += r3.Norm2(r3.Sub(r3.Sub(p.estimate(), offset), truth.Position))
			miss := r3.Sub(wire.FromNED(m.Vx, m.Vy, m.Vz), truth.Velocity)
			velocity += r3.Norm2(miss)
			if misses = append(misses, miss); len(misses) > span {
				force += r3.Norm2(r3.Scale(50.0/span, r3.Sub(miss, misses[len(misses)-1-span])))
			}
			tilt += r3.Norm2(r3.Sub(attitude.ToBody(airframe.Up), truth.Attitude.ToBody(airframe.Up)))
			yaw += math.Pow(math.Remainder(attitude.Yaw()-truth.Attitude.Yaw(), 2*math.Pi), 2)
			return false
		})
		p.within("tracking error of the position controller", math.Sqrt(tracking/samples), 0.3, 0.9)
		p.within("error in position", math.Sqrt(position/samples), 0.03, 0.25)
		p.within("error in velocity", math.Sqrt(velocity/samples), 0.03, 0.15)
		p.within("error in acceleration, over half a second", math.Sqrt(force/samples), 0.06, 0.13)
		p.within("error in tilt", math.Sqrt(tilt/samples), 0.001, 0.02)
		p.within("error in yaw", math.Sqrt(yaw/samples), 0.002, 0.06)
		p.within("age of a state when it leaves", age/samples, 0.002, 0.008)
	})
}
