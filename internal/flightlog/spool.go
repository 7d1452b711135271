package flightlog

import (
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"
)

const (
	spoolSize     = 1 << 20 // bytes: over half a minute of a flight at 50 Hz
	drainInterval = 50 * time.Millisecond
	syncInterval  = 2 * time.Second // bounds what a power cut loses
	closeTimeout  = 3 * time.Second
)

// Options says how a log is written.
type Options struct {
	// Lossless makes the caller wait for the disk when the buffer is full. It is
	// for simulations that outrun real time, never for a vehicle.
	Lossless bool
}

// spool carries records from one producer to a file, through a ring that the
// producer fills with no lock and no system call. A record that does not fit is
// dropped whole. A failed write is tried again, so the file never has a hole in
// the middle of a record.
type spool struct {
	file     io.WriteCloser
	lossless bool
	ring     []byte
	put, got atomic.Uint64 // bytes so far
	dropped  int

	draining sync.Mutex
	stop     chan struct{}
	done     chan error
	close    func() error
}

func newSpool(file io.WriteCloser, options Options) *spool {
	s := &spool{
		file: file, lossless: options.Lossless, ring: make([]byte, spoolSize),
		stop: make(chan struct{}), done: make(chan error, 1),
	}
	s.close = sync.OnceValue(s.finish)
	go s.run()
	return s
}

func (s *spool) fits(record []byte) bool {
	return s.put.Load()-s.got.Load()+uint64(len(record)) <= spoolSize
}

func (s *spool) add(record []byte) {
	if s.lossless && !s.fits(record) {
		_ = s.drain() // a failure shows as a dropped record
	}
	if !s.fits(record) {
		s.dropped++
		return
	}
	n := copy(s.ring[s.put.Load()%spoolSize:], record)
	copy(s.ring, record[n:])
	s.put.Add(uint64(len(record)))
}

func (s *spool) drain() error {
	s.draining.Lock()
	defer s.draining.Unlock()
	for put := s.put.Load(); s.got.Load() < put; {
		from := s.got.Load() % spoolSize
		n, err := s.file.Write(s.ring[from:min(from+put-s.got.Load(), spoolSize)])
		s.got.Add(uint64(n))
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *spool) run() {
	drain, flush := time.NewTicker(drainInterval), time.NewTicker(syncInterval)
	defer drain.Stop()
	defer flush.Stop()
	for {
		select {
		case <-drain.C:
			_ = s.drain() // the bytes stay in the ring, and Close reports what never left it
		case <-flush.C:
			s.sync()
		case <-s.stop:
			err := s.drain()
			s.sync()
			s.done <- errors.Join(err, s.file.Close())
			return
		}
	}
}

func (s *spool) sync() {
	if file, ok := s.file.(interface{ Sync() error }); ok && !s.lossless {
		_ = file.Sync() // pipes and some file systems cannot
	}
}

func (s *spool) finish() error {
	close(s.stop)
	var err error
	select {
	case err = <-s.done:
	case <-time.After(closeTimeout):
		err = errors.New("the disk does not answer")
	}
	switch {
	case err != nil:
		return fmt.Errorf("the log is cut short: %w", err)
	case s.dropped > 0:
		return fmt.Errorf("the log lacks %d records, as the disk was full or too slow", s.dropped)
	}
	return nil
}
