package airframe

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/spatial/r3"
)

// Stream names one use of a run's seed, so that each draws the same numbers
// whatever the others do.
type Stream uint64

// The streams.
const (
	VehicleStream Stream = iota
	WindStream
	EngagedWindStream
	SensorStream
	DriftStream
	EstimatorStream
	LinkStream
	HeadingStream
)

// Random is the source for one stream of a seed.
func Random(seed uint64, stream Stream) *rand.Rand {
	// Neighbouring seeds would otherwise start from neighbouring states.
	mix := rand.New(rand.NewPCG(seed, 0x9E3779B97F4A7C15*(uint64(stream)+1)))
	return rand.New(rand.NewPCG(mix.Uint64(), mix.Uint64()))
}

// Noise draws a vector of independent Gaussians.
func Noise(random *rand.Rand, std float64) r3.Vec {
	return r3.Scale(std, r3.Vec{X: random.NormFloat64(), Y: random.NormFloat64(), Z: random.NormFloat64()})
}

// Wander is an error that changes slowly and smoothly: white noise through two
// equal first-order lags. It starts at zero.
type Wander struct {
	Std  r3.Vec  // once it has settled
	Time float64 // s, of each lag

	first, second r3.Vec
}

// Advance moves the error on by one Step.
func (w *Wander) Advance(random *rand.Rand) {
	step := Dt / w.Time
	w.second = AddScaled(w.second, step, r3.Sub(w.first, w.second))
	w.first = r3.Add(r3.Scale(1-step, w.first), Noise(random, 2*math.Sqrt(step)))
}

// Value is the present error.
func (w *Wander) Value() r3.Vec { return Times(w.Std, w.second) }

// The errors of the sensors, as standard deviations of one sample.
const (
	gyroNoise, gyroVibration, gyroBias    = 0.003, 0.03, 0.002 // rad/s; vibration is at full throttle
	accelNoise, accelVibration, accelBias = 0.03, 0.8, 0.03    // m/s^2
	magnetometerNoise                     = 0.004              // gauss
	barometerNoise                        = 0.1                // m
	gpsNoise, gpsSpeedNoise               = 0.05, 0.05         // m and m/s, besides the drift
	gpsDriftTime                          = 30.0               // s
)

// Sensors reads a vehicle as its instruments would.
type Sensors struct {
	// GPSLost is set when the receiver has no fix.
	GPSLost bool

	vehicle             *Vehicle
	random, driftRandom *rand.Rand
	gyroBias, accelBias r3.Vec
	drift               Wander
}

// NewSensors fits instruments to a vehicle. From where it was at power-on, the
// satellite fix drifts by a standard deviation of gpsDrift metres on each axis.
func NewSensors(vehicle *Vehicle, gpsDrift float64, seed uint64) *Sensors {
	random := Random(seed, SensorStream)
	return &Sensors{
		vehicle: vehicle, random: random, driftRandom: Random(seed, DriftStream),
		gyroBias: Noise(random, gyroBias), accelBias: Noise(random, accelBias),
		drift: Wander{Std: r3.Vec{X: gpsDrift, Y: gpsDrift, Z: gpsDrift}, Time: gpsDriftTime},
	}
}

// Advance moves the slow errors on by one Step.
func (s *Sensors) Advance() { s.drift.Advance(s.driftRandom) }

// Gyro is the body rates, in rad/s.
func (s *Sensors) Gyro() r3.Vec {
	noise := Noise(s.random, gyroNoise+gyroVibration*s.vehicle.Throttle())
	return r3.Add(r3.Add(s.vehicle.Rates, s.gyroBias), noise)
}

// Accelerometer is the specific force in the body, in m/s^2.
func (s *Sensors) Accelerometer() r3.Vec {
	noise := Noise(s.random, accelNoise+accelVibration*s.vehicle.Throttle())
	return r3.Add(r3.Add(s.vehicle.SpecificForce, s.accelBias), noise)
}

// Magnetometer is a field of the world as seen in the body, in gauss.
func (s *Sensors) Magnetometer(field r3.Vec) r3.Vec {
	return r3.Add(s.vehicle.Attitude.ToBody(field), Noise(s.random, magnetometerNoise))
}

// Barometer is the height above the take-off point, in metres.
func (s *Sensors) Barometer() float64 {
	return s.vehicle.Position.Z + barometerNoise*s.random.NormFloat64()
}

// GPS is a satellite fix.
func (s *Sensors) GPS() (position, velocity r3.Vec) {
	position = r3.Add(r3.Add(s.vehicle.Position, s.GPSDrift()), Noise(s.random, gpsNoise))
	return position, r3.Add(s.vehicle.Velocity, Noise(s.random, gpsSpeedNoise))
}

// GPSDrift is the slow part of the fix's error, which no estimator can remove.
func (s *Sensors) GPSDrift() r3.Vec { return s.drift.Value() }
