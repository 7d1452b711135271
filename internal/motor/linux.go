package motor

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"periph.io/x/conn/v3/driver/driverreg"
	"periph.io/x/conn/v3/gpio"
	"periph.io/x/conn/v3/i2c"
	"periph.io/x/host/v3/gpioioctl"
	"periph.io/x/host/v3/sysfs"
)

// edgePatience is how long an encoder's reader may take to notice Close.
const edgePatience = 50 * time.Millisecond

// Linux is the board that the program runs on.
//
// It takes pins from the kernel's GPIO character devices alone, not from
// periph's memory-mapped drivers. So it works alike on every board, and the
// kernel keeps a second program off a pin that is in use.
type Linux struct {
	devices, pwmClass string

	chips   func() ([]chip, error)
	claimed []io.Closer
	closing atomic.Bool
	readers sync.WaitGroup
}

// chip is one GPIO controller.
type chip struct {
	pins  []string
	claim func(gpioioctl.LineDir, gpio.Edge, gpio.Pull, ...string) (lineSet, error)
}

// lineSet is the part of [gpioioctl.LineSet] that is in use. Unlike a single
// line, a set reports a failed read, and says which edge came.
type lineSet interface {
	io.Closer
	Out(bits, mask gpio.GPIOValue) error
	Read(mask gpio.GPIOValue) (gpio.GPIOValue, error)
	WaitForEdge(timeout time.Duration) (number int, edge gpio.Edge, err error)
}

// NewLinux touches nothing until a pin or a bus is asked for.
func NewLinux() *Linux {
	l := &Linux{devices: "/dev", pwmClass: "/sys/class/pwm"}
	l.chips = sync.OnceValues(l.findChips)
	return l
}

func (l *Linux) findChips() ([]chip, error) {
	// periph only logs why it could not open a chip, so ask first.
	paths, _ := filepath.Glob(filepath.Join(l.devices, "gpiochip*"))
	refusal := fmt.Errorf("there is no GPIO chip (%s/gpiochip*): run this on the robot, or rehearse here with --simulate", l.devices)
	if !slices.ContainsFunc(paths, func(path string) bool {
		file, err := os.Open(path)
		if errors.Is(err, fs.ErrPermission) {
			refusal = noPermission(err, "gpio")
		}
		return err == nil && file.Close() == nil
	}) {
		return nil, refusal
	}
	if _, err := driverreg.Init(); err != nil {
		return nil, fmt.Errorf("cannot start periph: %w", err)
	}
	var chips []chip
	for _, found := range gpioioctl.Chips {
		c := chip{claim: func(d gpioioctl.LineDir, e gpio.Edge, p gpio.Pull, pins ...string) (lineSet, error) {
			return found.LineSet(d, e, p, pins...)
		}}
		for _, line := range found.Lines() {
			c.pins = append(c.pins, line.Name())
		}
		chips = append(chips, c)
	}
	if chips == nil {
		return nil, errors.New("no GPIO chip answers the kernel's second GPIO interface: it needs Linux 5.10 or later")
	}
	return chips, nil
}

// locate finds a pin in any letter case. Its number is its offset on its chip.
func (l *Linux) locate(pin string) (owner *chip, number int, err error) {
	chips, err := l.chips()
	if err != nil {
		return nil, 0, err
	}
	const digits = "0123456789"
	var alike []string
	for i := range chips {
		for number, name := range chips[i].pins {
			if strings.EqualFold(name, pin) {
				return &chips[i], number, nil
			}
			suffix := name[len(strings.TrimRight(name, digits)):]
			if suffix != "" && suffix == pin[len(strings.TrimRight(pin, digits)):] && len(alike) < 3 {
				alike = append(alike, name)
			}
		}
	}
	hint := ""
	if alike != nil {
		hint = ", perhaps " + strings.Join(alike, " or ")
	}
	return nil, 0, fmt.Errorf("this board has no pin %q: use a name that gpioinfo lists%s", pin, hint)
}

