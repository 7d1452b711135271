package campaign

import (
	"encoding/xml"
	"fmt"
	"strings"

	"flightctl/internal/atomicfile"
)

type junitSuites struct {
	XMLName xml.Name   `xml:"testsuites"`
	Suite   junitSuite `xml:"testsuite"`
}

type junitSuite struct {
	Name     string      `xml:"name,attr"`
	Tests    int         `xml:"tests,attr"`
	Failures int         `xml:"failures,attr"`
	Errors   int         `xml:"errors,attr"`
	Time     string      `xml:"time,attr"`
	Cases    []junitCase `xml:"testcase"`
}

type junitCase struct {
	Name    string        `xml:"name,attr"`
	Class   string        `xml:"classname,attr"`
	Time    string        `xml:"time,attr"`
	Failure *junitFailure `xml:"failure"`
	Output  string        `xml:"system-out"`
}

type junitFailure struct {
	Type    string `xml:"type,attr"`
	Message string `xml:"message,attr"`
}

// SaveJUnit writes the campaign as JUnit XML, with a test case for each run.
func (c *Campaign) SaveJUnit(path string) error {
	suite := junitSuite{Name: c.Name, Tests: len(c.Flights), Failures: c.Failures()}
	total := 0.0
	for i := range c.Flights {
		total += c.Flights[i].WallSeconds
		suite.Cases = append(suite.Cases, c.junitCase(&c.Flights[i]))
	}
	suite.Time = fmt.Sprintf("%.3f", total)
	data, err := xml.MarshalIndent(junitSuites{Suite: suite}, "", "  ")
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return atomicfile.Write(path, []byte(xml.Header+string(data)+"\n"), 0o644)
}

func (c *Campaign) junitCase(f *Flight) junitCase {
	test := junitCase{
		Name:  fmt.Sprintf("seed %d", f.Seed),
		Class: "hil." + c.Autopilot + "." + c.Name,
		Time:  fmt.Sprintf("%.3f", f.WallSeconds),
	}
	for _, fault := range f.Faults {
		test.Name += " " + fault.String()
	}
	if !c.Accepts(f) {
		test.Failure = &junitFailure{Type: string(f.Outcome), Message: f.Verdict()}
		if f.Collided {
			test.Failure.Type = "collided"
		}
	}
	var output strings.Builder
	fmt.Fprintf(&output, "%s\ngoal_error %.3f m\ntracking_rms %.3f m\n", f.Verdict(), f.GoalError, f.TrackingRMS)
	if f.MinClearance < NoObstacle {
		fmt.Fprintf(&output, "min_clearance %.3f m\n", f.MinClearance)
	}
	for _, event := range f.Events {
		fmt.Fprintf(&output, "%8.2f s  %s\n", event.Time, event.Text)
	}
	test.Output = output.String()
	return test
}

// Verdict says in one line how the run went.
func (f *Flight) Verdict() string {
	verdict := string(f.Outcome)
	switch {
	case f.Air != nil && f.Air.TouchedAfterHandBack:
		verdict += ", with a collision after the hand-back"
	case f.Collided:
		verdict += ", with a collision"
	}
	if f.Reason != "" {
		verdict += ": " + f.Reason
	}
	return verdict
}
