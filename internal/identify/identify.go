// Package identify fits a multicopter's hover thrust, drag and lags to the log of a flight.
//
// Motion shows forces per unit of mass only, so the mass has to be given. The
// wind is not measured either, and is fitted along with the drag: only changes
// of the velocity over the ground tell the two apart.
package identify

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/internal/mavlink/tlog"
)

// Figure is a fitted number.
type Figure struct {
	// Value and Uncertainty are 0 where the log says nothing at all.
	Value       float64 `json:"value"`
	Uncertainty float64 `json:"uncertainty"` // two standard deviations
	// Determined says that the flight fixes the value well enough to use it.
	Determined bool `json:"determined"`
}

// Result is what a flight shows. Its figures are those of gains.Vehicle.
type Result struct {
	System     uint8   `json:"system"`
	Seconds    float64 `json:"seconds"` // of flight that were used
	Mass       float64 `json:"mass"`    // as given
	AirDensity float64 `json:"air_density"`

	HoverThrust Figure    `json:"hover_thrust"`
	Drag        [3]Figure `json:"drag"`
	LinearDrag  [3]Figure `json:"linear_drag"`
	RateLag     Figure    `json:"rate_lag"`
	YawRateLag  Figure    `json:"yaw_rate_lag"`
	Delay       Figure    `json:"delay"`

	Wind    [2]Figure `json:"wind"` // m/s east and north
	GustStd Figure    `json:"gust_std"`

	// Advice says what to fly for each figure that is not determined.
	Advice []string `json:"advice"`
}

// The uncertainty, as a share of the value, up to which a figure is determined,
// and the standard deviation that is allowed for what the model leaves out.
const (
	hoverTolerance, hoverFloor = 0.03, 0.003
	dragTolerance, dragFloor   = 0.25, 0.035
	lagTolerance, lagFloor     = 0.03, 0.004 // s, not shares
)

func newFigure(value, std, floor, tolerance float64) Figure {
	uncertainty := 2 * math.Hypot(std, floor)
	if math.IsNaN(0 * (value + uncertainty)) {
		return Figure{}
	}
	return Figure{Value: value, Uncertainty: uncertainty, Determined: uncertainty <= tolerance}
}

// Fit identifies the vehicle that flew, given its mass in kg and the air's
// density in kg/m^3. It fails only where the log holds no usable flight.
func Fit(flight *tlog.Flight, mass, airDensity float64) (*Result, error) {
	if err := checkStreams(flight); err != nil {
		return nil, err
	}
	const minWindows = 8
	windows := cutWindows(flight)
	if len(windows) < minWindows {
		return nil, errors.New("it holds less than a few seconds in the air with velocity and thrust at 1 Hz and attitude at 3 Hz: " +
			"fly for a minute, more than 2 m up, and raise those rates if they are lower")
	}
	r := &Result{System: flight.System, Mass: mass, AirDensity: airDensity, Advice: []string{}}
	if f := fitForces(windows); f != nil {
		r.setForces(f)
	}
	for _, w := range windows {
		if !w.rejected {
			r.Seconds += w.length
		}
	}
	rates := recordRates(flight)
	if rates != nil {
		r.setRates(rates)
	}
	r.advise(rates)
	if len(windows) == maxWindows {
		r.Advice = append(r.Advice, fmt.Sprintf("Only the first %.0f s in the air were used.", r.Seconds))
	}
	return r, nil
}

func checkStreams(f *tlog.Flight) error {
	switch {
	case len(f.Motion.Times) < 2:
		return errors.New("it holds no velocity: stream ODOMETRY, LOCAL_POSITION_NED or GLOBAL_POSITION_INT")
	case len(f.Pose.Times) < 2:
		return errors.New("it holds no attitude: stream ODOMETRY, ATTITUDE_QUATERNION or ATTITUDE")
	case len(f.Thrusts[0].Times)+len(f.Thrusts[1].Times)+len(f.Thrusts[2].Times) < 2:
		return errors.New("it holds no thrust from an armed vehicle: fly it, and stream ATTITUDE_TARGET or VFR_HUD")
	}
	return nil
}

