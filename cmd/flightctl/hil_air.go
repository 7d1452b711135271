package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"flightctl/gains"
	"flightctl/internal/campaign"
	"flightctl/internal/scenario"
	"flightctl/internal/sitl"
)

const maxWind = 50.0 // m/s

// airFlags are the flags of hil that only a quadcopter has.
type airFlags struct {
	set           *pflag.FlagSet
	wind, vehicle string
	gustStd       float64
	parameters    []string
}

func (a *airFlags) add(to *pflag.FlagSet, order *campaign.AirOrder) {
	a.set = pflag.NewFlagSet("quadcopter", pflag.ContinueOnError)
	flags := a.set
	flags.StringVar(&order.PX4, "px4", "", "fly on the PX4 SITL built in this `folder`, not on the built-in autopilot")
	flags.StringVar(&order.External, "external", "", "serve the vehicle on this `URL`, in real time, to a flightctl fly that runs elsewhere")
	flags.BoolVar(&order.Baseline, "baseline", false, "fly the nominal path on the autopilot's own position controller")
	flags.StringSliceVar(&a.parameters, "param", nil, "set an autopilot parameter, as `NAME=VALUE`; may be repeated")
	flags.StringVar(&a.wind, "wind", "", "the true mean wind as `E,N,U` in m/s, which the runtime is not told (default the forecast)")
	flags.Float64Var(&a.gustStd, "gust-std", 0, "the true gusts' standard deviation in m/s (default the forecast)")
	flags.StringVar(&a.vehicle, "vehicle", "", "simulate the vehicle of this scenario `file` in place of the table's; --mass-error then defaults to 0")
	flags.Float64Var(&order.MassError, "mass-error", 0.1, "how much heavier the vehicle is than the table says, as a fraction")
	flags.Float64Var(&order.DragError, "drag-error", 0, "how much more drag it has, as a fraction")
	flags.Float64Var(&order.WindSpread, "wind-spread", 0, "give each run a further error in the mean wind, of up to this many m/s")
	flags.Float64Var(&order.MassSpread, "mass-spread", 0, "give each run a further error in mass, of up to this fraction either way")
	flags.Float64Var(&order.DragSpread, "drag-spread", 0, "give each run a further error in drag, of up to this fraction either way")
	to.AddFlagSet(flags)
}

// firstGiven names one of a set's flags that the user gave, or is empty.
func firstGiven(set *pflag.FlagSet) (name string) {
	set.VisitAll(func(flag *pflag.Flag) {
		if flag.Changed && name == "" {
			name = flag.Name
		}
	})
	return name
}

func (a *airFlags) parse(order *campaign.AirOrder) (err error) {
	if err := a.loadVehicle(order); err != nil {
		return err
	}
	const fraction = "a fraction, such as 0.1 for 10%,"
	for _, flag := range []struct {
		name, what    string
		value, lo, hi float64
	}{
		{"gust-std", "m/s", a.gustStd, 0, maxWind},
		{"wind-spread", "m/s", order.WindSpread, 0, maxWind},
		{"mass-error", fraction, order.MassError, -0.75, 2},
		{"drag-error", fraction, order.DragError, -1, 4},
		{"mass-spread", fraction, order.MassSpread, 0, order.MassError + 0.75},
		{"drag-spread", fraction, order.DragSpread, 0, order.DragError + 1},
	} {
		if !(flag.value >= flag.lo && flag.value <= flag.hi) {
			return fmt.Errorf("--%s is %g: give %s from %g to %g", flag.name, flag.value, flag.what, flag.lo, flag.hi)
		}
	}
	if a.set.Changed("gust-std") {
		order.GustStd = &a.gustStd
	}
	if a.set.Changed("wind") {
		if order.Wind, err = parseWind(a.wind); err != nil {
			return err
		}
	}
	if order.Parameters, err = parseParameters(a.parameters); err != nil {
		return err
	}
	// An empty value is most likely an unset shell variable, not a wish for the built-in autopilot.
	for name, value := range map[string]string{"px4": order.PX4, "external": order.External} {
		if a.set.Changed(name) && value == "" {
			return fmt.Errorf("--%s is empty: give it a value, or leave it out", name)
		}
	}
	if order.PX4 != "" {
		return sitl.CheckBuild(order.PX4)
	}
	return nil
}

func (a *airFlags) loadVehicle(order *campaign.AirOrder) error {
	if !a.set.Changed("vehicle") {
		return nil
	}
	s, err := scenario.Load(a.vehicle, scenario.AllowBlocked)
	if err != nil {
		return err
	}
	if s.Vehicle.Autopilot != gains.AutopilotPX4 {
		return fmt.Errorf("%s has no quadcopter with `autopilot: px4`: give --vehicle a scenario that has", a.vehicle)
	}
	order.Vehicle = &s.Vehicle
	if !a.set.Changed("mass-error") {
		order.MassError = 0
	}
	return nil
}

func parseWind(text string) (*[3]float64, error) {
	var wind [3]float64
	parts := strings.Split(text, ",")
	for i := range wind {
		var err error
		if len(parts) == len(wind) {
			wind[i], err = strconv.ParseFloat(strings.TrimSpace(parts[i]), 64)
		}
		if len(parts) != len(wind) || err != nil || !(math.Abs(wind[i]) <= maxWind) {
			return nil, fmt.Errorf("--wind is %q: give east, north and up, each within %g m/s, such as 4,-3,0", text, maxWind)
		}
	}
	return &wind, nil
}

func parseParameters(texts []string) (map[string]float64, error) {
	parameters := map[string]float64{}
	for _, text := range texts {
		name, number, _ := strings.Cut(text, "=")
		value, err := strconv.ParseFloat(number, 64)
		if err != nil || !(math.Abs(value) <= math.MaxInt32) {
			return nil, fmt.Errorf("--param is %q: give a name and a number, such as COM_OF_LOSS_T=0.2", text)
		}
		parameters[strings.ToUpper(name)] = value
	}
	return parameters, nil
}
