package identify

import (
	"bytes"
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/gains"
	"flightctl/internal/mavlink/tlog"
	"flightctl/internal/scenario"
)

func fitLog(log []byte, system uint8) (*Result, error) {
	flight, err := tlog.Read(bytes.NewReader(log), system)
	if err != nil {
		return nil, err
	}
	return Fit(flight, trueMass, 1.225)
}

func mustFit(t *testing.T, log []byte) *Result {
	t.Helper()
	r, err := fitLog(log, 0)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func within(t *testing.T, name string, f Figure, truth, share float64) {
	t.Helper()
	if miss := math.Abs(f.Value - truth); !f.Determined || miss > share*math.Abs(truth) || miss > 2*f.Uncertainty {
		t.Errorf("%s is %+v, and truly %g", name, f, truth)
	}
}

func TestABriskFlightGivesEveryFigure(t *testing.T) {
	c := brisk(1)
	r := mustFit(t, c.log())
	within(t, "hover thrust", r.HoverThrust, trueHover, 0.01)
	within(t, "forward drag", r.Drag[0], c.drag.X, 0.1)
	within(t, "left drag", r.Drag[1], c.drag.Y, 0.1)
	within(t, "upward drag", r.Drag[2], c.drag.Z, 0.1)
	within(t, "rate lag", r.RateLag, trueLag, 0.03)
	within(t, "yaw rate lag", r.YawRateLag, trueYawLag, 0.03)
	within(t, "delay", r.Delay, trueDelay, 0.05)
	within(t, "east wind", r.Wind[0], trueWind.Y, 0.25)
	if r.LinearDrag[0].Value != 0 || len(r.Advice) > 0 {
		t.Errorf("the linear drag is %v, and the advice %q", r.LinearDrag, r.Advice)
	}
}

func TestLinearDragIsToldFromQuadratic(t *testing.T) {
	c := brisk(2)
	c.drag, c.linearDrag = r3.Vec{}, r3.Vec{X: 0.6, Y: 0.6, Z: 0.6}
	r := mustFit(t, c.log())
	within(t, "linear drag", r.LinearDrag[0], 0.6, 0.1)
	if r.Drag[0].Value != 0 {
		t.Errorf("the quadratic drag is %v", r.Drag)
	}
}

func TestAGroundStationsDamagedLogGivesThrustAndDrag(t *testing.T) {
	c := brisk(3)
	c.station = true
	log, random := c.log(), rand.New(rand.NewPCG(1, 1))
	for range len(log) / 2000 {
		log[random.IntN(len(log))] ^= 0x10
	}
	r := mustFit(t, log[:len(log)-7])
	within(t, "hover thrust", r.HoverThrust, trueHover, 0.02)
	within(t, "forward drag", r.Drag[0], c.drag.X, 0.15)
	within(t, "left drag", r.Drag[1], c.drag.Y, 0.15)
	if r.RateLag.Determined || r.Delay.Determined || !strings.Contains(strings.Join(r.Advice, " "), "no rate commands") {
		t.Errorf("the lag is %v, the delay %v and the advice %q", r.RateLag, r.Delay, r.Advice)
	}
}

func TestAHoverInWindDoesNotDetermineDrag(t *testing.T) {
	for seed := range uint64(3) {
		c := brisk(seed)
		c.speed, c.seconds = 0, 40
		r := mustFit(t, c.log())
		within(t, "hover thrust", r.HoverThrust, trueHover, 0.02)
		if r.Drag[0].Determined || r.Drag[1].Determined || r.Wind[0].Determined || !strings.Contains(r.Block(nil, ""), "to and fro") {
			t.Errorf("a hover gave\n%s", r.Block(nil, ""))
		}
	}
}

func TestUncertaintiesCoverTheTruth(t *testing.T) {
	const flights = 20
	covered := 0
	for seed := range uint64(flights) {
		c := brisk(100 + seed)
		c.seconds, c.gustStd, c.speed, c.station = 30, 1.5, 4, seed%2 == 0
		r := mustFit(t, c.log())
		for f, truth := range map[Figure]float64{r.HoverThrust: trueHover, r.Drag[0]: c.drag.X, r.Drag[1]: c.drag.Y} {
			if math.Abs(f.Value-truth) <= f.Uncertainty {
				covered++
			}
		}
	}
	if t.Logf("%d of %d", covered, 3*flights); covered < 3*flights*85/100 {
		t.Error("too few figures are within two standard deviations of the truth")
	}
}

func TestSeveralVehiclesAndSeveralBoots(t *testing.T) {
	ours, other := brisk(4), brisk(5)
	ours.station, other.station, other.system, other.drag = true, true, 7, r3.Scale(3, ours.drag)
	log := slices.Concat(ours.log(), other.log(), ours.log())
	if _, err := fitLog(log, 0); err == nil || !strings.Contains(err.Error(), "systems [1 7]: choose one with --system") {
		t.Errorf("with two vehicles: %v", err)
	}
	for _, c := range []testFlight{ours, other} {
		r, err := fitLog(log, c.system)
		if err != nil {
			t.Fatal(err)
		}
		within(t, "forward drag", r.Drag[0], c.drag.X, 0.15)
		if c == ours && r.Seconds < 1.9*c.seconds {
			t.Errorf("%g s of two flights were used", r.Seconds)
		}
	}
}

func TestAUselessLogSaysWhatItLacks(t *testing.T) {
	short := brisk(1)
	short.seconds = 2
	for want, log := range map[string][]byte{
		"no MAVLink heartbeat": []byte("time,x,y\n0,1,2\n"), "no velocity": short.log()[:40], "less than a few seconds": short.log(),
	} {
		if _, err := fitLog(log, 0); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func pasted(t *testing.T, block string) gains.Vehicle {
	t.Helper()
	s, err := scenario.Parse("pasted", []byte(block+"duration: 9\nstart: [0, 0, 5]\ngoal: [9, 0, 5]\n"), "")
	if err != nil {
		t.Fatalf("%v\n%s", err, block)
	}
	return s.Vehicle
}

func TestTheBlockCanBePasted(t *testing.T) {
	before := pasted(t, "vehicle: {kind: quadcopter, autopilot: px4, mass: 1, radius: 0.77, linear_drag: 0.5, delay: 0.011}\n")
	r := mustFit(t, brisk(1).log())
	if v := pasted(t, r.Block(&before, "")); v.Radius != 0.77 || v.LinearDrag[0] != 0 ||
		math.Abs(v.Drag[1]-r.Drag[1].Value) > 1e-3 || math.Abs(v.Delay-trueDelay) > 0.003 {
		t.Errorf("a fitted vehicle reads back as %+v", v)
	}
	nothing := &Result{Mass: 1, AirDensity: 1.225}
	if v := pasted(t, nothing.Block(&before, "")); v != before {
		t.Errorf("with nothing determined, %+v became %+v", before, v)
	}
	pasted(t, nothing.Block(nil, ""))
}

// FuzzFit takes its input as a log, and as edits to the payloads of a whole one.
func FuzzFit(f *testing.F) {
	ours, station := brisk(1), brisk(1)
	ours.seconds, station.seconds, station.station = 4.5, 5, true
	logs := [][]byte{ours.log(), station.log()}
	f.Add(logs[1][:600])
	f.Add([]byte{0, 9, 1, 0xff, 0, 40, 11, 0x7f})
	f.Add([]byte{1, 20, 3, 0xff, 0, 40, 19, 0x7f, 0xc0})
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, log := range [][]byte{data, edit(logs[len(data)%2], data)} {
			r, err := fitLog(log, 0)
			if err != nil {
				continue
			}
			if _, err := json.Marshal(r); err != nil {
				t.Error(err)
			}
			pasted(t, r.Block(nil, ""))
		}
	})
}
