package live

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"flightctl/internal/atomicfile"
	"flightctl/internal/flight"
	"flightctl/internal/flightlog"
)

// Logged is a flight's result, and where its record is.
type Logged struct {
	flight.Result
	Log      string `json:"log,omitempty"` // the CSV; the .tlog and the table's copy are beside it
	LogError string `json:"log_error,omitempty"`
}

// RunLogged is [Job.Run] with the logs and the latch, both kept in a folder.
func (j *Job) RunLogged(ctx context.Context, folder string) (result Logged, err error) {
	base := flightlog.NewBase(folder, "flight", time.Now())
	if j.Options.Log, err = flightlog.CreateFlight(base, j.Table, flightlog.Options{}); err != nil {
		return Logged{}, fmt.Errorf("%w: choose another --log-dir", err)
	}
	latch := latchFile(filepath.Join(folder, "latch"))
	latched, onBegin := make(chan error, 1), j.OnBegin
	j.Options.Latch = latch.read()
	j.OnBegin = func() {
		if latched <- latch.set(base); onBegin != nil {
			onBegin()
		}
	}

	result.Log = base + ".csv"
	result.Result, err = j.Run(ctx)
	if logErr := j.Options.Log.Close(); logErr != nil {
		result.LogError = logErr.Error()
	}
	switch {
	case j.began:
		if err := latch.settle(latched, result.Outcome == flight.Completed); err != nil && result.LogError == "" {
			result.LogError = err.Error()
		}
	case j.Options.Wait || err != nil: // a service that starts again and again must not fill the disk
		for _, extension := range []string{".csv", ".tlog", ".gains"} {
			_ = os.Remove(base + extension)
		}
		result.Log = ""
	}
	return result, err
}

// latchFile outlives a flight that ends early, or is killed. While it is there,
// a script that starts `fly --in-air` again cannot take the vehicle back.
type latchFile string

func (l latchFile) read() string {
	if _, err := os.Stat(string(l)); err != nil {
		return ""
	}
	return fmt.Sprintf("the last flight did not complete, so --in-air is latched off: "+
		"confirm at a terminal without that flag, or delete %s", l)
}

func (l latchFile) set(base string) error {
	return atomicfile.Write(string(l), []byte(filepath.Base(base)+" has not completed\n"), 0o644)
}

// settle waits for the latch to have been set, and lifts it after a whole flight.
func (l latchFile) settle(set <-chan error, completed bool) (err error) {
	const diskTimeout = 3 * time.Second
	select {
	case err = <-set:
	case <-time.After(diskTimeout):
		err = fmt.Errorf("cannot write %s: the disk does not answer", l)
	}
	if completed {
		_ = os.Remove(string(l)) // if it stays, it errs on the safe side
	}
	return err
}
