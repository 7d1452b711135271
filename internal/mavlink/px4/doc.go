// Package px4 speaks to a PX4 autopilot as its companion computer: telemetry,
// commands, parameters and setpoints.
//
// A [Client] has no goroutine and reads no clock. Its caller hands it the bytes
// and the time, so a simulation can step it. North-east-down and
// forward-right-down end here: all that the package returns or takes is
// east-north-up and forward-left-up.
package px4
