//go:build linux

package motor

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"
	"periph.io/x/conn/v3/gpio"
	"periph.io/x/host/v3/gpioioctl"

	"flightctl/internal/robot"
	"flightctl/internal/rover/rovertest"
)

// fakeLines stands for lines that the kernel has handed out.
type fakeLines struct {
	bits   gpio.GPIOValue
	edges  chan [2]int // line, edge
	closed bool
}

func (f *fakeLines) Close() error                                { f.closed = true; return nil }
func (f *fakeLines) Out(bits, _ gpio.GPIOValue) error            { f.bits = bits; return nil }
func (f *fakeLines) Read(gpio.GPIOValue) (gpio.GPIOValue, error) { return f.bits, nil }

// WaitForEdge makes no timer, since AllocsPerRun counts every goroutine's allocations.
func (f *fakeLines) WaitForEdge(time.Duration) (int, gpio.Edge, error) {
	select {
	case e := <-f.edges:
		return e[0], gpio.Edge(e[1]), nil
	default:
		time.Sleep(time.Millisecond)
		return 0, gpio.NoEdge, os.ErrDeadlineExceeded
	}
}

// fakeComputer is a board whose /dev and /sys are folders, and whose GPIO chip is a map.
type fakeComputer struct {
	*Linux
	lines  map[string]*fakeLines // by their first pin
	config *robot.Config
}

func newFakeComputer(t *testing.T) *fakeComputer {
	t.Helper()
	c := &fakeComputer{
		Linux: &Linux{devices: t.TempDir(), pwmClass: t.TempDir()},
		lines: map[string]*fakeLines{}, config: rovertest.Robot(robot.HBridge),
	}
	header := chip{claim: func(_ gpioioctl.LineDir, _ gpio.Edge, _ gpio.Pull, pins ...string) (lineSet, error) {
		if c.lines[pins[0]] != nil {
			return nil, fmt.Errorf("LineSetFromConfig: %s", syscall.EBUSY.Error())
		}
		c.lines[pins[0]] = &fakeLines{edges: make(chan [2]int)}
		return c.lines[pins[0]], nil
	}}
	for number := range 28 {
		header.pins = append(header.pins, fmt.Sprint("GPIO", number))
	}
	chips := []chip{header, {pins: []string{"EXPANDER"}}}
	c.chips = func() ([]chip, error) { return chips, nil }

	c.write(t, "npwm", "2")
	c.write(t, "export", "")
	for _, channel := range []string{"pwm0/", "pwm1/"} { // as a killed program leaves them
		for name, value := range map[string]string{"period": "1000000", "duty_cycle": "700000", "enable": "1", "polarity": "normal"} {
			c.write(t, channel+name, value)
		}
	}
	if err := os.Symlink("../../../1f00098000.pwm", c.path("device")); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = c.Close() })
	return c
}

func (c *fakeComputer) path(name string) string { return filepath.Join(c.pwmClass, "pwmchip0", name) }

func (c *fakeComputer) write(t *testing.T, name, value string) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(c.path(name)), 0o755); err != nil {
		t.Error(err)
	}
	if err := os.WriteFile(c.path(name), []byte(value+"\n"), 0o644); err != nil {
		t.Error(err)
	}
}

// read takes the first line, as a plain file keeps the tail of a longer value.
func (c *fakeComputer) read(name string) string {
	value, _, _ := strings.Cut(readAttribute(c.path(""), name), "\n")
	return value
}

func TestAnHBridgeDrivesTheKernelsPWMAndPins(t *testing.T) {
	c := newFakeComputer(t)
	c.config.Motors.Frequency, c.config.Motors.Bridges[0].Chip, c.config.Motors.Bridges[0].Forward = 20000, "1f00098000.pwm", "gpio5"
	c.write(t, "pwm1/polarity", "inversed")
	rig, err := Open(c, c.config, Wheels{})
	if err != nil {
		t.Fatal(err)
	}
	state := func() string {
		return fmt.Sprint(c.read("pwm0/duty_cycle"), " ", c.read("pwm1/duty_cycle"), " ",
			c.lines["GPIO5"].bits, c.lines["GPIO6"].bits, c.lines["GPIO20"].bits, c.lines["GPIO21"].bits)
	}
	if got := state(); got != "0 0 0 0 0 0" || c.read("pwm0/period") != "50000" || c.read("pwm1/polarity") != "normal" || c.read("pwm1/enable") != "1" {
		t.Errorf("at start-up: %s", got)
	}
	set := func() { _, _ = rig.Motors[robot.Left].Set(0.5), rig.Motors[robot.Right].Set(0.25) }
	if allocations := testing.AllocsPerRun(10, set); allocations != 0 || state() != "25000 12500 1 0 0 1" {
		t.Errorf("under way: %s, with %g allocations", state(), allocations)
	}

	for _, edge := range [][2]int{{17, int(gpio.RisingEdge)}, {27, int(gpio.RisingEdge)}, {17, int(gpio.FallingEdge)}, {17, int(gpio.FallingEdge)}} {
		c.lines["GPIO17"].edges <- edge
	}
	if err := c.Close(); err != nil || !strings.HasPrefix(state(), "0 0 ") || !c.lines["GPIO17"].closed {
		t.Errorf("after Close: %s, %v", state(), err)
	}
	if counts, missed, err := rig.Encoders[robot.Left].Read(); counts != 3 || missed != 1 || err != nil {
		t.Errorf("%d counts, %d missed, %v", counts, missed, err)
	}
}