func (r *Result) setForces(f *fit) {
	value, std := f.estimate(parameter(hover))
	r.HoverThrust = newFigure(value, std, hoverFloor*value, hoverTolerance*value)
	for axis := range 3 {
		whole := func(p []float64) float64 { return r.Mass * dragCoefficients(p)[axis] }
		value, std = f.estimate(whole)
		determined := newFigure(value, std, dragFloor*value, dragTolerance*value).Determined
		part := func(of func([]float64) float64) Figure {
			value, std := f.estimate(of)
			figure := newFigure(value, std, dragFloor*value, 0)
			figure.Determined = determined
			return figure
		}
		r.LinearDrag[axis] = part(func(p []float64) float64 { return whole(p) * p[linearShare] })
		r.Drag[axis] = part(func(p []float64) float64 {
			return whole(p) * (1 - p[linearShare]) / referenceSpeed / (r.AirDensity / 2)
		})
	}
	// The wind is seen only through the drag.
	seen := r.Drag[0].Determined || r.Drag[1].Determined
	wind := func(of func([]float64) float64) Figure {
		value, std := f.estimate(of)
		figure := newFigure(value, std, 0.05, 1.5)
		figure.Determined = figure.Determined && seen
		return figure
	}
	r.Wind, r.GustStd = [2]Figure{wind(parameter(windEast)), wind(parameter(windNorth))}, wind(exponential(logGustStd))
}

func (r *Result) setRates(record *rateRecord) {
	level, up := []r3.Vec{{X: 1}, {Y: 1}}, r3.Vec{Z: 1}
	f := record.fit(prior{math.Log(0.06), 1}, prior{0.03, 0.05}, level...)
	if !record.explains(f, level...) {
		return
	}
	value, std := f.estimate(exponential(logLag))
	r.RateLag = newFigure(value, std, lagFloor, max(lagTolerance, 0.3*value))
	delayed, std := f.estimate(parameter(delay))
	if record.sent {
		r.Delay = newFigure(max(0, delayed), std, lagFloor, max(lagTolerance, 0.3*delayed))
	}
	if f = record.fit(prior{math.Log(0.2), 1}, prior{mean: delayed}, up); record.explains(f, up) {
		value, std = f.estimate(exponential(logLag))
		r.YawRateLag = newFigure(value, std, lagFloor+0.05*value, max(lagTolerance, 0.3*value))
	}
}

func (r *Result) advise(rates *rateRecord) {
	say := func(when bool, advice string) {
		if when {
			r.Advice = append(r.Advice, advice)
		}
	}
	say(!r.HoverThrust.Determined, "hover_thrust: hold a hover for 20 s in calm air.")
	const dashes = "at 5 m/s or more, stopping and turning back briskly, for a minute or two; the calmer the air, the better."
	switch forward, left := r.Drag[0].Determined, r.Drag[1].Determined; {
	case !forward && !left:
		say(true, "drag: this flight cannot tell it from the wind. Keep one heading, and fly to and fro, then from side to side, "+dashes)
	case !forward:
		say(true, "forward drag: fly forward and backward "+dashes)
	case !left:
		say(true, "sideways drag: keep one heading, and fly from side to side "+dashes)
	}
	say(!r.Drag[2].Determined, "upward drag: climb and descend at 3 m/s, five times or more. It matters least.")
	switch {
	case rates == nil:
		say(true, "rate_lag, yaw_rate_lag and delay: the log has no rate commands at 10 Hz or more. "+
			"Fly a table with `flightctl fly`, and give its .tlog.")
		return
	case !rates.sent:
		say(true, "delay: it includes the link to the companion computer. Fly a table with `flightctl fly`, and give its .tlog.")
	}
	say(!r.RateLag.Determined || rates.sent && !r.Delay.Determined,
		"rate_lag and delay: fly 20 s of sharp turns, with roll and pitch rates of 1 rad/s or so.")
	say(!r.YawRateLag.Determined, "yaw_rate_lag: turn briskly left and right. A table keeps its heading, so the default will do.")
}
