package bridge

import (
	"math"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/hil/internal/airframe"
	"flightctl/hil/internal/wire"
)

const (
	compassPeriod   = 20 * time.Millisecond
	barometerPeriod = 20 * time.Millisecond
	gpsPeriod       = 100 * time.Millisecond

	// The groups of HIL_SENSOR's fields_updated.
	imuFields, compassFields, barometerFields = 0x3F, 0x1C0, 0x1A00

	// PX4 stores IMU samples in 16 bits and lets them wrap.
	accelerometerRange = 150.0 // m/s^2
	gyroRange          = 34.0  // rad/s
)

// defaultField is the Earth's magnetic field at airframe.DefaultOrigin, in gauss.
var defaultField = wire.FromNED(0.217, 0.013, 0.430)

// instruments turns a world into PX4's sensor messages.
type instruments struct {
	airframe.World
	// ownCompass is set where we know the magnetic field. Elsewhere PX4 makes
	// the readings from its model of the Earth's field and our true attitude.
	ownCompass bool
	buffer     []byte
}

func newInstruments(world airframe.World) instruments {
	return instruments{World: world, ownCompass: world.Place.Origin == airframe.DefaultOrigin}
}

// read returns one step's frames. HIL_SENSOR comes last, as it starts PX4's cycle.
func (in *instruments) read(clock time.Duration, encoder *wire.Encoder) []byte {
	in.buffer = in.buffer[:0]
	if clock%gpsPeriod == 0 {
		in.buffer = append(in.buffer, encoder.Encode(in.gps())...)
	}
	if !in.ownCompass {
		in.buffer = append(in.buffer, encoder.Encode(in.truth(clock))...)
	}
	in.buffer = append(in.buffer, encoder.Encode(in.sensor(clock))...)
	return in.buffer
}

func (in *instruments) sensor(clock time.Duration) *common.MessageHilSensor {
	m := &common.MessageHilSensor{TimeUsec: uint64(clock.Microseconds()), FieldsUpdated: imuFields, Temperature: 20}
	m.Xacc, m.Yacc, m.Zacc = wire.FRD(airframe.Shorten(in.Sensors.Accelerometer(), accelerometerRange))
	m.Xgyro, m.Ygyro, m.Zgyro = wire.FRD(airframe.Shorten(in.Sensors.Gyro(), gyroRange))
	if in.ownCompass && clock%compassPeriod == 0 {
		m.FieldsUpdated |= compassFields
		m.Xmag, m.Ymag, m.Zmag = wire.FRD(in.Sensors.Magnetometer(defaultField))
	}
	if clock%barometerPeriod == 0 {
		m.FieldsUpdated |= barometerFields
		altitude := airframe.Altitude + in.Sensors.Barometer()
		m.PressureAlt, m.AbsPressure = float32(altitude), float32(standardPressure(altitude))
	}
	return m
}

// standardPressure is that of the standard atmosphere, in hPa.
func standardPressure(altitude float64) float64 {
	return 1013.25 * math.Pow(1-0.0065*altitude/288.15, 5.25588)
}

func (in *instruments) gps() *common.MessageHilGps {
	position, velocity := in.Sensors.GPS()
	if in.Sensors.GPSLost {
		return &common.MessageHilGps{Eph: math.MaxUint16, Epv: math.MaxUint16, Cog: math.MaxUint16}
	}
	latitude, longitude := in.Place.Global(position)
	north, east, down := wire.NED(velocity)
	return &common.MessageHilGps{
		FixType: uint8(common.GPS_FIX_TYPE_3D_FIX), SatellitesVisible: 14,
		Lat: wire.Degrees7(latitude), Lon: wire.Degrees7(longitude), Alt: wire.Millimetres(airframe.Altitude + position.Z),
		Eph: 70, Epv: 100, // PX4 reads these as centimetres
		Vel: uint16(wire.Centi(float32(airframe.Length(airframe.Level(velocity))))),
		Vn:  wire.Centi(north), Ve: wire.Centi(east), Vd: wire.Centi(down), Cog: math.MaxUint16,
	}
}

// truth feeds PX4's simulated compass. Its estimator never sees it.
func (in *instruments) truth(clock time.Duration) *common.MessageHilStateQuaternion {
	latitude, longitude := in.Place.Global(r3.Vec{})
	return &common.MessageHilStateQuaternion{
		TimeUsec: uint64(clock.Microseconds()), AttitudeQuaternion: wire.Quaternion(in.Vehicle.Attitude),
		Lat: wire.Degrees7(latitude), Lon: wire.Degrees7(longitude), Alt: wire.Millimetres(airframe.Altitude),
	}
}
