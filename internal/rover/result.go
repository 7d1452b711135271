package rover

// Outcome says how a run ended.
type Outcome string

// The outcomes.
const (
	Completed Outcome = "completed" // the table ran to its end
	Aborted   Outcome = "aborted"   // it ended early
	Refused   Outcome = "refused"   // it never began
)

// Cause is the kind of thing that stopped the motors.
type Cause string

// The causes.
const (
	EndOfTable    Cause = "end"
	Interrupted   Cause = "interrupted"
	Panicked      Cause = "panic"
	Stalled       Cause = "stall"
	StalePose     Cause = "stale-pose"
	EmergencyStop Cause = "emergency-stop"
	LeftTube      Cause = "tube"
	MissedEdges   Cause = "missed-edges"
	MissedTicks   Cause = "missed-ticks"
	HardwareError Cause = "hardware"
	TeamStopped   Cause = "team"
	SilentPeer    Cause = "silent-neighbour"
)

// Result is a run as the robot itself saw it.
type Result struct {
	Outcome     Outcome `json:"outcome"`
	Cause       Cause   `json:"cause"`
	Reason      string  `json:"reason"`  // empty when completed
	Agent       int     `json:"agent"`   // from 1
	Seconds     float64 `json:"seconds"` // of the table that were driven
	Pose        Pose    `json:"pose"`    // when the motors stopped
	GoalError   float64 `json:"goal_error"`
	TrackingRMS float64 `json:"tracking_rms"`
	MissedEdges int64   `json:"missed_edges"`
}

// Sample is what one tick saw and did.
type Sample struct {
	Now     float64 // on the robot's clock
	Time    float64 // in the table; 0 or less before it starts
	Driving bool    // the table is in control
	Period  float64 // since the last tick

	Pose, Nominal Pose
	Error, Tube   float64    // the distance from the nominal, and its limit
	Command       [2]float64 // speed and turn rate
	Target, Speed [2]float64 // of each rim: wanted, and measured
	Duty          [2]float64
	Scale         [2]float64 // each wheel's true travel for a metre of measured travel
	PoseAge       float64    // of the last outside pose that was believed
	Missed        int64
}
