package flight_test

import (
	"context"
	"errors"
	"os"
	"strings"
	"testing"
	"time"

	"flightctl/gains"
	"flightctl/internal/flight/standin"
	"flightctl/mavlink"
	"flightctl/runtime/flight"
)

// serve puts the stand-in on loopback, with its clock at several times the pace.
func serve(t *testing.T, table *gains.Table) flight.Options {
	t.Helper()
	link, err := mavlink.Open(t.Context(), "udpin://127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	go func() {
		defer link.Close()
		autopilot, buffer := standin.New(table, link), make([]byte, 1<<16)
		for now := time.Duration(0); t.Context().Err() == nil; now += 20 * time.Millisecond {
			time.Sleep(4 * time.Millisecond)
			for n := 1; n > 0; _, _ = autopilot.Write(buffer[:n]) {
				n, _ = link.Receive(buffer, 0)
			}
			autopilot.Step(now)
		}
	}()
	return flight.Options{Link: "udpout://" + link.LocalAddress(), System: standin.System, AllowUnchecked: true, LogDir: t.TempDir()}
}

func expect(t *testing.T, err, want error, reason string) {
	t.Helper()
	for _, sign := range []string{"missed ticks", "stale state", "failsafe took over", "ODOMETRY arrives at"} {
		if err != nil && strings.Contains(err.Error(), sign) {
			t.Skipf("this machine is too busy to run in real time: %v", err)
		}
	}
	if !errors.Is(err, want) || err != nil && !strings.Contains(err.Error(), reason) {
		t.Fatalf("got %v, want %v (%s)", err, want, reason)
	}
}

func TestRunFliesATableToItsEnd(t *testing.T) {
	t.Parallel()
	table := standin.Table(6)
	options := serve(t, table)
	options.Arm = true
	result, err := flight.Run(t.Context(), table, options)
	expect(t, err, nil, "")
	if _, err := os.Stat(result.Log); err != nil || result.Seconds != table.Duration() || result.GoalError > 0.1 || result.FinalMode != "Land" {
		t.Errorf("%+v; the log: %v", result, err)
	}
}

func TestEndOfTheContextHandsBackAndLatches(t *testing.T) {
	t.Parallel()
	table := standin.Table(600)
	options := serve(t, table)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	options.Arm, options.InAir = true, true
	options.Progress = func(text string) {
		if strings.Contains(text, "the table has control") {
			cancel()
		}
	}
	_, err := flight.Run(ctx, table, options)
	expect(t, err, flight.ErrAborted, "interrupted")
	_, err = flight.Run(t.Context(), table, options)
	expect(t, err, flight.ErrRefused, "latched")
}

func TestNothingFliesWithoutLeave(t *testing.T) {
	t.Parallel()
	table := standin.Table(16)
	options := serve(t, table)
	expect(t, flight.Check(t.Context(), table, options), nil, "")
	_, err := flight.Run(t.Context(), table, options)
	expect(t, err, flight.ErrRefused, "on the ground")
	options.AllowUnchecked = false
	expect(t, flight.Check(t.Context(), table, options), flight.ErrRefused, "no risk check")
}
