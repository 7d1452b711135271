package wire

import (
	"fmt"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
)

// Mode is a flight mode of PX4, as HEARTBEAT's custom_mode holds it.
type Mode uint32

// The modes that the simulations know.
const (
	Manual      Mode = 1 << 16
	Altitude    Mode = 2 << 16
	Position    Mode = 3 << 16
	Acro        Mode = 5 << 16
	Offboard    Mode = 6 << 16
	Stabilized  Mode = 7 << 16
	Termination Mode = 10 << 16

	Auto    Mode = 4 << 16
	Takeoff      = Auto | 2<<24
	Hold         = Auto | 3<<24
	Mission      = Auto | 4<<24
	Return       = Auto | 5<<24
	Land         = Auto | 6<<24
)

var modeNames = map[Mode]string{
	Manual: "manual", Altitude: "altitude", Position: "position", Acro: "acro", Offboard: "offboard",
	Stabilized: "stabilized", Termination: "termination", Takeoff: "takeoff", Hold: "hold",
	Mission: "mission", Return: "return", Land: "land",
}

// Known reports whether the mode is one of the above.
func (m Mode) Known() bool { return modeNames[m] != "" }

// Parts are the main mode and the submode, as MAV_CMD_DO_SET_MODE takes them.
func (m Mode) Parts() (main, sub float32) { return float32(m >> 16 & 0xFF), float32(m >> 24) }

func (m Mode) String() string {
	if m.Known() {
		return modeNames[m]
	}
	main, sub := m.Parts()
	return fmt.Sprintf("mode %g.%g", main, sub)
}

// SetMode is the command that asks an autopilot for a mode.
func SetMode(to Address, mode Mode) *common.MessageCommandLong {
	main, sub := mode.Parts()
	return &common.MessageCommandLong{
		TargetSystem: to.System, TargetComponent: to.Component,
		Command: common.MAV_CMD_DO_SET_MODE, Param1: 1, Param2: main, Param3: sub,
	}
}
