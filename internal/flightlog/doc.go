// Package flightlog writes and reads the record of a flight or a drive.
//
// A run leaves files with one base name: BASE.csv, BASE.gains (a copy of its
// table) and, for a flight, BASE.tlog. Writing never waits for the disk, and a
// file cut short by a kill or a full disk is readable up to the cut.
//
// The CSV has one header line and no comments, so that PlotJuggler opens it.
// Its columns are time (s), phase (text), the run's numeric columns, events
// (text) and log_version. A value that is not known is an empty cell.
package flightlog
