package wire

import (
	"encoding/binary"
	"fmt"
	"io"
	"reflect"

	"github.com/bluenviron/gomavlib/v3/pkg/frame"
	"github.com/bluenviron/gomavlib/v3/pkg/message"
	"github.com/bluenviron/gomavlib/v3/pkg/x25"
)

const (
	headerV1      = 6
	headerV2      = 10
	checksumSize  = 2
	signatureSize = 13
	maxPayload    = 255

	// MaxFrame is the length of the longest frame, in bytes.
	MaxFrame = headerV2 + maxPayload + checksumSize + signatureSize
)

// Frame is one received frame. Its slices belong to the [Parser], and last
// until that is next fed.
type Frame struct {
	ID                          uint32
	System, Component, Sequence uint8
	Payload                     []byte // without its trailing zeros
	Raw                         []byte // the whole frame

	layout *layout // nil outside the dialect, where no checksum can be verified
}

// Decode fills dst, a pointer to one of gomavlib's common messages, and reports
// true if the frame holds that message. Only a text field allocates.
func (f *Frame) Decode(dst message.Message) bool {
	if f.layout == nil || reflect.TypeOf(dst) != f.layout.pointer {
		return false
	}
	var payload [maxPayload]byte
	copy(payload[:], f.Payload)
	f.layout.decode(reflect.ValueOf(dst).UnsafePointer(), payload[:])
	return true
}

// Message decodes the frame into a new message, for a type switch. It is nil
// outside the common dialect.
func (f *Frame) Message() message.Message {
	if f.layout == nil {
		return nil
	}
	payload := make([]byte, f.layout.size)
	copy(payload, f.Payload)
	m, err := f.layout.codec.Read(&message.MessageRaw{ID: f.ID, Payload: payload}, true)
	if err != nil {
		return nil
	}
	return m
}

// Encoder frames messages as MAVLink 2 from one sender. It does not allocate
// when the message already lives on the heap.
type Encoder struct {
	System, Component uint8

	sequence uint8
	buffer   [MaxFrame]byte
}

// Append appends the frame of m. It appends nothing for a message outside
// gomavlib's common dialect.
func (e *Encoder) Append(dst []byte, m message.Message) []byte {
	id := m.GetID()
	l := layoutOf(id)
	if l == nil || reflect.TypeOf(m) != l.pointer {
		return dst
	}
	start := len(dst)
	dst = append(dst, frame.V2MagicByte, 0, 0, 0, e.sequence, e.System, e.Component, byte(id), byte(id>>8), byte(id>>16))
	e.sequence++
	dst = l.encode(dst, reflect.ValueOf(m).UnsafePointer())
	for len(dst) > start+headerV2+1 && dst[len(dst)-1] == 0 {
		dst = dst[:len(dst)-1]
	}
	dst[start+1] = byte(len(dst) - start - headerV2)
	return binary.LittleEndian.AppendUint16(dst, checksum(dst[start+1:], l))
}

// Encode returns the frame of m, which lasts until the next call.
func (e *Encoder) Encode(m message.Message) []byte { return e.Append(e.buffer[:0], m) }

// Write sends the frame of m in one write.
func (e *Encoder) Write(w io.Writer, m message.Message) error {
	data := e.Encode(m)
	if len(data) == 0 {
		return fmt.Errorf("message %d is not in MAVLink's common dialect", m.GetID())
	}
	_, err := w.Write(data)
	return err
}

func checksum(data []byte, l *layout) uint16 {
	var sum x25.X25
	sum.Reset()
	sum.Write(data)
	sum.Write([]byte{l.codec.CRCExtra()})
	return sum.Sum16()
}
