// Package bridge is the simulator of a PX4 SITL process, on its lockstep interface.
//
// PX4 holds its sensors, estimator and motors in lockstep, but not its MAVLink
// threads: left alone, they fall behind by more simulated time the faster or
// the busier the machine is. So the bridge waits for them too. PX4 stamps a PING
// into its telemetry at every step, which shows that the sender has caught up,
// and it echoes a PING that follows our frames, which shows that they were read.
package bridge

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"

	"flightctl/hil/internal/airframe"
	"flightctl/hil/internal/wire"
	"flightctl/internal/sitl"
)

// Waits on the wall clock.
const (
	bootTimeout = 2 * time.Minute
	stepTimeout = 30 * time.Second
	answerWait  = 250 * time.Millisecond
	bootPace    = time.Millisecond // between steps, while the start-up script needs the processor
)

// patience is how long to wait for a MAVLink thread that is so many steps
// behind. The wait cannot be endless: a thread that went to sleep late wakes
// only when the clock moves on.
var patience = [...]time.Duration{time.Millisecond, 10 * time.Millisecond, 100 * time.Millisecond, time.Second}

// reconfiguration is the simulated time for which a command may block PX4's
// receiver, as it waits for the sender to change a stream.
const reconfiguration = 6 * airframe.Step

// simulatorAddress is outside the range of the vehicles and their ground stations.
var simulatorAddress = wire.Address{System: 250, Component: 250}

// PX4 is a running PX4 whose sensors and motors are those of a simulated vehicle.
type PX4 struct {
	process         *sitl.Process
	simulator, link frameReader
	instruments     instruments
	encoder         *wire.Encoder
	decoder         wire.Decoder
	remarks         remarks

	clock        time.Duration
	motors       airframe.Motors
	sent         []wire.Frame
	sentUpTo     time.Duration // the newest stamp of PX4's sender
	echoed       time.Duration // the newest of our stamps that its receiver has passed
	blockedUntil time.Duration
	unanswered   time.Duration // on the wall clock
}

// Start boots PX4 in a world whose vehicle stands still meanwhile.
func Start(ctx context.Context, build string, world airframe.World, parameters map[string]float64, console io.Writer) (*PX4, error) {
	config := sitl.Config{
		Build: build, Parameters: geometry(),
		Commands: []string{"mavlink stream -d $link -s PING -r 250"},
	}
	maps.Copy(config.Parameters, parameters)
	p := &PX4{encoder: wire.NewEncoder(simulatorAddress), instruments: newInstruments(world)}
	if config.Console = &p.remarks; console != nil {
		config.Console = io.MultiWriter(&p.remarks, console)
	}
	if !p.instruments.ownCompass {
		config.Commands = append(config.Commands, "sensor_mag_sim start")
	}
	var err error
	if p.process, err = sitl.Start(config); err != nil {
		return nil, err
	}
	if err := p.boot(ctx); err != nil {
		p.Close()
		return nil, p.explain(err)
	}
	return p, nil
}

func geometry() map[string]float64 {
	parameters := map[string]float64{}
	for i, rotor := range airframe.Rotors {
		name := fmt.Sprintf("CA_ROTOR%d_", i)
		parameters[name+"PX"] = airframe.Arm * rotor.Forward
		parameters[name+"PY"] = -airframe.Arm * rotor.Left
		parameters[name+"KM"] = airframe.TorqueFactor * rotor.Spin
	}
	return parameters
}

func (p *PX4) boot(ctx context.Context) error {
	ctx, cancel := context.WithTimeoutCause(ctx, bootTimeout, fmt.Errorf("it did not boot within %v", bootTimeout))
	defer cancel()
	p.link.source = p.process.Link
	for answering := false; ; {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-p.process.Exited():
			return errors.New("it ended while booting")
		case <-p.process.Booted():
			if answering && p.sentUpTo > 0 {
				return nil
			}
		default:
		}
		if p.simulator.source == nil {
			_ = p.process.Simulator.SetDeadline(time.Now().Add(50 * time.Millisecond))
			if connection, err := p.process.Simulator.AcceptTCP(); err == nil {
				p.simulator.source = connection
			}
			continue
		}
		// PX4 answers sensors only once its controllers run, and each one from then on.
		wait := bootPace
		if answering {
			wait = answerWait
		}
		answered, err := p.exchange(wait)
		if err != nil {
			return err
		}
		answering = answering || answered
		p.sent = p.sent[:0]
		if err := p.readLink(bootPace, func() bool { return false }); err != nil {
			return err
		}
	}
}

// Step implements [wire.Autopilot].
func (p *PX4) Step(received []wire.Frame) (airframe.Motors, []wire.Frame, error) {
	p.sent = p.sent[:0]
	if err := p.step(received); err != nil {
		return airframe.Motors{}, nil, p.explain(err)
	}
	return p.motors, p.sent, nil
}

