package motor

import (
	"errors"
	"fmt"
	"strings"

	"periph.io/x/conn/v3/gpio"

	"flightctl/internal/robot"
)

// Wheels holds the left wheel's parts, then the right's.
type Wheels struct {
	Motors   [2]Motor
	Encoders [2]Encoder
}

// Rig is a robot's hardware, open. The pins are nil where the robot has none.
type Rig struct {
	Wheels
	Enable        Output // high while the bridge may drive
	Heartbeat     Output
	EmergencyStop Input // high means stop, so that a broken wire stops too
}

// Open halts the motors, and then claims the rest of the robot's hardware. It
// turns no wheel, and reports everything that is wrong at once. Parts that are
// given in own take the place of the file's.
func Open(board Board, config *robot.Config, own Wheels) (*Rig, error) {
	o := opener{board: board, config: config, rig: &Rig{Wheels: own}}
	o.outputs()
	o.note("motors", o.rig.Halt())
	o.inputs()
	if err := o.err(); err != nil {
		return nil, err
	}
	return o.rig, nil
}

// Stop halts the motors of a robot whose program has died. It does all that it
// can, whatever fails, and needs no encoder.
func Stop(board Board, config *robot.Config) error {
	o := opener{board: board, config: config, rig: &Rig{}}
	o.outputs()
	o.note("motors", o.rig.Halt())
	return o.err()
}

// Halt takes the power off both motors. It tries every output, even after one
// has failed or panicked.
func (r *Rig) Halt() error {
	return errors.Join(halt(r.Motors[robot.Left]), halt(r.Motors[robot.Right]), lower(r.Enable), lower(r.Heartbeat))
}

func halt(m Motor) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("panic: %v", r)
		}
	}()
	if m == nil {
		return nil
	}
	return m.Halt()
}

// Arm lets the bridge drive.
func (r *Rig) Arm() error {
	if r.Enable == nil {
		return nil
	}
	return r.Enable.Out(gpio.High)
}

// opener claims a robot's parts, and goes on after a failure.
type opener struct {
	board    Board
	config   *robot.Config
	rig      *Rig
	problems []error
}

// note keeps an error under the key of the robot file that led to it, once.
func (o *opener) note(key string, err error) {
	if err == nil {
		return
	}
	for _, known := range o.problems {
		if strings.HasSuffix(known.Error(), err.Error()) {
			return
		}
	}
	o.problems = append(o.problems, fmt.Errorf("%s: %w", key, err))
}

func (o *opener) err() error { return errors.Join(o.problems...) }

func (o *opener) outputs() {
	o.rig.Enable = o.output("motors.enable", o.config.Motors.Enable)
	o.rig.Heartbeat = o.output("safety.heartbeat", o.config.Safety.Heartbeat)
	if o.rig.Motors[robot.Left] != nil && o.rig.Motors[robot.Right] != nil {
		return
	}
	switch o.config.Motors.Driver {
	case robot.HBridge:
		o.bridges()
	case robot.PCA9685:
		o.pca9685()
	default:
		o.note("motors.driver", errors.New("a custom driver comes from a Go program: pass its motors to drive.Run"))
	}
}

func (o *opener) output(key, pin string) Output {
	if pin == "" {
		return nil
	}
	out, err := o.board.Output(pin)
	o.note(key, err)
	return out
}

func (o *opener) bridges() {
	for side, wiring := range o.config.Motors.Bridges {
		key := "motors." + robot.SideNames[side]
		duty, err := o.board.PWM(wiring.Chip, wiring.Channel, o.config.Motors.Frequency)
		o.note(key+".pwm", err)
		forward, backward := o.output(key+".forward", wiring.Forward), o.output(key+".backward", wiring.Backward)
		if err == nil {
			o.rig.Motors[side] = &HBridge{Duty: duty, Forward: forward, Backward: backward, Reversed: wiring.Reversed}
		}
	}
}

func (o *opener) pca9685() {
	motors := &o.config.Motors
	bus, err := o.board.I2C(motors.Bus)
	if err != nil {
		o.note("motors.i2c_bus", err)
		return
	}
	chip, err := OpenPCA9685(bus, motors.Address, motors.Frequency)
	if err != nil {
		o.note("motors.address", err)
		return
	}
	for side, wiring := range motors.Channels {
		forward := chip.Channel(wiring.Forward)
		switch {
		case wiring.PWM == robot.NoChannel:
			o.rig.Motors[side] = &DualPWM{Forward: forward, Backward: chip.Channel(wiring.Backward), Reversed: wiring.Reversed}
		case wiring.Backward == robot.NoChannel:
			o.rig.Motors[side] = &HBridge{Duty: chip.Channel(wiring.PWM), Forward: forward, Reversed: wiring.Reversed}
		default:
			o.rig.Motors[side] = &HBridge{
				Duty: chip.Channel(wiring.PWM), Forward: forward, Backward: chip.Channel(wiring.Backward), Reversed: wiring.Reversed,
			}
		}
	}
}

func (o *opener) inputs() {
	for side, wiring := range o.config.Encoders.Pins {
		if o.rig.Encoders[side] != nil {
			continue
		}
		key := "encoders." + robot.SideNames[side]
		if wiring.A == "" {
			o.note(key, errors.New("it has no pins: give a and b, or pass an encoder to drive.Run from Go"))
			continue
		}
		o.note("encoders.counts_per_turn", checkEdgeRate(o.config))
		q := &Quadrature{Reversed: wiring.Reversed}
		o.note(key, o.board.Watch(wiring.A, wiring.B, q))
		o.rig.Encoders[side] = q
	}
	if pin := o.config.Safety.EmergencyStop; pin != "" {
		var err error
		o.rig.EmergencyStop, err = o.board.Input(pin)
		o.note("safety.emergency_stop", err)
	}
}

// EdgeBuffer is how many edges the kernel keeps for a pair of lines. It drops
// the oldest, and periph can neither enlarge the buffer nor see the loss.
const EdgeBuffer = 32

func checkEdgeRate(config *robot.Config) error {
	encoders := &config.Encoders
	rate := config.Motors.TopSpeed / min(config.MetresPerCount(robot.Left), config.MetresPerCount(robot.Right))
	limit := EdgeBuffer / encoders.ReadLatency
	if rate <= limit {
		return nil
	}
	return fmt.Errorf("at the top speed of %g m/s an encoder makes %.0f edges a second, which fill the kernel's buffer of %d "+
		"in %.1f ms, and the reader may be %g ms late: fit encoders of at most %d counts a turn, "+
		"or count with a counter chip and pass it to drive.Run from Go",
		config.Motors.TopSpeed, rate, EdgeBuffer, 1000*EdgeBuffer/rate, 1000*encoders.ReadLatency,
		int(encoders.CountsPerTurn*limit/rate))
}
