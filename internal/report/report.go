// Package report shows a table, a log or a campaign: as one self-contained HTML
// page, or as figures.
//
// Times count from the table's engagement. What goes on the page is thinned, so
// its size hardly depends on the length of a table or on the number of runs.
package report

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"

	"flightctl/gains"
	"flightctl/internal/figure"
)

// Report is everything that is shown.
type Report struct {
	Kind    string // "table", "log" or "campaign"
	Name    string
	Verdict Verdict
	Notes   []string // what is missing, or left out

	facts   []fact
	table   *gains.Table // nil for a log that has lost its copy
	site    *gains.Site
	runs    []*run  // those on the page, the worst first
	summary []chart // over all runs of a campaign
}

// Verdict is what a report opens with.
type Verdict struct {
	Grade    Grade
	Headline string
	Detail   string
}

// Grade sums up a verdict.
type Grade string

// The grades.
const (
	Pass    Grade = "pass"
	Caution Grade = "caution"
	Fail    Grade = "fail"
)

type fact struct{ Label, Value string }

// chart is a figure with the name of its file.
type chart struct {
	slug  string
	lines *figure.Lines
}

// ErrFormat is the error for a name that Save does not know how to write.
var ErrFormat = errors.New("a report's name must end in .html, or for its map alone in .png or .svg")

// CheckName says whether Save can write a file of this name.
func CheckName(path string) error {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".html", ".htm", ".png", ".svg":
		return nil
	}
	return fmt.Errorf("%s: %w", path, ErrFormat)
}

// Save writes the page to a .html file, or the map to a .png or .svg file.
func (r *Report) Save(path string) error {
	if err := CheckName(path); err != nil {
		return err
	}
	if strings.HasPrefix(strings.ToLower(filepath.Ext(path)), ".htm") {
		return r.savePage(path)
	}
	return figure.Save(path, r.siteMap())
}

// SaveFigures writes each figure to a file of its own in dir, and lists them.
// The format is "png" or "svg". Of a campaign's runs it charts the worst.
func (r *Report) SaveFigures(dir, format string) ([]string, error) {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return nil, fmt.Errorf("cannot make the folder for the figures: %w", err)
	}
	var paths []string
	var err error
	save := func(slug string, panel figure.Panel) {
		if err == nil {
			paths = append(paths, filepath.Join(dir, slug+"."+format))
			err = figure.Save(paths[len(paths)-1], panel)
		}
	}
	save("map", r.siteMap())
	charts := r.summary
	if len(r.runs) > 0 {
		charts = append(r.runCharts(r.runs[0]), charts...)
	}
	if r.table != nil {
		charts = append(r.tableCharts(), charts...)
		save("gain-pattern", gainPattern(r.table))
	}
	for _, c := range charts {
		save(c.slug, c.lines)
	}
	return paths, err
}

// decimals prints a measure to two places, or to three at a desk robot's scale.
func decimals(value float64) string {
	if math.Abs(value) < 0.1 {
		return fmt.Sprintf("%.3f", value)
	}
	return fmt.Sprintf("%.2f", value)
}

// addMeasure adds a fact, unless its value is not known.
func (r *Report) addMeasure(label string, value float64, unit string) {
	if figure.Drawable(value) {
		r.facts = append(r.facts, fact{label, decimals(value) + " " + unit})
	}
}
