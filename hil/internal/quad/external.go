package quad

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"

	"flightctl/hil/internal/airframe"
	"flightctl/hil/internal/wire"
	"flightctl/internal/campaign"
	stream "flightctl/internal/mavlink/wire"
	"flightctl/mavlink"
)

const (
	// silenceLimit is when an external runtime counts as gone.
	silenceLimit = 5 * time.Second
	retryPeriod  = 250 * time.Millisecond
	// endSlack allows for our not knowing the tick at which it started the table.
	endSlack = 0.15 // s
)

// external is a runtime in another process. It lives on the wall clock, so the
// simulation keeps to that. All that is known of it is what passes on the link.
type external struct {
	flight  *flight
	link    mavlink.Link
	parser  stream.Parser
	decoder wire.Decoder
	buffer  []byte
	next    time.Time // when this step is due

	blockedUntil time.Duration
	heardAt      time.Duration // 0 for never
	engagedAt    time.Duration // 0 for never
	flown        float64       // seconds of the table
	text         string        // the last thing that it said
}

func newExternal(ctx context.Context, f *flight, order *campaign.AirOrder) (*external, error) {
	link, err := mavlink.Open(ctx, order.External)
	if err != nil {
		return nil, err
	}
	if order.Waiting != nil {
		order.Waiting(order.External)
	}
	// The real link and the real process bring their own delay.
	f.link.delay = 0
	return &external{flight: f, link: link, buffer: make([]byte, 1<<16), next: time.Now()}, nil
}

func (e *external) step(now time.Duration, received []wire.Frame) (sent []wire.Frame, err error) {
	if e.done() {
		return nil, nil // the rest need not take real time
	}
	for _, frame := range received {
		if now < e.blockedUntil {
			break
		}
		// A write fails, perhaps slowly, while nobody listens. A vehicle would fly on.
		if _, err := e.link.Write(frame); err != nil {
			e.blockedUntil = now + retryPeriod
		}
	}
	// Time lost to a busy machine stays lost: a burst of steps would age the runtime's setpoints.
	if e.next = e.next.Add(airframe.Step); time.Since(e.next) > airframe.Step {
		e.next = time.Now()
	}
	for {
		wait := max(0, time.Until(e.next))
		n, err := e.link.Receive(e.buffer, wait)
		if err != nil {
			if e.heardAt == 0 {
				return nil, fmt.Errorf("the external link failed: %w", err)
			}
			time.Sleep(wait) // the runtime has gone, and the vehicle flies on
			break
		}
		e.parser.Feed(e.buffer[:n])
		for frame := e.parser.Next(); frame != nil; frame = e.parser.Next() {
			sent = append(sent, bytes.Clone(frame.Raw))
			e.observe(now, sent[len(sent)-1])
		}
		if wait == 0 {
			break
		}
	}
	if e.flight.referee.inControl() {
		e.flown = e.flight.referee.tableTime()
	}
	return sent, nil
}

func (e *external) observe(now time.Duration, frame wire.Frame) {
	e.heardAt = now
	f := e.flight
	if e.engagedAt == 0 && f.seen.armed && f.seen.mode == wire.Offboard && wire.Is[*common.MessageSetAttitudeTarget](frame) {
		e.engagedAt = f.basis
	}
	m, _ := e.decoder.Decode(frame)
	status, ok := m.(*common.MessageStatustext)
	if !ok {
		return
	}
	const chunk = 50
	if status.ChunkSeq == 0 {
		e.text = ""
	}
	if e.text += status.Text; status.Id == 0 || len(status.Text) < chunk {
		f.referee.note("runtime: " + strings.TrimSpace(e.text))
	}
}

func (e *external) engagement() (time.Duration, bool) { return e.engagedAt, e.engagedAt > 0 }

func (e *external) done() bool {
	f := e.flight
	return e.heardAt > 0 && (f.now-e.heardAt > silenceLimit)
}

// kill cannot reach another process, so an order with that fault is refused.
func (e *external) kill(time.Duration) {}

func (e *external) conclude(result *campaign.Flight, _ *engagementTruth) {
	switch {
	case e.engagedAt == 0:
		result.Outcome, result.Reason = campaign.Refused, cmp.Or(e.text, "the runtime never took control")
	case e.flown < e.flight.trial.Table.Duration()-endSlack:
		result.Outcome = campaign.Aborted
		result.Reason = fmt.Sprintf("offboard control ended after %.1f s; the runtime last said %q", e.flown, e.text)
	default:
		result.Outcome = campaign.Completed
	}
}

func (e *external) close() error { return e.link.Close() }
