package gains

import "math"

// Kind names a family of vehicles.
type Kind string

// The kinds of vehicle.
const (
	Unicycle   Kind = "unicycle"
	Quadcopter Kind = "quadcopter"
	Custom     Kind = "custom" // a model supplied through the Go API
)

// AutopilotPX4 marks a quadcopter table that is made to be flown through PX4.
const AutopilotPX4 = "px4"

// Gravity is the acceleration that every model assumes, in m/s^2.
const Gravity = 9.81

// Vehicle holds the figures that a table was made for.
//
// On a quadcopter, body axis i feels the force
//
//	-(AirDensity/2 * Drag[i] * |v| + LinearDrag[i]) * v[i]
//
// where v is the velocity through the air, in the body frame.
type Vehicle struct {
	Kind       Kind       `json:"kind"`
	Autopilot  string     `json:"autopilot,omitempty"`   // AutopilotPX4, or empty for the paper's model
	Radius     float64    `json:"radius,omitempty"`      // m
	Mass       float64    `json:"mass,omitempty"`        // kg
	Drag       [3]float64 `json:"drag,omitzero"`         // m^2
	LinearDrag [3]float64 `json:"linear_drag,omitzero"`  // N per m/s
	AirDensity float64    `json:"air_density,omitempty"` // kg/m^3

	// HoverThrust is the autopilot's thrust, from 0 to 1, in a hover in still
	// air. It is 0 when the scenario does not say.
	HoverThrust float64 `json:"hover_thrust,omitempty"`
	RateLag     float64 `json:"rate_lag,omitempty"`     // s: roll and pitch rate behind their command
	YawRateLag  float64 `json:"yaw_rate_lag,omitempty"` // s
	ThrustLag   float64 `json:"thrust_lag,omitempty"`   // s
	Delay       float64 `json:"delay,omitempty"`        // s: from sampling a state to acting on it

	// PositionError is the standard deviation, on each axis, of the error in
	// the autopilot's estimate of position, in metres.
	PositionError float64 `json:"position_error,omitempty"`
}

// Wind is the forecast that a table was made for.
type Wind struct {
	Mean     [3]float64 `json:"mean,omitzero"`       // m/s, the way the air moves
	MeanStd  float64    `json:"mean_std,omitempty"`  // m/s: how far the forecast may be off, on each level axis
	GustStd  float64    `json:"gust_std,omitempty"`  // m/s on each level axis; vertical gusts are half as strong
	GustTime float64    `json:"gust_time,omitempty"` // s: how long a gust lasts
}

// Unbounded stands for the open end of a [Bound], with either sign.
const Unbounded = math.MaxFloat64

// Bound limits one state or input of every agent.
type Bound struct {
	Name string  `json:"name"` // without an agent's number
	Min  float64 `json:"min"`
	Max  float64 `json:"max"`
}

// Limits are what the plan keeps within.
type Limits struct {
	Tilt   float64 `json:"tilt,omitempty"`  // rad from upright; 0 for no limit
	Speed  float64 `json:"speed,omitempty"` // m/s of a quadcopter over the ground; 0 for no limit
	States []Bound `json:"states,omitempty"`
	Inputs []Bound `json:"inputs,omitempty"`
}

// State is the range of the named state. Heights are the range of "z".
func (l *Limits) State(name string) (lo, hi float64) { return findBound(l.States, name) }

// Input is the range of the named input.
func (l *Limits) Input(name string) (lo, hi float64) { return findBound(l.Inputs, name) }

func findBound(bounds []Bound, name string) (lo, hi float64) {
	for _, b := range bounds {
		if b.Name == name {
			return b.Min, b.Max
		}
	}
	return -Unbounded, Unbounded
}

// Where each group starts in the state of a table made for PX4.
const (
	FieldPosition = 0  // east, north, up from the site's origin, m
	FieldVelocity = 3  // over the ground, in the world frame, m/s
	FieldAttitude = 6  // roll, pitch, yaw: body to world is Rz(yaw) Ry(pitch) Rx(roll)
	FieldRates    = 9  // measured body rates, rad/s
	FieldThrust   = 12 // N: the fourth FieldCommand through a first-order lag of ThrustLag
	FieldWind     = 13 // the present wind, gusts included, in the world frame, m/s
	FieldCommand  = 16 // the four inputs as sent, through a first-order lag of Delay
	FieldStates   = 20
)

// StateNames lists the states of one agent, or nothing for a custom model.
// In a team, each name is followed by "_" and its agent's number from 1.
func (v *Vehicle) StateNames() []string {
	switch {
	case v.Kind == Unicycle:
		return []string{"x", "y", "heading"}
	case v.Kind != Quadcopter:
		return nil
	case v.Autopilot == "":
		return []string{
			"x", "y", "z", "air_u", "air_v", "air_w", "roll", "pitch", "yaw", "wind_x", "wind_y", "wind_z",
		}
	}
	return []string{
		"x", "y", "z", "vx", "vy", "vz", "roll", "pitch", "yaw", "p", "q", "r", "force",
		"wind_x", "wind_y", "wind_z", "sent_roll_rate", "sent_pitch_rate", "sent_yaw_rate", "sent_thrust",
	}
}

// InputNames lists the inputs of one agent, or nothing for a custom model.
// A quadcopter's are body rates in rad/s and the thrust in newtons.
func (v *Vehicle) InputNames() []string {
	switch v.Kind {
	case Unicycle:
		return []string{"speed", "turn_rate"}
	case Quadcopter:
		return []string{"roll_rate", "pitch_rate", "yaw_rate", "thrust"}
	default:
		return nil
	}
}
