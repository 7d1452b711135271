package estimate_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/gains"
	"flightctl/internal/flight/estimate"
	"flightctl/internal/mavlink/px4"
)

const dt = 0.02

var stated = gains.Vehicle{Mass: 1.5, Drag: [3]float64{0.1, 0.1, 0.2}, AirDensity: 1.2}

// flyer is a point mass that leans by a fixed angle and holds its height.
type flyer struct {
	filter          *estimate.Filter
	state           px4.State
	wind            r3.Vec
	hover, exponent float64
	drag, vibration float64 // as a multiple of the stated drag, and in m/s^2
	wiggle          float64 // of the throttle, relative
	random          *rand.Rand
}

func newFlyer(forecast [3]float64) *flyer {
	return &flyer{
		filter: estimate.New(&stated, &gains.Wind{Mean: forecast, GustStd: 1.5, GustTime: 3}, 0.5),
		state:  px4.State{Attitude: r3.NewRotation(0.1, r3.Vec{X: 1, Y: -1})},
		hover:  0.5, exponent: 1.2, drag: 1, random: rand.New(rand.NewPCG(1, 1)),
	}
}

func (f *flyer) fly(seconds float64) {
	for range int(seconds / dt) {
		from := f.state
		throttle := f.hover * (1 - 0.1*from.Velocity.Z + f.wiggle*math.Sin(6*from.Time))
		air := from.ToBody(r3.Sub(from.Velocity, f.wind))
		force := r3.Scale(-0.6*f.drag/1.5*r3.Norm(air), r3.Vec{X: 0.1 * air.X, Y: 0.1 * air.Y, Z: 0.2 * air.Z})
		force.Z += 9.81 * math.Pow(throttle/f.hover, f.exponent)
		force = r3.Add(force, r3.Scale(f.vibration, r3.Vec{X: f.random.NormFloat64(), Y: f.random.NormFloat64(), Z: f.random.NormFloat64()}))
		f.state.Velocity = r3.Add(from.Velocity, r3.Scale(dt, r3.Sub(from.Attitude.Rotate(force), r3.Vec{Z: 9.81})))
		f.state.Time += dt
		f.filter.Update(&from, &f.state, throttle)
	}
}

func (f *flyer) windError() float64 { return r3.Norm(r3.Sub(f.filter.Wind(), f.wind)) }

func TestFindsTheWindAndTheHoverFromWrongGuesses(t *testing.T) {
	for _, hover := range []float64{0.25, 0.43, 0.7} {
		for _, forecast := range [][3]float64{{}, {4, -3}, {-5, 0}} {
			f := newFlyer(forecast)
			f.wind, f.hover, f.vibration = r3.Vec{X: 5, Y: -2}, hover, 0.1
			f.fly(20)
			if f.windError() > 0.5 || math.Abs(f.filter.Hover()/hover-1) > 0.02 {
				t.Errorf("hover %v, forecast %v: found %v and %v", hover, forecast, f.filter.Hover(), f.filter.Wind())
			}
		}
	}
}

func TestFollowsAGustWithinAFifthOfASecond(t *testing.T) {
	f := newFlyer([3]float64{})
	f.fly(20)
	f.wind.X += 3
	if f.fly(0.2); f.windError() > 0.6 {
		t.Errorf("%v after a step of 3 m/s", f.filter.Wind())
	}
}

func TestVibrationIsFilteredHarder(t *testing.T) {
	f := newFlyer([3]float64{})
	f.vibration = 2 // taken at face value, 5 m/s of wind
	f.fly(10)
	var squares float64
	for range 100 {
		f.fly(0.2)
		squares += f.windError() * f.windError()
	}
	if rms := math.Sqrt(squares / 100); rms > 1.2 {
		t.Errorf("%.2f m/s RMS", rms)
	}
}

