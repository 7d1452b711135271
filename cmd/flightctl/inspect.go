package main

import (
	"encoding/hex"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"flightctl/gains"
)

type inspectResult struct {
	Hash          string  `json:"hash"`
	FormatVersion int     `json:"format_version"`
	Duration      float64 `json:"duration"`
	Method        string  `json:"method"`
	*gains.Header

	start []float64
}

func inspectCommand(out *output) *cobra.Command {
	var source bool
	cmd := &cobra.Command{
		Use:   "inspect TABLE",
		Short: "Verify a table, and say what it is and what it was made from",
		Example: "  flightctl inspect field-wind.gains\n" +
			"  flightctl inspect /var/lib/flightctl/table --source > flashed.yaml",
		Args: cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			table, err := openTable(args[0])
			if err != nil {
				return err
			}
			if source && !out.json {
				if table.Scenario == "" {
					return badInput(fmt.Errorf("%s was made from Go, and carries no scenario file", args[0]))
				}
				_, err := io.WriteString(out.stdout, table.Scenario)
				return err
			}
			hash, err := table.Hash()
			if err != nil {
				return err
			}
			r := inspectResult{
				Hash: hex.EncodeToString(hash[:]), FormatVersion: gains.FormatVersion, Duration: table.Duration(),
				Method: table.Synthesis.Method, Header: &table.Header, start: table.NominalState(0),
			}
			return printResult(out, r, r.print)
		},
	}
	cmd.Flags().BoolVar(&source, "source", false, "print only the text of the scenario that it was made from")
	return cmd
}

func (r inspectResult) print(w io.Writer) {
	line := func(label, text string) { fmt.Fprintf(w, "%-9s %s\n", label, text) }
	line("name", fmt.Sprintf("%q", r.Name))
	line("hash", fmt.Sprintf("%s (verified; format %d)", r.Hash, r.FormatVersion))
	line("vehicle", r.vehicle())
	line("horizon", fmt.Sprintf("%d steps of %g s: %.6g s", r.Steps, r.Dt, r.Duration))
	for agent, width := 0, len(r.States)/r.Agents; agent < r.Agents; agent++ {
		shown := min(3, width)
		line("trip", fmt.Sprintf("from %.4g to %.4g", r.start[agent*width:][:shown], r.Goal[agent*width:][:shown]))
	}
	line("site", r.site())
	if r.Vehicle.Autopilot != "" {
		line("wind", fmt.Sprintf("%.3g m/s, give or take %.3g, with gusts of %.3g", r.Wind.Mean, r.Wind.MeanStd, r.Wind.GustStd))
	}
	if limits := r.limits(); limits != "" {
		line("limits", limits)
	}
	line("policy", r.policy())
	line("solved", fmt.Sprintf("by %s in %s; predicted cost %.6g", r.Method, counted(r.Synthesis.Iterations, "iteration"), r.Synthesis.PredictedCost))
	if r.Risk == nil {
		line("checked", "against no risk: state `risk:` in the scenario")
		return
	}
	line("checked", describeRisk(r.Risk))
	for _, assumption := range r.Risk.Assumptions {
		line("assumes", assumption)
	}
}

func (r inspectResult) vehicle() string {
	v := &r.Vehicle
	text := counted(r.Agents, string(v.Kind))
	switch {
	case v.Kind == gains.Custom:
		text = "a model written in Go"
	case v.Autopilot != "":
		text += fmt.Sprintf(" under %s, %g kg", v.Autopilot, v.Mass)
	case v.Kind == gains.Quadcopter:
		text += fmt.Sprintf(" by the paper's model, %g kg, for simulation only", v.Mass)
	}
	if v.Radius > 0 {
		text += fmt.Sprintf(", radius %g m", v.Radius)
	}
	return text
}

func (r inspectResult) site() string {
	text := counted(len(r.Site.Circles), "circle") + " and " + counted(len(r.Site.Polygons), "polygon")
	if origin := r.Site.Origin; origin != nil {
		text += fmt.Sprintf(", about latitude %.7f, longitude %.7f", origin.LatitudeDeg, origin.LongitudeDeg)
	}
	return text
}

func (r inspectResult) limits() string {
	var parts []string
	if r.Limits.Tilt > 0 {
		parts = append(parts, fmt.Sprintf("tilt ≤ %.3g°", r.Limits.Tilt*180/math.Pi))
	}
	if r.Limits.Speed > 0 {
		parts = append(parts, fmt.Sprintf("speed ≤ %.3g", r.Limits.Speed))
	}
	for _, b := range slices.Concat(r.Limits.States, r.Limits.Inputs) {
		switch {
		case b.Min <= -gains.Unbounded:
			parts = append(parts, fmt.Sprintf("%s ≤ %.3g", b.Name, b.Max))
		case b.Max >= gains.Unbounded:
			parts = append(parts, fmt.Sprintf("%s ≥ %.3g", b.Name, b.Min))
		default:
			parts = append(parts, fmt.Sprintf("%s %.3g to %.3g", b.Name, b.Min, b.Max))
		}
	}
	return strings.Join(parts, ", ")
}

func (r inspectResult) policy() string {
	text := "time-varying"
	if r.TimeInvariant {
		text = "time-invariant"
	}
	text += fmt.Sprintf("; %s from %s", counted(len(r.Inputs), "input"), counted(len(r.States), "state"))
	if len(r.Features) > 0 {
		text += " and " + strings.Join(r.Features, ", ")
	}
	for agent, seen := range r.Sees {
		numbers := []string{"itself"}
		for _, other := range seen {
			numbers = append(numbers, strconv.Itoa(other+1))
		}
		text += fmt.Sprintf("; agent %d sees %s", agent+1, strings.Join(numbers, ", "))
	}
	return text
}

// counted is a number with its noun, in the plural where that is due.
func counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}
