// Package progress shows how far a long job has come: as a bar on a terminal,
// and anywhere else as a plain line now and then.
package progress

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/term"
)

const (
	redrawEvery = 80 * time.Millisecond
	lineEvery   = 5 * time.Second
	barCells    = 24
	eraseLine   = "\r\x1b[K"
)

// Bar is the progress of one job. Its methods may be called from any
// goroutine, and do nothing on a nil Bar.
type Bar struct {
	w       io.Writer
	columns func() int // nil unless w is a terminal
	now     func() time.Time

	mu             sync.Mutex
	label, note    string
	done, total    int
	started, shown time.Time
	finished       bool
}

// New shows a job of total steps on w, which is usually standard error.
// A total of 0 means that it is not known. End the job with Done.
func New(w io.Writer, label string, total int) *Bar {
	return start(&Bar{w: w, columns: terminalColumns(w), now: time.Now, label: label, total: total})
}

func start(b *Bar) *Bar {
	b.started = b.now()
	b.show(b.started)
	return b
}

func terminalColumns(w io.Writer) func() int {
	file, ok := w.(*os.File)
	if !ok || !term.IsTerminal(int(file.Fd())) || os.Getenv("TERM") == "dumb" {
		return nil
	}
	return func() int {
		if columns, _, err := term.GetSize(int(file.Fd())); err == nil && columns > 0 {
			return columns
		}
		return 80
	}
}

// Set says how many steps are done, with a note such as "cost 196.9".
func (b *Bar) Set(done int, note string) {
	b.change(func() { b.done, b.note = done, note })
}

// Add counts more steps as done.
func (b *Bar) Add(steps int) {
	b.change(func() { b.done += steps })
}

// Println prints a line that stays, above the bar.
func (b *Bar) Println(line string) {
	if b == nil {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.columns == nil || b.finished {
		fmt.Fprintln(b.w, line)
		return
	}
	fmt.Fprintln(b.w, eraseLine+line)
	b.show(b.now())
}

// Done takes the bar off the terminal. It may be called more than once.
func (b *Bar) Done() {
	if b == nil {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.columns != nil && !b.finished {
		fmt.Fprint(b.w, eraseLine)
	}
	b.finished = true
}

func (b *Bar) change(apply func()) {
	if b == nil {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	apply()
	every := redrawEvery
	if b.columns == nil {
		every = lineEvery
	}
	if now := b.now(); !b.finished && now.Sub(b.shown) >= every {
		b.show(now)
	}
}

func (b *Bar) show(now time.Time) {
	b.shown = now
	if b.columns == nil {
		fmt.Fprintln(b.w, join(b.label, b.count(now), b.note))
		return
	}
	// A line that wraps could not be erased.
	line := []rune(join(b.label, b.cells(), b.count(now), b.note))
	fmt.Fprint(b.w, eraseLine+string(line[:min(len(line), b.columns()-1)]))
}

func (b *Bar) cells() string {
	if b.total <= 0 {
		return ""
	}
	full := min(max(int(barCells*float64(b.done)/float64(b.total)), 0), barCells)
	return "[" + strings.Repeat("=", full) + strings.Repeat(" ", barCells-full) + "]"
}

func (b *Bar) count(now time.Time) string {
	elapsed := now.Sub(b.started).Truncate(time.Second)
	switch {
	case b.done == 0:
		return ""
	case b.total > 0:
		return fmt.Sprintf("%d/%d  %v", b.done, b.total, elapsed)
	}
	return fmt.Sprintf("%d  %v", b.done, elapsed)
}

func join(first string, rest ...string) string {
	var line strings.Builder
	line.WriteString(first)
	for _, part := range rest {
		if part != "" {
			line.WriteString("  " + part)
		}
	}
	return line.String()
}
