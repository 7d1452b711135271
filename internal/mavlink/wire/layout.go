package wire

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"reflect"
	"slices"
	"strconv"
	"sync"
	"unsafe"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/bluenviron/gomavlib/v3/pkg/message"
)

// layout maps a gomavlib message struct to its payload. gomavlib walks the
// struct by reflection for each frame, which allocates; this walks it once.
type layout struct {
	codec   message.ReadWriter
	pointer reflect.Type
	slots   []slot // in the order of the wire
	size    int    // of the whole payload, extensions included
}

// slot is one field: count values of width bytes each on the wire.
type slot struct {
	offset       uintptr
	width, count int
	kind         slotKind
	extension    bool
}

type slotKind int

const (
	plain slotKind = iota
	enum           // a uint64 in the struct, whatever its width on the wire
	text           // a string in the struct
)

// layouts holds each message of the dialect, worked out on first use.
var layouts = sync.OnceValue(func() map[uint32]func() *layout {
	all := make(map[uint32]func() *layout, len(common.Dialect.Messages))
	for _, m := range common.Dialect.Messages {
		all[m.GetID()] = sync.OnceValue(func() *layout { return newLayout(m) })
	}
	return all
})

// Prepare works out every message's layout now, so that the first frame of a
// new kind costs a control loop nothing.
func Prepare() {
	for _, get := range layouts() {
		get()
	}
}

func layoutOf(id uint32) *layout {
	if get := layouts()[id]; get != nil {
		return get()
	}
	return nil
}

func newLayout(m message.Message) *layout {
	l := &layout{codec: message.ReadWriter{Message: m}, pointer: reflect.TypeOf(m)}
	if l.codec.Initialize() != nil {
		return nil
	}
	for field := range l.pointer.Elem().Fields() {
		s := newSlot(&field)
		l.slots = append(l.slots, s)
		l.size += s.width * s.count
	}
	base := l.slots
	if i := slices.IndexFunc(base, func(s slot) bool { return s.extension }); i >= 0 {
		base = base[:i]
	}
	slices.SortStableFunc(base, func(a, b slot) int { return cmp.Compare(b.width, a.width) })
	return l
}

func newSlot(field *reflect.StructField) slot {
	s := slot{offset: field.Offset, count: 1, extension: field.Tag.Get("mavext") == "true"}
	element := field.Type
	if element.Kind() == reflect.Array {
		s.count, element = element.Len(), element.Elem()
	}
	s.width = int(element.Size())
	if name := field.Tag.Get("mavenum"); name != "" {
		s.kind = enum
		s.width = map[string]int{"uint8": 1, "int8": 1, "uint16": 2, "uint32": 4, "int32": 4, "uint64": 8}[name]
	}
	if element.Kind() == reflect.String {
		length, _ := strconv.Atoi(field.Tag.Get("mavlen")) // absent on a single character
		s.kind, s.width, s.count = text, 1, max(length, 1)
	}
	return s
}

// decode fills the struct at base, which must be of the layout's type, from a
// payload of the full size. Floats are copied by their bits, since integer
// parameters travel in them.
func (l *layout) decode(base unsafe.Pointer, payload []byte) {
	for _, s := range l.slots {
		at, from := unsafe.Add(base, s.offset), payload[:s.width*s.count]
		payload = payload[len(from):]
		if s.kind == text {
			from, _, _ = bytes.Cut(from, []byte{0})
			*(*string)(at) = string(from)
			continue
		}
		for i := range s.count {
			switch v := readUint(from[i*s.width:], s.width); {
			case s.kind == enum, s.width == 8:
				*(*uint64)(unsafe.Add(at, 8*i)) = v
			case s.width == 4:
				*(*uint32)(unsafe.Add(at, 4*i)) = uint32(v)
			case s.width == 2:
				*(*uint16)(unsafe.Add(at, 2*i)) = uint16(v)
			default:
				*(*uint8)(unsafe.Add(at, i)) = uint8(v)
			}
		}
	}
}

// encode appends the whole payload of the struct at base.
func (l *layout) encode(dst []byte, base unsafe.Pointer) []byte {
	for _, s := range l.slots {
		at := unsafe.Add(base, s.offset)
		for i := range s.count {
			var v uint64
			switch {
			case s.kind == text:
				if value := *(*string)(at); i < len(value) {
					v = uint64(value[i])
				}
			case s.kind == enum, s.width == 8:
				v = *(*uint64)(unsafe.Add(at, 8*i))
			case s.width == 4:
				v = uint64(*(*uint32)(unsafe.Add(at, 4*i)))
			case s.width == 2:
				v = uint64(*(*uint16)(unsafe.Add(at, 2*i)))
			default:
				v = uint64(*(*uint8)(unsafe.Add(at, i)))
			}
			for b := range s.width {
				dst = append(dst, byte(v>>(8*b)))
			}
		}
	}
	return dst
}

func readUint(from []byte, width int) uint64 {
	switch width {
	case 8:
		return binary.LittleEndian.Uint64(from)
	case 4:
		return uint64(binary.LittleEndian.Uint32(from))
	case 2:
		return uint64(binary.LittleEndian.Uint16(from))
	default:
		return uint64(from[0])
	}
}
