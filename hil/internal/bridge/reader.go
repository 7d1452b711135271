package bridge

import (
	"bytes"
	"errors"
	"io"
	"os"
	"time"

	"flightctl/hil/internal/wire"
	"flightctl/internal/sitl"
)

// frameReader cuts a stream into frames. Unlike a bufio.Scanner, it goes on after a deadline.
type frameReader struct {
	source interface {
		io.ReadWriteCloser
		SetReadDeadline(time.Time) error
	}
	buffer  [4096]byte
	pending []byte
}

// next returns a frame, or nil after an error or at the deadline, which is no error.
func (r *frameReader) next(deadline time.Time) (wire.Frame, error) {
	for {
		advance, frame, _ := sitl.ScanFrames(r.pending, false)
		r.pending = r.pending[advance:]
		if frame != nil {
			return bytes.Clone(frame), nil
		}
		kept := copy(r.buffer[:], r.pending)
		if err := r.source.SetReadDeadline(deadline); err != nil {
			return nil, err
		}
		n, err := r.source.Read(r.buffer[kept:])
		r.pending = r.buffer[:kept+n]
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return nil, nil
		}
		if err != nil {
			return nil, err
		}
	}
}
