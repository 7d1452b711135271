package identify

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/bluenviron/gomavlib/v3/pkg/message"
	"gonum.org/v1/gonum/num/quat"
	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/internal/mavlink/wire"
)

// testFlight is a small simulation that writes a log. It works in MAVLink's own
// frames, north-east-down and forward-right-down, and shares nothing with the fit.
type testFlight struct {
	seed             uint64
	seconds          float64
	drag, linearDrag r3.Vec
	gustStd          float64
	speed            float64 // of the manoeuvres, m/s
	station          bool    // log what a ground station hears, not a companion
	system           uint8
}

const (
	trueMass, trueHover = 2.0, 0.43
	trueLag, trueDelay  = 0.08, 0.04
	trueYawLag          = 0.25
	simStep             = 0.004
)

var trueWind = r3.Vec{X: -1, Y: 3} // north, east

func brisk(seed uint64) testFlight {
	return testFlight{seed: seed, seconds: 80, drag: r3.Vec{X: 0.08, Y: 0.12, Z: 0.25}, gustStd: 0.6, speed: 7, system: 1}
}

type testVehicle struct {
	velocity, rates, gust r3.Vec
	attitude              quat.Number
	thrust                float64
}

type testCommand struct {
	rates  r3.Vec
	thrust float64
}

func (v *testVehicle) toWorld(body r3.Vec) r3.Vec { return r3.Rotation(v.attitude).Rotate(body) }

func (v *testVehicle) toBody(world r3.Vec) r3.Vec {
	return r3.Rotation(quat.Conj(v.attitude)).Rotate(world)
}

func (c testFlight) steer(v *testVehicle, time float64) testCommand {
	wave := func(period float64) float64 { return c.speed * math.Tanh(2*math.Sin(2*math.Pi*time/period)) }
	want := r3.Sub(r3.Vec{X: wave(13), Y: wave(17), Z: 0.4 * wave(9)}, v.velocity)
	push := v.toBody(r3.Add(r3.Scale(min(1.5, 5/(r3.Norm(want)+1e-9)), want), r3.Vec{Z: -9.81}))
	rates := r3.Scale(5, r3.Cross(r3.Vec{Z: -1}, r3.Unit(push)))
	rates.Z = 0.05 * wave(3)
	return testCommand{rates, trueHover * (1 + (-push.Z/9.81-1)/1.2)}
}

func (c testFlight) advance(v *testVehicle, command testCommand, noise func(float64) r3.Vec) {
	const gustTime = 4
	kick := noise(c.gustStd * math.Sqrt(2*simStep/gustTime))
	kick.Z /= 2
	v.gust = r3.Add(r3.Scale(1-simStep/gustTime, v.gust), kick)
	air := v.toBody(r3.Sub(v.velocity, r3.Add(trueWind, v.gust)))
	pressure := 1.225 / 2 * r3.Norm(air)
	force := r3.Vec{
		X: -(pressure*c.drag.X + c.linearDrag.X) * air.X,
		Y: -(pressure*c.drag.Y + c.linearDrag.Y) * air.Y,
		Z: -(pressure*c.drag.Z+c.linearDrag.Z)*air.Z - trueMass*9.81*math.Pow(v.thrust/trueHover, 1.2),
	}
	v.velocity = r3.Add(v.velocity, r3.Scale(simStep, r3.Add(r3.Scale(1/trueMass, v.toWorld(force)), r3.Vec{Z: 9.81})))
	follow := func(value *float64, target, lag float64) { *value += (target - *value) * (1 - math.Exp(-simStep/lag)) }
	follow(&v.rates.X, command.rates.X, trueLag)
	follow(&v.rates.Y, command.rates.Y, trueLag)
	follow(&v.rates.Z, command.rates.Z, trueYawLag)
	follow(&v.thrust, command.thrust, 0.04)
	v.attitude = quat.Mul(v.attitude, quat.Exp(quat.Scale(simStep/2, quat.Number{Imag: v.rates.X, Jmag: v.rates.Y, Kmag: v.rates.Z})))
}

