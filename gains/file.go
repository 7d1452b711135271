package gains

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"flightctl/internal/atomicfile"
)

// Load reads and verifies the table in a file.
func Load(path string) (*Table, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	t, err := Read(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return t, nil
}

// Read reads and verifies a table. It reads no more than the table's first
// bytes announce, so an endless stream is refused like any other wrong file.
func Read(r io.Reader) (*Table, error) {
	preamble := make([]byte, preambleSize)
	got, err := io.ReadFull(r, preamble)
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, err
	}
	_, size, err := readPreamble(preamble[:got])
	if err != nil {
		return nil, err
	}
	rest, err := io.ReadAll(io.LimitReader(r, int64(size-preambleSize)+1))
	if err != nil {
		return nil, err
	}
	return Decode(slices.Concat(preamble, rest))
}

// Save writes the table to a file. The file holds its old content or the whole
// table at every moment, even across a power cut.
func (t *Table) Save(path string) error {
	data, err := t.Encode()
	if err != nil {
		return err
	}
	return atomicfile.Write(path, data, 0o644)
}
