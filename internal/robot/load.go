package robot

import (
	"fmt"
	"net"
	"strconv"
	"strings"

	"flightctl/internal/document"
)

// MaxAgents is the size of the largest team: each agent takes a MAVLink system id.
const MaxAgents = 254

// Load reads and checks a robot file. It touches no hardware.
func Load(path string) (*Config, error) {
	doc, err := document.LoadYAML(path)
	if err != nil {
		return nil, err
	}
	r := reader{Config: Defaults(), owners: map[string]string{}}
	r.read(doc.Root())
	if err := doc.Err(); err != nil {
		return nil, err
	}
	return &r.Config, nil
}

type reader struct {
	Config
	owners map[string]string // the key that has taken each pin, channel or address
}

func (r *reader) read(root document.Value) {
	if root.Get("vehicle").Present() {
		root.Get("vehicle").Failf("this is a scenario: a robot file gives wheels, motors and encoders")
	}
	root.Keys("name", "rate", "wheels", "motors", "encoders", "pose", "safety", "team")
	r.Name = root.Get("name").Text(r.Name)
	r.Rate = root.Get("rate").Between(r.Rate, 20, 1000)
	r.wheels(root.Require("wheels").Keys("radius", "track"))
	r.motors(root.Require("motors"))
	r.encoders(root.Require("encoders").Keys("counts_per_turn", "read_latency", "left", "right"))
	r.pose(root.Get("pose").Keys("link", "system_id", "latency", "std", "heading_std", "max_jump", "timeout"))
	r.safety(root.Get("safety").Keys(
		"emergency_stop", "heartbeat", "stall_timeout", "tick_timeout", "tube_margin", "tube_sigmas"))
	r.team(root.Get("team").Keys("addresses", "listen", "timeout", "start_timeout"))
}

func (r *reader) wheels(v document.Value) {
	radius := v.Require("radius")
	if radius.IsList() && radius.Len() != len(r.Radius) {
		radius.Failf("%s must be one number, or two as [left, right]", radius.Name())
	}
	for side := range r.Radius {
		each := radius
		if radius.IsList() {
			each = radius.Item(side)
		}
		r.Radius[side] = length(each, 1)
	}
	r.Track = length(v.Require("track"), 3)
}

// length catches a size that was given in millimetres or centimetres.
func length(v document.Value, most float64) float64 {
	metres := v.Positive(1)
	if metres > most {
		v.Failf("%s is %g, and lengths are in metres: for %g mm write %g", v.Name(), metres, metres, metres/1000)
	}
	return v.Between(1, 0.001, most)
}

func (r *reader) motors(v document.Value) {
	m := &r.Motors
	m.Driver = Driver(v.Require("driver").Choice("", string(HBridge), string(PCA9685), string(Custom)))
	keys := []string{"driver", "top_speed", "dead_band", "lag", "acceleration", "enable"}
	switch m.Driver {
	case HBridge:
		v.Keys(append(keys, "frequency", "left", "right")...)
		m.Frequency = v.Get("frequency").Between(20000, 50, 200000)
		for side, name := range SideNames {
			m.Bridges[side] = r.bridge(v.Require(name).Keys("chip", "pwm", "forward", "backward", "reversed"))
		}
	case PCA9685:
		v.Keys(append(keys, "frequency", "i2c_bus", "address", "left", "right")...)
		m.Frequency = v.Get("frequency").Between(1500, 24, 1526)
		m.Bus = v.Get("i2c_bus").Int(m.Bus, 0, 255)
		m.Address = address(v.Get("address"), m.Address)
		for side, name := range SideNames {
			m.Channels[side] = r.channels(v.Require(name).Keys("pwm", "forward", "backward", "reversed"))
		}
	default:
		v.Keys(keys...)
	}
	m.TopSpeed = v.Require("top_speed").Between(1, 0.01, 30)
	m.DeadBand = v.Get("dead_band").Between(m.DeadBand, 0, 0.8)
	m.Lag = v.Get("lag").Between(m.Lag, 0.005, 2)
	m.Acceleration = v.Get("acceleration").Between(m.Acceleration, 0.01, 1000)
	m.Enable = r.pin(v.Get("enable"))
}

// address catches the digits that i2cdetect prints, written without their 0x.
func address(v document.Value, fallback uint16) uint16 {
	if text := v.Text("0x"); !strings.HasPrefix(strings.ToLower(text), "0x") {
		v.Failf("%s could be decimal or hexadecimal: write it as i2cdetect shows it, after 0x, like 0x40", v.Name())
	}
	return uint16(v.Int(int(fallback), 0x40, 0x7f))
}

func (r *reader) bridge(v document.Value) Bridge {
	b := Bridge{Chip: v.Require("chip").Text(""), Channel: v.Require("pwm").Int(0, 0, 63)}
	r.take(v.Get("pwm"), fmt.Sprintf("channel %d of %s", b.Channel, b.Chip))
	b.Forward, b.Backward = r.pin(v.Require("forward")), r.pin(v.Get("backward"))
	b.Reversed = v.Get("reversed").Bool(false)
	return b
}

