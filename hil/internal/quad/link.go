package quad

import (
	"math/rand/v2"
	"time"

	"flightctl/hil/internal/airframe"
	"flightctl/hil/internal/wire"
)

// link joins the autopilot and the companion, in simulated time. It keeps the
// order of frames, as a serial line does.
type link struct {
	delay    time.Duration // each way
	loss     float64       // the chance that a frame is lost
	cutUntil time.Duration
	random   *rand.Rand

	up, down lane // to the autopilot, and from it
}

// linkDelay is the delay each way that makes up a vehicle's stated delay, in
// seconds from sampling a state to acting on it.
func linkDelay(stated float64) time.Duration {
	// The autopilot takes two steps to send a state and to use a setpoint, and a
	// setpoint is on average half a tick old.
	const elsewhere = 2*airframe.Step + 10*time.Millisecond
	each := (time.Duration(stated*float64(time.Second)) - elsewhere) / 2
	return max(airframe.Step, each.Round(airframe.Step))
}

type lane []parcel

type parcel struct {
	frame wire.Frame
	due   time.Duration
	// basis is the sample time of the newest state that the companion had when it sent the frame.
	basis time.Duration
}

func (l *link) send(way *lane, now time.Duration, frame wire.Frame, basis time.Duration) {
	if now < l.cutUntil || (l.loss > 0 && l.random.Float64() < l.loss) {
		return
	}
	*way = append(*way, parcel{frame: frame, due: now + l.delay, basis: basis})
}

// take removes what has arrived.
func (l *lane) take(now time.Duration) []parcel {
	count := 0
	for count < len(*l) && (*l)[count].due <= now {
		count++
	}
	arrived := (*l)[:count:count]
	*l = (*l)[count:]
	return arrived
}