func TestAChannelIsExportedAndAwaited(t *testing.T) {
	c := newFakeComputer(t)
	if err := os.Rename(c.path("pwm1"), c.path("hidden")); err != nil {
		t.Fatal(err)
	}
	go func() {
		for c.read("export") != "1" && t.Context().Err() == nil {
			time.Sleep(time.Millisecond)
		}
		_ = os.Rename(c.path("hidden"), c.path("pwm1"))
	}()
	if _, err := c.PWM("pwmchip0", 1, 20000); err != nil || c.read("pwm1/duty_cycle") != "0" {
		t.Errorf("duty %s: %v", c.read("pwm1/duty_cycle"), err)
	}
}

// obeyPermissions makes root, on this goroutine's thread alone, subject to file modes.
func obeyPermissions(t *testing.T) {
	t.Helper()
	runtime.LockOSThread() // never unlocked, so that the thread ends with the test
	header, none := unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, [2]unix.CapUserData{}
	if err := unix.Capset(&header, &none[0]); err != nil && os.Geteuid() == 0 {
		t.Skip("cannot drop root's capabilities: ", err)
	}
}

func TestWhatCannotWorkIsRefusedWithItsFix(t *testing.T) {
	forbid := func(t *testing.T, path string) {
		obeyPermissions(t)
		if err := os.WriteFile(path, nil, 0); err != nil || os.Chmod(path, 0) != nil {
			t.Fatal(err)
		}
	}
	for _, c := range []struct {
		name  string
		spoil func(*testing.T, *fakeComputer)
		want  string
	}{
		{"no PWM chip", func(t *testing.T, c *fakeComputer) { c.pwmClass = t.TempDir() }, "dtoverlay=pwm-2chan"},
		{"another PWM chip", func(_ *testing.T, c *fakeComputer) { c.config.Motors.Bridges[1].Chip = "pwmchip2" }, "name one of 1f00098000.pwm (pwmchip0)"},
		{"no such channel", func(_ *testing.T, c *fakeComputer) { c.config.Motors.Bridges[1].Channel = 2 }, "choose one from 0 to 1"},
		{"wrong pin", func(_ *testing.T, c *fakeComputer) { c.config.Encoders.Pins[0].B = "BCM27" }, `encoders.left: this board has no pin "BCM27": use a name that gpioinfo lists, perhaps GPIO27`},
		{"pin in use", func(_ *testing.T, c *fakeComputer) { c.lines["GPIO26"] = &fakeLines{} }, "GPIO26 is in use"},
		{"encoder across chips", func(_ *testing.T, c *fakeComputer) { c.config.Encoders.Pins[0].B = "EXPANDER" }, "move both to one chip"},
		{"encoder too fast", func(_ *testing.T, c *fakeComputer) { c.config.Encoders.CountsPerTurn = 4096 }, "at most 1474 counts a turn"},
		{"no GPIO chip", func(_ *testing.T, c *fakeComputer) { c.chips = c.findChips }, "--simulate"},
		{"no I2C bus", func(_ *testing.T, c *fakeComputer) { c.config.Motors.Driver = robot.PCA9685 }, "dtparam=i2c_arm=on"},
		{"custom driver", func(_ *testing.T, c *fakeComputer) { c.config.Motors.Driver = robot.Custom }, "drive.Run"},
		{"no permission for PWM", func(t *testing.T, c *fakeComputer) { forbid(t, c.path("pwm1/duty_cycle")) }, "usermod -aG gpio"},
		{"no permission for GPIO", func(t *testing.T, c *fakeComputer) {
			c.chips = c.findChips
			forbid(t, filepath.Join(c.devices, "gpiochip0"))
		}, "usermod -aG gpio"},
		{"no permission for I2C", func(t *testing.T, c *fakeComputer) {
			c.config.Motors.Driver = robot.PCA9685
			forbid(t, filepath.Join(c.devices, "i2c-1"))
		}, "usermod -aG i2c"},
	} {
		t.Run(c.name, func(t *testing.T) {
			computer := newFakeComputer(t)
			c.spoil(t, computer)
			_, err := Open(computer, computer.config, Wheels{})
			if err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "\n") {
				t.Errorf("want one line with %q, got: %v", c.want, err)
			}
			for pin, lines := range computer.lines {
				if lines.bits != 0 {
					t.Errorf("%s is high", pin)
				}
			}
		})
	}
}

func TestStopZeroesTheDutyThoughItCannotHaveThePins(t *testing.T) {
	c := newFakeComputer(t)
	c.lines["GPIO5"], c.lines["GPIO16"] = &fakeLines{}, &fakeLines{}
	if err := Stop(c, c.config); err == nil || c.read("pwm0/duty_cycle") != "0" || c.read("pwm1/duty_cycle") != "0" {
		t.Errorf("duties %s and %s: %v", c.read("pwm0/duty_cycle"), c.read("pwm1/duty_cycle"), err)
	}
}
