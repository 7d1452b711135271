package robotsim

import (
	"math"
	"math/rand/v2"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"

	"flightctl/internal/mavlink/wire"
	"flightctl/internal/robot"
)

const (
	trackerPeriod = 1.0 / 30
	trackerEpoch  = 1.7e9 // its clock has nothing to do with the robot's
)

// Tracker is an outside source of the pose, with the noise and the latency that
// the robot's file states. Its fields may be changed at any time.
type Tracker struct {
	Loss   float64    // the chance that a pose is lost
	Delay  float64    // s beyond the stated latency
	Offset [3]float64 // an error in every pose

	config  *robot.Pose
	due     float64
	queue   []sighting
	encoder wire.Encoder
	message common.MessageVisionPositionEstimate
}

type sighting struct {
	taken, arrives float64
	pose           [3]float64
}

func newTracker(config *robot.Pose) Tracker {
	return Tracker{config: config, encoder: wire.Encoder{
		System: uint8(max(config.SystemID, 1)), Component: uint8(common.MAV_COMP_ID_VISUAL_INERTIAL_ODOMETRY),
	}}
}

func (t *Tracker) step(now float64, pose [3]float64, random *rand.Rand, deliver func(float64, []byte)) {
	if t.config.Link == "" {
		return
	}
	if now >= t.due {
		t.due += trackerPeriod
		for i, std := range [3]float64{t.config.Std, t.config.Std, t.config.HeadingStd} {
			pose[i] += t.Offset[i] + std*random.NormFloat64()
		}
		if random.Float64() >= t.Loss {
			t.queue = append(t.queue, sighting{now, now + t.config.Latency + t.Delay, pose})
		}
	}
	for len(t.queue) > 0 && t.queue[0].arrives <= now {
		s := t.queue[0]
		t.queue = t.queue[:copy(t.queue, t.queue[1:])]
		// The frame is converted here by other means than the runtime's, so that a wrong sign cannot cancel.
		t.message = common.MessageVisionPositionEstimate{
			Usec: uint64((trackerEpoch + s.taken) * 1e6),
			X:    float32(s.pose[1]), Y: float32(s.pose[0]), Yaw: float32(math.Atan2(math.Cos(s.pose[2]), math.Sin(s.pose[2]))),
		}
		deliver(now, t.encoder.Encode(&t.message))
	}
}
