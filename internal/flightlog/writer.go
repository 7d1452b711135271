package flightlog

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"flightctl/gains"
)

// CSV writes rows without waiting or allocating. It serves one goroutine.
type CSV struct {
	spool   *spool
	columns int
	line    []byte
	events  []byte
	last    float64
}

// NewCSV starts a log with these numeric columns. It closes file when it is closed.
func NewCSV(file io.WriteCloser, columns []string, options Options) *CSV {
	c := &CSV{
		spool: newSpool(file, options), columns: len(columns), last: math.Inf(-1),
		line: make([]byte, 0, 2048+16*len(columns)), events: make([]byte, 0, 1024),
	}
	header := []byte(timeColumn + "," + phaseColumn)
	for _, name := range columns {
		header = appendText(append(header, ','), name)
	}
	c.spool.add(append(header, ","+eventsColumn+","+versionColumn+"\n"...))
	return c
}

// CreateCSV creates BASE.csv, and saves the table beside it as BASE.gains.
// It makes the folder if need be.
func CreateCSV(base string, table *gains.Table, columns []string, options Options) (*CSV, error) {
	if err := os.MkdirAll(filepath.Dir(base), 0o755); err != nil {
		return nil, fmt.Errorf("cannot make the log's folder: %w", err)
	}
	if err := table.Save(TablePath(base + ".csv")); err != nil {
		return nil, err
	}
	file, err := os.Create(base + ".csv")
	if err != nil {
		return nil, fmt.Errorf("cannot start the log: %w", err)
	}
	return NewCSV(file, columns, options), nil
}

// NewBase names a run in a folder by its kind and the time in UTC, as in
// flight-20260131-094500. It avoids the runs that are there, since a board with
// no clock starts at the same time on every boot.
func NewBase(dir, kind string, now time.Time) string {
	stem := filepath.Join(dir, kind+now.UTC().Format("-20060102-150405"))
	for base, n := stem, 2; ; n++ {
		if _, err := os.Lstat(base + ".csv"); err != nil {
			return base
		}
		base = stem + "-" + strconv.Itoa(n)
	}
}

const eventSeparator = " | "

// Event adds a text to the next row.
func (c *CSV) Event(text string) {
	if len(c.events) > 0 {
		c.events = append(c.events, eventSeparator...)
	}
	c.events = appendText(c.events, text)
}

// Row writes one row. Values that are missing or not finite are left empty.
// A time that does not advance is moved just past the last, as plotters demand.
func (c *CSV) Row(seconds float64, phase string, values []float64) {
	const resolution = 1e-6
	if !(seconds >= c.last+resolution) || math.IsInf(seconds, 0) {
		seconds = max(c.last, 0) + resolution
	}
	c.last = seconds
	line := appendText(append(strconv.AppendFloat(c.line[:0], seconds, 'f', 6, 64), ','), phase)
	for i := range c.columns {
		line = append(line, ',')
		if i < len(values) && math.Abs(values[i]) <= math.MaxFloat32 {
			line = strconv.AppendFloat(line, values[i], 'g', 7, 64)
		}
	}
	line = append(append(append(line, ','), c.events...), ',')
	c.line = append(strconv.AppendInt(line, Version, 10), '\n')
	c.events = c.events[:0]
	c.spool.add(c.line)
}

// Close writes what is left, waiting a few seconds at most, and says whether
// anything was lost.
func (c *CSV) Close() error {
	if len(c.events) > 0 {
		c.Row(c.last, "", nil)
	}
	return c.spool.close()
}

// appendText writes a cell that needs no quoting, which PlotJuggler handles
// poorly, and that no spreadsheet takes for a formula.
func appendText(dst []byte, text string) []byte {
	if trimmed := strings.TrimSpace(text); trimmed != "" && strings.IndexByte("=+-@", trimmed[0]) >= 0 {
		dst = append(dst, '\'')
	}
	for i := range len(text) {
		switch b := text[i]; {
		case b == ',':
			dst = append(dst, ';')
		case b == '"':
			dst = append(dst, '\'')
		case b < ' ':
			dst = append(dst, ' ')
		default:
			dst = append(dst, b)
		}
	}
	return dst
}

// Tlog writes MAVLink frames as ground stations do: each after its time, in
// big-endian microseconds since 1970. It serves one goroutine, and neither
// waits nor allocates.
type Tlog struct {
	spool  *spool
	start  int64
	record []byte
}

// NewTlog starts a log whose clock reads 0 at start. It closes file when it is closed.
func NewTlog(file io.WriteCloser, start time.Time, options Options) *Tlog {
	return &Tlog{spool: newSpool(file, options), start: start.UnixMicro(), record: make([]byte, 0, 512)}
}

// Frame records one whole frame, sent or received.
func (t *Tlog) Frame(at time.Duration, frame []byte) {
	t.record = append(binary.BigEndian.AppendUint64(t.record[:0], uint64(t.start+at.Microseconds())), frame...)
	t.spool.add(t.record)
}

// Close is as [CSV.Close].
func (t *Tlog) Close() error { return t.spool.close() }

// Flight is the pair of logs that a flight leaves.
type Flight struct {
	CSV  *CSV // with [FlightColumns]
	Tlog *Tlog
}

// CreateFlight creates BASE.csv, BASE.tlog and BASE.gains.
func CreateFlight(base string, table *gains.Table, options Options) (*Flight, error) {
	csv, err := CreateCSV(base, table, FlightColumns(table), options)
	if err != nil {
		return nil, err
	}
	file, err := os.Create(base + ".tlog")
	if err != nil {
		return nil, errors.Join(fmt.Errorf("cannot start the log: %w", err), csv.Close())
	}
	return &Flight{CSV: csv, Tlog: NewTlog(file, time.Now(), options)}, nil
}

// Close closes both logs.
func (f *Flight) Close() error { return errors.Join(f.CSV.Close(), f.Tlog.Close()) }
