package px4_test

import (
	"bytes"
	"encoding/hex"
	"errors"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/bluenviron/gomavlib/v3/pkg/message"
	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/internal/mavlink/px4"
	"flightctl/internal/mavlink/wire"
)

type peer struct {
	*px4.Client
	out     bytes.Buffer
	encoder wire.Encoder
	now     time.Duration
}

func newPeer() *peer {
	p := &peer{encoder: wire.Encoder{System: 3, Component: 1}}
	p.Client = px4.NewClient(&p.out)
	p.Choose(3)
	return p
}

func (p *peer) hear(m message.Message) { p.Receive(p.now, p.encoder.Encode(m)) }

// sent runs the client for a time, and returns its messages of one type.
func sent[M message.Message](p *peer, d time.Duration) (messages []M) {
	for end := p.now + d; p.now < end; p.now += 10 * time.Millisecond {
		p.Advance(p.now)
	}
	var parser wire.Parser
	parser.Feed(p.out.Next(p.out.Len()))
	for f := parser.Next(); f != nil; f = parser.Next() {
		if m, ok := f.Message().(M); ok {
			messages = append(messages, m)
		}
	}
	return messages
}

func near(a, b r3.Vec) bool { return r3.Norm(r3.Sub(a, b)) < 1e-6 }

func TestStateIsTurnedIntoEastNorthUp(t *testing.T) {
	s, c := float32(math.Sin(0.15)), float32(math.Cos(0.15))
	for name, test := range map[string]struct {
		q      [4]float32
		angles r3.Vec
		top    r3.Vec // where the body's up points
	}{
		"facing north":            {[4]float32{1}, r3.Vec{Z: math.Pi / 2}, r3.Vec{Z: 1}},
		"right side down":         {[4]float32{c, s}, r3.Vec{X: 0.3, Z: math.Pi / 2}, r3.Vec{X: math.Sin(0.3), Z: math.Cos(0.3)}},
		"nose up":                 {[4]float32{c, 0, s}, r3.Vec{Y: -0.3, Z: math.Pi / 2}, r3.Vec{Y: -math.Sin(0.3), Z: math.Cos(0.3)}},
		"turned towards the east": {[4]float32{c, 0, 0, s}, r3.Vec{Z: math.Pi/2 - 0.3}, r3.Vec{Z: 1}},
	} {
		p := newPeer()
		p.hear(&common.MessageOdometry{
			TimeUsec: 2e6, FrameId: common.MAV_FRAME_LOCAL_NED, ChildFrameId: common.MAV_FRAME_LOCAL_NED, Q: test.q,
			X: 1, Y: 2, Z: -3, Vx: 4, Vy: 5, Vz: 6, Rollspeed: 7, Pitchspeed: 8, Yawspeed: 9,
		})
		state := p.State.Value
		roll, pitch, yaw := state.Euler()
		if !near(r3.Vec{X: roll, Y: pitch, Z: yaw}, test.angles) || !near(state.Attitude.Rotate(r3.Vec{Z: 1}), test.top) ||
			state.Position != (r3.Vec{X: 2, Y: 1, Z: 3}) || state.Velocity != (r3.Vec{X: 5, Y: 4, Z: -6}) ||
			state.Rates != (r3.Vec{X: 7, Y: -8, Z: -9}) || state.Time != 2 {
			t.Errorf("%s: %+v, angles %v %v %v", name, state, roll, pitch, yaw)
		}
	}
}

func TestVelocityInTheBodyFrameIsTurned(t *testing.T) {
	p := newPeer()
	facingEast := [4]float32{math.Sqrt2 / 2, 0, 0, math.Sqrt2 / 2}
	p.hear(&common.MessageOdometry{FrameId: common.MAV_FRAME_LOCAL_NED, ChildFrameId: common.MAV_FRAME_BODY_FRD, Q: facingEast, Vx: 2, Vy: 1})
	if got := p.State.Value.Velocity; !near(got, r3.Vec{X: 2, Y: -1}) {
		t.Errorf("forward 2 and right 1 gave %v", got)
	}
}

