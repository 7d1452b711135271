package flightlog

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
)

// Limits on what is read. An hour's flight at 50 Hz has 10 million values.
const (
	maxLine   = 1 << 20
	maxValues = 1 << 25
)

// ErrNotLog is the error for a file that does not start as a log does.
var ErrNotLog = errors.New("not a flightctl log: give the .csv that fly, drive or hil wrote")

// Log is a CSV log in memory.
type Log struct {
	Version int
	Columns []string  // the numeric ones, in the file's order
	Time    []float64 // s, for each row
	Phase   []string  // for each row
	Events  []Event
	// Truncated says that the last row was cut short, as by a kill, and left out.
	Truncated bool

	values [][]float64 // by column
}

// Event is something that happened at a row's time.
type Event struct {
	Time float64
	Text string
}

// Column returns a value for each row, NaN where the cell is empty. It is nil
// if the log has no such column.
func (l *Log) Column(name string) []float64 {
	if i := slices.Index(l.Columns, name); i >= 0 {
		return l.values[i]
	}
	return nil
}

// Load reads the CSV log in a file.
func Load(path string) (*Log, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	log, err := Read(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return log, nil
}

// Read reads a CSV log.
func Read(r io.Reader) (*Log, error) {
	lines := bufio.NewReaderSize(r, maxLine)
	header, err := lines.ReadSlice('\n')
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, bufio.ErrBufferFull) {
		return nil, err
	}
	names := cells(bytes.TrimPrefix(header, []byte("\ufeff")))
	n := len(names)
	if n < 4 || [4]string{names[0], names[1], names[n-2], names[n-1]} != [4]string{timeColumn, phaseColumn, eventsColumn, versionColumn} {
		return nil, ErrNotLog
	}
	log := &Log{Version: Version, Columns: names[2 : n-2], values: make([][]float64, n-4)}
	for number := 2; ; number++ {
		line, err := lines.ReadSlice('\n')
		switch {
		case errors.Is(err, io.EOF):
			log.Truncated = len(line) > 0
			return log, nil
		case errors.Is(err, bufio.ErrBufferFull) && line[maxLine-1] == 0: // a power cut can leave a tail of zeros
			log.Truncated = true
			return log, nil
		case err == nil && len(bytes.TrimSpace(line)) > 0:
			err = log.addRow(cells(line))
		}
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", number, err)
		}
	}
}

func cells(line []byte) []string {
	return strings.Split(strings.TrimRight(string(line), "\r\n"), ",")
}

func (l *Log) addRow(row []string) error {
	n := len(l.Columns) + 4
	if len(row) != n {
		return fmt.Errorf("it has %d cells and the header has %d", len(row), n)
	}
	if (len(l.Time)+len(l.Events)+1)*n > maxValues {
		return fmt.Errorf("the log has over %d million values: split it, and give each part the header", maxValues>>20)
	}
	version, err := strconv.Atoi(row[n-1])
	switch {
	case err != nil || version < 1:
		return fmt.Errorf("%.20q is not a version", row[n-1])
	case version > Version:
		return fmt.Errorf("the log is of version %d and this release reads up to %d: update flightctl", version, Version)
	}
	seconds, err := strconv.ParseFloat(row[0], 64)
	if err != nil || !(math.Abs(seconds) <= math.MaxFloat32) {
		return fmt.Errorf("%.20q is not a time", row[0])
	}
	for i, cell := range row[2 : n-2] {
		value := math.NaN()
		if cell != "" {
			if value, err = strconv.ParseFloat(cell, 64); err != nil || math.IsInf(value, 0) {
				return fmt.Errorf("%.20q under %.40s is not a number", cell, l.Columns[i])
			}
		}
		l.values[i] = append(l.values[i], value)
	}
	l.Version, l.Time = version, append(l.Time, seconds)
	l.addTexts(seconds, row[1], row[n-2])
	return nil
}

// addTexts copies what it keeps, so that the rest of the line can be freed.
func (l *Log) addTexts(seconds float64, phase, events string) {
	if last := len(l.Phase) - 1; last >= 0 && (phase == "" || phase == l.Phase[last]) {
		phase = l.Phase[last]
	} else {
		phase = strings.Clone(phase)
	}
	l.Phase = append(l.Phase, phase)
	for text := range strings.SplitSeq(events, eventSeparator) {
		if text != "" {
			l.Events = append(l.Events, Event{seconds, strings.Clone(text)})
		}
	}
}
