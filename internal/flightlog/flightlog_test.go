package flightlog_test

import (
	"bytes"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/bluenviron/gomavlib/v3/pkg/tlog"

	"flightctl/internal/flightlog"
	"flightctl/internal/mavlink/wire"
)

// disk takes room bytes, and is then full. With a gate, it hangs until that closes.
type disk struct {
	data bytes.Buffer
	room atomic.Int64
	gate chan struct{}
}

func newDisk(room int64) *disk {
	d := new(disk)
	d.room.Store(room)
	return d
}

func (d *disk) Write(p []byte) (int, error) {
	if d.gate != nil {
		<-d.gate
	}
	n := int(min(int64(len(p)), d.room.Load()))
	d.room.Add(int64(-n))
	d.data.Write(p[:n])
	if n < len(p) {
		return n, syscall.ENOSPC
	}
	return n, nil
}

func (d *disk) Close() error { return nil }

func golden(tb testing.TB) []byte {
	tb.Helper()
	data, err := os.ReadFile("testdata/v1.csv")
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

func TestWriterMatchesTheGoldenFile(t *testing.T) {
	d := newDisk(1 << 20)
	csv := flightlog.NewCSV(d, []string{"state/x", "command/thrust"}, flightlog.Options{})
	csv.Row(0, "settle", []float64{1.5})
	csv.Event("engaged")
	csv.Event("=1+1, \"quoted\" and\nbroken")
	csv.Row(0.02, "track", []float64{-123.456789, 14.715})
	csv.Row(0.02, "track", []float64{math.NaN(), 1e-9})
	csv.Event("done")
	if err := csv.Close(); err != nil || !bytes.Equal(d.data.Bytes(), golden(t)) {
		t.Errorf("%v; wrote\n%s", err, &d.data)
	}
}

func TestVersionOneStillReads(t *testing.T) {
	log, err := flightlog.Load("testdata/v1.csv")
	if err != nil {
		t.Fatal(err)
	}
	thrust := log.Column("command/thrust")
	if !math.IsNaN(thrust[0]) || thrust[1] != 14.715 || log.Column("absent") != nil || log.Truncated {
		t.Errorf("thrust %v, truncated %v", thrust, log.Truncated)
	}
	if !slices.Equal(log.Phase, []string{"settle", "track", "track", "track"}) ||
		len(log.Events) != 3 || log.Events[0] != (flightlog.Event{Time: 0.02, Text: "engaged"}) {
		t.Errorf("phases %v, events %v", log.Phase, log.Events)
	}
}

func TestLogReadsWhereverAKillCutsIt(t *testing.T) {
	data := golden(t)
	for size := bytes.IndexByte(data, '\n') + 1; size <= len(data); size++ {
		log, err := flightlog.Read(bytes.NewReader(data[:size]))
		if err != nil || len(log.Time) != bytes.Count(data[:size], []byte("\n"))-1 || log.Truncated != (data[size-1] != '\n') {
			t.Fatalf("cut at %d: %+v, %v", size, log, err)
		}
	}
}

func TestBadLogsAreRefused(t *testing.T) {
	const header = "time,phase,a,events,log_version\n"
	for text, want := range map[string]string{
		"":                       "not a flightctl log",
		"a,b,c,d\n":              "not a flightctl log",
		header + "0,p,1,,2\n":    "update flightctl",
		header + "0,p,1,1\n":     "line 2: it has 4 cells",
		header + "0,p,one,,1\n":  `"one" under a`,
		header + "soon,p,1,,1\n": "not a time",
	} {
		if _, err := flightlog.Read(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func fill(csv *flightlog.CSV, rows int) {
	for i := range rows {
		csv.Row(float64(i), "track", []float64{float64(i)})
	}
}

func TestFullDiskLeavesAReadableLog(t *testing.T) {
	d := newDisk(1000)
	csv := flightlog.NewCSV(d, []string{"a"}, flightlog.Options{})
	fill(csv, 100_000)
	if err := csv.Close(); !errors.Is(err, syscall.ENOSPC) {
		t.Errorf("closed with %v", err)
	}
	if log, err := flightlog.Read(&d.data); err != nil || len(log.Time) < 30 {
		t.Errorf("read %+v, %v", log, err)
	}
}

func TestHungDiskNeverHoldsTheWriter(t *testing.T) {
	d := newDisk(1 << 30)
	d.gate = make(chan struct{})
	csv := flightlog.NewCSV(d, []string{"a"}, flightlog.Options{})
	fill(csv, 100_000) // would never return if it waited
	close(d.gate)
	if err := csv.Close(); err == nil || !strings.Contains(err.Error(), "lacks") {
		t.Errorf("closed with %v", err)
	}
	if log, err := flightlog.Read(&d.data); err != nil || log.Truncated {
		t.Errorf("rows were not dropped whole: %v", err)
	}
}

func TestLosslessLogKeepsEveryRow(t *testing.T) {
	d := newDisk(1 << 30)
	csv := flightlog.NewCSV(d, []string{"a"}, flightlog.Options{Lossless: true})
	fill(csv, 100_000)
	err := csv.Close()
	log, readErr := flightlog.Read(&d.data)
	if err != nil || readErr != nil || len(log.Time) != 100_000 || !slices.Equal(log.Time, log.Column("a")) {
		t.Errorf("%v, %v", err, readErr)
	}
}

func TestGomavlibReadsTheTlog(t *testing.T) {
	d, start := newDisk(1<<20), time.Unix(1_700_000_000, 0)
	log := flightlog.NewTlog(d, start, flightlog.Options{})
	encoder := wire.Encoder{System: 3, Component: 1}
	log.Frame(1500*time.Millisecond, encoder.Encode(&common.MessageAttitude{Roll: 1}))
	reader := tlog.Reader{ByteReader: &d.data}
	if err := errors.Join(log.Close(), reader.Initialize()); err != nil {
		t.Fatal(err)
	}
	entry, err := reader.Read()
	if err != nil || entry.Time.Sub(start) != 1500*time.Millisecond || entry.Frame.GetSystemID() != 3 {
		t.Errorf("%+v, %v", entry, err)
	}
	if _, err := reader.Read(); !errors.Is(err, io.EOF) {
		t.Errorf("after the last frame: %v", err)
	}
}

func TestNewBaseNeverOverwrites(t *testing.T) {
	dir, now := t.TempDir(), time.Unix(0, 0)
	first := flightlog.NewBase(dir, "flight", now)
	if err := os.WriteFile(first+".csv", nil, 0o600); err != nil {
		t.Fatal(err)
	}
	if got := flightlog.NewBase(dir, "flight", now); got != filepath.Join(dir, "flight-19700101-000000-2") {
		t.Errorf("got %s after %s", got, first)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(golden(f))
	f.Add([]byte("time,phase,events,log_version\n1,a,,1\n2"))
	f.Fuzz(func(t *testing.T, data []byte) {
		log, err := flightlog.Read(bytes.NewReader(data))
		if err != nil {
			return
		}
		for _, name := range log.Columns {
			if got := len(log.Column(name)); got != len(log.Time) || got != len(log.Phase) {
				t.Errorf("%s has %d values for %d rows", name, got, len(log.Time))
			}
		}
	})
}
