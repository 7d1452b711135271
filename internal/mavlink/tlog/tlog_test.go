package tlog

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/bluenviron/gomavlib/v3/pkg/message"
	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/internal/mavlink/px4"
	"flightctl/internal/mavlink/wire"
)

// record has stamps that are full of the bytes that open a frame.
func record(system, component uint8, messages ...message.Message) (log []byte) {
	encoder := wire.Encoder{System: system, Component: component}
	for _, m := range messages {
		log = encoder.Append(binary.BigEndian.AppendUint64(log, 0x0006_11fd_0900_fe03), m)
	}
	return log
}

func heartbeat(mode px4.Mode) *common.MessageHeartbeat {
	return &common.MessageHeartbeat{
		Type: common.MAV_TYPE_QUADROTOR, Autopilot: common.MAV_AUTOPILOT_PX4,
		BaseMode: common.MAV_MODE_FLAG_SAFETY_ARMED, CustomMode: uint32(mode),
	}
}

func at(milliseconds uint32) *common.MessageLocalPositionNed {
	return &common.MessageLocalPositionNed{TimeBootMs: milliseconds, Z: -4, Vx: 1, Vy: 2, Vz: 3}
}

func sent(milliseconds uint32, thrust float32) *common.MessageSetAttitudeTarget {
	return &common.MessageSetAttitudeTarget{TimeBootMs: milliseconds, TargetSystem: 1, TypeMask: 128, Thrust: thrust}
}

func mustRead(t *testing.T, logs ...[]byte) *Flight {
	t.Helper()
	f, err := Read(bytes.NewReader(slices.Concat(logs...)), 0)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func TestFramesOfReference(t *testing.T) {
	// Facing east, with the nose 30 degrees up.
	f := mustRead(t, record(1, 1, heartbeat(px4.Hold), at(1000),
		&common.MessageAttitude{TimeBootMs: 1000, Pitch: math.Pi / 6, Yaw: math.Pi / 2, Pitchspeed: 1}))
	if got := f.Motion.Values[0]; got != (Motion{r3.Vec{X: 2, Y: 1, Z: -3}, 4}) {
		t.Errorf("the motion is %+v", got)
	}
	pose := f.Pose.Values[0]
	if nose := pose.Attitude.Rotate(r3.Vec{X: 1}); r3.Norm(r3.Sub(nose, r3.Vec{X: math.Sqrt(0.75), Z: 0.5})) > 1e-6 || pose.Rates.Y != -1 {
		t.Errorf("the nose points along %v, and the rates are %v", nose, pose.Rates)
	}
}

func TestOnlyThrustThatWasObeyedCounts(t *testing.T) {
	f := mustRead(t, record(1, 1,
		heartbeat(px4.Hold), at(1000), sent(1000, 0.125), &common.MessageAttitudeTarget{TimeBootMs: 1000, Thrust: 0.75},
		heartbeat(px4.Offboard), at(2000), sent(2000, 0.5), &common.MessageAttitudeTarget{TimeBootMs: 1000, Thrust: 0.75},
		heartbeat(px4.Offboard), at(3000), sent(3000, 0.25), heartbeat(px4.Land)))
	if !slices.Equal(f.Thrusts[0].Values, []float64{0.5}) || !slices.Equal(f.Thrusts[1].Times, []float64{1}) {
		t.Errorf("the thrusts are %+v", f.Thrusts)
	}
}

func TestOthersOnTheLinkAreIgnored(t *testing.T) {
	parked := heartbeat(px4.Hold)
	parked.BaseMode = 0
	f := mustRead(t,
		record(255, 190, &common.MessageHeartbeat{Type: common.MAV_TYPE_GCS, Autopilot: common.MAV_AUTOPILOT_INVALID}),
		record(1, 1, parked, at(10), at(20)),
		record(2, 154, &common.MessageHeartbeat{Type: common.MAV_TYPE_GIMBAL}, at(30), at(40)),
		record(2, 1, heartbeat(px4.Hold), at(1000)))
	if f.System != 2 || !slices.Equal(f.Motion.Times, []float64{1}) {
		t.Errorf("got system %d with motion at %v", f.System, f.Motion.Times)
	}
}

type zeros struct{}

func (zeros) Read(p []byte) (int, error) {
	clear(p)
	return len(p), nil
}

func TestAnEndlessStreamOfNothingIsRefused(t *testing.T) {
	if _, err := Read(zeros{}, 0); err == nil || !strings.Contains(err.Error(), "no MAVLink heartbeat") {
		t.Errorf("got %v", err)
	}
}

// sealed changes the payloads of a log by bytes from the fuzzer, which could not guess a checksum.
func sealed(log, changes []byte) (changed []byte) {
	var parser wire.Parser
	parser.Feed(log)
	for f := parser.Next(); f != nil; f = parser.Next() {
		for i := 0; i < len(f.Payload) && len(changes) > 0; i, changes = i+1, changes[1:] {
			f.Payload[i] ^= changes[0]
		}
		if m := f.Message(); m != nil {
			changed = append(changed, record(f.System, f.Component, m)...)
		}
	}
	return changed
}

func FuzzRead(f *testing.F) {
	odometry := &common.MessageOdometry{
		TimeUsec: 2e6, Q: [4]float32{1}, Yawspeed: 1, FrameId: common.MAV_FRAME_LOCAL_NED, ChildFrameId: common.MAV_FRAME_BODY_FRD,
	}
	log := record(1, 1, heartbeat(px4.Offboard), at(1000), sent(1000, 0.5), odometry,
		&common.MessageAttitudeTarget{TimeBootMs: 2000, Thrust: 0.5}, &common.MessageVfrHud{Throttle: 50},
		&common.MessageAttitude{TimeBootMs: 2100, Yawspeed: 1}, &common.MessageAttitudeQuaternion{TimeBootMs: 2200, Q1: 1, Yawspeed: 1},
		&common.MessageGlobalPositionInt{TimeBootMs: 2300, Hdg: 1}, &common.MessageExtendedSysState{LandedState: 1},
		heartbeat(px4.Offboard), at(9000), at(100))
	f.Add(log)
	f.Add(make([]byte, 300))
	f.Add([]byte("\xfe\x09\x00\x01\x01\x00\x00\x00\x00\x00\x02\x0c\x80\x04\x03\x00\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, log := range [][]byte{data, sealed(log, data)} {
			flight, err := Read(bytes.NewReader(log), 0)
			if err != nil {
				continue
			}
			for _, times := range [][]float64{
				flight.Motion.Times, flight.Pose.Times, flight.Grounded.Times, flight.SentRates.Times, flight.TargetRates.Times,
				flight.Thrusts[0].Times, flight.Thrusts[1].Times, flight.Thrusts[2].Times,
			} {
				if !slices.IsSorted(times) || len(slices.Compact(slices.Clone(times))) != len(times) {
					t.Errorf("the times %v do not rise", times)
				}
			}
			for _, pose := range flight.Pose.Values {
				if length := r3.Norm(pose.Attitude.Rotate(r3.Vec{X: 1})); !(math.Abs(length-1) < 1e-6) {
					t.Errorf("%v is not a rotation", pose.Attitude)
				}
			}
		}
	})
}