func TestProjectionKeepsDistanceAndBearing(t *testing.T) {
	origin := px4.Origin{LatitudeDeg: 60, LongitudeDeg: 179.999, Altitude: 100}
	const metresPerDegree = 6371000 * math.Pi / 180
	if got := origin.Project(px4.Place{LatitudeDeg: 61, LongitudeDeg: 179.999, Altitude: 90}); !near(got, r3.Vec{Y: metresPerDegree, Z: -10}) {
		t.Errorf("a degree north is %v", got)
	}
	if got := origin.Project(px4.Place{LatitudeDeg: 60, LongitudeDeg: -179.999}); math.Abs(got.X-0.001*metresPerDegree) > 1e-3 {
		t.Errorf("across the date line: %v", got)
	}
	for _, local := range []r3.Vec{{}, {X: 0.01}, {X: -4e4, Y: 3e4, Z: 7}} {
		if got := origin.Project(origin.Unproject(local)); !near(got, local) {
			t.Errorf("%v came back as %v", local, got)
		}
	}
}

func TestSetpointBytes(t *testing.T) {
	p := newPeer()
	if err := p.SendRates(0, r3.Vec{X: 1, Y: 2, Z: -0.5}, 1.5); err != nil {
		t.Fatal(err)
	}
	// The header, the time, a unit quaternion, 1, -2, 0.5, a thrust of 1, the target, and the mask 128.
	const want = "fd2700000003bf520000" + "00000000" + "0000803f000000000000000000000000" + "0000803f000000c00000003f" + "0000803f" + "030180"
	if got := hex.EncodeToString(p.out.Bytes()); !strings.HasPrefix(got, want) || len(got) != len(want)+4 {
		t.Errorf("\n got %s\nwant %s", got, want)
	}
}

func TestNonFiniteSetpointIsNeverSent(t *testing.T) {
	p := newPeer()
	for _, err := range []error{
		p.SendRates(0, r3.Vec{}, math.NaN()), p.SendRates(0, r3.Vec{Y: math.Inf(-1)}, 0.5),
		p.SendTrajectory(0, r3.Vec{}, r3.Vec{Z: math.NaN()}, r3.Vec{}, 0),
	} {
		if !errors.Is(err, px4.ErrNotFinite) || p.out.Len() > 0 {
			t.Errorf("%v, and %d bytes sent", err, p.out.Len())
		}
	}
}

func TestCommandsGoOneAtATimeAndAreRetried(t *testing.T) {
	p := newPeer()
	first, second, third := p.Arm(), p.TakeOff(500), p.RequestOnce(px4.HomeStream)
	if got := sent[*common.MessageCommandLong](p, time.Second); len(got) != 3 || got[2].Confirmation != 2 || got[2].Command != common.MAV_CMD_COMPONENT_ARM_DISARM {
		t.Fatalf("sent %+v", got)
	}
	p.hear(&common.MessageCommandAck{Command: common.MAV_CMD_COMPONENT_ARM_DISARM, TargetSystem: 255, TargetComponent: 190})
	p.hear(&common.MessageCommandAck{Command: common.MAV_CMD_NAV_TAKEOFF})
	if first.Done || second.Done {
		t.Fatal("an answer to a ground station, or to another command, was taken for ours")
	}
	p.hear(&common.MessageCommandAck{Command: common.MAV_CMD_COMPONENT_ARM_DISARM, Result: common.MAV_RESULT_DENIED, TargetSystem: 3, TargetComponent: 191})
	takeoff := sent[*common.MessageCommandLong](p, 100*time.Millisecond)
	p.hear(&common.MessageCommandAck{Command: common.MAV_CMD_NAV_TAKEOFF})
	unanswered := sent[*common.MessageCommandLong](p, 10*time.Second)
	if !errors.Is(first.Err, px4.ErrRejected) || !second.Done || second.Err != nil || !errors.Is(third.Err, px4.ErrNoAnswer) || len(unanswered) != 6 || p.Busy() {
		t.Errorf("%v, %v, %v after %d tries", first.Err, second.Err, third.Err, len(unanswered))
	}
	if len(takeoff) != 1 || !math.IsNaN(float64(takeoff[0].Param5)) || !math.IsNaN(float64(takeoff[0].Param6)) || takeoff[0].Param7 != 500 {
		t.Errorf("take-off: %+v", takeoff)
	}
}

