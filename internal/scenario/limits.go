package scenario

import (
	"math"
	"slices"
	"strings"

	"flightctl/gains"
	"flightctl/internal/document"
)

const radiansPerDegree = math.Pi / 180

func isAngle(name string) bool {
	return slices.Contains([]string{"heading", "roll", "pitch", "yaw"}, name)
}

func isRate(name string) bool {
	return strings.HasSuffix(name, "_rate") || slices.Contains([]string{"p", "q", "r"}, name)
}

// limitable lists the states that may have a limit. The wind and the record of
// past commands are not the controller's to keep.
func (s *Scenario) limitable() []string {
	return slices.DeleteFunc(s.Vehicle.StateNames(), func(name string) bool {
		return strings.HasPrefix(name, "wind_") || strings.HasPrefix(name, "sent_")
	})
}

func (s *Scenario) limitKeys() []string {
	var keys []string
	if s.Vehicle.Kind == gains.Quadcopter {
		keys = []string{"tilt_deg", "speed", "min_height", "max_height", "body_rate", "body_rate_deg"}
	}
	for _, name := range slices.Concat(s.Vehicle.InputNames(), s.limitable()) {
		keys = append(keys, name)
		if isAngle(name) || isRate(name) {
			keys = append(keys, name+"_deg")
		}
	}
	return keys
}

func open(name string) gains.Bound {
	return gains.Bound{Name: name, Min: -gains.Unbounded, Max: gains.Unbounded}
}

func within(name string, most float64) gains.Bound {
	return gains.Bound{Name: name, Min: -most, Max: most}
}

func (l *loader) readLimits() {
	v := l.root.Get("limits").Keys(l.limitKeys()...)
	defaults := map[string]gains.Bound{}
	if l.Vehicle.Kind == gains.Quadcopter {
		defaults = l.readQuadcopterLimits(v)
	}
	read := func(names []string) (bounds []gains.Bound) {
		for _, name := range names {
			bound, ok := defaults[name]
			if !ok {
				bound = open(name)
			}
			if bound = l.readBound(v, bound); bound != open(name) {
				bounds = append(bounds, bound)
			}
		}
		return bounds
	}
	l.Limits.States, l.Limits.Inputs = read(l.limitable()), read(l.Vehicle.InputNames())
}

// mostLoad is the thrust to count on, as a multiple of the weight, from a vehicle
// that hovers at a throttle, or at 0 if that is not known.
func mostLoad(hover float64) float64 {
	const (
		fullThrottle = 0.95 // the runtime leaves the rest to the rate loop
		usualHover   = 0.5  // PX4's default
		curve        = 1.5  // thrust goes as the throttle to a power between 1 and 2
		highestHover = 0.9
	)
	// Even a linear thrust gives the first, so only a high hover lowers it.
	return min(fullThrottle/usualHover, math.Pow(fullThrottle/min(hover, highestHover), curve))
}

// readQuadcopterLimits reads the keys that name no single state or input, and
// returns the bounds that they and the defaults amount to.
func (l *loader) readQuadcopterLimits(v document.Value) map[string]gains.Bound {
	tiltDeg, bodyRate, defaults := 0.0, open("body_rate"), map[string]gains.Bound{}
	if l.hasAutopilot() {
		weight := l.Vehicle.Mass * gains.Gravity
		tiltDeg, bodyRate = 35, within("body_rate", 3)
		defaults["yaw_rate"] = within("yaw_rate", 1.5)
		defaults["thrust"] = gains.Bound{Name: "thrust", Min: 0.35 * weight, Max: mostLoad(l.Vehicle.HoverThrust) * weight}
	}
	bodyRate = l.readBound(v, bodyRate)
	for _, name := range []string{"roll_rate", "pitch_rate"} {
		defaults[name] = gains.Bound{Name: name, Min: bodyRate.Min, Max: bodyRate.Max}
	}

	tilt := v.Get("tilt_deg")
	if tiltDeg = tilt.Positive(tiltDeg); tilt.Present() && tiltDeg <= math.Pi/2 {
		tilt.Failf("a tilt of %g degrees seems to be in radians: tilt_deg takes degrees, as %.3g", tiltDeg, tiltDeg/radiansPerDegree)
	}
	l.Limits.Tilt = tiltDeg * radiansPerDegree

	speed := v.Get("speed")
	if speed.Len() == 2 && speed.Item(0).Float(0) == 0 { // as a unicycle's is written
		speed = speed.Item(1)
	}
	l.Limits.Speed = speed.Positive(0)

	height := open("z")
	height.Min, height.Max = v.Get("min_height").Float(height.Min), v.Get("max_height").Float(height.Max)
	if defaults["z"] = height; height != open("z") {
		refuse(v, "is the same limit as min_height and max_height: keep one form", "z")
		l.sources["limits.z"] = v
	}
	return defaults
}

// readBound reads a limit, which is [min, max] or one number for both signs.
func (l *loader) readBound(limits document.Value, fallback gains.Bound) gains.Bound {
	name := fallback.Name
	v, scale := limits.Get(name), 1.0
	if degrees := limits.Get(name + "_deg"); degrees.Present() {
		refuse(limits, "is also given in degrees: keep one of the two", name)
		v, scale = degrees, radiansPerDegree
	}
	var lo, hi float64
	if v.IsList() {
		v.Tuple("the least and the most", 2)
		lo, hi = v.Item(0).Extended(0), v.Item(1).Extended(0)
	} else {
		hi = v.Extended(0)
		lo = -hi
	}
	if !v.Present() {
		return fallback
	}
	l.sources["limits."+name] = v
	if !v.IsList() && name == "thrust" {
		lo = max(0, fallback.Min)
	}
	if !(lo < hi) {
		v.Failf("%s, from %g to %g, leaves no room: give [least, most], or one positive number", v.Name(), lo, hi)
	}
	for _, end := range []float64{hi, lo} {
		if scale == 1 && l.seemsDegrees(name, math.Abs(end)) {
			v.Failf("%s reaches %g, which seems to be in degrees: give it in radians, as %.4g, or under the key %s_deg; "+
				"for no limit, leave it out", v.Name(), end, end*radiansPerDegree, name)
		}
	}
	return gains.Bound{Name: name, Min: max(lo*scale, -gains.Unbounded), Max: min(hi*scale, gains.Unbounded)}
}

// seemsDegrees spots an angle past a turn, or a rate past three turns a second,
// unless it is so large that it must stand for no limit.
func (l *loader) seemsDegrees(name string, size float64) bool {
	if isAngle(name) {
		return size > 2*math.Pi+0.02 && size <= 360
	}
	// The paper's quadcopter does turn that fast.
	return isRate(name) && !l.isPaperQuadcopter() && size > 20 && size <= 720
}
