package motor

import (
	"sync/atomic"

	"periph.io/x/conn/v3/gpio"
)

// Line is one of an encoder's two signals.
type Line int

// Going forward, A leads B.
const (
	LineA Line = iota
	LineB
)

// Quadrature counts every edge of an encoder's two lines. One goroutine feeds
// it, and any may read it.
type Quadrature struct {
	Reversed bool

	levels         [2]gpio.Level
	counts, missed atomic.Int64
	failure        atomic.Pointer[error]
}

// Begin gives the levels before the first edge.
func (q *Quadrature) Begin(a, b gpio.Level) { q.levels = [2]gpio.Level{a, b} }

// Edge records that a line went to a level. A line that goes where it already
// was proves that an edge was lost. A loss of whole cycles leaves no such trace.
func (q *Quadrature) Edge(line Line, level gpio.Level) {
	if q.levels[line] == level {
		q.missed.Add(1)
		return
	}
	q.levels[line] = level
	forward := (q.levels[LineA] != q.levels[LineB]) == (line == LineA)
	if forward != q.Reversed {
		q.counts.Add(1)
	} else {
		q.counts.Add(-1)
	}
}

// Fail records that no more edges will come.
func (q *Quadrature) Fail(err error) { q.failure.Store(&err) }

// Read implements [Encoder].
func (q *Quadrature) Read() (counts, missed int64, err error) {
	if failure := q.failure.Load(); failure != nil {
		err = *failure
	}
	return q.counts.Load(), q.missed.Load(), err
}
