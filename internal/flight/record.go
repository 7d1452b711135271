package flight

import (
	"math"
	"time"

	"flightctl/internal/flightlog"
)

// recorder fills the log's rows, after the setpoint has left.
type recorder struct {
	row      []float64 // in the order of flightlog.FlightColumns
	pending  bool      // an event waits for a row
	previous time.Duration
	compute  float64 // s from the state's arrival to the latest setpoint
}

func (s *Session) startRecording() {
	log := s.options.Log
	if log == nil {
		return
	}
	s.recorder.row = make([]float64, 0, len(flightlog.FlightColumns(s.table)))
	s.recorder.compute = math.NaN()
	s.vehicle.Tap = func(now time.Duration, frame []byte) {
		if !s.idle() {
			log.Tlog.Frame(now, frame)
		}
	}
}

// idle reports a wait on the ground, which may last for days and is not logged.
func (s *Session) idle() bool {
	return s.options.Wait && s.phase <= Preflight && !s.vehicle.Heartbeat.Value.Armed
}

func (r *recorder) stopWatch(s *Session) {
	if s.options.Stopwatch != nil {
		r.compute = (s.options.Stopwatch() - s.vehicle.State.At).Seconds()
	}
}

// record writes a row for each state, and for an event that no state is coming to carry.
func (s *Session) record() {
	r := &s.recorder
	switch {
	case s.options.Log == nil:
		return
	case s.fresh && s.filter != nil && s.placement.placed && !s.idle():
		s.options.Log.CSV.Row(s.now.Seconds(), s.phase.String(), s.fillRow())
		r.previous = s.now
	case r.pending:
		s.options.Log.CSV.Row(s.now.Seconds(), s.phase.String(), nil)
	}
	r.pending = false
}

func (s *Session) fillRow() []float64 {
	r, t := &s.recorder, &s.tracker
	tracking, sent := s.phase == Track, t.sent && t.sentAt == s.now
	commanding := sent && !s.options.Baseline
	s.fillState()
	wind := s.filter.LikelyWind(s.state.Velocity)

	row := appendIf(r.row[:0], true, t.x[:]...)
	row = appendIf(row, tracking, t.nominal[:]...)
	row = appendIf(row, commanding, t.rates.X, t.rates.Y, t.rates.Z, s.weight()*s.filter.Load(t.throttle), t.throttle)
	row = appendIf(row, tracking, s.result.Flown, s.supervisor.error, s.supervisor.tube)
	row = append(row, s.clearance())
	row = appendIf(row, s.filter.Seconds > 0, wind.X, wind.Y, wind.Z, s.filter.Hover(), s.filter.Exponent())
	row = appendIf(row, r.previous > 0, (s.now - r.previous).Seconds())
	row = appendIf(row, sent, r.compute)
	return append(row, s.vehicle.RoundTrip.Value.Seconds(), s.state.Time)
}

// appendIf appends the values, or as many empty cells.
func appendIf(row []float64, known bool, values ...float64) []float64 {
	for _, value := range values {
		if !known {
			value = math.NaN()
		}
		row = append(row, value)
	}
	return row
}
