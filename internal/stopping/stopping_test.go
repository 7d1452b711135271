package stopping

import (
	"math"
	"testing"

	"flightctl/gains"
)

var vehicle = gains.Vehicle{Mass: 1, Radius: 0.4, AirDensity: 1.225, Drag: [3]float64{0.1, 0.08, 0.2}, LinearDrag: [3]float64{0.1, 0.1, 0.1}}

// held integrates PX4's position and velocity loops at their default gains, from
// rest and with an empty integrator. It returns the furthest that a wind moves the vehicle.
func held(v *gains.Vehicle, wind float64) (furthest float64) {
	const dt, positionGain, velocityGain, integralGain, velocityDamping = 1e-3, 0.95, 1.8, 0.4, 0.2
	var position, velocity, integral float64
	for range int(20 / dt) {
		air := wind - velocity
		drag := (v.AirDensity/2*v.Drag[0]*math.Abs(air) + v.LinearDrag[0]) * air / v.Mass
		miss := -positionGain*position - velocity
		integral += integralGain * miss * dt
		velocity += (velocityGain*miss + integral + drag) / (1 + velocityDamping) * dt
		position += velocity * dt
		furthest = max(furthest, position)
	}
	return furthest
}

// The bound leaves out that a vehicle which drifts with the wind feels less of it.
func TestCarryBoundsThePositionLoopClosely(t *testing.T) {
	for _, wind := range []float64{1, 3, 6, 9} {
		if got, truth := Carry(&vehicle, wind), held(&vehicle, wind); got < truth || got > 1.3*truth {
			t.Errorf("at %g m/s the carry is %.2f m, and the loop gives %.2f", wind, got, truth)
		}
	}
}

func TestAnObstacleIsInTheWayOnlyAheadOrDownwind(t *testing.T) {
	wind := gains.Wind{Mean: [3]float64{0, 5, 0}, GustStd: 1} // carries up to 1.4 m north; braking takes 3.3 m east
	for _, c := range []struct {
		name string
		edge gains.Point // the obstacle's nearest point to the braking line
		away gains.Point
		want bool
	}{
		{"ahead", gains.Point{3.5, 0}, gains.Point{1, 0}, false},
		{"far ahead", gains.Point{4.5, 0}, gains.Point{1, 0}, true},
		{"downwind", gains.Point{3, 1.5}, gains.Point{0, 1}, false},
		{"far downwind", gains.Point{3, 2}, gains.Point{0, 1}, true},
		{"upwind", gains.Point{3, -0.5}, gains.Point{0, -1}, true},
		{"behind", gains.Point{-0.5, 0}, gains.Point{-1, 0}, true},
	} {
		site := gains.Site{Circles: []gains.Circle{{Center: along(c.edge, c.away, 2), Radius: 2}}}
		if got := isClear(&site, &vehicle, &wind, gains.Point{}, gains.Point{3, 0}); got != c.want {
			t.Errorf("%s: clear is %v", c.name, got)
		}
	}
}

func TestGustsAloneCarryInEveryDirection(t *testing.T) {
	wind := gains.Wind{MeanStd: 2, GustStd: 3}
	for bearing := 0.0; bearing < 2*math.Pi; bearing += 0.1 {
		for share, want := range map[float64]bool{0.9: false, 1.01: true} {
			centre := along(gains.Point{}, gains.Point{math.Cos(bearing), math.Sin(bearing)}, 2+vehicle.Radius+share*Carry(&vehicle, 5))
			site := gains.Site{Circles: []gains.Circle{{Center: centre, Radius: 2}}}
			if got := isClear(&site, &vehicle, &wind, gains.Point{}, gains.Point{}); got != want {
				t.Errorf("at %.1f rad and %g of the carry, clear is %v", bearing, share, got)
			}
		}
	}
}
