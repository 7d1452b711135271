package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"flightctl/internal/report"
)

// The runtime's own logs must keep giving the verdict that the simulator gives.
func TestReportReadsWhatHILLeaves(t *testing.T) {
	table := savedFieldWind(t)
	whole, _, _ := runHIL(t, table)
	broken, _, _ := runHIL(t, table, "--fault", "pilot-takeover@3")
	t.Chdir(t.TempDir())
	for path, want := range map[string]struct {
		grade   report.Grade
		verdict string
	}{
		table:        {report.Pass, "Meets its risk"},
		whole.Folder: {report.Pass, "completed, with no collision"},
		filepath.Join(whole.Folder, "seed-1.tlog"): {report.Pass, "Completed"},
		broken.Folder: {report.Fail, "aborted"},
		filepath.Join(broken.Folder, "seed-1.csv"): {report.Fail, "Aborted after 3."},
	} {
		var stdout, stderr bytes.Buffer
		var result reportResult
		status := run(t.Context(), []string{"report", path, "--json"}, &stdout, &stderr)
		if err := json.Unmarshal(stdout.Bytes(), &result); err != nil || status != 0 {
			t.Fatalf("%s: status %d, %v: %s", path, status, err, &stderr)
		}
		page, _ := os.ReadFile(result.File)
		if result.Grade != want.grade || !strings.Contains(result.Verdict, want.verdict) || !bytes.Contains(page, []byte(want.verdict)) {
			t.Errorf("%s: got %+v, want %+v", path, result, want)
		}
	}
	for _, args := range [][]string{{"absent.csv"}, {"."}, {table, "-o", "x.pdf"}, {table, "--format", "gif"}} {
		var said bytes.Buffer
		if status := run(t.Context(), append([]string{"report"}, args...), &said, &said); status != 2 {
			t.Errorf("%v: status %d: %s", args, status, &said)
		}
	}
}
