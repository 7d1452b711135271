package px4

import "fmt"

// Mode is a flight mode, packed as in a heartbeat. 0 stands for unknown.
type Mode uint32

const (
	mainShift, subShift = 16, 24
	auto                = 4 << mainShift
)

// The modes that have a name here.
const (
	Manual      Mode = 1 << mainShift
	Altitude    Mode = 2 << mainShift
	Position    Mode = 3 << mainShift
	Acro        Mode = 5 << mainShift
	Offboard    Mode = 6 << mainShift
	Stabilized  Mode = 7 << mainShift
	Termination Mode = 10 << mainShift
	Takeoff     Mode = auto | 2<<subShift
	Hold        Mode = auto | 3<<subShift
	Mission     Mode = auto | 4<<subShift
	Return      Mode = auto | 5<<subShift
	Land        Mode = auto | 6<<subShift
)

var modeNames = map[Mode]string{
	0: "unknown", Manual: "Manual", Altitude: "Altitude", Position: "Position", Acro: "Acro", Offboard: "Offboard",
	Stabilized: "Stabilized", Termination: "Termination", Takeoff: "Takeoff", Hold: "Hold", Mission: "Mission",
	Return: "Return", Land: "Land",
}

func (m Mode) String() string {
	if name, ok := modeNames[m]; ok {
		return name
	}
	return fmt.Sprintf("mode %d.%d", m.main(), m.sub())
}

func (m Mode) main() uint8 { return uint8(m >> mainShift) }

func (m Mode) sub() uint8 { return uint8(m >> subShift) }
