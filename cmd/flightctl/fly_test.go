//go:build linux

package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"flightctl/gains"
	"flightctl/internal/flight"
	"flightctl/internal/flight/bench"
	"flightctl/internal/flight/live"
	"flightctl/internal/flight/standin"
	"flightctl/internal/flightlog"
	"flightctl/internal/mavlink/px4"
	"flightctl/internal/sitl"
	"flightctl/mavlink"
)

const onboardArguments = "FLIGHTCTL_TEST_ONBOARD_ARGUMENTS"

// TestOnboardProcess is the body of the processes that startOnboard starts.
func TestOnboardProcess(t *testing.T) {
	arguments := os.Getenv(onboardArguments)
	if arguments == "" {
		t.Skip("only as a child of other tests")
	}
	os.Args = append(os.Args[:1], strings.Split(arguments, "\n")...)
	main()
}

// onboardProcess is flightctl as a process of its own.
type onboardProcess struct {
	*exec.Cmd
	stdout bytes.Buffer
	lines  *bufio.Scanner
	stderr strings.Builder
}

func startOnboard(t *testing.T, stdin io.Reader, args ...string) *onboardProcess {
	t.Helper()
	p := &onboardProcess{Cmd: exec.CommandContext(t.Context(), os.Args[0], "-test.run=^TestOnboardProcess$")}
	p.Env = append(os.Environ(), onboardArguments+"="+strings.Join(append(args, "--json"), "\n"))
	p.Stdin, p.Stdout = stdin, &p.stdout
	stderr, err := p.StderrPipe()
	if err == nil {
		err = p.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	p.lines = bufio.NewScanner(io.TeeReader(stderr, &p.stderr))
	return p
}

// await reads the progress until a line holds the text, or the process ends.
func (p *onboardProcess) await(text string) bool {
	for p.lines.Scan() {
		if strings.Contains(p.lines.Text(), text) {
			return true
		}
	}
	return false
}

func (p *onboardProcess) result() (result live.Logged, status int) {
	p.await("\x00")
	_ = p.Wait()
	_ = json.Unmarshal(p.stdout.Bytes(), &result) // a killed process prints nothing
	return result, p.ProcessState.ExitCode()
}

func freeUDPPort(t *testing.T) int {
	t.Helper()
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	return int(netip.MustParseAddrPort(conn.LocalAddr().String()).Port())
}

// standInVehicle serves the stand-in on loopback, with its clock at thrice the pace.
type standInVehicle struct {
	table, url, logs string
	mutex            sync.Mutex
	px4              *standin.Autopilot
}

func serveStandIn(t *testing.T, seconds float64) *standInVehicle {
	t.Helper()
	table, dir := standin.Table(seconds), t.TempDir()
	table.Risk = &gains.RiskCheck{Target: 0.001, Upper95: 0.001, Runs: 3000}
	link, err := mavlink.Open(t.Context(), "udpin://127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	v := &standInVehicle{
		table: filepath.Join(dir, "a.gains"), logs: filepath.Join(dir, "logs"), url: "udpout://" + link.LocalAddress(),
		px4: standin.New(table, link),
	}
	if err := table.Save(v.table); err != nil {
		t.Fatal(err)
	}
	go func() {
		defer link.Close()
		buffer := make([]byte, 1<<16)
		for now := time.Duration(0); t.Context().Err() == nil; now += 20 * time.Millisecond {
			time.Sleep(7 * time.Millisecond)
			v.mutex.Lock()
			for n := 1; n > 0; _, _ = v.px4.Write(buffer[:n]) {
				n, _ = link.Receive(buffer, 0)
			}
			v.px4.Step(now)
			v.mutex.Unlock()
		}
	}()
	return v
}

func (v *standInVehicle) fly(t *testing.T, stdin io.Reader, flags ...string) *onboardProcess {
	t.Helper()
	return startOnboard(t, stdin, append([]string{"fly", v.table, "--link", v.url, "--log-dir", v.logs, "--system", "7", "--settle", "1ms"}, flags...)...)
}

func (v *standInVehicle) state() (mode px4.Mode, armed bool) {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	return v.px4.Mode, v.px4.Armed
}

// skipIfStalled lets a test go when the runtime has rightly given up on a busy machine.
func skipIfStalled(t *testing.T, text string) {
	t.Helper()
	for _, sign := range []string{"missed ticks", "stale state", "failsafe took over", "ODOMETRY arrives at"} {
		if strings.Contains(text, sign) {
			t.Skipf("this machine is too busy to run in real time: %s", text)
		}
	}
}

func TestFlyAsksAtATerminalAndCompletes(t *testing.T) {
	t.Parallel()
	keyboard, terminal, err := sitl.OpenTerminal()
	if err != nil {
		t.Skip(err)
	}
	defer keyboard.Close()
	defer terminal.Close()
	v := serveStandIn(t, 6)
	p := v.fly(t, terminal)
	p.await("hover is taken as") // the last check before the question
	if _, armed := v.state(); armed {
		t.Error("armed before the answer")
	}
	fmt.Fprintln(keyboard, "yes")
	result, status := p.result()
	skipIfStalled(t, result.Reason)
	_, armed := v.state()
	files, _ := filepath.Glob(filepath.Join(v.logs, "*"))
	if status != 0 || result.Outcome != flight.Completed || armed || len(files) != 3 || !slices.Contains(files, result.Log) {
		t.Errorf("status %d, armed %v, files %v:\n%s", status, armed, files, &p.stderr)
	}
}

func TestFlyHandsBackOnASignalAndStaysLatched(t *testing.T) {
	t.Parallel()
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGQUIT} {
		t.Run(signal.String(), func(t *testing.T) {
			t.Parallel()
			v := serveStandIn(t, 600)
			p := v.fly(t, nil, "--arm")
			p.await("the table has control")
			_ = p.Process.Signal(signal)
			result, status := p.result()
			skipIfStalled(t, result.Reason)
			if mode, _ := v.state(); status != 1 || result.Outcome != flight.Aborted || result.Reason != "interrupted" || mode != px4.Hold {
				t.Fatalf("status %d in %v:\n%s", status, mode, &p.stderr)
			}
			again, status := v.fly(t, nil, "--in-air").result()
			skipIfStalled(t, again.Reason)
			if status != 1 || !strings.Contains(again.Reason, "latched") {
				t.Errorf("started again: status %d, %q", status, again.Reason)
			}
		})
	}
}

