package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/pflag"

	"flightctl/internal/campaign"
)

// simulatedRadiusError is how far off one wheel of a simulated robot is, unless told.
const simulatedRadiusError = 0.05

// addGroundFlags adds the flags of hil that only a unicycle has, and returns them.
func addGroundFlags(to *pflag.FlagSet, order *campaign.GroundOrder) *pflag.FlagSet {
	flags := pflag.NewFlagSet("unicycle", pflag.ContinueOnError)
	flags.StringVar(&order.Robot, "robot", "", "simulate the robot in this `file` (default one sized to the table)")
	flags.BoolVar(&order.OdometryOnly, "odometry-only", false, "give the robots no outside pose")
	flags.Float64Var(&order.RadiusError, "radius-error", simulatedRadiusError, "how far off one wheel's radius is, as a fraction")
	flags.Float64Var(&order.Loss, "team-loss", 0.1, "the fraction of datagrams between robots that are lost")
	flags.Float64Var(&order.Delay, "team-delay", 0.04, "the `seconds` that a datagram takes between robots")
	to.AddFlagSet(flags)
	return flags
}

// printRobotWarnings repeats what drive would say at the start of the first robot.
func printRobotWarnings(w io.Writer, flights []campaign.Flight) {
	if len(flights) == 0 || flights[0].Air != nil {
		return
	}
	for _, event := range flights[0].Events {
		if warning, ok := strings.CutPrefix(strings.TrimPrefix(event.Text, "agent 1: "), "warning: "); ok {
			fmt.Fprintf(w, "Warning: %s.\n", warning)
		}
	}
}

func printEdges(w io.Writer, flights []campaign.Flight) {
	printRobotWarnings(w, flights)
	worst := 0.0
	for i := range flights {
		worst = max(worst, flights[i].EdgeRMS)
	}
	if worst > 0 {
		fmt.Fprintf(w, "The formation's worst edge was %.3f m RMS from its offset.\n", worst)
	}
}
