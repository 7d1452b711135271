package gains_test

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"testing"

	"flightctl/gains"
	"flightctl/gains/testdata/commands/sweep"
)

func TestARMGivesTheSameCommands(t *testing.T) {
	for arch, emulator := range map[string]string{"arm64": "qemu-aarch64", "arm": "qemu-arm"} {
		t.Run(arch, func(t *testing.T) {
			if _, err := exec.LookPath(emulator); err != nil || runtime.GOOS != "linux" {
				t.Skipf("needs %s, from qemu-user, on Linux", emulator)
			}
			program := filepath.Join(t.TempDir(), "commands")
			build := exec.CommandContext(t.Context(), "go", "build", "-o", program, "./testdata/commands")
			build.Env = append(os.Environ(), "GOARCH="+arch, "CGO_ENABLED=0")
			if output, err := build.CombinedOutput(); err != nil {
				t.Fatalf("%v: %s", err, output)
			}
			for _, path := range []string{"testdata/version1.gains", "../offline/testdata/field-version1.gains"} {
				worst, err := difference(exec.CommandContext(t.Context(), emulator, program, path), path)
				if t.Logf("%s differs by %.2g", path, worst); err != nil || !(worst <= 1e-9) {
					t.Errorf("want at most 1e-9: %v", err)
				}
			}
		})
	}
}

func difference(emulated *exec.Cmd, path string) (worst float64, err error) {
	table, err := gains.Load(path)
	if err != nil {
		return 0, err
	}
	want, err := sweep.Commands(table)
	if err != nil {
		return 0, err
	}
	output, err := emulated.Output()
	if err != nil {
		return 0, err
	}
	var got []float64
	if err := json.Unmarshal(output, &got); err != nil || len(got) != len(want) || slices.Max(want) == slices.Min(want) {
		return 0, fmt.Errorf("%d commands for %d: %w", len(got), len(want), err)
	}
	for i := range got {
		worst = max(worst, math.Abs(got[i]-want[i]))
	}
	return worst, nil
}
