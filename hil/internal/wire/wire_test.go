package wire

import (
	"math"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/hil/internal/airframe"
)

func TestNorthAndLevelIsTheIdentity(t *testing.T) {
	if q := Quaternion(airframe.Heading(math.Pi / 2)); math.Abs(float64(q[0])-1) > 1e-6 {
		t.Errorf("got %v", q)
	}
}

func TestAQuaternionTurnsFRDIntoNED(t *testing.T) {
	attitude, body := airframe.Turn(r3.Vec{X: 0.3, Y: -0.7, Z: 2}), r3.Vec{X: 1, Y: 2, Z: 3}
	q := Quaternion(attitude)
	forward, right, down := FRD(body)
	turned := r3.Rotation{Real: float64(q[0]), Imag: float64(q[1]), Jmag: float64(q[2]), Kmag: float64(q[3])}.
		Rotate(r3.Vec{X: float64(forward), Y: float64(right), Z: float64(down)})
	want := attitude.ToWorld(body)
	for _, got := range []r3.Vec{FromNED(float32(turned.X), float32(turned.Y), float32(turned.Z)), FromQuaternion(q).ToWorld(body)} {
		if r3.Norm(r3.Sub(got, want)) > 1e-5 {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}

func TestFrames(t *testing.T) {
	var decoder Decoder
	sender := Address{System: 3, Component: 4}
	frame := NewEncoder(sender).Encode(&common.MessageOdometry{TimeUsec: 1500, X: 2})
	if m, from := decoder.Decode(frame); from != sender || m.(*common.MessageOdometry).X != 2 {
		t.Errorf("got %+v from %v", m, from)
	}
	if sampled, _ := SampleTime(frame); sampled != 1500*time.Microsecond {
		t.Errorf("the sample time is %v", sampled)
	}
	frame[12]++
	if m, _ := decoder.Decode(frame); m != nil {
		t.Errorf("a damaged frame was read as %+v", m)
	}
}