func TestWrongDragScalesTheAirspeedByItsRoot(t *testing.T) {
	f := newFlyer([3]float64{})
	f.drag = 1.3
	f.fly(30)
	got := r3.Norm(r3.Sub(f.state.Velocity, f.filter.Wind())) / r3.Norm(f.state.Velocity)
	if math.Abs(got-math.Sqrt(1.3)) > 0.02 || math.Abs(f.filter.Hover()-0.5) > 0.005 {
		t.Errorf("airspeed scaled by %.3f; hover %.3f", got, f.filter.Hover())
	}
}

func TestRightForecastHalvesTheErrorFromWrongDrag(t *testing.T) {
	for _, drag := range []float64{0.6, 1, 1.5} {
		f := newFlyer([3]float64{8, 0})
		f.wind, f.drag = r3.Vec{X: 8}, drag
		// It leans into the wind just enough to stay where it is.
		f.state.Attitude = r3.NewRotation(-math.Atan(0.04*drag*64/9.81), r3.Vec{Y: 1})
		f.fly(40)
		felt, likely := f.windError(), r3.Norm(r3.Sub(f.filter.LikelyWind(f.state.Velocity), f.wind))
		if likely > 0.6*felt+0.1 {
			t.Errorf("with %v times the drag, the felt wind is %.2f off and the likely one %.2f", drag, felt, likely)
		}
	}
}

func TestLearnsTheThrustCurveAndASaggingBattery(t *testing.T) {
	f := newFlyer([3]float64{})
	f.exponent, f.wiggle = 1.8, 0.08
	f.fly(20)
	f.filter.Tracking, f.hover = true, 0.53
	f.fly(15)
	if math.Abs(f.filter.Exponent()-1.8) > 0.1 || math.Abs(f.filter.Hover()/0.53-1) > 0.015 {
		t.Errorf("exponent %.2f, hover %.3f", f.filter.Exponent(), f.filter.Hover())
	}
	if got := f.filter.Load(f.filter.Throttle(1.4)); math.Abs(got-1.4) > 1e-12 {
		t.Errorf("a load of 1.4 came back as %v", got)
	}
}

func TestBadStatesLeaveTheEstimateAlone(t *testing.T) {
	f := newFlyer([3]float64{})
	f.fly(20)
	for name, spoil := range map[string]func(*px4.State){
		"reset":      func(s *px4.State) { s.Resets, s.Velocity.X = 1, 30 },
		"not finite": func(s *px4.State) { s.Velocity.Y = math.NaN() },
		"other sign": func(s *px4.State) {
			s.Attitude = r3.Rotation{Real: -s.Attitude.Real, Imag: -s.Attitude.Imag, Jmag: -s.Attitude.Jmag}
		},
		"spike": func(s *px4.State) { s.Velocity.Z += 5 },
	} {
		filter, next := *f.filter, f.state
		next.Time += dt
		spoil(&next)
		filter.Update(&f.state, &next, 0.5)
		if !(r3.Norm(r3.Sub(filter.Wind(), f.filter.Wind())) < 1 && math.Abs(filter.Hover()-f.filter.Hover()) < 0.002) {
			t.Errorf("%s: wind %v, hover %v", name, filter.Wind(), filter.Hover())
		}
	}
}

func TestActuatorsMatchTheStepResponse(t *testing.T) {
	const delay, lag, seconds = 0.03, 0.05, 0.08
	a := estimate.Actuators{Delay: delay, ThrustLag: lag}
	for range 4 {
		a.Advance(dt, r3.Vec{X: 1}, 1)
	}
	first := 1 - math.Exp(-seconds/delay)
	second := 1 - (lag*math.Exp(-seconds/lag)-delay*math.Exp(-seconds/delay))/(lag-delay)
	if math.Abs(a.Rates.X-first) > 1e-9 || math.Abs(a.Throttle-first) > 1e-9 || math.Abs(a.Rotors-second) > 0.002 {
		t.Errorf("%+v, want %v and %v", a, first, second)
	}
}
