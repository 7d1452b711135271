package drive_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"

	"flightctl/internal/mavlink/wire"
	"flightctl/internal/rover/rovertest"
	"flightctl/runtime/drive"
)

// hooked calls a function once its wheel has been given power.
type hooked struct {
	toyWheel
	powered func()
}

func (h *hooked) Set(duty float64) error {
	err := h.toyWheel.Set(duty)
	if duty != 0 && h.powered != nil {
		h.powered()
	}
	return err
}

func toyRobot(powered func()) (options drive.Options, running func() bool) {
	left, right := &hooked{}, &hooked{powered: powered}
	return drive.Options{
		RobotFile: "testdata/custom.yaml",
		Left:      drive.Wheel{Motor: left, Encoder: left}, Right: drive.Wheel{Motor: right, Encoder: right},
	}, func() bool { return left.duty != 0 || right.duty != 0 }
}

func expectStop(ctx context.Context, t *testing.T, want string, powered func()) {
	t.Helper()
	options, running := toyRobot(powered)
	_, err := drive.Run(ctx, rovertest.Arc{Seconds: 30}.Table(), options)
	if !errors.Is(err, drive.ErrStopped) || !strings.Contains(err.Error(), want) || running() {
		t.Errorf("want %q, got %v, with the motors running: %t", want, err, running())
	}
}

func TestAPanicInAMotorStopsBoth(t *testing.T) {
	t.Parallel()
	expectStop(t.Context(), t, "panic: in a driver", func() { panic("in a driver") })
}

func TestTheEndOfTheContextStopsTheRobot(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithCancel(t.Context())
	expectStop(ctx, t, "interrupted", cancel)
}

func TestCheckFindsSwappedEncoders(t *testing.T) {
	t.Parallel()
	options, _ := toyRobot(nil)
	options.Left.Encoder, options.Right.Encoder = options.Right.Encoder, options.Left.Encoder
	if err := drive.Check(t.Context(), options); err == nil || !strings.Contains(err.Error(), "swapped") {
		t.Errorf("got %v", err)
	}
}

func TestAnOutsidePoseComesOverUDP(t *testing.T) {
	t.Parallel()
	free, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	tracker, err := net.Dial("udp", free.LocalAddr().String())
	if err != nil {
		t.Fatal(err)
	}
	defer tracker.Close()
	options, _ := toyRobot(func() { t.Error("a wheel has turned") })
	text, _ := os.ReadFile(options.RobotFile)
	options.RobotFile = filepath.Join(t.TempDir(), "robot.yaml")
	text = fmt.Appendf(text, "pose: {link: udpin://%s, timeout: 5}\n", free.LocalAddr())
	if err := errors.Join(os.WriteFile(options.RobotFile, text, 0o644), free.Close()); err != nil {
		t.Fatal(err)
	}
	go func() {
		for encoder := (wire.Encoder{System: 9}); t.Context().Err() == nil; time.Sleep(10 * time.Millisecond) {
			_ = encoder.Write(tracker, &common.MessageVisionPositionEstimate{X: 3, Y: -2})
		}
	}()
	_, err = drive.Run(t.Context(), rovertest.Arc{Seconds: 1}.Table(), options)
	if err == nil || !strings.Contains(err.Error(), "stands at east -2.00 m, north 3.00 m, heading 90 degrees") {
		t.Errorf("got %v", err)
	}
}

func TestBadOptionsAreRefused(t *testing.T) {
	table := rovertest.Arc{Seconds: 1}.Table()
	for want, spoil := range map[string]func(*drive.Options){
		"supply both":          func(o *drive.Options) { o.Left.Motor = nil },
		"pass its motors":      func(o *drive.Options) { o.Left.Motor, o.Right.Motor = nil, nil },
		"it has no pins":       func(o *drive.Options) { o.Left.Encoder = nil },
		"there is no agent 3":  func(o *drive.Options) { o.Agent = 2 },
		"missing.yaml":         func(o *drive.Options) { o.RobotFile = "missing.yaml" },
		"cannot start the log": func(o *drive.Options) { o.LogDir = o.RobotFile },
	} {
		options, _ := toyRobot(func() { t.Error("a wheel has turned") })
		spoil(&options)
		if _, err := drive.Run(t.Context(), table, options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}
