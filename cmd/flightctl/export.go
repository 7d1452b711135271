package main

import (
	"encoding/json"

	"github.com/spf13/cobra"
)

func exportCommand(out *output) *cobra.Command {
	return &cobra.Command{
		Use:     "export TABLE",
		Short:   "Print a table as JSON, in absolute coordinates",
		Example: "  flightctl export field-wind.gains > field-wind.json",
		Args:    cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			table, err := openTable(args[0])
			if err != nil {
				return err
			}
			return json.NewEncoder(out.stdout).Encode(table.Export())
		},
	}
}
