package rover

import (
	"fmt"
	"math"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"

	"flightctl/internal/mavlink/planar"
	"flightctl/internal/mavlink/wire"
	"flightctl/internal/robot"
)

const (
	steadyPoses = 3    // in a row, before the robot knows where it is
	stampDrift  = 1e-3 // the most that the source's clock is taken to run slow
)

// poseFeed reads poses from an outside source, whose clock is its own. The
// quickest delivery so far is taken to have had the stated latency, and any
// slower one is older by the difference. So a queue on the way shows as age.
type poseFeed struct {
	config *robot.Pose
	parser wire.Parser

	vision   common.MessageVisionPositionEstimate
	vicon    common.MessageViconPositionEstimate
	mocap    common.MessageAttPosMocap
	odometry common.MessageOdometry

	system  int
	stamp   uint64  // of the last pose, in microseconds
	arrival float64 // of the last pose
	delay   float64 // of the last pose, beyond the stated latency

	believed float64 // when the last pose that was believed should have come
	streak   int     // of believed poses, with no time-out among them
	doubted  int     // poses since then that disagreed with the estimate
	late     int     // or that came too late, or again
}

func newPoseFeed(config *robot.Pose) poseFeed {
	return poseFeed{config: config, system: config.SystemID, believed: math.Inf(-1)}
}

// next is the next new pose among the bytes that the parser was fed, and when it was true.
func (f *poseFeed) next(now float64) (pose Pose, at float64, ok bool) {
	for frame := f.parser.Next(); frame != nil; frame = f.parser.Next() {
		if f.system != 0 && int(frame.System) != f.system {
			continue
		}
		pose, stamp, ok := f.decode(frame)
		if !ok {
			continue
		}
		f.system = int(frame.System)
		if !f.timely(now, stamp) {
			f.late++
			continue
		}
		return pose, now - f.delay - f.config.Latency, true
	}
	return Pose{}, 0, false
}

func (f *poseFeed) decode(frame *wire.Frame) (pose Pose, stamp uint64, ok bool) {
	switch {
	case frame.Decode(&f.vision):
		pose, ok = planar.FromNED(f.vision.X, f.vision.Y, float64(f.vision.Yaw))
		return pose, f.vision.Usec, ok
	case frame.Decode(&f.vicon):
		pose, ok = planar.FromNED(f.vicon.X, f.vicon.Y, float64(f.vicon.Yaw))
		return pose, f.vicon.Usec, ok
	case frame.Decode(&f.mocap):
		pose, ok = planar.FromNED(f.mocap.X, f.mocap.Y, planar.Yaw(f.mocap.Q))
		return pose, f.mocap.TimeUsec, ok
	case frame.Decode(&f.odometry):
		o := &f.odometry
		pose, ok = planar.FromNED(o.X, o.Y, planar.Yaw(o.Q))
		downward := o.FrameId == common.MAV_FRAME_LOCAL_NED || o.FrameId == common.MAV_FRAME_LOCAL_FRD
		return pose, o.TimeUsec, ok && downward && o.Quality >= 0
	}
	return Pose{}, 0, false
}

// timely reports whether a pose is newer than the last, and young enough to use.
func (f *poseFeed) timely(now float64, stamp uint64) bool {
	switch {
	case stamp == 0 || f.stamp == 0: // no stamps, or the first
		f.delay = 0
	case stamp <= f.stamp:
		return false
	default:
		f.delay = max(0, f.delay+(now-f.arrival)*(1-stampDrift)-float64(stamp-f.stamp)/1e6)
	}
	f.stamp, f.arrival = stamp, now
	return f.delay <= f.config.Timeout
}

func (f *poseFeed) believe(at float64) {
	due := at + f.config.Latency
	if due-f.believed > f.config.Timeout {
		f.streak = 0
	}
	f.believed, f.doubted, f.late = due, 0, 0
	f.streak++
}

// age is NaN without a source, or before its first pose.
func (f *poseFeed) age(now float64) float64 {
	if f.streak == 0 {
		return math.NaN()
	}
	return now - f.believed
}

func (f *poseFeed) stale(now float64) bool {
	return f.config.Link != "" && now-f.believed > f.config.Timeout
}

func (f *poseFeed) steady(now float64) bool {
	return f.config.Link == "" || (f.streak >= steadyPoses && !f.stale(now))
}

// explain says why the feed is stale or not steady.
func (f *poseFeed) explain(now float64) string {
	switch {
	case f.doubted > 0:
		return "the outside pose has jumped away from the odometry: check the tracker's markers and frame, or raise pose.max_jump"
	case f.late > 0 || f.delay > f.config.Timeout/2:
		return "the outside poses come late or repeat their time: check the network, and that they are stamped in microseconds"
	case f.streak == 0:
		return fmt.Sprintf("no pose has come on %s: send VISION_POSITION_ESTIMATE, ATT_POS_MOCAP or ODOMETRY there, "+
			"and check pose.system_id", f.config.Link)
	}
	return fmt.Sprintf("the outside pose is stale: the last came %.2f s ago, and pose.timeout is %g s", now-f.believed, f.config.Timeout)
}