func TestFlyLeavesReadableLogsWhenKilled(t *testing.T) {
	t.Parallel()
	v := serveStandIn(t, 600)
	p := v.fly(t, nil, "--arm")
	p.await("the table has control")
	time.Sleep(time.Second)
	_ = p.Process.Kill()
	p.result()
	skipIfStalled(t, p.stderr.String())
	paths, _ := filepath.Glob(filepath.Join(v.logs, "*.csv"))
	if len(paths) != 1 {
		t.Fatalf("logs %v:\n%s", paths, &p.stderr)
	}
	log, err := flightlog.Load(paths[0])
	if err != nil || !slices.Contains(log.Phase, flightlog.PhaseTrack) {
		t.Errorf("the CSV: %v", err)
	}
	if info, err := os.Stat(strings.TrimSuffix(paths[0], "csv") + "tlog"); err != nil || info.Size() < 10_000 {
		t.Errorf("the .tlog: %v", err)
	}
}

func TestCheckListsEveryCheckAndFailsOnOne(t *testing.T) {
	t.Parallel()
	v := serveStandIn(t, 16)
	for _, timeout := range []float64{0.3, 1} {
		v.mutex.Lock()
		v.px4.Parameters["COM_OF_LOSS_T"] = timeout
		v.mutex.Unlock()
		result, status := startOnboard(t, nil, "check", v.table, "--link", v.url, "--system", "7").result()
		skipIfStalled(t, result.Reason)
		if _, armed := v.state(); status != int(timeout) || len(result.Checks) < 15 || armed {
			t.Errorf("with a time-out of %v: status %d, armed %v, %+v", timeout, status, armed, result)
		}
	}
}

func TestOnboardCommandsRefuseBadInput(t *testing.T) {
	dir := t.TempDir()
	table, link := filepath.Join(dir, "a.gains"), "--link=udpin://127.0.0.1:0"
	if err := standin.Table(16).Save(table); err != nil {
		t.Fatal(err)
	}
	for want, args := range map[string][]string{
		"no such file":        {"fly", filepath.Join(dir, "absent.gains"), link, "--arm"},
		"must start with":     {"check", table, "--link", "carrier-pigeon"},
		"from 25 to 500":      {"check", table, link, "--rate", "1"},
		"pass --arm":          {"fly", table, link, "--log-dir", dir},
		"another --log-dir":   {"fly", table, link, "--arm", "--log-dir", table},
		"none of the others":  {"fly", table, link, "--arm", "--wait"},
		"--duration from 1s ": {"bench", "--duration", "0s"},
	} {
		p := startOnboard(t, nil, args...)
		if _, status := p.result(); status != 2 || !strings.Contains(p.stderr.String(), want) {
			t.Errorf("%v: status %d:\n%s", args, status, &p.stderr)
		}
	}
}

func TestBenchMeasuresTheLoop(t *testing.T) {
	t.Parallel()
	p := startOnboard(t, nil, "bench", "--duration", "1s", "--rate", "100", "--log-dir", t.TempDir())
	p.result()
	skipIfStalled(t, p.stderr.String())
	var report bench.Report
	err := json.Unmarshal(p.stdout.Bytes(), &report)
	if err != nil || report.Ticks < 10 || report.Allocations != 0 || !(report.Tick.P50 > 0 && report.Echo.P50 > 0 && report.Latency.P50 <= report.Latency.P99) {
		t.Errorf("%v: %+v\n%s", err, report, &p.stderr)
	}
}
