package campaign

import (
	"encoding/xml"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

func sample() *Campaign {
	return &Campaign{Name: `a <field> & "wind"`, Autopilot: Builtin, Table: "a.gains", Flights: []Flight{
		{
			Seed: 1, Outcome: Completed, MinClearance: 1.5, GoalError: 0.25, TrackingRMS: 0.125, Seconds: 40, WallSeconds: 0.5,
			Air: &Air{Wind: [3]float64{4, -3, 0}, MassError: 0.1, FinalMode: "land"}, Logs: []string{"seed-1.csv"},
			Events: []Event{{Time: -1, Text: "mode: hold"}}, Tracks: []Track{{{0, 1, 2, 3}}},
		},
		{Seed: 2, Outcome: Aborted, Reason: "stale state", MinClearance: NoObstacle, Faults: []Fault{{Name: "link-loss", At: 2.5}}},
		{Seed: 3, Outcome: Completed, Collided: true, MinClearance: -0.5},
	}}
}

func TestVersionOneStillOpens(t *testing.T) {
	saved := filepath.Join(t.TempDir(), FileName)
	if err := sample().Save(saved); err != nil {
		t.Fatal(err)
	}
	for _, path := range []string{"testdata/v1.json", saved} {
		if got, err := Load(path); err != nil || !reflect.DeepEqual(got, sample()) {
			t.Errorf("%s: got %+v, %v", path, got, err)
		}
	}
}

func TestOtherFilesAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		`{"format": "flightctl-campaign", "version": 2, "flights": 7}`: "upgrade",
		`{"format": "flightctl-campaign", "vers`:                       "not a whole campaign",
		`{"dt": 0.02}`:                                                 "not a campaign",
	} {
		path := filepath.Join(t.TempDir(), FileName)
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := Load(path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestJUnitFailsWhatTheCampaignDoesNotAccept(t *testing.T) {
	for allowAbort, want := range map[bool]string{false: " aborted collided", true: " collided"} {
		c, path := sample(), filepath.Join(t.TempDir(), "junit.xml")
		c.AllowAbort = allowAbort
		if err := c.SaveJUnit(path); err != nil {
			t.Fatal(err)
		}
		data, _ := os.ReadFile(path)
		var read junitSuites
		if err := xml.Unmarshal(data, &read); err != nil {
			t.Fatal(err)
		}
		var got strings.Builder
		for _, test := range read.Suite.Cases {
			if test.Failure != nil {
				got.WriteString(" " + test.Failure.Type)
			}
		}
		if suite := read.Suite; got.String() != want || suite.Name != c.Name || suite.Tests != 3 || suite.Failures != strings.Count(want, " ") {
			t.Errorf("want the failures%s in\n%s", want, data)
		}
	}
}

func TestParseFault(t *testing.T) {
	known := []string{"gust", "link-loss"}
	if got, err := ParseFault("Link-Loss@2.5s", known, 16); err != nil || got != (Fault{"link-loss", 2.5}) {
		t.Errorf("got %v, %v", got, err)
	}
	for text, want := range map[string]string{
		"gusts@1": "choose from gust, link-loss", "gust": "gust@8", "gust@-1": "needs a time",
		"gust@NaN": "needs a time", "gust@2,5": "needs a time", "gust@16": "never strike",
	} {
		if _, err := ParseFault(text, known, 16); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
