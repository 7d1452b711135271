package main

import "flightctl/gains"

// openTable reads the table that a command was given.
func openTable(path string) (*gains.Table, error) {
	table, err := gains.Load(path)
	return table, badInput(err)
}
