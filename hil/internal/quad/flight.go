package quad

import (
	"context"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/bluenviron/gomavlib/v3/pkg/message"
	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/hil/internal/airframe"
	"flightctl/hil/internal/wire"
	"flightctl/internal/campaign"
)

const (
	// The flight is watched for this long after the runtime has let go and the
	// last fault has struck, and further while the autopilot is landing.
	aftermath    = 12 * time.Second
	landingLimit = 5 * time.Minute
	idleThrottle = 0.01
	// runtimeLimit, beyond the table's duration, is when a runtime counts as hung.
	runtimeLimit = 30 * time.Minute
)

// companion is the runtime under test.
type companion interface {
	// step gives the runtime the frames that have arrived, and returns those that it sent.
	step(now time.Duration, received []wire.Frame) ([]wire.Frame, error)
	// engagement is the autopilot's clock at the table's time 0, once it has engaged.
	engagement() (at time.Duration, engaged bool)
	done() bool
	// kill ends the runtime without warning, and starts a fresh one at a later time.
	kill(restart time.Duration)
	// conclude fills in the outcome and all else that only the runtime knows.
	conclude(result *campaign.Flight, truth *engagementTruth)
	close() error
}

// flight is one run: a rig and a companion, the link between them and the faults.
type flight struct {
	*rig
	trial     campaign.Trial
	companion companion
	link      link
	referee   *referee

	now          time.Duration // since the companion started
	basis        time.Duration // the sample time of the newest state that it has
	stalledUntil time.Duration
	lastActivity time.Duration

	pending  []campaign.Fault
	effects  []func()
	station  *wire.Encoder
	arriving []wire.Frame // at the autopilot, in this step
}

func newFlight(r *rig, trial campaign.Trial, delay float64) *flight {
	return &flight{
		rig: r, trial: trial, referee: newReferee(r, trial), station: wire.NewEncoder(groundStation),
		pending: append([]campaign.Fault(nil), trial.Faults...),
		link:    link{delay: linkDelay(delay), random: airframe.Random(trial.Seed, airframe.LinkStream)},
	}
}

func (f *flight) run(ctx context.Context) (campaign.Flight, error) {
	for !f.over() {
		if err := ctx.Err(); err != nil {
			return campaign.Flight{}, err
		}
		if err := f.advance(); err != nil {
			return campaign.Flight{}, err
		}
	}
	return f.referee.verdict(f.companion), nil
}

func (f *flight) advance() error {
	f.arriving = f.arriving[:0]
	f.strike()
	for _, p := range f.link.up.take(f.now) {
		f.arriving = append(f.arriving, p.frame)
		if wire.Is[*common.MessageSetAttitudeTarget](p.frame) || wire.Is[*common.MessageSetPositionTargetLocalNed](p.frame) {
			f.referee.noteLatency(f.autopilot.Clock() - p.basis)
		}
	}
	frames, err := f.step(f.arriving)
	if err != nil {
		return err
	}
	f.now += airframe.Step
	for _, frame := range frames {
		f.link.send(&f.link.down, f.now, frame, 0)
	}
	if f.now >= f.stalledUntil {
		if err := f.serveCompanion(); err != nil {
			return err
		}
	}
	if !f.referee.engaged {
		f.awaitEngagement()
	}
	f.referee.watch()
	return nil
}

func (f *flight) awaitEngagement() {
	if at, engaged := f.companion.engagement(); engaged {
		f.referee.engage(at)
		// Runs of one seed then meet the same gusts, however long each took to get here.
		f.wind.Reseed(airframe.Random(f.trial.Seed, airframe.EngagedWindStream))
	}
}

func (f *flight) serveCompanion() error {
	var received []wire.Frame
	for _, p := range f.link.down.take(f.now) {
		received = append(received, p.frame)
		if sampled, ok := wire.SampleTime(p.frame); ok {
			f.basis = sampled
		}
	}
	sent, err := f.companion.step(f.now, received)
	for _, frame := range sent {
		f.link.send(&f.link.up, f.now, frame, f.basis)
	}
	return err
}

// strike starts the faults that are due, and keeps up those under way.
func (f *flight) strike() {
	waiting := f.pending[:0]
	for _, fault := range f.pending {
		if !f.referee.engaged || f.referee.tableTime() < fault.At {
			waiting = append(waiting, fault)
			continue
		}
		f.referee.note("fault: " + fault.Name)
		f.lastActivity = f.now
		if effect, began := faults[fault.Name](f), f.now; effect != nil {
			f.effects = append(f.effects, func() { effect(f.now - began) })
		}
	}
	f.pending = waiting
	f.gust = r3.Vec{}
	for _, effect := range f.effects {
		effect()
	}
}

// inject sends the autopilot a message from the ground station.
func (f *flight) inject(m message.Message) { f.arriving = append(f.arriving, f.station.Encode(m)) }

func (f *flight) over() bool {
	if f.referee.crash != "" {
		return true
	}
	if !f.companion.done() {
		f.lastActivity = f.now
		return f.now.Seconds() > runtimeLimit.Seconds()+f.trial.Table.Duration()
	}
	quiet := f.now - f.lastActivity
	switch {
	case f.Vehicle.OnGround() && f.Vehicle.Throttle() < idleThrottle:
		return true
	case !f.seen.armed || f.seen.mode == wire.Land || f.seen.mode == wire.Return || f.Vehicle.Velocity.Z < -1:
		return quiet > landingLimit
	default:
		return quiet > aftermath
	}
}
