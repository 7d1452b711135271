package plan

import (
	"fmt"
	"math"
	"sort"

	"flightctl/gains"
	"flightctl/internal/kernel"
	"flightctl/internal/tilt"
)

// TooShortError says that the goal cannot be reached in time within the limits.
type TooShortError struct {
	Duration, Needed, Length float64
}

func (e *TooShortError) Error() string {
	return fmt.Sprintf("the duration is too short for the limits: the route is %.4g m long and cannot be done in %.4g s: "+
		"a duration of %g s would do, or wider limits", e.Length, e.Duration, e.Needed)
}

// RoundUp rounds a positive number up to two digits, or to a whole number if it has more.
func RoundUp(v float64) float64 {
	scale := max(1, math.Pow(10, 1-math.Floor(math.Log10(v))))
	return math.Ceil(v*scale) / scale
}

// track is a route cut into equal pieces, with heights.
type track struct {
	points [][3]float64
	piece  float64 // m
}

func newTrack(route []gains.Point, fromHeight, toHeight float64, pieces int) track {
	along := make([]float64, len(route))
	for i := 1; i < len(route); i++ {
		along[i] = along[i-1] + distance(route[i-1], route[i])
	}
	length := along[len(along)-1]
	k := track{piece: math.Hypot(length, toHeight-fromHeight) / float64(pieces)}
	for i := range pieces + 1 {
		share := float64(i) / float64(pieces)
		j, f := locate(along, share*length)
		a, b := route[j], route[j+1]
		k.points = append(k.points, [3]float64{a[0] + f*(b[0]-a[0]), a[1] + f*(b[1]-a[1]), fromHeight + share*(toHeight-fromHeight)})
	}
	return k
}

// locate finds the interval of rising marks that holds v, and how far into it v lies.
func locate(marks []float64, v float64) (i int, fraction float64) {
	i = min(max(sort.SearchFloat64s(marks, v)-1, 0), len(marks)-2)
	if width := marks[i+1] - marks[i]; width > 0 {
		fraction = min(max((v-marks[i])/width, 0), 1)
	}
	return i, fraction
}

func (k *track) length() float64 { return k.piece * float64(len(k.points)-1) }

// direction is that of piece i, held at the ends.
func (k *track) direction(i int) (d [3]float64) {
	i = min(max(i, 0), len(k.points)-2)
	for axis := range d {
		d[axis] = (k.points[i+1][axis] - k.points[i][axis]) / max(k.piece, 1e-12)
	}
	return d
}

// at is the point at a time, given the time of each of the track's points.
func (k *track) at(times []float64, time float64) (p [3]float64) {
	i, f := locate(times, time)
	for axis := range p {
		p[axis] = k.points[i][axis] + f*(k.points[i+1][axis]-k.points[i][axis])
	}
	return p
}

// pacer times a field flight along a track.
type pacer struct {
	track
	top          float64   // m/s: the most anywhere
	fastest      []float64 // m/s at each point: the most that tilt and thrust can hold in the wind
	curvature    []float64
	acceleration float64 // m/s^2: what the limits leave for speeding up and turning
}

const (
	smoothingTime = 1.6 // s: the width of the filter that rounds the reference
	turnReach     = 1.5 // m to each side over which a corner counts as a curve
	noSpeedLimit  = 20  // m/s: the most that PX4 can be set to fly
)

func (t *Task) newPacer(k track) (*pacer, error) {
	s := t.Scenario
	steepest := min(s.Limits.Tilt, 1.2)
	least, most := s.Limits.Input("thrust")
	holds := func(velocity [3]float64) bool {
		roll, pitch, thrust := t.Field.Trim(velocity, [3]float64{})
		return tilt.Of(roll, pitch) < 0.9*steepest && thrust > 1.05*least && thrust < 0.95*most
	}
	roll, pitch, thrust := t.Field.Trim([3]float64{}, [3]float64{})
	if !holds([3]float64{}) {
		return nil, fmt.Errorf("the limits are too tight for the wind: a hover in it takes %.0f degrees of tilt and %.1f N of thrust, "+
			"which leaves nothing to steer with: widen limits.tilt_deg or limits.thrust, or wait for less wind",
			tilt.Of(roll, pitch)*180/math.Pi, thrust)
	}
	spare := min(gains.Gravity*(math.Tan(steepest)-math.Tan(tilt.Of(roll, pitch))), 2*min(most-thrust, thrust-least)/s.Vehicle.Mass)
	p := &pacer{track: k, top: noSpeedLimit, acceleration: spare / 2}
	if s.Limits.Speed > 0 {
		p.top = 0.95 * s.Limits.Speed
	}
	reach := int(min(math.Ceil(turnReach/max(k.piece, 1e-9)), float64(len(k.points))))
	var last [3]float64
	for i := range k.points {
		d, before, after := k.direction(i), k.direction(i-reach), k.direction(i+reach-1)
		turn := math.Acos(min(1, max(-1, kernel.Dot(before[:], after[:]))))
		p.curvature = append(p.curvature, turn/max(2*float64(reach)*k.piece, turnReach))
		if i > 0 && kernel.Dot(d[:], last[:]) > 0.9999 {
			p.fastest = append(p.fastest, p.fastest[i-1])
			continue
		}
		last = d
		p.fastest = append(p.fastest, largest(p.top, 10, func(v float64) bool { return holds([3]float64{v * d[0], v * d[1], v * d[2]}) }))
	}
	return p, nil
}

// largest bisects for the largest value up to most that passes, given that 0 does.
func largest(most float64, halvings int, passes func(float64) bool) float64 {
	if passes(most) {
		return most
	}
	least := 0.0
	for range halvings {
		if middle := (least + most) / 2; passes(middle) {
			least = middle
		} else {
			most = middle
		}
	}
	return least
}

// times says when each point is passed, at an effort from 0 to 1.
func (p *pacer) times(effort float64) []float64 {
	acceleration := p.acceleration * (0.35 + 0.65*effort)
	speeds := make([]float64, len(p.points))
	for i := 1; i < len(speeds)-1; i++ {
		speeds[i] = min(effort*p.top, (0.6+0.4*effort)*p.fastest[i], math.Sqrt(acceleration/p.curvature[i]),
			math.Sqrt(speeds[i-1]*speeds[i-1]+2*acceleration*p.piece))
	}
	for i := len(speeds) - 2; i > 0; i-- {
		speeds[i] = min(speeds[i], math.Sqrt(speeds[i+1]*speeds[i+1]+2*acceleration*p.piece))
	}
	times := make([]float64, len(speeds))
	for i := 1; i < len(times); i++ {
		times[i] = times[i-1] + 2*p.piece/max(speeds[i-1]+speeds[i], 1e-3)
	}
	return times
}

// takes is the duration of the smoothed flight at an effort.
func (p *pacer) takes(effort float64) float64 {
	times := p.times(effort)
	return times[len(times)-1] + smoothingTime
}

// schedule spends a duration on the track with the least effort, and keeps a
// moment at the end to settle if there is one to spare.
func (p *pacer) schedule(duration float64) ([]float64, error) {
	least := p.takes(1)
	if p.length() > 0 && least > duration {
		return nil, &TooShortError{duration, RoundUp(least), p.length()}
	}
	allowed := duration - min(1, (duration-least)/4)
	return p.times(1 - largest(1, 24, func(ease float64) bool { return p.takes(1-ease) <= allowed })), nil
}
