package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"flightctl/gains"
	"flightctl/hil"
	"flightctl/internal/campaign"
	"flightctl/internal/progress"
	"flightctl/internal/report"
	"flightctl/mavlink"
)

const maxRuns = 100_000

// hilJob is one use of the hil command.
type hilJob struct {
	out    *output
	order  campaign.Order
	air    airFlags
	ground *pflag.FlagSet

	scenario, junit string
	faults          []string
}

func hilCommand(out *output) *cobra.Command {
	job := &hilJob{out: out}
	cmd := &cobra.Command{
		Use:   "hil SCENARIO|TABLE",
		Short: "Fly or drive the real runtime against a simulated vehicle",
		Long: "Fly or drive the real runtime against a simulated vehicle. A scenario is synthesized first.\n" +
			"The table, the logs, the results, a picture and a report are left in the --out folder.\n" +
			"The exit status is 1 unless every run completes and touches nothing.",
		Example: "  flightctl hil examples/field-wind.yaml\n" +
			"  flightctl hil field-wind.gains --runs 20 --wind 6,-2,0 --junit results.xml\n" +
			"  flightctl hil field-wind.gains --px4 PX4-Autopilot/build/px4_sitl_default --fault link-loss@5 --allow-abort",
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return job.run(cmd.Context(), args[0]) },
	}
	flags, order := cmd.Flags(), &job.order
	flags.IntVar(&order.Runs, "runs", 1, "how many runs to make")
	flags.Uint64Var(&order.Seed, "seed", 1, "the seed of the first run; the others count on from it")
	flags.IntVar(&order.Jobs, "jobs", 0, "how many runs to make at a time (default one for each core)")
	flags.StringVar(&order.Folder, "out", "", "the `folder` for the results (default out/ and the input's name)")
	flags.StringVar(&job.junit, "junit", "", "also write the results to this `file` as JUnit XML")
	flags.StringVar(&job.scenario, "scenario", "", "take the obstacles from this scenario `file`, without synthesizing again")
	flags.StringSliceVar(&job.faults, "fault", nil, "inject `NAME@SECONDS`, counted from when the table engages; may be repeated\n"+
		"quadcopters: "+strings.Join(hil.Faults(gains.Quadcopter), ", ")+"\n"+
		"unicycles: "+strings.Join(hil.Faults(gains.Unicycle), ", "))
	flags.BoolVar(&order.AllowAbort, "allow-abort", false, "pass a run that is aborted and touches nothing, as under a fault")
	job.air.add(flags, &order.Air)
	job.ground = addGroundFlags(flags, &order.Ground)
	return cmd
}

func (j *hilJob) run(ctx context.Context, input string) error {
	if err := j.checkFlags(); err != nil {
		return badInput(err)
	}
	if err := j.load(ctx, input); err != nil {
		return err
	}
	if err := j.checkOrder(); err != nil {
		return badInput(err)
	}
	name := stem(input)
	j.order.Folder = cmp.Or(j.order.Folder, filepath.Join("out", name))
	for _, folder := range []string{j.order.Folder, filepath.Dir(j.junit)} {
		if err := os.MkdirAll(folder, 0o755); err != nil {
			return badInput(fmt.Errorf("cannot make a folder for the results: %w", err))
		}
	}
	if err := j.order.Table.Save(filepath.Join(j.order.Folder, name+".gains")); err != nil {
		return err
	}

	result, err := j.simulate(ctx)
	if result == nil || len(result.Flights) == 0 {
		return err
	}
	// The runs that finished are kept even if the campaign did not.
	result.Table = name + ".gains"
	err = errors.Join(err, j.save(result))
	summary := hilResult{Campaign: result.WithoutTracks(), Folder: j.order.Folder, Failures: result.Failures()}
	if err != nil {
		summary.Error = err.Error()
	}
	if err = errors.Join(err, printResult(j.out, summary, summary.print)); err != nil || summary.Failures == 0 {
		return err
	}
	if len(result.Flights) == 1 {
		return errors.New("the run failed: " + result.Flights[0].Verdict())
	}
	return fmt.Errorf("%d of %d runs failed", summary.Failures, len(result.Flights))
}

