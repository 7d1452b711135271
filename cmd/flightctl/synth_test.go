package main

import (
	"bytes"
	"encoding/json"
	"os"
	"strings"
	"testing"

	"flightctl/gains"
)

const yard = `name: yard
vehicle: {kind: unicycle, radius: 0.1}
steps: 60
start: [-2, -2, 0.8]
goal: [0, 0, 0]
obstacles: [{center: [-1.2, -0.8], radius: 0.3}]
risk: 0.01
`

// inYard works in a fresh folder with yard.yaml, its table, and variants of it by name.
func inYard(t *testing.T, variants map[string]*strings.Replacer) {
	t.Helper()
	t.Chdir(t.TempDir())
	files := map[string]string{"yard.yaml": yard}
	for name, change := range variants {
		files[name] = change.Replace(yard)
	}
	for name, text := range files {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	expect(t, 0, "synth yard.yaml")
}

// expect runs a command line, requires a status, and returns what was printed.
func expect(t *testing.T, status int, line string) (stdout, stderr string) {
	t.Helper()
	var out, said bytes.Buffer
	if got := run(t.Context(), strings.Fields(line), &out, &said); got != status {
		t.Fatalf("%s: status %d, want %d\n%s%s", line, got, status, &out, &said)
	}
	return out.String(), said.String()
}

func TestTheWorkstationCommandsPrintTheirJSONKeys(t *testing.T) {
	inYard(t, map[string]*strings.Replacer{"hasty.yaml": strings.NewReplacer("risk: 0.01", "solver: {max_iterations: 1}")})
	const synthKeys = "method converged iterations solve_seconds predicted_cost"
	for _, c := range []struct {
		status     int
		line, keys string
	}{
		{0, "synth yard.yaml --method FGPIIC -o other.gains", synthKeys + " table risk"},
		{1, "synth hasty.yaml", synthKeys + " error"},
		{0, "eval yard.gains --runs 500", "runs cost_mean cost_std collision_rate collision_upper_95 runaways verdict"},
		{0, "inspect yard.gains", "name hash format_version method duration steps dt vehicle site risk scenario"},
		{0, "export yard.gains", "dt states inputs basis theta nominal_states"},
		{0, "study gamma --runs 20", "studies"},
		{2, "eval absent.gains", "error"},
	} {
		var object map[string]json.RawMessage
		if stdout, _ := expect(t, c.status, c.line+" --json"); json.Unmarshal([]byte(stdout), &object) != nil {
			t.Fatalf("%s printed %s", c.line, stdout)
		}
		for key := range strings.FieldsSeq(c.keys) {
			if object[key] == nil {
				t.Errorf("%s has no %q", c.line, key)
			}
		}
	}
	if _, err := os.Stat("hasty.gains"); err == nil {
		t.Error("a failed solve wrote a table")
	}
}

func TestAChangedSiteIsFoundUnsafeAndSolvedAgain(t *testing.T) {
	inYard(t, map[string]*strings.Replacer{
		"grown.yaml": strings.NewReplacer("radius: 0.3", "radius: 0.6"), "shrunk.yaml": strings.NewReplacer("radius: 0.3", "radius: 0.25"),
		"added.yaml": strings.NewReplacer("radius: 0.3}", "radius: 0.3}, {center: [-0.8, -1.2], radius: 0.4}"),
	})
	if stdout, _ := expect(t, 0, "eval yard.gains --runs 1000 --scenario shrunk.yaml"); !strings.Contains(stdout, "Safe on the model") {
		t.Error(stdout)
	}
	if stdout, _ := expect(t, 1, "eval yard.gains --runs 1000 --scenario grown.yaml"); !strings.Contains(stdout, "Not safe") {
		t.Error(stdout)
	}
	_, said := expect(t, 0, "synth grown.yaml --warm-start yard.gains")
	if !strings.Contains(said, "from a radius of 0.3 m to 0.6 m") || strings.Contains(said, "afresh") {
		t.Error(said)
	}
	expect(t, 0, "eval grown.gains --runs 1000")
	if _, said := expect(t, 0, "synth added.yaml --warm-start yard.gains"); !strings.Contains(said, "the old route has closed") {
		t.Error(said)
	}
}

func TestAFailedSynthKeepsTheOldTableAndTheScenario(t *testing.T) {
	inYard(t, map[string]*strings.Replacer{"slow.yaml": strings.NewReplacer("risk: 0.01", "limits: {speed: 0.1}")})
	before, _ := os.ReadFile("yard.gains")
	expect(t, 1, "synth slow.yaml -o yard.gains")
	for _, flags := range []string{"-o yard.yaml", "-o .", "-o absent/x.gains", "--method newton", "--warm-start yard.yaml"} {
		expect(t, 2, "synth yard.yaml "+flags)
	}
	after, _ := os.ReadFile("yard.gains")
	if text, _ := os.ReadFile("yard.yaml"); !bytes.Equal(before, after) || string(text) != yard {
		t.Error("a file has changed")
	}
}

func TestInspectReadsAFlashedFolderAndRefusesDamage(t *testing.T) {
	inYard(t, nil)
	expect(t, 0, "flash yard.gains onboard")
	if source, _ := expect(t, 0, "inspect onboard --source"); source != yard {
		t.Errorf("the source is %q", source)
	}
	if text, _ := expect(t, 0, "inspect onboard"); !strings.Contains(text, "1 circle and 0 polygons") || !strings.Contains(text, "risk 0.01 met") {
		t.Error(text)
	}
	whole, _ := os.ReadFile("yard.gains")
	flipped := bytes.Clone(whole)
	flipped[len(whole)/2] ^= 4
	for reason, data := range map[error][]byte{gains.ErrTruncated: whole[:len(whole)-1], gains.ErrCorrupt: flipped, gains.ErrNotTable: []byte(yard)} {
		if err := os.WriteFile("bad.gains", data, 0o600); err != nil {
			t.Fatal(err)
		}
		for _, command := range []string{"inspect", "eval", "export"} {
			if _, said := expect(t, 2, command+" bad.gains"); !strings.Contains(said, reason.Error()) {
				t.Errorf("%s: want %q, got %s", command, reason, said)
			}
		}
	}
}
