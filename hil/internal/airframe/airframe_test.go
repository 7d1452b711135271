package airframe

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"
	"gonum.org/v1/gonum/stat"

	"flightctl/gains"
)

var described = gains.Vehicle{
	Mass: 2, Drag: [3]float64{0.1, 0.15, 0.2}, LinearDrag: [3]float64{0.3, 0.2, 0.1}, AirDensity: 1.2,
	RateLag: 0.06, YawRateLag: 0.2, ThrustLag: 0.05, HoverThrust: 0.4,
}

func aloft(frame Airframe, height float64) *Vehicle {
	v := NewVehicle(frame, 0)
	v.Position.Z = height
	return v
}

func run(v *Vehicle, seconds float64, motors Motors, wind r3.Vec) {
	for range int(seconds/Dt + 0.5) {
		v.Advance(motors, wind)
	}
}

func near(t *testing.T, name string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %g, want %g within %g", name, got, want, tolerance)
	}
}

func TestAFallFollowsTheClosedForm(t *testing.T) {
	quadratic := described
	quadratic.LinearDrag = [3]float64{}
	v := aloft(Build(&quadratic, 0.1, 0.3), 1000)
	run(v, 2, Motors{}, r3.Vec{})
	terminal := math.Sqrt(2.2 * gains.Gravity / (0.5 * 1.2 * 0.2 * 1.3))
	near(t, "the speed", -v.Velocity.Z, terminal*math.Tanh(2*gains.Gravity/terminal), 0.01)
}

func TestDragActsOnEachBodyAxis(t *testing.T) {
	v := aloft(Build(&described, 0, 0), 100)
	v.Attitude = Heading(math.Pi / 2) // the nose to the north, so the left to the west
	linear, _ := v.accelerations(r3.Vec{X: 3, Y: 4})
	near(t, "the push to the north", linear.Y, (0.6*0.1*5+0.3)*4/2, 1e-12)
	near(t, "the push to the east", linear.X, (0.6*0.15*5+0.2)*3/2, 1e-12)
}

func TestTheHoverCommandCarriesTheWeight(t *testing.T) {
	exact := Build(&described, 0, 0)
	near(t, "the described vehicle's hover command", exact.HoverCommand(), 0.4, 1e-12)
	v := aloft(Build(&described, 0.15, 0), 100)
	c := v.HoverCommand()
	v.speeds = Motors{c, c, c, c}
	run(v, 2, v.speeds, r3.Vec{})
	near(t, "the height", v.Position.Z, 100, 1e-9)
	near(t, "the accelerometer", v.SpecificForce.Z, gains.Gravity, 1e-9)
}

func TestTheFrontRightMotorLiftsItsCornerAndTurnsTheNoseRight(t *testing.T) {
	v := aloft(Build(&described, 0, 0), 100)
	run(v, 0.1, Motors{0.3}, r3.Vec{})
	if corner := v.Attitude.ToWorld(r3.Vec{X: 1, Y: -1}); corner.Z <= 0 || v.Rates.Z >= 0 {
		t.Errorf("the corner is at %v and the yaw rate is %g", corner, v.Rates.Z)
	}
}

func TestATumbleKeepsItsAngularMomentum(t *testing.T) {
	v := aloft(Build(&described, 0, 0), 1000)
	v.Rates = r3.Vec{X: 2, Y: -1, Z: 1.5}
	momentum := func() r3.Vec { return v.Attitude.ToWorld(Times(v.Inertia, v.Rates)) }
	before := momentum()
	run(v, 3, Motors{}, r3.Vec{})
	near(t, "the change", Length(r3.Sub(momentum(), before))/Length(before), 0, 0.01)
}

func TestTheGround(t *testing.T) {
	for name, test := range map[string]struct {
		state  State
		broken bool
	}{
		"a short drop": {State{Position: r3.Vec{Z: 0.1}, Attitude: Turn(r3.Vec{X: 0.2})}, false},
		"a long drop":  {State{Position: r3.Vec{Z: 1}, Attitude: Heading(0)}, true},
		"a slide":      {State{Position: r3.Vec{Z: 0.01}, Velocity: r3.Vec{X: 5}, Attitude: Heading(0)}, true},
		"on its side":  {State{Position: r3.Vec{Z: 0.01}, Attitude: Turn(r3.Vec{Y: 1})}, true},
	} {
		v := NewVehicle(Build(&described, 0, 0), 0)
		v.State = test.state
		run(v, 3, Motors{}, r3.Vec{X: 8})
		if strings.Contains(v.Damage, "hit the ground") != test.broken {
			t.Errorf("%s: the damage is %q", name, v.Damage)
		}
		near(t, name+": the speed at rest in a wind", Length(v.Velocity), 0, 1e-6)
		near(t, name+": the tilt at rest", v.Attitude.Tilt(), 0, 1e-6)
		near(t, name+": the accelerometer at rest", v.SpecificForce.Z, gains.Gravity, 1e-6)
	}
}

func TestGustsHaveDrydensCorrelation(t *testing.T) {
	const std, gustTime, lag = 1.5, 0.4, 100 // a lag of one time constant
	wind := NewWind(r3.Vec{Y: 5}, std, gustTime, Random(1, WindStream))
	var across, along, up []float64
	for range 1_000_000 {
		wind.Advance()
		v := wind.Velocity()
		across, along, up = append(across, v.X), append(along, v.Y), append(up, v.Z)
	}
	for _, axis := range []struct {
		name                   string
		values                 []float64
		mean, std, correlation float64
	}{
		{"along", along, 5, std, 1 / math.E},
		{"across", across, 0, std, 0.5 / math.E},
		{"up", up, 0, std / 2, 0.5 / math.E},
	} {
		mean, deviation := stat.MeanStdDev(axis.values, nil)
		near(t, axis.name+": the mean", mean, axis.mean, 0.08)
		near(t, axis.name+": the deviation", deviation/axis.std, 1, 0.03)
		near(t, axis.name+": the correlation", stat.Correlation(axis.values[lag:], axis.values[:len(axis.values)-lag], nil), axis.correlation, 0.03)
	}
}

func TestAWanderSettlesAtItsDeviation(t *testing.T) {
	wander, random := Wander{Std: r3.Vec{X: 2}, Time: 0.3}, Random(1, DriftStream)
	values := make([]float64, 500_000)
	for i := range values {
		wander.Advance(random)
		values[i] = wander.Value().X
	}
	near(t, "the deviation", stat.StdDev(values, nil), 2, 0.1)
}