// checkFlags refuses what it can before a synthesis is spent.
func (j *hilJob) checkFlags() error {
	switch {
	case j.order.Runs < 1 || j.order.Runs > maxRuns:
		return fmt.Errorf("--runs is %d: give a number from 1 to %d", j.order.Runs, maxRuns)
	case j.order.Jobs < 0:
		return fmt.Errorf("--jobs is %d: give 1 or more", j.order.Jobs)
	case j.junit != "" && isFolder(j.junit):
		return fmt.Errorf("--junit %s is a folder: name a file", j.junit)
	}
	return j.air.parse(&j.order.Air)
}

func (j *hilJob) load(ctx context.Context, input string) (err error) {
	if isTable(input) {
		j.order.Table, err = openTable(input)
	} else {
		j.order.Table, err = synthesizeFile(ctx, j.out, input)
	}
	if err == nil && j.scenario != "" {
		j.order.Site, err = openSite(j.scenario, j.order.Table)
	}
	return err
}

// isTable tells a table, even a damaged one, from a scenario.
func isTable(path string) bool {
	if isFolder(path) || strings.EqualFold(filepath.Ext(path), ".gains") {
		return true
	}
	// A pipe can be read only once, so it is taken for a scenario unseen.
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	head, _ := io.ReadAll(io.LimitReader(file, 8))
	return bytes.HasPrefix(head, []byte("FLTG")) || bytes.HasSuffix(head, []byte("AINS"))
}

// stem is a file's name without its folder and extension.
func stem(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	return cmp.Or(strings.Trim(strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)), `./\`), "table")
}

func (j *hilJob) checkOrder() error {
	table := j.order.Table
	if name := firstGiven(j.air.set); name != "" && table.Vehicle.Kind != gains.Quadcopter {
		return fmt.Errorf("--%s is for a quadcopter, and this table is for a %s: leave it out", name, table.Vehicle.Kind)
	}
	if name := firstGiven(j.ground); name != "" && table.Vehicle.Kind != gains.Unicycle {
		return fmt.Errorf("--%s is for a unicycle, and this table is for a %s: leave it out", name, table.Vehicle.Kind)
	}
	for _, text := range j.faults {
		fault, err := campaign.ParseFault(text, hil.Faults(table.Vehicle.Kind), table.Duration())
		if err != nil {
			return err
		}
		j.order.Faults = append(j.order.Faults, fault)
	}
	if _, err := table.Policy(gains.PolicyOptions{Site: j.order.Site}); err != nil {
		return err
	}
	return hil.Check(&j.order)
}

func (j *hilJob) simulate(ctx context.Context) (*campaign.Campaign, error) {
	bar := progress.New(j.out.stderr, "simulating", j.order.Runs)
	defer bar.Done()
	j.order.Air.Waiting = func(link string) {
		bar.Println("The vehicle is on " + link + ", in real time. Start `flightctl fly` at the other end.")
	}
	j.order.Finished = func(*campaign.Flight) { bar.Add(1) }
	result, err := hil.Run(ctx, &j.order)
	switch {
	case err != nil && result != nil && ctx.Err() != nil:
		err = fmt.Errorf("interrupted after %d of %d runs", len(result.Flights), j.order.Runs)
	case errors.Is(err, mavlink.ErrURL):
		err = badInput(err)
	}
	return result, err
}

func (j *hilJob) save(result *campaign.Campaign) error {
	path := filepath.Join(j.order.Folder, campaign.FileName)
	if err := result.Save(path); err != nil {
		return err
	}
	if j.junit != "" {
		if err := result.SaveJUnit(j.junit); err != nil {
			return err
		}
	}
	page, err := report.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(page.Save(filepath.Join(j.order.Folder, reportName)), page.Save(filepath.Join(j.order.Folder, pictureName)))
}
