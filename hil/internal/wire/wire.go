// Package wire is the simulator's end of MAVLink: frames, PX4's modes and its
// axes. It rests on gomavlib alone and shares no code with the runtime's end,
// so that a mistake in one cannot cancel in the other.
package wire

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"sync"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialect"
	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/bluenviron/gomavlib/v3/pkg/frame"
	"github.com/bluenviron/gomavlib/v3/pkg/message"
	"github.com/bluenviron/gomavlib/v3/pkg/streamwriter"
)

// Frame is the bytes of one whole MAVLink frame.
type Frame []byte

// ID is the number of the frame's message.
func (f Frame) ID() uint32 {
	if f[0] == frame.V1MagicByte {
		return uint32(f[5])
	}
	return uint32(f[7]) | uint32(f[8])<<8 | uint32(f[9])<<16
}

// Is reports whether the frame holds a message of type M.
func Is[M message.Message](f Frame) bool {
	var none M // gomavlib's GetID never touches its receiver
	return f.ID() == none.GetID()
}

// Address names one end of a link.
type Address struct{ System, Component byte }

var commonDialect = sync.OnceValue(func() *dialect.ReadWriter {
	codec := &dialect.ReadWriter{Dialect: common.Dialect}
	must(codec.Initialize())
	return codec
})

// must marks what can only fail if this package is wrong.
func must(err error) {
	if err != nil {
		panic(err)
	}
}

// Encoder makes the frames of one sender.
type Encoder struct {
	buffer bytes.Buffer
	writer streamwriter.Writer
}

// NewEncoder numbers its frames from zero.
func NewEncoder(from Address) *Encoder {
	e := &Encoder{}
	e.writer = streamwriter.Writer{
		FrameWriter: &frame.Writer{ByteWriter: &e.buffer, DialectRW: commonDialect()},
		Version:     streamwriter.V2, SystemID: from.System, ComponentID: from.Component,
	}
	must(e.writer.FrameWriter.Initialize())
	must(e.writer.Initialize())
	return e
}

// Encode frames a message of the common dialect.
func (e *Encoder) Encode(m message.Message) Frame {
	e.buffer.Reset()
	must(e.writer.Write(m))
	return bytes.Clone(e.buffer.Bytes())
}

// Decoder reads frames. Its zero value is ready for use.
type Decoder struct {
	source bytes.Reader
	reader frame.Reader
}

// Decode returns a frame's message and sender, or nil for a damaged frame.
func (d *Decoder) Decode(f Frame) (message.Message, Address) {
	if d.reader.BufByteReader == nil {
		d.reader = frame.Reader{BufByteReader: bufio.NewReader(&d.source), DialectRW: commonDialect()}
	}
	d.source.Reset(f)
	d.reader.BufByteReader.Reset(&d.source)
	decoded, err := d.reader.Read()
	if err != nil {
		return nil, Address{}
	}
	return decoded.GetMessage(), Address{System: decoded.GetSystemID(), Component: decoded.GetComponentID()}
}

// SampleTime reads when the state in an ODOMETRY frame was sampled, without the
// cost of decoding the rest.
func SampleTime(f Frame) (time.Duration, bool) {
	const header, size = 10, 8
	if !Is[*common.MessageOdometry](f) || f[1] < size {
		return 0, false
	}
	return time.Duration(binary.LittleEndian.Uint64(f[header:])) * time.Microsecond, true
}
