package autopilot

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/hil/internal/airframe"
)

const (
	alignmentTime = 4 * time.Second // from power-on to a valid position
	// Without GPS, the modes give up the position after the first of these. The
	// estimator's flags give no sign until the second.
	trustTimeout, deadReckoningTimeout = 5 * time.Second, 7200 * time.Millisecond

	yawResetHeight = 1.5 // m
	correctionTime = 0.5 // s in which GPS takes an error out of the velocity
	earthRadius    = 6371000.0
	radians        = math.Pi / 180
)

// estimate is the state as the autopilot believes it, in its local frame.
type estimate struct {
	airframe.State
	time          time.Duration
	specificForce r3.Vec
	resets        uint8
}

// origin anchors the local frame, which like PX4's is a map of a sphere that
// keeps distances and bearings from its centre. Against the ellipsoid, its
// metres are off by some parts in a thousand.
type origin struct{ latitude, longitude, altitude float64 }

func (o origin) toLocal(latitude, longitude, altitude float64) r3.Vec {
	sin0, cos0 := math.Sincos(o.latitude * radians)
	sin, cos := math.Sincos(latitude * radians)
	sinEast, cosEast := math.Sincos((longitude - o.longitude) * radians)
	level := r3.Vec{X: cos * sinEast, Y: cos0*sin - sin0*cos*cosEast}
	if sinArc := airframe.Length(level); sinArc > 0 {
		level = r3.Scale(earthRadius*math.Atan2(sinArc, sin0*sin+cos0*cos*cosEast)/sinArc, level)
	}
	return r3.Vec{X: level.X, Y: level.Y, Z: altitude - o.altitude}
}

func (o origin) toGlobal(local r3.Vec) (latitude, longitude, altitude float64) {
	sin0, cos0 := math.Sincos(o.latitude * radians)
	sinArc, cosArc := math.Sincos(math.Hypot(local.X, local.Y) / earthRadius)
	east, north := math.Sincos(math.Atan2(local.X, local.Y))
	latitude = math.Asin(sin0*cosArc+cos0*sinArc*north) / radians
	longitude = o.longitude + math.Atan2(sinArc*east, cos0*cosArc-sin0*sinArc*north)/radians
	return latitude, math.Remainder(longitude, 360), o.altitude + local.Z
}

// estimator stands in for a navigation filter.
type estimator struct {
	estimate
	origin origin

	world                        airframe.World
	random                       *rand.Rand
	position, velocity, attitude airframe.Wander // errors
	integrated                   r3.Vec          // the accelerometer's error, as it shows in the velocity
	groundYawError               float64         // the compass is disturbed until the vehicle has climbed
	unaided                      time.Duration
	drift                        airframe.State // of position and velocity, while unaided
}

func newEstimator(world airframe.World, seed uint64) *estimator {
	random := airframe.Random(seed, airframe.EstimatorStream)
	e := &estimator{
		world: world, random: random, groundYawError: 0.03,
		position: airframe.Wander{Std: r3.Vec{X: 0.05, Y: 0.05, Z: 0.05}, Time: 1},
		velocity: airframe.Wander{Std: r3.Vec{X: 0.055, Y: 0.055, Z: 0.03}, Time: 0.9},
		attitude: airframe.Wander{Std: r3.Vec{X: 0.005, Y: 0.005, Z: 0.02}, Time: 4},
	}
	// The vehicle may have been carried since the estimator started.
	offset := airframe.Times(airframe.Noise(random, 1), r3.Vec{X: 3, Y: 3, Z: 0.5})
	latitude, longitude := world.Place.Global(offset)
	e.origin = origin{latitude, longitude, airframe.Altitude + offset.Z}
	e.update(0)
	return e
}

func (e *estimator) update(now time.Duration) {
	truth, sensors := e.world.Vehicle, e.world.Sensors
	e.position.Advance(e.random)
	e.velocity.Advance(e.random)
	e.attitude.Advance(e.random)
	e.deadReckon(sensors.GPSLost)
	if e.groundYawError != 0 && truth.Position.Z > yawResetHeight {
		e.groundYawError = 0
		e.resets++
	}

	position := r3.Add(r3.Add(truth.Position, sensors.GPSDrift()), r3.Add(e.position.Value(), e.drift.Position))
	latitude, longitude := e.world.Place.Global(position)
	e.time = now
	e.Position = e.origin.toLocal(latitude, longitude, airframe.Altitude+position.Z)
	e.Rates, e.specificForce = sensors.Gyro(), sensors.Accelerometer()
	shaking := truth.Attitude.ToWorld(r3.Sub(e.specificForce, truth.SpecificForce))
	e.integrated = airframe.AddScaled(e.integrated, airframe.Dt, airframe.AddScaled(shaking, -1/correctionTime, e.integrated))
	e.Velocity = r3.Add(r3.Add(truth.Velocity, e.integrated), r3.Add(e.velocity.Value(), e.drift.Velocity))
	e.Attitude = airframe.Turn(airframe.AddScaled(e.attitude.Value(), e.groundYawError, airframe.Up)).Then(truth.Attitude)
}

// deadReckon lets the error in tilt build up into errors of velocity and position.
func (e *estimator) deadReckon(lost bool) {
	if !lost {
		e.unaided, e.drift = 0, airframe.State{}
		return
	}
	e.unaided += airframe.Step
	if e.claimsPosition() {
		leak := r3.Cross(e.attitude.Value(), e.Attitude.ToWorld(e.specificForce))
		e.drift.Velocity = airframe.AddScaled(e.drift.Velocity, airframe.Dt, airframe.Level(leak))
		e.drift.Position = airframe.AddScaled(e.drift.Position, airframe.Dt, e.drift.Velocity)
	}
}

// moveOrigin resets the local position, and returns its jump.
func (e *estimator) moveOrigin(to origin) r3.Vec {
	moved := to.toLocal(e.origin.toGlobal(e.Position))
	jump := r3.Sub(moved, e.Position)
	e.origin, e.Position = to, moved
	e.resets++
	return jump
}

// headingAligned reports whether the heading has had its reset in flight.
func (e *estimator) headingAligned() bool { return e.groundYawError == 0 }

func (e *estimator) hasPosition() bool { return e.claimsPosition() && e.unaided < trustTimeout }

func (e *estimator) claimsPosition() bool {
	return e.time >= alignmentTime && e.unaided < deadReckoningTimeout
}

func (e *estimator) flags() common.ESTIMATOR_STATUS_FLAGS {
	flags := common.ESTIMATOR_ATTITUDE | common.ESTIMATOR_VELOCITY_VERT | common.ESTIMATOR_POS_VERT_ABS
	if !e.claimsPosition() {
		return flags | common.ESTIMATOR_CONST_POS_MODE
	}
	flags |= common.ESTIMATOR_VELOCITY_HORIZ | common.ESTIMATOR_POS_HORIZ_REL | common.ESTIMATOR_POS_HORIZ_ABS
	flags |= common.ESTIMATOR_PRED_POS_HORIZ_REL | common.ESTIMATOR_PRED_POS_HORIZ_ABS
	if e.world.Vehicle.OnGround() {
		flags |= common.ESTIMATOR_CONST_POS_MODE
	}
	return flags
}
