package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"sort"
	"strconv"
	"strings"
	"testing"
	"time"

	"flightctl/gains"
	"flightctl/internal/flightlog"
	"flightctl/internal/rover"
	"flightctl/internal/rover/rovertest"
)

// With this variable set, the test binary is one robot's flightctl.
const asRobot = "FLIGHTCTL_TEST_ROBOT"

func init() {
	if os.Getenv(asRobot) != "" {
		main()
	}
}

// lossyRelay stands before a robot's port. It loses a tenth of the datagrams, and delays the rest by 40 ms.
func lossyRelay(t testing.TB, seed uint64, to net.Addr) string {
	t.Helper()
	relay, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = relay.Close() })
	go func() {
		for random := rand.New(rand.NewPCG(seed, 0)); ; {
			datagram := make([]byte, 300)
			n, _, err := relay.ReadFrom(datagram)
			if err != nil {
				return
			}
			if random.Float64() >= 0.1 {
				time.AfterFunc(40*time.Millisecond, func() { _, _ = relay.WriteTo(datagram[:n], to) })
			}
		}
	}()
	return relay.LocalAddr().String()
}

// robotProcess is `flightctl drive --simulate` for one agent.
type robotProcess struct {
	*exec.Cmd
	stdout         bytes.Buffer
	stderr         strings.Builder
	driving, ended chan struct{}
	stopped        time.Time
}

// startTeam starts a process for each agent, a moment apart, so that no two clocks agree.
func startTeam(t testing.TB, path string, timeout float64) []*robotProcess {
	t.Helper()
	var ports [4]net.PacketConn
	var relays []string
	for agent := range ports {
		var err error
		if ports[agent], err = net.ListenPacket("udp", "127.0.0.1:0"); err != nil {
			t.Fatal(err)
		}
		relays = append(relays, lossyRelay(t, uint64(agent), ports[agent].LocalAddr()))
	}
	var team []*robotProcess
	for agent, port := range ports {
		text, err := os.ReadFile("../../examples/robots/" + []string{"h-bridge", "pca9685"}[agent%2] + ".yaml")
		if err != nil {
			t.Fatal(err)
		}
		hardware, _, _ := strings.Cut(strings.Replace(string(text), "\nsafety:", "\npose:", 1), "\npose:")
		folder := t.TempDir()
		file := filepath.Join(folder, "robot.yaml")
		text = fmt.Appendf(nil, "%s\npose: {link: udpin://127.0.0.1:0}\nsafety: {tick_timeout: 5}\n"+
			"team:\n  addresses: [%s]\n  listen: %s\n  timeout: %g\n",
			hardware, strings.Join(relays, ", "), port.LocalAddr(), timeout)
		if err := os.WriteFile(file, text, 0o644); err != nil {
			t.Fatal(err)
		}
		_ = port.Close()
		team = append(team, startRobot(t, "drive", path, "--robot", file, "--agent", strconv.Itoa(agent+1), "--simulate", "--log-dir", folder, "--json"))
		time.Sleep(130 * time.Millisecond)
	}
	return team
}

