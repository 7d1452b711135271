// Package sitl starts and stops PX4's software-in-the-loop build.
//
// PX4 runs in a fresh folder under a free instance number. Its MAVLink links
// are pseudo-terminals, as its UDP links would listen on every interface. A
// guard process ends it and clears up after it, however this process ends.
package sitl

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"sync"
)

// BuildVariable names the environment variable that tells tests where PX4 is built.
const BuildVariable = "FLIGHTCTL_PX4"

// Config describes one run of PX4.
type Config struct {
	Build string // PX4's build folder, which holds bin/px4 and etc/
	// SIH selects PX4's own simulator. Otherwise PX4 dials Process.Simulator.
	SIH bool
	// Speed is SIH's pace against the wall clock. 0 stands for 1.
	Speed float64
	// Parameters are set before PX4's modules start.
	Parameters map[string]float64
	// Commands are lines for PX4's shell, run once its links are up. In them,
	// $link is the device of Process.Link.
	Commands []string
	// Console receives all that PX4 prints, a line in each write. It may be nil.
	Console io.Writer
}

// Process is a running PX4.
type Process struct {
	SystemID byte
	// Link is the companion's MAVLink link. It must be read, or PX4 stalls.
	Link *os.File
	// Truth carries HIL_STATE_QUATERNION under SIH, and must then be read too.
	Truth *os.File
	// Simulator is where PX4 dials its simulator, on loopback. Holding its port
	// is also what reserves the instance number.
	Simulator *net.TCPListener

	console    *console
	px4, guard *exec.Cmd
	guardPipe  io.WriteCloser
	folder     string
	files      []io.Closer
	stop       sync.Once
}

const (
	simulatorPort = 4560 // plus the instance
	// Lower instances are left to the user. The system id is the instance plus one.
	firstInstance, lastInstance = 20, 180
)

// CheckBuild says what is wrong with a build folder, if anything.
func CheckBuild(build string) error {
	if errUnsupported != nil {
		return errUnsupported
	}
	for _, name := range []string{"bin/px4", "etc/init.d-posix/rcS"} {
		if _, err := os.Stat(filepath.Join(build, name)); err != nil {
			return fmt.Errorf("%s is not a PX4 SITL build, as it has no %s: "+
				"name the folder build/px4_sitl_default of a built PX4 checkout", build, name)
		}
	}
	return nil
}

// Start launches PX4 and returns without waiting for it to boot.
func Start(config Config) (*Process, error) {
	if err := CheckBuild(config.Build); err != nil {
		return nil, err
	}
	p := &Process{console: newConsole(config.Console)}
	if err := p.start(config); err != nil {
		p.Stop()
		return nil, fmt.Errorf("cannot start PX4: %w", err)
	}
	return p, nil
}

func (p *Process) start(config Config) error {
	build, err := filepath.Abs(config.Build)
	if err != nil {
		return err
	}
	instance, err := p.reserveInstance()
	if err != nil {
		return err
	}
	if p.folder, err = os.MkdirTemp("", "flightctl-px4-"); err != nil {
		return err
	}
	if err := p.startGuard(instance); err != nil {
		return err
	}
	var linkDevice, truthDevice string
	if p.Link, linkDevice, err = p.openTerminal(); err != nil {
		return err
	}
	if config.SIH {
		if p.Truth, truthDevice, err = p.openTerminal(); err != nil {
			return err
		}
	}
	scripts := filepath.Join(p.folder, "scripts")
	if err := writeScripts(scripts, config, linkDevice, truthDevice); err != nil {
		return err
	}
	if err := os.Symlink(filepath.Join(build, "etc"), filepath.Join(p.folder, "etc")); err != nil {
		return err
	}
	px4 := exec.Command(filepath.Join(build, "bin", "px4"), "-d", "-i", strconv.Itoa(instance), "-s", "etc/init.d-posix/rcS")
	px4.Dir = p.folder
	px4.Env = environment(config, p.folder, scripts)
	return p.launch(px4)
}

func (p *Process) launch(px4 *exec.Cmd) error {
	output, input, err := os.Pipe()
	if err != nil {
		return err
	}
	defer input.Close()
	p.files = append(p.files, output)
	px4.Stdout, px4.Stderr = input, input
	ownGroup(px4)
	if err := px4.Start(); err != nil {
		return err
	}
	p.px4 = px4
	go p.console.read(output)
	_, err = fmt.Fprintln(p.guardPipe, px4.Process.Pid)
	return err
}

func (p *Process) reserveInstance() (int, error) {
	for instance := firstInstance; instance <= lastInstance; instance++ {
		listener, err := net.ListenTCP("tcp4", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: simulatorPort + instance})
		if err != nil {
			continue
		}
		if !instanceFree(instance) {
			_ = listener.Close()
			continue
		}
		p.Simulator, p.SystemID = listener, byte(instance+1)
		p.files = append(p.files, listener)
		return instance, nil
	}
	return 0, errors.New("every instance number is taken: stop some of the PX4 simulations on this machine")
}

// guardScript learns PX4's process group, then waits for its input to close,
// which the kernel does for us even after SIGKILL.
const guardScript = `trap '' INT TERM HUP
read -r group && { read -r _; kill -s KILL -- "-$group"; }
rm -rf -- "$@" || rm -rf -- "$@"`

func (p *Process) startGuard(instance int) (err error) {
	guard := exec.Command("/bin/sh", "-c", guardScript, "px4-guard",
		p.folder, lockPath(instance), "/tmp/px4-sock-"+strconv.Itoa(instance))
	ownGroup(guard)
	if p.guardPipe, err = guard.StdinPipe(); err != nil {
		return err
	}
	if err := guard.Start(); err != nil {
		return err
	}
	p.guard = guard
	return nil
}

func lockPath(instance int) string { return "/tmp/px4_lock-" + strconv.Itoa(instance) }

// Stop ends PX4 and removes its folder. It may be called more than once.
func (p *Process) Stop() {
	p.stop.Do(func() {
		if p.px4 != nil {
			killGroup(p.px4)
		}
		if p.guard != nil {
			_ = p.guardPipe.Close()
			_ = p.guard.Wait()
		}
		if p.px4 != nil {
			// Reaped last, so that its number is not reused while the guard holds it.
			_ = p.px4.Wait()
		}
		for _, file := range p.files {
			_ = file.Close()
		}
		if p.px4 != nil {
			<-p.console.ended
		}
		_ = os.RemoveAll(p.folder)
	})
}

// PID is PX4's process id.
func (p *Process) PID() int { return p.px4.Process.Pid }

// Booted is closed once PX4's start-up script has finished.
func (p *Process) Booted() <-chan struct{} { return p.console.booted }

// Exited is closed once PX4 has ended.
func (p *Process) Exited() <-chan struct{} { return p.console.ended }

// LastWords is the end of what PX4 has printed, for an error message.
func (p *Process) LastWords() string { return p.console.tail() }

func (p *Process) openTerminal() (ours *os.File, name string, err error) {
	ours, device, err := OpenTerminal()
	if err != nil {
		return nil, "", err
	}
	p.files = append(p.files, ours, device)
	return ours, device.Name(), nil
}
