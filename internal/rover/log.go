package rover

import (
	"math"
	"slices"
	"strconv"

	"flightctl/gains"
	"flightctl/internal/flightlog"
)

// Log writes one robot's ticks as CSV, without waiting or allocating.
type Log struct {
	*flightlog.CSV
	mission *Mission
	truth   func() Pose
	values  []float64
	driven  bool
}

// CreateLog creates BASE.csv, with a copy of the table beside it. A simulation
// passes truth, which adds the true pose to each row.
func CreateLog(base string, mission *Mission, truth func() Pose, options flightlog.Options) (*Log, error) {
	csv, err := flightlog.CreateCSV(base, mission.Table, LogColumns(mission, truth != nil), options)
	if err != nil {
		return nil, err
	}
	return NewLog(csv, mission, truth), nil
}

// NewLog writes to a CSV that has the mission's [LogColumns].
func NewLog(csv *flightlog.CSV, mission *Mission, truth func() Pose) *Log {
	return &Log{CSV: csv, mission: mission, truth: truth, values: make([]float64, 0, len(LogColumns(mission, true)))}
}

// LogColumns lists the numeric columns of a robot's log, in order.
func LogColumns(mission *Mission, withTruth bool) []string {
	states, inputs := mission.Table.States[3*mission.Agent:][:3], mission.Table.Inputs[2*mission.Agent:][:2]
	columns := slices.Concat(
		[]string{flightlog.TableTime},
		flightlog.Prefixed(flightlog.State, states),
		flightlog.Prefixed(flightlog.Nominal, states),
		flightlog.Prefixed(flightlog.Command, inputs),
		[]string{flightlog.TrackError, flightlog.TrackTube, flightlog.Clearance, flightlog.TickInterval, "pose/age", "encoders/missed"},
		flightlog.Prefixed("left/", wheelColumns),
		flightlog.Prefixed("right/", wheelColumns),
	)
	if withTruth {
		columns = append(columns, flightlog.Prefixed("truth/", states)...)
	}
	return columns
}

var wheelColumns = []string{"target", "speed", "duty", "scale"}

// Sample writes a row.
func (l *Log) Sample(s *Sample) {
	phase, seconds := "wait", math.NaN()
	switch {
	case s.Driving:
		phase, seconds, l.driven = flightlog.PhaseTrack, s.Time, true
	case l.driven:
		phase = "stop"
	}
	site := &l.mission.Table.Site
	if l.mission.Policy.Site != nil {
		site = l.mission.Policy.Site
	}
	clearance := site.Clearance([2]float64(s.Pose[:])) - l.mission.Table.Vehicle.Radius

	// A heading is logged beside its nominal, as the policy takes it, so that their curves stay together.
	v := l.values[:0]
	v = append(v, seconds, s.Pose[east], s.Pose[north], s.Nominal[heading]+wrap(s.Pose[heading]-s.Nominal[heading]))
	v = append(v, s.Nominal[:]...)
	v = append(v, s.Command[:]...)
	v = append(v, s.Error, s.Tube, clearance, s.Period, s.PoseAge, float64(s.Missed))
	for side := range s.Duty {
		v = append(v, s.Target[side], s.Speed[side], s.Duty[side], s.Scale[side])
	}
	if l.truth != nil {
		truth := l.truth()
		v = append(v, truth[:]...)
	}
	l.Row(s.Now, phase, v)
}

// LogKind opens the name of a robot's logs, so that a team's may share a folder.
func LogKind(table *gains.Table, agent int) string {
	if table.Agents == 1 {
		return "drive"
	}
	return "drive-agent-" + strconv.Itoa(agent+1)
}
