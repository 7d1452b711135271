package main

import (
	"cmp"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"flightctl/gains"
	"flightctl/internal/flightlog"
	"flightctl/internal/identify"
	"flightctl/internal/mavlink/tlog"
)

type identifyResult struct {
	*identify.Result
	MassSource  string `json:"mass_source"` // flag, table or assumed
	VehicleYAML string `json:"vehicle_yaml"`
}

func identifyCommand(out *output) *cobra.Command {
	var mass, airDensity float64
	var system uint8
	cmd := &cobra.Command{
		Use:   "identify LOG",
		Short: "Fit the vehicle's thrust, drag and lags to a flight",
		Long: "Fit hover thrust, drag, rate lag and delay to a .tlog, from flightctl or a ground station, and\n" +
			"print the scenario's vehicle block. Where the flight does not determine a figure, say what to fly.",
		Example: "  flightctl identify out/field-wind/seed-1.tlog\n  flightctl identify ground-station.tlog --mass 1.62",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if cmd.Flags().Changed("mass") && !(mass >= 0.001 && mass <= 500) {
				return badInput(fmt.Errorf("--mass is %g: give kilograms, from 0.001 to 500", mass))
			}
			if cmd.Flags().Changed("air-density") && !(airDensity >= 0.01 && airDensity <= 10) {
				return badInput(fmt.Errorf("--air-density is %g: give kg/m^3, such as 1.225", airDensity))
			}
			result, err := identifyLog(args[0], system, mass, airDensity)
			if err != nil {
				return badInput(err)
			}
			return printResult(out, result, func(w io.Writer) { fmt.Fprint(w, result.VehicleYAML) })
		},
	}
	cmd.Flags().Float64Var(&mass, "mass", 0, "the vehicle's weighed mass in `kg` (default that of the table beside the log, or 1)")
	cmd.Flags().Float64Var(&airDensity, "air-density", 0, "the air's density in `kg/m^3` (default that of the table, or 1.225)")
	cmd.Flags().Uint8Var(&system, "system", 0, "the vehicle's MAVLink system `id`, where several flew")
	return cmd
}

func identifyLog(path string, system uint8, mass, airDensity float64) (*identifyResult, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	flight, err := tlog.Read(file, system)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}

	result, massNote := &identifyResult{MassSource: "flag"}, "as given"
	// Our own logs have a copy of their table beside them.
	var before *gains.Vehicle
	if table, err := gains.Load(flightlog.TablePath(path)); err == nil && table.Vehicle.Autopilot != "" {
		before = &table.Vehicle
		airDensity = cmp.Or(airDensity, before.AirDensity)
	}
	const unseen = ": no flight shows it, and drag is scaled to it (--mass)"
	switch {
	case mass > 0:
	case before != nil:
		mass, result.MassSource, massNote = before.Mass, "table", "as in the table"+unseen
	default:
		mass, result.MassSource, massNote = 1, "assumed", "assumed"+unseen
	}
	if result.Result, err = identify.Fit(flight, mass, cmp.Or(airDensity, 1.225)); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	result.VehicleYAML = result.Block(before, massNote)
	return result, nil
}
