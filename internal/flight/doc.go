// Package flight flies a gain table on a PX4 quadcopter.
//
// A [Session] is the whole flight as a state machine:
//
//	Connect, Preflight   find the vehicle and check it
//	Takeoff, Transit     PX4 climbs and goes to the table's start
//	Settle               PX4 hovers while the wind and the thrust are estimated
//	Engage, Track        the table commands body rates and thrust
//	HandBack, Land       PX4 has the vehicle again
//
// Phases only move forward. Any fault leads to HandBack, which therefore
// latches. A session has no goroutine and reads no clock, so a simulation steps
// the same code that flies, at any speed.
package flight
