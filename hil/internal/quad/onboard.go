package quad

import (
	"bytes"
	"errors"
	"math"
	"path/filepath"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/hil/internal/airframe"
	"flightctl/hil/internal/wire"
	"flightctl/internal/campaign"
	runtime "flightctl/internal/flight"
	"flightctl/internal/flightlog"
)

// onboard is the runtime of `flightctl fly`, stepped on simulated time.
type onboard struct {
	flight  *flight
	options runtime.Options
	session *runtime.Session // nil between a kill and the restart
	first   *runtime.Session // the one whose result counts
	sent    []wire.Frame

	killed    bool
	restartAt time.Duration
}

func newOnboard(f *flight, baseline bool) (*onboard, error) {
	// The guard against a vehicle on the wrong field is widened, as an operator would, for a distant start.
	toStart := airframe.Length(r3.Sub(airframe.Vector([3]float64(f.trial.Table.NominalState(0))), f.referee.position()))
	o := &onboard{flight: f, options: runtime.Options{
		Arm: true, AllowUnchecked: true, Baseline: baseline, Site: f.trial.Site, MaxTransit: runtime.DefaultMaxTransit + toStart,
		OnEvent: func(event runtime.Event) { f.referee.note("runtime: " + event.Text) },
	}}
	var err error
	if f.trial.Logs != "" {
		if o.options.Log, err = flightlog.CreateFlight(f.trial.Logs, f.trial.Table, flightlog.Options{Lossless: true}); err != nil {
			return nil, err
		}
	}
	if o.session, err = runtime.New(f.trial.Table, o.options, o); err != nil {
		return nil, errors.Join(err, o.close())
	}
	o.first = o.session
	return o, nil
}

// Write takes one frame from the runtime.
func (o *onboard) Write(frame []byte) (int, error) {
	o.sent = append(o.sent, bytes.Clone(frame))
	return len(frame), nil
}

func (o *onboard) step(now time.Duration, received []wire.Frame) (sent []wire.Frame, err error) {
	o.sent = o.sent[:0]
	if o.session == nil && now >= o.restartAt {
		// As a service manager would, with the same flags. It must leave the vehicle alone.
		options := o.options
		options.Log = nil
		o.flight.referee.note("the runtime is started again")
		if o.session, err = runtime.New(o.flight.trial.Table, options, o); err != nil {
			return nil, err
		}
	}
	if o.session == nil || o.session.Done() {
		return nil, nil
	}
	if o.session != o.first {
		now -= o.restartAt
	}
	for _, frame := range received {
		o.session.Receive(now, frame)
	}
	o.session.Advance(now)
	return o.sent, nil
}

func (o *onboard) engagement() (time.Duration, bool) {
	if _, engaged := o.first.TableTime(); !engaged {
		return 0, false
	}
	return time.Duration(o.first.Result().EngagedAt * float64(time.Second)), true
}

func (o *onboard) done() bool { return o.session != nil && o.session.Done() }

func (o *onboard) kill(restart time.Duration) {
	o.killed = o.killed || o.first.Result().Outcome == ""
	o.session, o.restartAt = nil, restart
}

func (o *onboard) conclude(result *campaign.Flight, truth *engagementTruth) {
	told := o.first.Result()
	result.Outcome, result.Reason = campaign.Outcome(told.Outcome), told.Reason
	engaged := o.flight.referee.engaged
	switch {
	case o.killed:
		result.Outcome, result.Reason = campaign.Aborted, "the runtime was killed"
	case result.Outcome != "" || o.flight.referee.crash != "":
	case engaged:
		result.Outcome, result.Reason = campaign.Aborted, "the runtime never finished"
	default:
		result.Outcome, result.Reason = campaign.Refused, "the runtime never engaged"
	}
	if engaged {
		result.Air.EstimatedTrackingRMS = told.TrackingRMS
		result.Air.WindError = math.Hypot(told.Wind[0]-truth.wind.X, told.Wind[1]-truth.wind.Y)
		result.Air.HoverThrustError = told.HoverThrust/truth.hoverThrust - 1
	}
	if o.options.Log != nil {
		base := filepath.Base(o.flight.trial.Logs)
		result.Logs = []string{base + ".csv", base + ".tlog"}
	}
}

func (o *onboard) close() error {
	if o.options.Log == nil {
		return nil
	}
	return o.options.Log.Close()
}
