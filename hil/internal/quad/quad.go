// Package quad flies the on-board runtime against a simulated quadcopter.
//
// One goroutine moves the vehicle, the autopilot, the link and the runtime on in
// turn, 4 ms at a time. On the built-in autopilot a seed therefore gives the
// same flight every time, at whatever speed.
package quad

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/gains"
	"flightctl/hil/internal/airframe"
	"flightctl/hil/internal/autopilot"
	"flightctl/internal/campaign"
	runtime "flightctl/internal/flight"
)

// defaultGustTime, in seconds, serves a table that forecasts no gusts.
const defaultGustTime = 3.0

var parameterName = regexp.MustCompile(`^[A-Z][A-Z0-9_]{0,15}$`)

func check(order *campaign.Order) error {
	air := &order.Air
	if err := runtime.Flyable(order.Table); err != nil {
		return err
	}
	for name := range air.Parameters {
		if !parameterName.MatchString(name) {
			return fmt.Errorf("%q is not the name of a PX4 parameter, such as COM_OF_LOSS_T", name)
		}
		if air.PX4 == "" && !slices.Contains(autopilot.ParameterNames(), name) {
			return fmt.Errorf("the built-in autopilot has no parameter %s: use --px4", name)
		}
	}
	if air.External == "" {
		return nil
	}
	for _, fault := range order.Faults {
		if strings.HasPrefix(fault.Name, "runtime-") {
			return fmt.Errorf("the fault %s cannot reach an external runtime: send that process a signal yourself", fault.Name)
		}
	}
	switch {
	case order.Runs != 1:
		return errors.New("--external serves one flight: leave --runs out")
	case air.Baseline:
		return errors.New("--baseline needs the runtime in this process: leave --external out")
	}
	return nil
}

// Simulator flies the trials of an order, or says what is wrong with the order.
func Simulator(whole *campaign.Order) (campaign.Simulator, error) {
	if err := check(whole); err != nil {
		return nil, err
	}
	order := &whole.Air
	return func(ctx context.Context, trial campaign.Trial) (campaign.Flight, error) {
		truth, massError, dragError := newSetup(order, trial)
		var files []string
		if order.PX4 != "" && trial.Logs != "" {
			console, err := os.Create(trial.Logs + ".px4.txt")
			if err != nil {
				return campaign.Flight{}, err
			}
			defer console.Close()
			truth.console, files = console, []string{filepath.Base(console.Name())}
		}
		result, err := fly(ctx, order, trial, truth)
		if err != nil {
			return campaign.Flight{}, err
		}
		result.Logs = append(result.Logs, files...)
		result.Air.Wind = [3]float64{truth.wind.X, truth.wind.Y, truth.wind.Z}
		result.Air.MassError, result.Air.DragError = massError, dragError
		result.Air.HoverThrust = truth.airframe.HoverCommand()
		return result, nil
	}, nil
}

func fly(ctx context.Context, order *campaign.AirOrder, trial campaign.Trial, truth *setup) (campaign.Flight, error) {
	r, err := newRig(ctx, truth)
	if err != nil {
		return campaign.Flight{}, err
	}
	defer r.autopilot.Close()
	f := newFlight(r, trial, truth.delay)
	if order.External != "" {
		f.companion, err = newExternal(ctx, f, order)
	} else {
		f.companion, err = newOnboard(f, order.Baseline)
	}
	if err != nil {
		return campaign.Flight{}, err
	}
	result, err := f.run(ctx)
	return result, errors.Join(err, f.companion.close())
}

// newSetup draws the truth of one trial.
func newSetup(order *campaign.AirOrder, trial campaign.Trial) (truth *setup, massError, dragError float64) {
	table, random := trial.Table, airframe.Random(trial.Seed, airframe.VehicleStream)
	vehicle := cmp.Or(order.Vehicle, &table.Vehicle)
	massError = order.MassError + order.MassSpread*(2*random.Float64()-1)
	dragError = order.DragError + order.DragSpread*(2*random.Float64()-1)
	windError := airframe.Heading(2 * math.Pi * random.Float64()).ToWorld(r3.Vec{X: order.WindSpread * math.Sqrt(random.Float64())})
	truth = &setup{
		airframe: airframe.Build(vehicle, massError, dragError),
		place:    airframe.NewPlace(airframe.DefaultOrigin, gains.Point{}),
		wind:     r3.Add(airframe.Vector(*cmp.Or(order.Wind, &table.Wind.Mean)), windError),
		gustStd:  *cmp.Or(order.GustStd, &table.Wind.GustStd),
		gustTime: cmp.Or(table.Wind.GustTime, defaultGustTime),
		gpsDrift: vehicle.PositionError,
		delay:    vehicle.Delay,
		seed:     trial.Seed,
		px4:      order.PX4,
		// The failsafes are set as the preflight checks ask: Hold, 0.3 s after the last setpoint.
		parameters: map[string]float64{"COM_OF_LOSS_T": 0.3, "COM_OBL_RC_ACT": 5},
	}
	if vehicle.HoverThrust > 0 {
		truth.parameters["MPC_THR_HOVER"] = vehicle.HoverThrust
	}
	maps.Copy(truth.parameters, order.Parameters)
	if origin := cmp.Or(trial.Site.Origin, table.Site.Origin); origin != nil {
		// An operator carries the vehicle to the start. The site's origin may be far off, or forbidden.
		truth.place = airframe.NewPlace(*origin, gains.Point(table.NominalState(0)))
	}
	return truth, massError, dragError
}
