package plan

import "fmt"

// Assumptions says in words what a Monte Carlo check of this world takes for granted.
func (t *Task) Assumptions() []string {
	s := t.Scenario
	list := []string{
		"the vehicle is the scenario's model, and the site is as given",
		fmt.Sprintf("a collision is a vehicle of radius %g m touching anything, at a step or on the line between two", s.Vehicle.Radius),
	}
	if t.Field == nil {
		return append(list, "the state is known exactly, and the noise is Gaussian with the scenario's variances")
	}
	w := &s.Wind
	return append(list,
		fmt.Sprintf("the mean wind is %g m/s, off by a deviation of %g m/s; gusts have a deviation of %g m/s and last %g s",
			w.Mean, w.MeanStd, w.GustStd, w.GustTime),
		fmt.Sprintf("the wind estimate misses %g%% of a gust, and %g m/s^2 of other forces are not modelled",
			100*unseenGustShare, unseenForce),
		fmt.Sprintf("the position estimate is off by a deviation of %g m that changes over %d s",
			s.Vehicle.PositionError, EstimateErrorTime),
		"no fault occurs, and control is not handed back early")
}
