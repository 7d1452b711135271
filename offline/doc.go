// Package offline synthesizes gain tables and evaluates them by Monte Carlo.
//
// Read a scenario with [LoadScenario], solve it with [Synthesize], and try the
// table with [Evaluate]. [NewScenario] takes a model of your own;
// [Scenario.AddConstraint] and [Scenario.AddFeature] extend any scenario.
package offline
