package geo

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"flightctl/gains"
)

// The lengths of a degree follow from the series for WGS 84, which share no code with the plane.
func TestADegreeHasItsKnownLength(t *testing.T) {
	for _, latitude := range []float64{-60, 0, 38, 47.4, 80} {
		cos := func(k float64) float64 { return math.Cos(k * latitude * math.Pi / 180) }
		north := 111132.954 - 559.822*cos(2) + 1.175*cos(4)
		east := 111412.877*cos(1) - 93.504*cos(3) + 0.118*cos(5)
		plane := NewPlane(gains.Origin{LatitudeDeg: latitude, LongitudeDeg: 8})
		const step = 0.001
		toNorth, toEast := plane.ToLocal(latitude+step, 8), plane.ToLocal(latitude, 8+step)
		if math.Hypot(toNorth[0], toNorth[1]-step*north) > 1e-3 || math.Abs(toEast[0]-step*east) > 1e-3 {
			t.Errorf("at %g degrees: %v and %v, want %g north and %g east", latitude, toNorth, toEast, step*north, step*east)
		}
	}
}

func TestToGlobalInvertsToLocal(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	origins := []gains.Origin{{LatitudeDeg: 90}, {LatitudeDeg: -16.8, LongitudeDeg: 180}}
	for range 500 {
		origins = append(origins, gains.Origin{LatitudeDeg: 180*r.Float64() - 90, LongitudeDeg: 360*r.Float64() - 180})
	}
	for _, origin := range origins {
		plane, want := NewPlane(origin), gains.Point{MaxRange * (r.Float64() - 0.5), MaxRange * (r.Float64() - 0.5)}
		if got, err := plane.Place(plane.ToGlobal(want)); err != nil || math.Hypot(got[0]-want[0], got[1]-want[1]) > 1e-6 {
			t.Fatalf("about %v, %v came back as %v, %v", origin, want, got, err)
		}
	}
}

func TestPlaceRefusesWhatIsFarAway(t *testing.T) {
	plane := NewPlane(gains.Origin{LatitudeDeg: 47.4, LongitudeDeg: 8.5})
	for want, place := range map[string][2]float64{
		"swapped":          {8.5, 47.4},
		"past the pole":    {118, 33},
		"not on the Earth": {465000, 5250000},
		"the limit is":     {-47.4, -171.5}, // which projects close to the origin
	} {
		if _, err := plane.Place(place[0], place[1]); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", place, err, want)
		}
	}
}
