// Package robot reads robot files: the wheels, encoders, driver and pins of a
// differential-drive robot.
package robot

import "math"

// The index of each wheel in a pair.
const (
	Left = iota
	Right
)

// SideNames are the wheels' keys in a robot file.
var SideNames = [2]string{"left", "right"}

// Config is a checked robot file with its defaults filled in. Units are SI.
type Config struct {
	Name     string
	Rate     float64    // ticks a second
	Radius   [2]float64 // of each wheel
	Track    float64    // between the wheels' points of contact
	Motors   Motors
	Encoders Encoders
	Pose     Pose
	Safety   Safety
	Team     Team
}

// MetresPerCount is how far a wheel's rim moves in one count of its encoder.
func (c *Config) MetresPerCount(side int) float64 {
	return 2 * math.Pi * c.Radius[side] / c.Encoders.CountsPerTurn
}

// Driver names what makes the motors' pulses.
type Driver string

// The drivers.
const (
	HBridge Driver = "h-bridge" // the board's own PWM and pins
	PCA9685 Driver = "pca9685"
	Custom  Driver = "custom" // supplied from Go
)

// Motors describes both motors and their driver.
type Motors struct {
	Driver       Driver
	TopSpeed     float64 // of the rim, at full duty
	DeadBand     float64 // the largest duty that turns nothing
	Lag          float64 // the time constant of the speed
	Acceleration float64 // the most that a rim is asked for
	Frequency    float64 // of the pulses
	Enable       string  // a pin, or empty

	Bridges [2]Bridge // with HBridge

	Bus      int // with PCA9685, as are the next two
	Address  uint16
	Channels [2]Channels
}

// Bridge wires one motor to the board.
type Bridge struct {
	Chip              string
	Channel           int
	Forward, Backward string // pins; Backward may be empty
	Reversed          bool
}

// NoChannel marks an input that a bridge lacks.
const NoChannel = -1

// Channels wires one motor to a PCA9685. PWM or Backward may be NoChannel.
type Channels struct {
	PWM, Forward, Backward int
	Reversed               bool
}

// Encoders describes both encoders.
type Encoders struct {
	CountsPerTurn float64 // of the wheel, counting every edge of both lines
	ReadLatency   float64 // the longest that the reader of edges waits for a core
	Pins          [2]EncoderPins
}

// EncoderPins wires one encoder. They are empty if it is supplied from Go.
type EncoderPins struct {
	A, B     string
	Reversed bool
}

// Pose describes the outside source of the pose.
type Pose struct {
	Link       string // empty if there is none
	SystemID   int    // of the sender; 0 for the first that is heard
	Latency    float64
	Std        float64 // of the position, on each axis
	HeadingStd float64
	MaxJump    float64 // a pose farther than this from the estimate is not believed
	Timeout    float64
}

// Safety holds the pins and the limits that stop the robot.
type Safety struct {
	EmergencyStop string // a pin, or empty
	Heartbeat     string // a pin, or empty
	StallTimeout  float64
	TickTimeout   float64
	TubeMargin    float64 // the tube's radius is this plus TubeSigmas standard deviations
	TubeSigmas    float64
}

// Team says where the robots of a formation find each other.
type Team struct {
	Addresses    []string // HOST:PORT, by agent
	Listen       string   // HOST:PORT; empty to follow from the agent's own address
	Timeout      float64  // of a needed neighbour's state
	StartTimeout float64
}

// Defaults is a robot with every optional figure set, and nothing else.
func Defaults() Config {
	return Config{
		Name:     "robot",
		Rate:     50,
		Motors:   Motors{DeadBand: 0.1, Lag: 0.08, Acceleration: 3, Bus: 1, Address: 0x40},
		Encoders: Encoders{ReadLatency: 0.005},
		Pose:     Pose{Latency: 0.02, Std: 0.005, HeadingStd: 0.02, MaxJump: 0.3, Timeout: 0.3},
		Safety:   Safety{StallTimeout: 0.3, TickTimeout: 0.2, TubeMargin: 0.15, TubeSigmas: 5},
		Team:     Team{Timeout: 0.3, StartTimeout: 120},
	}
}
