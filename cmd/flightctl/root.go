package main

import "github.com/spf13/cobra"

func rootCommand(out *output) *cobra.Command {
	root := &cobra.Command{
		Use:           "flightctl",
		Short:         "Synthesize stochastic optimal controllers, test them, and fly or drive them",
		Example:       "  flightctl init quadcopter\n  flightctl hil quadcopter.yaml",
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.PersistentFlags().BoolVar(&out.json, "json", false, "print the result as one JSON object")

	// On the workstation.
	root.AddCommand(synthCommand(out), evalCommand(out))
	root.AddCommand(inspectCommand(out), exportCommand(out), studyCommand(out))

	// In simulation and in the air.
	root.AddCommand(hilCommand(out))
	root.AddCommand(checkCommand(out), flyCommand(out), benchCommand(out))

	// On the ground.
	root.AddCommand(driveCommand(out))

	// To and from the vehicle.
	root.AddCommand(reportCommand(out))
	root.AddCommand(flashCommand(out), rollbackCommand(out), flashedCommand(out))
	root.AddCommand(keyCommand(out), signCommand(out), receiveCommand(out))

	// Starting out.
	root.AddCommand(identifyCommand(out))
	root.AddCommand(initCommand(out), schemaCommand(out))
	root.AddCommand(completionCommand(out))
	addVersion(root, out)

	return root
}
