package px4

import (
	"math"
	"slices"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
)

// Parameter is one of the autopilot's settings. PX4 does not answer for a name
// that it lacks, so that shows as [ErrNoAnswer].
type Parameter struct {
	Request

	Name  string
	Value float64 // as PX4 last reported it

	integer bool
	write   *common.MessageParamSet // nil for a read
}

// Known reports whether the value has been read.
func (p *Parameter) Known() bool { return p != nil && p.Done && p.Err == nil }

// ReadParameter asks for a parameter by name.
func (c *Client) ReadParameter(name string) *Parameter {
	p := &Parameter{Name: name}
	c.parameters = append(c.parameters, p)
	return p
}

// WriteParameter changes a parameter that has been read, and so has a known
// type. PX4 saves the value. The write is done when PX4 reports that value.
func (c *Client) WriteParameter(read *Parameter, value float64) *Parameter {
	m := &common.MessageParamSet{
		TargetSystem: c.System, TargetComponent: autopilotComponent,
		ParamId: read.Name, ParamType: common.MAV_PARAM_TYPE_REAL32, ParamValue: float32(value),
	}
	if read.integer { // it travels as its bits, not as its value
		m.ParamType, m.ParamValue = common.MAV_PARAM_TYPE_INT32, math.Float32frombits(uint32(int32(value)))
	}
	p := &Parameter{Name: read.Name, Value: read.Value, integer: read.integer, write: m}
	c.parameters = append(c.parameters, p)
	return p
}

func (c *Client) advanceParameters(now time.Duration) {
	const inFlight = 6 // so as not to flood a slow link
	for _, p := range c.parameters[:min(len(c.parameters), inFlight)] {
		switch {
		case !p.shouldSend(now, attempts):
		case p.write != nil:
			c.send(now, p.write)
		default:
			c.send(now, &common.MessageParamRequestRead{
				TargetSystem: c.System, TargetComponent: autopilotComponent, ParamId: p.Name, ParamIndex: -1,
			})
		}
	}
	c.parameters = slices.DeleteFunc(c.parameters, func(p *Parameter) bool { return p.Done })
}

func (c *Client) readParameter(m *common.MessageParamValue) {
	bits := math.Float32bits(m.ParamValue)
	for _, p := range c.parameters {
		if p.Name != m.ParamId || p.Done || p.write != nil && bits != math.Float32bits(p.write.ParamValue) {
			continue
		}
		p.Value, p.integer = float64(m.ParamValue), m.ParamType == common.MAV_PARAM_TYPE_INT32
		if p.integer {
			p.Value = float64(int32(bits))
		}
		p.finish(nil)
	}
}
