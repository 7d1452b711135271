package tilt

import (
	"math"
	"testing"

	"flightctl/gains"
)

// lean integrates constant commands through the guard, and returns the largest tilt.
func lean(rollRate, pitchRate, thrust float64) (most float64) {
	table := &gains.Table{InputMax: []float64{3, 3, 3, 25}}
	table.Limits.Tilt = 0.6
	x := make([]float64, gains.FieldStates)
	roll, pitch := &x[gains.FieldAttitude], &x[gains.FieldAttitude+1]
	for range 3000 {
		u := []float64{rollRate, pitchRate, 0, thrust}
		Guard(table, u, x)
		*roll, *pitch = *roll+1e-3*(u[0]+u[1]*math.Sin(*roll)*math.Tan(*pitch)), *pitch+1e-3*u[1]*math.Cos(*roll)
		most = max(most, Of(*roll, *pitch))
	}
	return most
}

func TestTiltReachesItsBoundAndNoMore(t *testing.T) {
	for angle := 0.0; angle < 2*math.Pi; angle += 0.5 {
		sin, cos := math.Sincos(angle)
		if most := lean(3*cos, 3*sin, 15); math.Abs(most-0.6-Allowance) > 0.005 {
			t.Errorf("with thrust to spare, towards %g: tilt %g", angle, most)
		}
		if most := lean(3*cos, 3*sin, 25); math.Abs(most-0.6) > 0.005 {
			t.Errorf("at full thrust, towards %g: tilt %g", angle, most)
		}
	}
}

func TestGentleCommandsPassUnchanged(t *testing.T) {
	if most := lean(0.1, 0, 15); math.Abs(most-0.3) > 1e-9 {
		t.Errorf("0.1 rad/s for 3 s gave %g rad", most)
	}
}
