// Command commands prints a table's commands for a fixed sweep of states, as JSON.
package main

import (
	"encoding/json"
	"log"
	"os"

	"flightctl/gains"
	"flightctl/gains/testdata/commands/sweep"
)

func main() {
	table, err := gains.Load(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	commands, err := sweep.Commands(table)
	if err != nil {
		log.Fatal(err)
	}
	if err := json.NewEncoder(os.Stdout).Encode(commands); err != nil {
		log.Fatal(err)
	}
}
