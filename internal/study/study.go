// Package study reruns the paper's experiments, each as a table and a figure.
package study

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"strings"

	"flightctl/examples"
	"flightctl/gains"
	"flightctl/internal/figure"
	"flightctl/offline"
)

// Options says how much to sample.
type Options struct {
	Runs int // 0 for the experiment's own number
	Seed uint64
	// Progress, if set, is told what is being solved or sampled.
	Progress func(doing string)
}

// Result is one experiment.
type Result struct {
	Name  string `json:"name"`
	Title string `json:"title"`
	Rows  []Row  `json:"rows"`
	// Survived is, for each basis, the largest growth of the radii in metres at
	// which at most 1% of the runs collide.
	Survived map[string]float64 `json:"survived_growth,omitempty"`
	Panels   []figure.Panel     `json:"-"`
}

// Row is one controller in one world. All rows of an experiment meet the same noise.
type Row struct {
	Case       string `json:"case"`
	Controller string `json:"controller"`
	Iterations int    `json:"iterations"`
	*offline.Evaluation

	table *gains.Table
	site  *gains.Site
}

type experiment struct {
	name, title string
	runs        int
	run         func(*lab) error
}

func experiments() []experiment {
	return []experiment{
		{"smoothers", "The smoothers against ILQG, with and without obstacles", 10000, (*lab).smoothers},
		{"gamma", "The barrier's gamma against collisions", 10000, (*lab).gamma},
		{"formation", "Who sees whom in a formation of four", 10000, (*lab).formation},
		{"basis", "The linear and the obstacle-aware basis, as the radii grow", 1000, (*lab).basis},
	}
}

// Names lists the experiments in the paper's order.
func Names() (names []string) {
	for _, e := range experiments() {
		names = append(names, e.name)
	}
	return names
}

// Run reruns the experiment of one of [Names].
func Run(ctx context.Context, name string, options Options) (*Result, error) {
	for _, e := range experiments() {
		if e.name == name {
			options.Runs = cmp.Or(options.Runs, e.runs)
			l := &lab{ctx: ctx, options: options, Result: &Result{Name: name, Title: e.title}}
			return l.Result, e.run(l)
		}
	}
	return nil, fmt.Errorf("there is no study %q: choose from %s", name, strings.Join(Names(), ", "))
}

// lab is an experiment under way.
type lab struct {
	*Result
	ctx     context.Context //nolint:containedctx // a lab lives for one call
	options Options
}

// variant is an example with some of its settings changed.
type variant struct {
	example string
	// settings maps a key to its new value, for every place where the key stands.
	settings map[string]string
	extra    string // lines to add
}

func (v variant) scenario() (*offline.Scenario, error) {
	name := v.example + ".yaml"
	text, err := examples.Files.ReadFile(name)
	if err != nil {
		return nil, err
	}
	for key, value := range v.settings {
		setting := regexp.MustCompile(`(?m)^([^#\n]*\b` + key + `: )(\{.*\}|[\w.-]+)`)
		if !setting.Match(text) {
			return nil, fmt.Errorf("%s does not set %s", name, key)
		}
		text = setting.ReplaceAll(text, []byte("${1}"+value))
	}
	return offline.ParseScenario(name, append(text, v.extra...))
}

func (l *lab) say(doing string) {
	if l.options.Progress != nil {
		l.options.Progress(doing)
	}
}

func (l *lab) solve(v variant, method string) (*offline.Result, error) {
	l.say(fmt.Sprintf("solving %s by %s", v.example, method))
	s, err := v.scenario()
	if err != nil {
		return nil, err
	}
	return offline.Synthesize(l.ctx, s, offline.Options{Method: method})
}

// shownRuns is how many runs a map shows, as in the paper.
const shownRuns = 50

// sample runs a solution in a world, or in its own if that is nil.
func (l *lab) sample(solved *offline.Result, world *offline.Scenario, name, controller string) (Row, error) {
	l.say(fmt.Sprintf("sampling %s, %s", name, controller))
	e, err := offline.Evaluate(l.ctx, solved.Table, offline.EvalOptions{
		Runs: l.options.Runs, Seed: l.options.Seed, Scenario: world, Paths: shownRuns,
	})
	return Row{name, controller, solved.Iterations, e, solved.Table, &solved.Table.Site}, err
}

// add solves a variant, samples it in its own world, and keeps the row.
func (l *lab) add(v variant, method, name, controller string) error {
	solved, err := l.solve(v, method)
	if err != nil {
		return fmt.Errorf("%s, %s: %w", name, controller, err)
	}
	row, err := l.sample(solved, nil, name, controller)
	l.Rows = append(l.Rows, row)
	return err
}