func (p *PX4) step(received []wire.Frame) error {
	if err := p.deliver(received); err != nil {
		return err
	}
	// In a mode that runs no controller, PX4 lets steps pass without a motor
	// command. The last one holds.
	answered, err := p.exchange(answerWait)
	switch {
	case err != nil:
		return err
	case answered:
		p.unanswered = 0
	case p.unanswered > stepTimeout:
		return fmt.Errorf("it sent no motor command for %v", p.unanswered.Round(time.Second))
	default:
		p.unanswered += answerWait
	}
	behind := int((p.clock - p.sentUpTo) / airframe.Step)
	if time.Duration(behind)*patience[len(patience)-1] > stepTimeout {
		return errors.New("its telemetry has stopped")
	}
	return p.readLink(patience[min(max(behind, 1), len(patience))-1], func() bool { return p.sentUpTo >= p.clock })
}

// deliver writes frames to PX4 and waits until it has read them.
func (p *PX4) deliver(frames []wire.Frame) error {
	if len(frames) == 0 {
		return nil
	}
	var data []byte
	for _, frame := range frames {
		data = append(data, frame...)
		if p.reconfigures(frame) {
			p.blockedUntil = max(p.blockedUntil, p.clock) + reconfiguration
		}
	}
	data = append(data, p.encoder.Encode(&common.MessagePing{TimeUsec: uint64(p.clock.Microseconds())})...)
	_ = p.process.Link.SetWriteDeadline(time.Now().Add(stepTimeout))
	if _, err := p.process.Link.Write(data); err != nil {
		return err
	}
	if p.clock < p.blockedUntil {
		return nil
	}
	return p.readLink(patience[len(patience)-1], func() bool { return p.echoed >= p.clock })
}

func (p *PX4) reconfigures(frame wire.Frame) bool {
	if !wire.Is[*common.MessageCommandLong](frame) && !wire.Is[*common.MessageCommandInt](frame) {
		return false
	}
	var command common.MAV_CMD
	switch m, _ := p.decoder.Decode(frame); m := m.(type) {
	case *common.MessageCommandLong:
		command = m.Command
	case *common.MessageCommandInt:
		command = m.Command
	}
	return command == common.MAV_CMD_SET_MESSAGE_INTERVAL || command == common.MAV_CMD_REQUEST_MESSAGE
}

// exchange moves PX4's clock on with a set of readings, and takes its motor commands.
func (p *PX4) exchange(wait time.Duration) (answered bool, err error) {
	p.clock += airframe.Step
	if _, err := p.simulator.source.Write(p.instruments.read(p.clock, p.encoder)); err != nil {
		return false, err
	}
	deadline := time.Now().Add(wait)
	for {
		frame, err := p.simulator.next(deadline)
		if frame == nil {
			return false, err
		}
		m, _ := p.decoder.Decode(frame)
		controls, ok := m.(*common.MessageHilActuatorControls)
		// An older stamp is an answer that came late, while PX4 was booting.
		if ok && controls.TimeUsec >= uint64(p.clock.Microseconds()) {
			for i := range p.motors {
				p.motors[i] = float64(controls.Controls[i])
			}
			return true, nil
		}
	}
}

// readLink collects telemetry until done says so, or the wait is over.
func (p *PX4) readLink(wait time.Duration, done func() bool) error {
	for deadline := time.Now().Add(wait); !done(); {
		frame, err := p.link.next(deadline)
		if frame == nil {
			return err
		}
		if !wire.Is[*common.MessagePing](frame) {
			p.sent = append(p.sent, frame)
			continue
		}
		if m, _ := p.decoder.Decode(frame); m != nil {
			p.notePing(m.(*common.MessagePing), frame)
		}
	}
	return nil
}

func (p *PX4) notePing(ping *common.MessagePing, frame wire.Frame) {
	stamp := time.Duration(ping.TimeUsec) * time.Microsecond
	switch ping.TargetSystem {
	case 0:
		p.sentUpTo = stamp
	case simulatorAddress.System:
		p.echoed = stamp
	default:
		p.sent = append(p.sent, frame)
	}
}

func (p *PX4) explain(err error) error {
	switch {
	case errors.Is(err, context.Canceled):
		return err
	case errors.Is(err, io.EOF), errors.Is(err, os.ErrClosed):
		err = errors.New("it ended")
	}
	return fmt.Errorf("PX4 failed: %w. It last said:\n%s", err, p.process.LastWords())
}

// Clock implements [wire.Autopilot].
func (p *PX4) Clock() time.Duration { return p.clock }

// Address implements [wire.Autopilot].
func (p *PX4) Address() wire.Address { return wire.Address{System: p.process.SystemID, Component: 1} }

// Close ends PX4. It goes first, as it would spin on a closed connection.
func (p *PX4) Close() {
	p.process.Stop()
	if p.simulator.source != nil {
		_ = p.simulator.source.Close()
	}
}