func (c testFlight) log() []byte {
	random := rand.New(rand.NewPCG(c.seed, 3))
	noise := func(std float64) r3.Vec {
		return r3.Scale(std, r3.Vec{X: random.NormFloat64(), Y: random.NormFloat64(), Z: random.NormFloat64()})
	}
	var log []byte
	v, command := testVehicle{attitude: quat.Number{Real: 1}, thrust: trueHover}, testCommand{thrust: trueHover}
	underWay := slices.Repeat([]testCommand{command}, int(trueDelay/simStep))
	for step := range int(c.seconds / simStep) {
		seen := v
		seen.velocity, seen.rates = r3.Add(v.velocity, noise(0.02)), r3.Add(v.rates, noise(0.01))
		if step%5 == 0 {
			command = c.steer(&seen, float64(step)*simStep)
		}
		for _, m := range c.messages(step, &seen, command) {
			encoder := wire.Encoder{System: c.system, Component: 1}
			if _, sent := m.(*common.MessageSetAttitudeTarget); sent {
				encoder.Component = 191
			}
			log = encoder.Append(binary.BigEndian.AppendUint64(log, 1.7e15+uint64(step)*4000), m)
		}
		underWay = append(underWay, command)
		c.advance(&v, underWay[0], noise)
		underWay = underWay[1:]
	}
	return log
}

func (c testFlight) messages(step int, v *testVehicle, command testCommand) (all []message.Message) {
	every := func(steps int, when bool, m message.Message) {
		if when && step%steps == 0 {
			all = append(all, m)
		}
	}
	now, q := uint32(60_000+4*step), v.attitude
	heartbeat := &common.MessageHeartbeat{
		Type: common.MAV_TYPE_QUADROTOR, Autopilot: common.MAV_AUTOPILOT_PX4, BaseMode: common.MAV_MODE_FLAG_SAFETY_ARMED, CustomMode: 6 << 16,
	}
	if c.station {
		heartbeat.CustomMode = 3 << 16
	}
	every(250, true, heartbeat)
	every(5, !c.station, &common.MessageOdometry{
		TimeUsec: 1000 * uint64(now), FrameId: common.MAV_FRAME_LOCAL_NED, ChildFrameId: common.MAV_FRAME_LOCAL_NED,
		Q:  [4]float32{float32(q.Real), float32(q.Imag), float32(q.Jmag), float32(q.Kmag)},
		Vx: float32(v.velocity.X), Vy: float32(v.velocity.Y), Vz: float32(v.velocity.Z),
		Rollspeed: float32(v.rates.X), Pitchspeed: float32(v.rates.Y), Yawspeed: float32(v.rates.Z),
	})
	every(5, !c.station, &common.MessageSetAttitudeTarget{
		TimeBootMs: now, TargetSystem: c.system, TypeMask: 128, Thrust: float32(command.thrust),
		BodyRollRate: float32(command.rates.X), BodyPitchRate: float32(command.rates.Y), BodyYawRate: float32(command.rates.Z),
	})
	nose, down := v.toWorld(r3.Vec{X: 1}), v.toBody(r3.Vec{Z: 1})
	every(25, c.station, &common.MessageAttitude{
		TimeBootMs: now, Roll: float32(math.Atan2(down.Y, down.Z)), Pitch: float32(-math.Asin(nose.Z)), Yaw: float32(math.Atan2(nose.Y, nose.X)),
	})
	every(50, c.station, &common.MessageGlobalPositionInt{
		TimeBootMs: now, Vx: int16(100 * v.velocity.X), Vy: int16(100 * v.velocity.Y), Vz: int16(100 * v.velocity.Z),
	})
	every(63, c.station, &common.MessageVfrHud{Throttle: uint16(100 * command.thrust)})
	every(70, c.station, &common.MessageSysStatus{Load: uint16(step)})
	return all
}

// edit changes a log's payloads, by four bytes each: which frame (two), where, and to what.
func edit(log, edits []byte) []byte {
	var parser wire.Parser
	var frames []wire.Frame
	parser.Feed(log)
	for f := parser.Next(); f != nil; f = parser.Next() {
		frames = append(frames, *f)
	}
	for ; len(edits) >= 4; edits = edits[4:] {
		payload := frames[int(binary.BigEndian.Uint16(edits))%len(frames)].Payload
		payload[int(edits[2])%len(payload)] = edits[3]
	}
	var edited []byte
	for _, f := range frames {
		if m := f.Message(); m != nil {
			encoder := wire.Encoder{System: f.System, Component: f.Component}
			edited = encoder.Append(edited, m)
		}
	}
	return edited
}
