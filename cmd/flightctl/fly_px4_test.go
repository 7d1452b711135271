//go:build linux

package main

import (
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"

	"flightctl/gains"
	"flightctl/internal/flight"
	"flightctl/internal/flightlog"
	"flightctl/internal/geo"
	"flightctl/internal/mavlink/wire"
	"flightctl/internal/sitl"
)

// sihTruth follows the ground truth of PX4's own simulator, from where it started.
type sihTruth struct {
	mutex     sync.Mutex
	position  [3]float64
	clearance float64
}

func (s *sihTruth) follow(stream io.Reader, table *gains.Table) {
	var (
		parser wire.Parser
		truth  common.MessageHilStateQuaternion
		plane  *geo.Plane
		ground float64
	)
	for buffer := make([]byte, 4096); ; {
		n, err := stream.Read(buffer)
		if err != nil {
			return
		}
		parser.Feed(buffer[:n])
		for f := parser.Next(); f != nil; f = parser.Next() {
			if !f.Decode(&truth) || truth.Lat == 0 {
				continue
			}
			latitude, longitude, altitude := float64(truth.Lat)/1e7, float64(truth.Lon)/1e7, float64(truth.Alt)/1e3
			if plane == nil {
				plane, ground = new(geo.NewPlane(gains.Origin{LatitudeDeg: latitude, LongitudeDeg: longitude})), altitude
			}
			point := plane.ToLocal(latitude, longitude)
			s.mutex.Lock()
			s.clearance = min(s.clearance, table.Site.SegmentClearance(gains.Point(s.position[:]), point)-table.Vehicle.Radius)
			s.position = [3]float64{point[0], point[1], altitude - ground}
			s.mutex.Unlock()
		}
	}
}

func (s *sihTruth) now() (position [3]float64, clearance float64) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.position, s.clearance
}

// startSIH starts PX4 in real time, as it comes but for the given parameters,
// and returns the arguments that follow `fly`.
func startSIH(t *testing.T, parameters map[string]float64) (table *gains.Table, truth *sihTruth, args []string) {
	t.Helper()
	build := os.Getenv(sitl.BuildVariable)
	if build == "" {
		t.Skip("set " + sitl.BuildVariable + " to a PX4 SITL build")
	}
	table, err := synthesized(t, "../../examples/px4-sih.yaml")
	path := filepath.Join(t.TempDir(), "px4-sih.gains")
	if err != nil || table.Save(path) != nil {
		t.Fatalf("no table: %v", err)
	}
	px4, err := sitl.Start(sitl.Config{Build: build, SIH: true, Parameters: parameters})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(px4.Stop)
	port := freeUDPPort(t)
	if err := px4.Relay(port); err != nil {
		t.Fatal(err)
	}
	truth = &sihTruth{clearance: math.Inf(1)}
	go truth.follow(px4.Truth, table)
	return table, truth, []string{path, fmt.Sprintf("--link=udpin://127.0.0.1:%d", port), "--timeout=90s"}
}

func flySIH(t *testing.T, args []string, flags ...string) *onboardProcess {
	t.Helper()
	return startOnboard(t, nil, append(append([]string{"fly", "--log-dir", filepath.Join(t.ArtifactDir(), time.Now().Format("150405.000"))}, args...), flags...)...)
}

// TestFlyOnSIH makes one flight. Run it with -count 5 for five, and with -artifacts to keep the logs.
func TestFlyOnSIH(t *testing.T) {
	t.Parallel()
	table, truth, args := startSIH(t, nil)
	p := flySIH(t, args, "--arm", "--set-params")
	p.await("completed")
	end, _ := truth.now()
	result, status := p.result()
	landed, clearance := truth.now()
	miss := math.Hypot(math.Hypot(end[0]-table.Goal[0], end[1]-table.Goal[1]), end[2]-table.Goal[2])
	landingMiss := math.Hypot(landed[0]-table.Goal[0], landed[1]-table.Goal[1])
	t.Logf("by the truth: %.2f m from the goal (%+.2f in height), landed %.2f m from it, %.2f m clear",
		miss, end[2]-table.Goal[2], landingMiss, clearance)
	t.Logf("by the estimate: %.2f m from the goal, %.2f m RMS, hover %.3f", result.GoalError, result.TrackingRMS, result.HoverThrust)
	if status != 0 || max(miss, landingMiss) > 1.5 || clearance <= 0 || landed[2] > 0.3 {
		t.Fatalf("status %d, at a height of %.1f m:\n%s", status, landed[2], &p.stderr)
	}

	// A wrong sign in roll, pitch or thrust would have ended the flight. In yaw it would not.
	log, err := flightlog.Load(result.Log)
	if err != nil {
		t.Fatal(err)
	}
	for row, nominal := range log.Column("nominal/yaw") {
		if yaw := log.Column("state/yaw")[row]; math.Abs(yaw-nominal) > 0.2 {
			t.Fatalf("a yaw of %.2f at %.1f s, where %.2f was planned", yaw, log.Time[row], nominal)
		}
	}
}

func TestOperatorsMistakesOnSIH(t *testing.T) {
	t.Parallel()
	// SIH's IMU is far noisier than PX4's estimator assumes, and PX4's own hover
	// then wanders by more than holdsStill allows. These are the largest noises it takes.
	_, truth, args := startSIH(t, map[string]float64{"EKF2_ACC_NOISE": 1, "EKF2_GYR_NOISE": 0.1})
	expect := func(p *onboardProcess, outcome flight.Outcome, reason string) {
		t.Helper()
		if result, _ := p.result(); result.Outcome != outcome || !strings.Contains(result.Reason, reason) {
			t.Fatalf("%s (%s), want %s (%s):\n%s", result.Outcome, result.Reason, outcome, reason, &p.stderr)
		}
	}
	holdsStill := func() {
		t.Helper()
		time.Sleep(4 * time.Second)
		from, _ := truth.now()
		time.Sleep(2 * time.Second)
		if to, _ := truth.now(); to[2] < 2 || math.Hypot(to[0]-from[0], to[1]-from[1]) > 0.7 {
			t.Fatalf("the vehicle moved from %.1f to %.1f", from, to)
		}
	}
	// PX4's own values, so these also prove the reading of both types of parameter.
	expect(startOnboard(t, nil, append([]string{"check"}, args...)...), flight.Refused, "COM_OBL_RC_ACT is 0")
	expect(flySIH(t, args, "--arm"), flight.Refused, "COM_OF_LOSS_T is ")

	p := flySIH(t, args, "--arm", "--set-params", "--settle=3s")
	p.await("the table has control")
	time.Sleep(3 * time.Second)
	_ = p.Process.Signal(syscall.SIGTERM)
	expect(p, flight.Aborted, "interrupted")
	holdsStill()

	p = flySIH(t, args, "--in-air", "--settle=3s")
	if !p.await("the table has control") {
		t.Fatalf("it did not engage in the air:\n%s", &p.stderr)
	}
	time.Sleep(3 * time.Second)
	_ = p.Process.Kill()
	p.result()
	expect(flySIH(t, args, "--in-air"), flight.Refused, "failsafe")
	holdsStill()
}
