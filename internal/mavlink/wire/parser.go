package wire

import (
	"encoding/binary"

	"github.com/bluenviron/gomavlib/v3/pkg/frame"
)

// Parser finds the frames, of MAVLink 1 or 2, in datagrams or in a stream:
//
//	parser.Feed(data)
//	for f := parser.Next(); f != nil; f = parser.Next() { ... }
//
// The zero value is ready. Signatures are passed over, not verified.
type Parser struct {
	// Errors counts the stretches of bytes that were not a valid frame.
	Errors int

	buffer  []byte
	at      int
	inError bool
	frame   Frame
}

// Feed adds received bytes. It allocates only to grow its buffer.
func (p *Parser) Feed(data []byte) {
	kept := copy(p.buffer, p.buffer[p.at:])
	p.buffer, p.at = append(p.buffer[:kept], data...), 0
}

// Next returns the next whole frame, or nil when it needs more bytes. The frame
// lasts until the next call.
func (p *Parser) Next() *Frame {
	for p.at < len(p.buffer) {
		data := p.buffer[p.at:]
		switch verdict := p.frame.parse(data); {
		case verdict == verified, verdict == unknown && plausible(data, len(p.frame.Raw)):
			p.at += len(p.frame.Raw)
			p.inError = false
			return &p.frame
		case verdict == partial && !holdsFrame(data[1:], len(data)-1):
			// The test keeps a cut datagram or a false start from holding up the frames behind it.
			return nil
		}
		if !p.inError {
			p.Errors++
		}
		p.inError = true
		p.at++
	}
	return nil
}

// holdsFrame reports whether a frame whose checksum holds starts in the first
// span bytes of data.
func holdsFrame(data []byte, span int) bool {
	var f Frame
	for i := range span {
		if f.parse(data[i:]) == verified {
			return true
		}
	}
	return false
}

// plausible judges the frame of an unknown message by its surroundings: it must
// end where another frame starts, and hide none that can be verified.
func plausible(data []byte, size int) bool {
	return (len(data) == size || isMagic(data[size])) && !holdsFrame(data[1:], size-1)
}

type verdict int

const (
	invalid verdict = iota
	partial
	unknown // whole, but outside the dialect
	verified
)

func isMagic(b byte) bool { return b == frame.V1MagicByte || b == frame.V2MagicByte }

// parse reads the frame that opens data.
func (f *Frame) parse(data []byte) verdict {
	header, trailer := headerV2, checksumSize
	switch {
	case !isMagic(data[0]):
		return invalid
	case len(data) < headerV1+checksumSize:
		return partial
	case data[0] == frame.V1MagicByte:
		header = headerV1
		f.Sequence, f.System, f.Component, f.ID = data[2], data[3], data[4], uint32(data[5])
	case data[2]&^frame.V2FlagSigned != 0:
		return invalid
	case len(data) < headerV2:
		return partial
	default:
		trailer += signatureSize * int(data[2])
		f.Sequence, f.System, f.Component = data[4], data[5], data[6]
		f.ID = uint32(data[7]) | uint32(data[8])<<8 | uint32(data[9])<<16
	}
	end := header + int(data[1])
	if len(data) < end+trailer {
		return partial
	}
	f.Payload, f.Raw, f.layout = data[header:end], data[:end+trailer], layoutOf(f.ID)
	if f.layout == nil {
		return unknown
	}
	if binary.LittleEndian.Uint16(data[end:]) != checksum(data[1:end], f.layout) {
		return invalid
	}
	return verified
}
