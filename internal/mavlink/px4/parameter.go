package px4

import (
	"math"
	"slices"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
)

// parameter is the value of one of the autopilot's settings.
type parameter struct {
	value   float64
	integer bool
}

// exchange is a read or a write that waits for its answer. PX4 gives none for a
// name that it lacks.
type exchange struct {
	Request

	name  string
	write *common.MessageParamSet // nil for a read
}

// Parameter is the value that PX4 last reported for a parameter that was asked
// for. It follows changes that others make.
func (c *Client) Parameter(name string) (value float64, known bool) {
	p, known := c.parameters[name]
	return p.value, known
}

// ReadParameter asks for a parameter by name.
func (c *Client) ReadParameter(name string) *Request {
	e := &exchange{name: name}
	c.exchanges = append(c.exchanges, e)
	return &e.Request
}

// WriteParameter changes a parameter that has been read, and so has a known
// type. PX4 saves the value. The write is done when PX4 reports that value.
func (c *Client) WriteParameter(name string, value float64) *Request {
	e := &exchange{name: name, write: &common.MessageParamSet{
		TargetSystem: c.System, TargetComponent: autopilotComponent,
		ParamId: name, ParamType: common.MAV_PARAM_TYPE_REAL32, ParamValue: float32(value),
	}}
	if c.parameters[name].integer { // it travels as its bits, not as its value
		e.write.ParamType, e.write.ParamValue = common.MAV_PARAM_TYPE_INT32, math.Float32frombits(uint32(int32(value)))
	}
	c.exchanges = append(c.exchanges, e)
	return &e.Request
}

func (c *Client) advanceParameters(now time.Duration) {
	const inFlight = 6 // so as not to flood a slow link
	for _, e := range c.exchanges[:min(len(c.exchanges), inFlight)] {
		switch {
		case !e.shouldSend(now, attempts):
		case e.write != nil:
			c.send(now, e.write)
		default:
			c.send(now, &common.MessageParamRequestRead{
				TargetSystem: c.System, TargetComponent: autopilotComponent, ParamId: e.name, ParamIndex: -1,
			})
		}
	}
	c.exchanges = slices.DeleteFunc(c.exchanges, func(e *exchange) bool { return e.Done })
}

func (c *Client) readParameter(m *common.MessageParamValue) {
	bits := math.Float32bits(m.ParamValue)
	p := parameter{value: float64(m.ParamValue)}
	if m.ParamType == common.MAV_PARAM_TYPE_INT32 {
		p = parameter{value: float64(int32(bits)), integer: true}
	}
	_, wanted := c.parameters[m.ParamId]
	for _, e := range c.exchanges {
		if e.name == m.ParamId && !e.Done && (e.write == nil || bits == math.Float32bits(e.write.ParamValue)) {
			wanted = true
			e.finish(nil)
		}
	}
	if wanted && finite(p.value) {
		c.parameters[m.ParamId] = p
	}
}
