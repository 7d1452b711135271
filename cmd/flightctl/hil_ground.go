package main

import (
	"fmt"
	"io"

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

func printEdges(w io.Writer, flights []campaign.Flight) {
	worst := 0.0
	for i := range flights {
		worst = max(worst, flights[i].EdgeRMS)
	}
	if worst > 0 {
		fmt.Fprintf(w, "The formation's worst edge was %.3f m RMS from its offset.\n", worst)
	}
}
