package wire_test

import (
	"bytes"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/bluenviron/gomavlib/v3/pkg/dialect"
	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/bluenviron/gomavlib/v3/pkg/frame"
	"github.com/bluenviron/gomavlib/v3/pkg/message"
	"github.com/bluenviron/gomavlib/v3/pkg/streamwriter"

	"flightctl/internal/mavlink/wire"
)

// reference returns gomavlib's own writer.
func reference(t *testing.T, out *bytes.Buffer, version streamwriter.Version, key *frame.V2Key) (*streamwriter.Writer, *dialect.ReadWriter) {
	t.Helper()
	codecs := &dialect.ReadWriter{Dialect: common.Dialect}
	frames := &frame.Writer{ByteWriter: out, DialectRW: codecs}
	w := &streamwriter.Writer{FrameWriter: frames, Version: version, SystemID: 7, ComponentID: 191, Key: key}
	for _, initialize := range []func() error{codecs.Initialize, frames.Initialize, w.Initialize} {
		if err := initialize(); err != nil {
			t.Fatal(err)
		}
	}
	return w, codecs
}

func ids(p *wire.Parser, data []byte) (found []uint32) {
	p.Feed(data)
	for f := p.Next(); f != nil; f = p.Next() {
		found = append(found, f.ID)
	}
	return found
}

func TestEveryMessageMatchesGomavlibByteForByte(t *testing.T) {
	var want bytes.Buffer
	theirs, codecs := reference(t, &want, streamwriter.V2, nil)
	ours := wire.Encoder{System: 7, Component: 191}
	random := rand.New(rand.NewPCG(1, 2))
	var parser wire.Parser
	for _, kind := range common.Dialect.Messages {
		for _, filled := range []int{0, 9, 255} {
			payload := make([]byte, 255)
			for i := range filled {
				payload[i] = byte(random.IntN(127)) // never the exponent of a NaN, which would equal nothing
			}
			m, err := codecs.GetMessage(kind.GetID()).Read(&message.MessageRaw{Payload: payload}, true)
			want.Reset()
			if err != nil || theirs.Write(m) != nil {
				t.Fatalf("%T: gomavlib fails", kind)
			}
			if got := ours.Encode(m); !bytes.Equal(got, want.Bytes()) {
				t.Fatalf("%T:\n got %x\nwant %x", m, got, want.Bytes())
			}
			parser.Feed(want.Bytes())
			f := parser.Next()
			back, _ := reflect.TypeAssert[message.Message](reflect.New(reflect.TypeOf(m).Elem()))
			if f == nil || !f.Decode(back) || !reflect.DeepEqual(back, m) || !reflect.DeepEqual(f.Message(), m) {
				t.Fatalf("%T: decoded as %+v, want %+v", m, back, m)
			}
		}
	}
}

func TestFloatBitsSurvive(t *testing.T) {
	const signallingNaN = 0xff800001 // the integer -8388607
	var (
		e   wire.Encoder
		p   wire.Parser
		got common.MessageParamValue
	)
	p.Feed(e.Encode(&common.MessageParamValue{ParamValue: math.Float32frombits(signallingNaN)}))
	if !p.Next().Decode(&got) || math.Float32bits(got.ParamValue) != signallingNaN {
		t.Errorf("got bits %x", math.Float32bits(got.ParamValue))
	}
}

func TestEveryFrameOfALargeDatagramIsParsed(t *testing.T) {
	var (
		e        wire.Encoder
		p        wire.Parser
		datagram []byte
	)
	for range 200 {
		datagram = e.Append(datagram, &common.MessageOdometry{Quality: 1})
	}
	if got := len(ids(&p, datagram)); got != 200 || p.Errors != 0 {
		t.Errorf("%d frames and %d errors", got, p.Errors)
	}
}

func TestVersionOneAndSignedFramesAreRead(t *testing.T) {
	var data bytes.Buffer
	v1, _ := reference(t, &data, streamwriter.V1, nil)
	signed, _ := reference(t, &data, streamwriter.V2, frame.NewV2Key([]byte("key")))
	for _, w := range []*streamwriter.Writer{v1, signed, v1} {
		if err := w.Write(&common.MessageAttitude{Roll: 1}); err != nil {
			t.Fatal(err)
		}
	}
	var p wire.Parser
	var got []uint32
	for _, b := range data.Bytes() {
		got = append(got, ids(&p, []byte{b})...)
	}
	if !slices.Equal(got, []uint32{30, 30, 30}) || p.Errors != 0 {
		t.Errorf("frames %v, %d errors", got, p.Errors)
	}
}

func TestDamageCostsOnlyTheDamagedFrame(t *testing.T) {
	var e wire.Encoder
	long := e.Append(nil, &common.MessageOdometry{Quality: 1})
	short := e.Append(nil, &common.MessageHeartbeat{MavlinkVersion: 3})
	flipped := slices.Clone(long)
	flipped[40] ^= 4
	for name, damage := range map[string][]byte{
		"cut": long[:30], "flipped": flipped, "junk": []byte("login: "), "false start": {0xfd, 200, 0, 0, 0, 1, 1, 9, 9, 9},
	} {
		var p wire.Parser
		if got := append(ids(&p, damage), ids(&p, short)...); !slices.Equal(got, []uint32{0}) || p.Errors != 1 {
			t.Errorf("%s: frames %v, %d errors", name, got, p.Errors)
		}
	}
}

func TestUnknownMessageIsPassedOnButNotDecoded(t *testing.T) {
	var p wire.Parser
	p.Feed([]byte{0xfd, 1, 0, 0, 0, 1, 1, 9, 9, 9, 42, 0, 0})
	if f := p.Next(); f == nil || f.Message() != nil || f.Decode(&common.MessageHeartbeat{}) || p.Errors != 0 {
		t.Errorf("frame %+v, %d errors", f, p.Errors)
	}
}

func TestRoundTripAllocatesNothing(t *testing.T) {
	var (
		e wire.Encoder
		p wire.Parser
	)
	in, out := &common.MessageOdometry{X: 1, Quality: 1}, new(common.MessageOdometry)
	allocations := testing.AllocsPerRun(100, func() {
		p.Feed(e.Encode(in))
		p.Next().Decode(out)
	})
	if allocations != 0 || *in != *out {
		t.Errorf("%v allocations; decoded %+v", allocations, out)
	}
}

func FuzzParser(f *testing.F) {
	var e wire.Encoder
	f.Add(e.Append(nil, &common.MessageStatustext{Text: "hello"}))
	f.Add([]byte{0xfe, 0, 0xfd, 255, 1})
	f.Fuzz(func(t *testing.T, data []byte) {
		var p wire.Parser
		p.Feed(data)
		total := 0
		for f := p.Next(); f != nil; f = p.Next() {
			total += len(f.Raw)
			if m := f.Message(); m != nil && !f.Decode(m) {
				t.Errorf("message %d does not decode into its own type", f.ID)
			}
		}
		if total > len(data) {
			t.Errorf("%d bytes of frames from %d", total, len(data))
		}
	})
}
