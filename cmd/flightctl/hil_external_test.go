//go:build linux

package main

import (
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"flightctl/internal/campaign"
	"flightctl/internal/sitl"
)

// nullModem joins two pseudo-terminals, and returns the links at its two ends.
func nullModem(t *testing.T) (links [2]string) {
	t.Helper()
	var ends [2]*os.File
	for i := range ends {
		ours, device, err := sitl.OpenTerminal()
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _, _ = ours.Close(), device.Close() })
		ends[i], links[i] = ours, "serial://"+device.Name()+":921600"
	}
	for i := range ends {
		go func() { _, _ = io.Copy(ends[i], ends[1-i]) }()
	}
	return links
}

// The binary for a companion board flies over a serial line, in real time.
func TestMeasureExternalARM64(t *testing.T) {
	px4 := measuredAutopilot(t)
	qemu, err := exec.LookPath("qemu-aarch64")
	if err != nil {
		t.Skip("install qemu-user")
	}
	folder := t.TempDir()
	build := exec.CommandContext(t.Context(), "go", "build", "-o", filepath.Join(folder, "flightctl"), ".")
	build.Env = append(os.Environ(), "GOARCH=arm64", "CGO_ENABLED=0")
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}

	table, links := savedFieldWind(t), nullModem(t)
	fly := exec.CommandContext(t.Context(), qemu, "./flightctl", "fly", table, "--link", links[1], "--arm")
	fly.Dir, fly.Stdout, fly.Stderr = folder, t.Output(), t.Output()
	if err := fly.Start(); err != nil {
		t.Fatal(err)
	}
	args := []string{table, "--external", links[0]}
	if px4 != "" {
		args = append(args, "--px4", px4)
	}
	result, status, stderr := runHIL(t, args...)
	if err := fly.Wait(); err != nil || status != 0 || result.Flights[0].Outcome != campaign.Completed {
		t.Fatalf("fly: %v; hil: status %d, %s", err, status, stderr)
	}
	requireArrival(t, result.Flights, 1.5)
	t.Logf("latency %.1f ms, at worst %.0f ms", 1e3*result.Flights[0].Air.MeanLatency, 1e3*result.Flights[0].Air.MaxLatency)
}
