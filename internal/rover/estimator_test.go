package rover

import (
	"math"
	"testing"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/bluenviron/gomavlib/v3/pkg/message"

	"flightctl/internal/mavlink/wire"
	"flightctl/internal/robot"
	"flightctl/internal/rover/rovertest"
)

// onCircle is the closed form of a path at 0.5 m/s that turns left at 1 rad/s.
func onCircle(seconds float64) Pose {
	return Pose{0.5 * math.Sin(seconds), 0.5 - 0.5*math.Cos(seconds), wrap(seconds)}
}

func circleStride(tick int, leftScale float64) stride {
	return stride{end: float64(tick) * period, dt: period, travel: [2]float64{0.425 * period / leftScale, 0.575 * period}}
}

func TestOdometryIsExactOnACircle(t *testing.T) {
	e := newEstimator(rovertest.Robot(robot.HBridge), Pose{})
	for tick := 1; tick <= 1000; tick++ {
		e.add(circleStride(tick, 1))
		got, want := e.pose(), onCircle(float64(tick)*period)
		if distance(got, want) > 1e-9 || math.Abs(got[heading]-want[heading]) > 1e-9 {
			t.Fatalf("tick %d: %v, want %v", tick, got, want)
		}
	}
}

func TestLatePosesCorrectThePresentAndTheWheelsScale(t *testing.T) {
	const latency, scale = 0.153, 1.05 // 8 cm behind the robot, and between ticks
	e := newEstimator(rovertest.Robot(robot.HBridge), Pose{})
	for tick := 1; tick <= 500; tick++ {
		e.add(circleStride(tick, scale))
		if at := float64(tick)*period - latency; tick%5 == 0 && at > 0 && !e.correct(onCircle(at), at) {
			t.Fatalf("a true pose at %g s was not believed", at)
		}
	}
	if miss := distance(e.pose(), onCircle(500*period)); miss > 0.001 || math.Abs(e.scale(0)-scale) > 0.005 || math.Abs(e.scale(1)-1) > 0.005 {
		t.Errorf("%.4f m off, with scales %g and %g", miss, e.scale(0), e.scale(1))
	}
}

func TestAGlitchIsSkippedAndAPushIsFollowed(t *testing.T) {
	e := newEstimator(rovertest.Robot(robot.HBridge), Pose{})
	moved := Pose{0.1, 0, 0}
	if e.correct(Pose{1, 0, 0}, 0) || !e.correct(moved, 0) || !e.correct(Pose{}, 0) || e.pose() != (Pose{}) {
		t.Fatalf("a single wrong pose moved the estimate to %v", e.pose())
	}
	for range surprisesSkipped + 1 {
		e.correct(moved, 0)
	}
	if distance(e.pose(), moved) > 0.001 {
		t.Errorf("after a push: %v", e.pose())
	}
}

func feed(f *poseFeed, now float64, system uint8, m message.Message) (Pose, float64, bool) {
	f.parser.Feed((&wire.Encoder{System: system, Component: 197}).Encode(m))
	return f.next(now)
}

func TestEveryPoseMessageIsTurnedFromNED(t *testing.T) {
	// 1 m north and 2 m east, facing south-east.
	yaw, q := float32(0.75*math.Pi), [4]float32{0.38268343, 0, 0, 0.92387953}
	nan := float32(math.NaN())
	for _, c := range []struct {
		message message.Message
		valid   bool
	}{
		{&common.MessageVisionPositionEstimate{X: 1, Y: 2, Yaw: yaw}, true},
		{&common.MessageViconPositionEstimate{X: 1, Y: 2, Yaw: yaw - 2*math.Pi}, true},
		{&common.MessageAttPosMocap{X: 1, Y: 2, Q: q}, true},
		{&common.MessageOdometry{X: 1, Y: 2, Q: q, FrameId: common.MAV_FRAME_LOCAL_FRD}, true},
		{&common.MessageOdometry{X: 1, Y: 2, Q: q, FrameId: common.MAV_FRAME_LOCAL_ENU}, false},
		{&common.MessageOdometry{X: 1, Y: 2, Q: q, FrameId: common.MAV_FRAME_LOCAL_NED, Quality: -1}, false},
		{&common.MessageVisionPositionEstimate{X: nan}, false},
		{&common.MessageAttPosMocap{X: 1, Y: 2}, false},
		{&common.MessageHeartbeat{}, false},
	} {
		f := newPoseFeed(&robot.Pose{Latency: 0.02, Timeout: 0.3})
		pose, at, ok := feed(&f, 5, 1, c.message)
		if ok != c.valid || (ok && (distance(pose, Pose{2, 1}) > 0 || math.Abs(pose[heading]+math.Pi/4) > 1e-6 || at != 4.98)) {
			t.Errorf("%T %[1]v: %v at %g, %t", c.message, pose, at, ok)
		}
	}
}

func TestPosesAreDatedWithoutTheSendersClock(t *testing.T) {
	f := newPoseFeed(&robot.Pose{Latency: 0.02, Timeout: 0.3})
	for _, c := range []struct {
		name           string
		system         uint8
		stamp, arrives float64
		at             float64 // 0 if it must be dropped
	}{
		{"the first", 7, 900, 1, 0.98},
		{"another body", 8, 900.1, 1.1, 0},
		{"queued for 0.1 s", 7, 900.1, 1.2, 1.08},
		{"repeated", 7, 900.1, 1.25, 0},
		{"on time again", 7, 900.3, 1.3, 1.28},
		{"too late", 7, 900.4, 1.9, 0},
	} {
		_, at, _ := feed(&f, c.arrives, c.system, &common.MessageVisionPositionEstimate{Usec: uint64(c.stamp * 1e6)})
		if math.Abs(at-c.at) > 1e-3 {
			t.Errorf("%s: dated %g, want %g", c.name, at, c.at)
		}
	}
}