func TestModeIsAskedForOnce(t *testing.T) {
	p := newPeer()
	p.SetMode(px4.Hold)
	if got := sent[*common.MessageCommandLong](p, 5*time.Second); len(got) != 1 || [3]float32{got[0].Param1, got[0].Param2, got[0].Param3} != [3]float32{1, 4, 3} {
		t.Errorf("sent %+v", got)
	}
}

func TestIntegerParametersTravelAsBits(t *testing.T) {
	p := newPeer()
	value := func(bits uint32) *common.MessageParamValue {
		return &common.MessageParamValue{ParamId: "COM_OBL_RC_ACT", ParamType: common.MAV_PARAM_TYPE_INT32, ParamValue: math.Float32frombits(bits)}
	}
	read := p.ReadParameter("COM_OBL_RC_ACT")
	p.hear(value(0xffffffff))
	if got, known := p.Parameter("COM_OBL_RC_ACT"); !read.Done || !known || got != -1 {
		t.Fatalf("read %v, %v", got, known)
	}
	write := p.WriteParameter("COM_OBL_RC_ACT", 1)
	got := sent[*common.MessageParamSet](p, 100*time.Millisecond)
	if len(got) != 1 || math.Float32bits(got[0].ParamValue) != 1 || got[0].ParamType != common.MAV_PARAM_TYPE_INT32 {
		t.Fatalf("sent %+v", got)
	}
	if p.hear(value(math.Float32bits(1))); write.Done {
		t.Error("the float 1.0 was taken for the integer 1")
	}
	p.hear(value(1))
	if got, _ := p.Parameter("COM_OBL_RC_ACT"); !write.Done || write.Err != nil || got != 1 {
		t.Errorf("wrote %v: %+v", got, write)
	}
}

func TestHeartbeatIsACompanionsAndProbesMeasureTheDelay(t *testing.T) {
	p := newPeer()
	if got := sent[*common.MessageHeartbeat](p, 3*time.Second); len(got) != 3 || got[0].Type != common.MAV_TYPE_ONBOARD_CONTROLLER {
		t.Errorf("heartbeats %+v", got)
	}
	probe := sent[*common.MessageTimesync](p, 70*time.Millisecond)[0]
	p.hear(&common.MessageTimesync{Tc1: 5, Ts1: probe.Ts1 + 1}) // another's
	p.hear(&common.MessageTimesync{Tc1: 0, Ts1: probe.Ts1})     // PX4's own request
	if p.hear(&common.MessageTimesync{Tc1: 5, Ts1: probe.Ts1}); p.RoundTrip.Count != 1 || p.RoundTrip.Value != 70*time.Millisecond {
		t.Errorf("round trip %+v", p.RoundTrip)
	}
}

func TestLongTextsAreSplitAndJoined(t *testing.T) {
	for _, length := range []int{1, 50, 51, 100, 120} {
		p, text := newPeer(), strings.Repeat("x", length)
		p.Say(0, true, text)
		for _, piece := range sent[*common.MessageStatustext](p, 0) {
			p.hear(piece)
		}
		if p.Warning.Count != 1 || p.Warning.Value != text {
			t.Errorf("%d characters came back as %+v", length, p.Warning)
		}
	}
}
