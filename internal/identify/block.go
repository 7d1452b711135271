package identify

import (
	"fmt"
	"strings"
	"text/tabwriter"

	"flightctl/gains"
)

// Block is the `vehicle:` block of a scenario, followed by comments, so that all of
// it can be pasted. What the flight does not determine comes from before, the
// vehicle that the flown table was made for, or is left to the defaults if that is nil.
// massNote says where the mass came from.
func (r *Result) Block(before *gains.Vehicle, massNote string) string {
	var text strings.Builder
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "# Fitted to %.0f s of flight. Each +- is two standard deviations.\n", r.Seconds)
	fmt.Fprint(w, "vehicle:\n  kind: quadcopter\n  autopilot: px4\n")
	fmt.Fprintf(w, "  mass: %g\t# kg; %s\n", r.Mass, massNote)
	fmt.Fprintf(w, "  air_density: %g\t# kg/m^3; not fitted\n", r.AirDensity)
	var old gains.Vehicle
	if before != nil {
		old = *before
	}
	scalar := func(key string, f Figure, old float64) {
		switch {
		case f.Determined:
			fmt.Fprintf(w, "  %s: %.3f\t# +- %.3f\n", key, f.Value, f.Uncertainty)
		case old > 0:
			fmt.Fprintf(w, "  %s: %g\t# not determined; as in the table\n", key, old)
		default:
			fmt.Fprintf(w, "  # %s:\t# not determined\n", key)
		}
	}
	scalar("hover_thrust", r.HoverThrust, old.HoverThrust)
	for _, line := range r.dragLines(before) {
		fmt.Fprintf(w, "  %s\n", line)
	}
	scalar("rate_lag", r.RateLag, old.RateLag)
	scalar("yaw_rate_lag", r.YawRateLag, old.YawRateLag)
	scalar("delay", r.Delay, old.Delay)
	if before != nil {
		const kept = "# not fitted; as in the table"
		fmt.Fprintf(w, "  thrust_lag: %g\t%s\n  position_error: %g\t%[2]s\n  radius: %[4]g\t%[2]s\n",
			old.ThrustLag, kept, old.PositionError, old.Radius)
	} else {
		fmt.Fprint(w, "  # radius:\t# not fitted: measure it to the propeller tips\n")
	}
	if r.Wind[0].Determined && r.Wind[1].Determined {
		fmt.Fprintf(w, "# The wind was %.1f +- %.1f m/s east and %.1f +- %.1f north, with gusts of about %.1f.\n",
			r.Wind[0].Value, r.Wind[0].Uncertainty, r.Wind[1].Value, r.Wind[1].Uncertainty, r.GustStd.Value)
	}
	if len(r.Advice) > 0 {
		fmt.Fprint(w, "#\n# To determine the rest:\n")
	}
	for _, advice := range r.Advice {
		fmt.Fprintf(w, "# - %s\n", advice)
	}
	_ = w.Flush() // a strings.Builder cannot fail
	return text.String()
}

func (r *Result) dragLines(before *gains.Vehicle) []string {
	if !r.Drag[0].Determined && !r.Drag[1].Determined {
		if before == nil {
			return []string{"# drag:\t# not determined"}
		}
		const format = "%s: [%g, %g, %g]\t# not determined; as in the table"
		d, l := before.Drag, before.LinearDrag
		return []string{fmt.Sprintf(format, "drag", d[0], d[1], d[2]), fmt.Sprintf(format, "linear_drag", l[0], l[1], l[2])}
	}
	var lines []string
	for i, figures := range [][3]Figure{r.Drag, r.LinearDrag} {
		if figures[0].Value == 0 {
			continue
		}
		// An axis that is not determined has mostly been taken from the others.
		var values, notes [3]string
		for axis, f := range figures {
			values[axis], notes[axis] = fmt.Sprintf("%.3g", f.Value), fmt.Sprintf("+- %.2g", f.Uncertainty)
			if !f.Determined {
				notes[axis] += " (not determined)"
			}
		}
		key := [...]string{"drag", "linear_drag"}[i]
		lines = append(lines, fmt.Sprintf("%s: [%s]\t# %s", key, strings.Join(values[:], ", "), strings.Join(notes[:], ", ")))
	}
	return lines
}