func (l *Linux) claim(direction gpioioctl.LineDir, edge gpio.Edge, pull gpio.Pull, pins ...string) (lineSet, error) {
	var owner *chip
	names := make([]string, len(pins))
	for i, pin := range pins {
		c, number, err := l.locate(pin)
		if err != nil {
			return nil, err
		}
		if i > 0 && c != owner {
			return nil, fmt.Errorf("%s and %s are on different GPIO chips, so the order of their edges is unknown: "+
				"move both to one chip", pins[0], pin)
		}
		owner, names[i] = c, c.pins[number]
	}
	set, err := owner.claim(direction, edge, pull, names...)
	// periph passes on the text of the kernel's error, but not always its value.
	if err != nil && strings.Contains(err.Error(), syscall.EBUSY.Error()) {
		return nil, fmt.Errorf("%s is in use: stop the program or remove the overlay that gpioinfo shows holding it",
			strings.Join(names, " or "))
	}
	if err != nil {
		return nil, fmt.Errorf("cannot claim %s (%w): choose another pin", strings.Join(names, " and "), err)
	}
	l.claimed = append(l.claimed, set)
	return set, nil
}

type line struct{ set lineSet }

func (p line) Out(level gpio.Level) error {
	if level {
		return p.set.Out(1, 1)
	}
	return p.set.Out(0, 1)
}

func (p line) Read() (gpio.Level, error) {
	bits, err := p.set.Read(1)
	return bits&1 != 0, err
}

// Output implements [Board]. The kernel starts a claimed output low.
func (l *Linux) Output(pin string) (Output, error) {
	set, err := l.claim(gpioioctl.LineOutput, gpio.NoEdge, gpio.PullNoChange, pin)
	if err != nil {
		return nil, err
	}
	return line{set}, nil
}

// Input implements [Board].
func (l *Linux) Input(pin string) (Input, error) {
	set, err := l.claim(gpioioctl.LineInput, gpio.NoEdge, gpio.PullUp, pin)
	if err != nil {
		return nil, err
	}
	return line{set}, nil
}

// Watch implements [Board].
func (l *Linux) Watch(a, b string, q *Quadrature) error {
	set, err := l.claim(gpioioctl.LineInput, gpio.BothEdges, gpio.PullUp, a, b)
	if err != nil {
		return err
	}
	bits, err := set.Read(0b11)
	if err != nil {
		return fmt.Errorf("cannot read %s and %s: %w", a, b, err)
	}
	q.Begin(bits&1 != 0, bits&2 != 0)
	_, numberOfA, _ := l.locate(a) // claim has found it
	l.readers.Go(func() { l.readEdges(set, numberOfA, q) })
	return nil
}

func (l *Linux) readEdges(set lineSet, numberOfA int, q *Quadrature) {
	defer func() {
		// A panic here would end the process with the motors running.
		if r := recover(); r != nil {
			q.Fail(fmt.Errorf("panic: %v", r))
		}
	}()
	for !l.closing.Load() {
		number, edge, err := set.WaitForEdge(edgePatience)
		switch {
		case errors.Is(err, os.ErrDeadlineExceeded):
		case err != nil:
			q.Fail(err)
			return
		case number == numberOfA:
			q.Edge(LineA, edge == gpio.RisingEdge)
		default:
			q.Edge(LineB, edge == gpio.RisingEdge)
		}
	}
}

// PWM implements [Board].
func (l *Linux) PWM(chip string, channel int, hertz float64) (PWM, error) {
	p, err := openKernelPWM(l.pwmClass, chip, channel, hertz)
	if err != nil {
		return nil, err
	}
	l.claimed = append(l.claimed, p)
	return p, nil
}

// I2C implements [Board].
func (l *Linux) I2C(number int) (i2c.Bus, error) {
	path := filepath.Join(l.devices, "i2c-"+strconv.Itoa(number))
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if errors.Is(err, fs.ErrPermission) {
		return nil, noPermission(err, "i2c")
	}
	if err != nil {
		return nil, fmt.Errorf("%w: turn I2C on (on a Raspberry Pi, dtparam=i2c_arm=on in /boot/firmware/config.txt), "+
			"or name a bus that `i2cdetect -l` lists", err)
	}
	_ = file.Close() // it was opened only for an error that can be told apart
	bus, err := sysfs.NewI2C(number)
	if err != nil {
		return nil, err
	}
	l.claimed = append(l.claimed, bus)
	return bus, nil
}

// Close implements [Board].
func (l *Linux) Close() error {
	l.closing.Store(true)
	l.readers.Wait()
	var err error
	for _, c := range l.claimed {
		err = errors.Join(err, c.Close())
	}
	l.claimed = nil
	return err
}