func startRobot(t testing.TB, args ...string) *robotProcess {
	t.Helper()
	p := &robotProcess{Cmd: exec.CommandContext(t.Context(), os.Args[0], args...), driving: make(chan struct{}), ended: make(chan struct{})}
	p.Env, p.Stdout = append(os.Environ(), asRobot+"=1"), &p.stdout
	stderr, err := p.StderrPipe()
	if err == nil {
		err = p.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	go func() {
		defer close(p.ended)
		for lines := bufio.NewScanner(stderr); lines.Scan(); {
			p.stderr.WriteString(lines.Text() + "\n")
			if lines.Text() == "driving" {
				close(p.driving)
			} else if strings.HasPrefix(lines.Text(), "aborted: ") {
				p.stopped = time.Now()
			}
		}
		_ = p.Wait() // the status is read from ProcessState
	}()
	t.Cleanup(func() { <-p.ended })
	return p
}

func (p *robotProcess) result(t testing.TB, status int) (result driveResult) {
	t.Helper()
	<-p.ended
	if err := json.Unmarshal(p.stdout.Bytes(), &result); err != nil || p.ProcessState.ExitCode() != status {
		t.Fatalf("%v, %v:\n%s", p.ProcessState, err, p.stderr.String())
	}
	return result
}

// truePath reads from a robot's log where it truly was at each time in the table.
func truePath(t *testing.T, path string, agent int) func(seconds float64) gains.Point {
	t.Helper()
	log, err := flightlog.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	clock, east, north := log.Column(flightlog.TableTime), log.Column(fmt.Sprint("truth/x_", agent+1)), log.Column(fmt.Sprint("truth/y_", agent+1))
	first := 0
	for math.IsNaN(clock[first]) {
		first++
	}
	return func(seconds float64) gains.Point {
		at := seconds + log.Time[first] - clock[first]
		i := sort.SearchFloat64s(log.Time, at)
		share := (at - log.Time[i-1]) / (log.Time[i] - log.Time[i-1])
		return gains.Point{east[i-1] + share*(east[i]-east[i-1]), north[i-1] + share*(north[i]-north[i-1])}
	}
}

func TestFourProcessesKeepFormationOnALossyNetwork(t *testing.T) {
	path, table := deskTable(t, "desk-formation")
	var paths []func(float64) gains.Point
	for agent, p := range startTeam(t, path, 2) { // a time-out that a busy computer cannot trip
		paths = append(paths, truePath(t, p.result(t, 0).Log, agent))
	}
	const samples = 1000
	radius, goal := table.Vehicle.Radius, table.Goal
	obstacles, others, worstEdge, squares := math.Inf(1), math.Inf(1), 0.0, make([]float64, len(table.Edges))
	for sample := range samples {
		var at [4]gains.Point
		for i := range at {
			at[i] = paths[i](table.Duration() * float64(sample) / samples)
			obstacles = min(obstacles, table.Site.Clearance(at[i])-radius)
			for j := range i {
				others = min(others, math.Hypot(at[i][0]-at[j][0], at[i][1]-at[j][1])-2*radius)
			}
		}
		for k, edge := range table.Edges {
			i, j := edge[0], edge[1]
			off := math.Hypot(at[i][0]-at[j][0]-goal[3*i]+goal[3*j], at[i][1]-at[j][1]-goal[3*i+1]+goal[3*j+1])
			squares[k] += off * off
			worstEdge = max(worstEdge, math.Sqrt(squares[k]/samples))
		}
	}
	t.Logf("%.3f m from obstacles, %.3f m from each other; the worst edge is off by %.3f m RMS", obstacles, others, worstEdge)
	if obstacles <= 0 || others <= 0 || worstEdge > 0.1 {
		t.Fail()
	}
}

// killOne kills agent 1 under way, and returns how long the two that see it took to stop.
func killOne(t testing.TB, timeout float64) time.Duration {
	t.Helper()
	team := startTeam(t, saveArc(t, rovertest.Arc{Seconds: 30, Sees: rovertest.Ring()}), timeout)
	for _, p := range team {
		select {
		case <-p.driving:
		case <-p.ended:
			t.Fatal(p.stderr.String())
		}
	}
	time.Sleep(300 * time.Millisecond)
	killed := time.Now()
	if err := team[0].Process.Kill(); err != nil {
		t.Fatal(err)
	}
	for _, p := range team[1:] {
		if result := p.result(t, 1); result.Outcome != rover.Aborted || !strings.Contains(result.Reason, "agent 1 has gone silent") {
			t.Errorf("%+v", result)
		}
	}
	return max(team[1].stopped.Sub(killed), team[3].stopped.Sub(killed))
}

func TestATeamOfProcessesStopsWhenOneIsKilled(t *testing.T) {
	t.Parallel()
	killOne(t, 1.5)
}

func BenchmarkStopAfterKill(b *testing.B) {
	var worst time.Duration
	for b.Loop() {
		worst = max(worst, killOne(b, 0.3))
	}
	b.ReportMetric(worst.Seconds(), "worst-s")
}
