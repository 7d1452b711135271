package campaign

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"flightctl/gains"
)

// Trial is the order for one run.
type Trial struct {
	Table  *gains.Table
	Site   *gains.Site // the true site, which the runtime is told too; never nil
	Seed   uint64
	Faults []Fault

	// Logs is the path, without an extension, that the run's files start with.
	// If it is empty, the run leaves no file.
	Logs string
}

// Simulator makes one run. A run that goes badly is a result; an error means
// that the simulation itself failed. Several runs may be under way at once.
type Simulator func(ctx context.Context, trial Trial) (Flight, error)

// Fault is a failure to inject.
type Fault struct {
	Name string  `json:"name"`
	At   float64 `json:"at"` // seconds after the table engages
}

func (f Fault) String() string { return f.Name + "@" + strconv.FormatFloat(f.At, 'g', -1, 64) }

// ParseFault reads NAME@SECONDS, for a vehicle that knows the given names and a
// table of the given duration.
func ParseFault(text string, known []string, duration float64) (Fault, error) {
	name, at, found := strings.Cut(text, "@")
	name = strings.ToLower(strings.TrimSpace(name))
	if !slices.Contains(known, name) {
		return Fault{}, fmt.Errorf("there is no fault %q for this vehicle: choose from %s", name, strings.Join(known, ", "))
	}
	seconds, err := strconv.ParseFloat(strings.TrimSuffix(strings.TrimSpace(at), "s"), 64)
	if !found || err != nil || math.IsNaN(seconds) || seconds < 0 {
		return Fault{}, fmt.Errorf("the fault %q needs a time, in seconds after the table engages: write it as %s@%g",
			text, name, math.Floor(duration/2))
	}
	if seconds >= duration {
		return Fault{}, fmt.Errorf("the fault %q would never strike: the table ends after %g s", text, duration)
	}
	return Fault{Name: name, At: seconds}, nil
}