func (r *reader) channels(v document.Value) Channels {
	c := Channels{
		PWM: r.channel(v.Get("pwm")), Forward: r.channel(v.Require("forward")), Backward: r.channel(v.Get("backward")),
		Reversed: v.Get("reversed").Bool(false),
	}
	if c.PWM == NoChannel && c.Backward == NoChannel {
		v.Failf("one channel cannot give %s both a speed and a direction: add pwm, backward or both", v.Name())
	}
	return c
}

func (r *reader) channel(v document.Value) int {
	number := v.Int(NoChannel, 0, 15)
	if number != NoChannel {
		r.take(v, "channel "+strconv.Itoa(number))
	}
	return number
}

func (r *reader) pin(v document.Value) string {
	name := v.Text("")
	if _, err := strconv.Atoi(name); err == nil {
		v.Failf("%s is %s, which could be a place on the header or a GPIO number: "+
			"use the name that gpioinfo lists, like GPIO%s", v.Name(), name, name)
	}
	if v.Present() && name == "" {
		v.Failf("%s is empty: name a pin", v.Name())
	}
	if name != "" {
		r.take(v, "pin "+name)
	}
	return name
}

func (r *reader) take(v document.Value, what string) {
	if owner, taken := r.owners[strings.ToLower(what)]; taken {
		v.Failf("%s and %s both use %s: give each its own", owner, v.Name(), what)
	}
	r.owners[strings.ToLower(what)] = v.Name()
}

func (r *reader) encoders(v document.Value) {
	e := &r.Encoders
	e.CountsPerTurn = v.Require("counts_per_turn").Between(1, 4, 1e8)
	e.ReadLatency = v.Get("read_latency").Between(e.ReadLatency, 0.0005, 0.1)
	for side, name := range SideNames {
		// A Go program may bring its own encoders.
		if pins := v.Get(name).Keys("a", "b", "reversed"); pins.Present() {
			e.Pins[side] = EncoderPins{
				A: r.pin(pins.Require("a")), B: r.pin(pins.Require("b")), Reversed: pins.Get("reversed").Bool(false),
			}
		}
	}
}

func (r *reader) pose(v document.Value) {
	if !v.Present() {
		return
	}
	p := &r.Pose
	if p.Link = v.Require("link").Text(""); !strings.Contains(p.Link, "://") {
		v.Get("link").Failf("pose.link must be a MAVLink URL, like udpin://0.0.0.0:14560")
	}
	p.SystemID = v.Get("system_id").Int(0, 1, 255)
	p.Latency = v.Get("latency").Between(p.Latency, 0, 1)
	p.Std = v.Get("std").Between(p.Std, 1e-4, 2)
	p.HeadingStd = radians(v.Get("heading_std"), p.HeadingStd)
	p.MaxJump = v.Get("max_jump").Between(max(p.MaxJump, 10*p.Std), 0.01, 100)
	p.Timeout = r.timeout(v.Get("timeout"), p.Timeout)
}

func radians(v document.Value, fallback float64) float64 {
	if angle := v.Positive(fallback); angle >= 0.5 {
		v.Failf("%s is %g, which looks like degrees: in radians that is %.3g", v.Name(), angle, angle*0.017453)
	}
	return v.Between(fallback, 1e-4, 0.5)
}

func (r *reader) timeout(v document.Value, fallback float64) float64 {
	return v.Between(fallback, 2/r.Rate, 10)
}

func (r *reader) safety(v document.Value) {
	s := &r.Safety
	s.EmergencyStop, s.Heartbeat = r.pin(v.Get("emergency_stop")), r.pin(v.Get("heartbeat"))
	// A wheel that reverses goes against its motor for a while, and must not count as stalled.
	reversal := 4 * r.Motors.Lag
	s.StallTimeout = v.Get("stall_timeout").Between(max(s.StallTimeout, reversal), max(reversal/2, 2/r.Rate), 10)
	s.TickTimeout = r.timeout(v.Get("tick_timeout"), s.TickTimeout)
	s.TubeMargin = v.Get("tube_margin").Between(s.TubeMargin, 0.01, 100)
	s.TubeSigmas = v.Get("tube_sigmas").Between(s.TubeSigmas, 0, 100)
}

func (r *reader) team(v document.Value) {
	if !v.Present() {
		return
	}
	t := &r.Team
	for _, item := range v.Require("addresses").List(MaxAgents) {
		t.Addresses = append(t.Addresses, hostPort(item))
		r.take(item, "address "+item.Text(""))
	}
	if listen := v.Get("listen"); listen.Present() {
		t.Listen = hostPort(listen)
	}
	t.Timeout = v.Get("timeout").Between(t.Timeout, max(0.1, 2/r.Rate), 10)
	t.StartTimeout = v.Get("start_timeout").Between(t.StartTimeout, 1, 86400)
}

func hostPort(v document.Value) string {
	if v.IsMap() { // within braces, the parser takes the colon for a key's
		v.Failf("%s must be HOST:PORT: put it in quotes", v.Name())
	}
	text := v.Text("")
	host, port, _ := net.SplitHostPort(text) // both are empty after an error
	if number, err := strconv.ParseUint(port, 10, 16); err != nil || number == 0 || host == "" {
		v.Failf("%s must be HOST:PORT, like robot1.local:14601", v.Name())
	}
	return text
}
