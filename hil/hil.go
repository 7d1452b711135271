// Package hil tests the on-board runtime against simulated vehicles.
//
// A quadcopter flies on a built-in autopilot or on PX4 SITL, and unicycles
// drive on simulated pins. The runtime is the code that runs on the vehicle,
// and every result is by the simulator's truth. The package serves the command
// `flightctl hil`, which is the interface to rely on.
package hil

import (
	"context"
	"fmt"
	"path/filepath"
	"runtime"
	"sync"
	"time"

	"flightctl/gains"
	"flightctl/hil/internal/ground"
	"flightctl/hil/internal/quad"
	"flightctl/internal/campaign"
)

// Run makes the runs that an order asks for, several at a time. If it is
// interrupted or a simulation fails, it returns the finished runs with the error.
func Run(ctx context.Context, order *campaign.Order) (*campaign.Campaign, error) {
	result := &campaign.Campaign{Name: order.Table.Name, Site: order.Site, AllowAbort: order.AllowAbort, Flights: []campaign.Flight{}}
	simulate, err := simulator(order, result)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)

	jobs := order.Jobs
	if jobs == 0 {
		jobs = runtime.GOMAXPROCS(0)
	}
	var (
		workers sync.WaitGroup
		mutex   sync.Mutex
		slots   = make(chan struct{}, jobs)
		flights = make([]*campaign.Flight, order.Runs)
	)
	for run := range order.Runs {
		slots <- struct{}{}
		if ctx.Err() != nil {
			break
		}
		workers.Go(func() {
			defer func() { <-slots }()
			trial, began := newTrial(order, run), time.Now()
			flight, err := simulate(ctx, trial)
			if err != nil {
				cancel(fmt.Errorf("seed %d: %w", trial.Seed, err))
				return
			}
			flight.Seed, flight.Faults, flight.WallSeconds = trial.Seed, trial.Faults, time.Since(began).Seconds()
			flight.MinClearance = min(flight.MinClearance, campaign.NoObstacle)
			mutex.Lock()
			defer mutex.Unlock()
			flights[run] = &flight
			if order.Finished != nil {
				order.Finished(&flight)
			}
		})
	}
	workers.Wait()
	for _, flight := range flights {
		if flight != nil {
			result.Flights = append(result.Flights, *flight)
		}
	}
	if len(result.Flights) < order.Runs {
		return result, context.Cause(ctx)
	}
	return result, nil
}

func newTrial(order *campaign.Order, run int) campaign.Trial {
	trial := campaign.Trial{Table: order.Table, Site: order.Site, Seed: order.Seed + uint64(run), Faults: order.Faults}
	if trial.Site == nil {
		trial.Site = &order.Table.Site
	}
	if order.Folder != "" {
		trial.Logs = filepath.Join(order.Folder, fmt.Sprintf("seed-%d", trial.Seed))
	}
	return trial
}

// Check says what is wrong with an order, before anything is started.
func Check(order *campaign.Order) error {
	_, err := simulator(order, &campaign.Campaign{})
	return err
}

// Faults names the faults that can be injected into a kind of vehicle.
func Faults(kind gains.Kind) []string {
	switch kind {
	case gains.Quadcopter:
		return quad.Faults()
	case gains.Unicycle:
		return ground.Faults()
	default:
		return nil
	}
}

// simulator picks the simulation for the table's vehicle, and notes its autopilot.
func simulator(order *campaign.Order, result *campaign.Campaign) (campaign.Simulator, error) {
	switch order.Table.Vehicle.Kind {
	case gains.Quadcopter:
		result.Autopilot, result.Baseline = campaign.Builtin, order.Air.Baseline
		if order.Air.PX4 != "" {
			result.Autopilot = campaign.PX4
		}
		return quad.Simulator(order)
	case gains.Unicycle:
		result.Autopilot = campaign.NoAutopilot
		return ground.Simulator(order.Ground)
	default:
		return nil, fmt.Errorf("there is no simulator for a %s vehicle: use `flightctl eval`", order.Table.Vehicle.Kind)
	}
}
