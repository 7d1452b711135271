// Package montecarlo runs a table on the nonlinear model, with noise, through
// the same evaluation code as a vehicle.
package montecarlo

import (
	"cmp"
	"context"
	"runtime"
	"sync"
	"sync/atomic"

	"flightctl/gains"
	"flightctl/offline/internal/plan"
)

// Job says what to run.
type Job struct {
	Table *gains.Table
	World *plan.Task
	Runs  int
	// Seed and a run's number decide that run's noise, whatever the table: two
	// tables under one seed meet the same luck.
	Seed uint64
	// Stream keeps the seeds of different purposes apart.
	Stream uint64
	// Paths is how many of the first runs keep their positions.
	Paths int
	// Progress, if set, is told how many runs are done. It is called from several goroutines.
	Progress func(done int)
}

// lanes is the number of parts that the runs are dealt into. Each is summed
// alone and they are merged in order, so the number of cores changes no bit.
const lanes = 256

// Run carries out the job on every core. Its memory does not grow with the runs.
func Run(ctx context.Context, job *Job) (*Result, error) {
	workers := make([]*runner, min(runtime.GOMAXPROCS(0), job.Runs))
	errs := make([]error, len(workers))
	var (
		tallies    [lanes]tally
		next, done atomic.Int64
		group      sync.WaitGroup
	)
	paths := make([][][]gains.Point, min(job.Paths, job.Runs))
	for i := range workers {
		group.Go(func() {
			// Each core allocates from memory of its own, so making the runner here
			// keeps its small buffers off the cache lines of the others.
			r, err := newRunner(job)
			if workers[i], errs[i] = r, err; err != nil {
				return
			}
			for lane := int(next.Add(1)) - 1; lane < lanes; lane = int(next.Add(1)) - 1 {
				var sum tally
				for run := lane; run < job.Runs && ctx.Err() == nil; run += lanes {
					outcome := r.run(run, run < len(paths))
					if sum.add(&outcome); outcome.paths != nil {
						paths[run] = outcome.paths
					}
					r.costs.add(&outcome)
				}
				if tallies[lane] = sum; job.Progress != nil {
					job.Progress(int(done.Add(int64(sum.runs))))
				}
			}
		})
	}
	group.Wait()
	if err := cmp.Or(cmp.Or(errs...), ctx.Err()); err != nil {
		return nil, err
	}

	var total tally
	for i := range tallies {
		total.merge(&tallies[i])
	}
	costs := histogram{}
	for _, r := range workers {
		costs.merge(r.costs)
	}
	result := total.result(costs)
	result.Paths = paths
	return result, nil
}
