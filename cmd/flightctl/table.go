package main

import (
	"os"

	"flightctl/gains"
	"flightctl/internal/store"
)

// openTable reads the table that a command was given: a file, or the current
// table of a flashed folder.
func openTable(path string) (*gains.Table, error) {
	if !isFolder(path) {
		table, err := gains.Load(path)
		return table, badInput(err)
	}
	current, err := store.Store(path).Current()
	if err != nil {
		return nil, badInput(err)
	}
	return current.Table, nil
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}
