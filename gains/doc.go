// Package gains holds the gain table: what synthesis writes on a workstation
// and what a vehicle evaluates on each tick. It needs only the standard library.
//
// A table is a feedback law about a nominal path,
//
//	u = clamp(nominalInput[t] + gain[t] * (B(x) - B(nominalState[t])))
//
// where the basis B is the state followed by any nonlinear features.
// Units are SI. The world is east, north, up; the body is forward, left, up.
//
// Read one with [Load], and evaluate it through [Table.Policy].
package gains
