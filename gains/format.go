package gains

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
)

// FormatVersion is the version of the file format that this release writes.
// It reads that version and every earlier one.
const FormatVersion = 1

// Reasons for refusing a file, to be tested with errors.Is.
var (
	ErrNotTable  = errors.New("not a gain table")
	ErrTruncated = errors.New("the table is cut short")
	ErrCorrupt   = errors.New("the table is damaged")
	ErrNewer     = errors.New("the table is of a newer format")
)

// The preamble is the magic, the version, the lengths of the header and of the
// numbers, and a CRC of those. With a check of its own, a flipped bit there is
// not mistaken for a newer version or for a short file.
const (
	magic        = "FLTGAINS"
	preambleSize = 28
	maxFileSize  = 1 << 30
	maxHeader    = 32 << 20
	copyAgain    = "copy or synthesize it again"
)

// arrays lists the numeric parts in the order of the file, with their lengths.
func (t *Table) arrays() []array {
	steps, n, m, f := int64(t.Steps), int64(len(t.States)), int64(len(t.Inputs)), int64(len(t.Features))
	matrices := steps
	if t.TimeInvariant {
		matrices = 1
	}
	return []array{
		{"InputMin", &t.InputMin, m},
		{"InputMax", &t.InputMax, m},
		{"NominalStates", &t.NominalStates, (steps + 1) * n},
		{"NominalFeatures", &t.NominalFeatures, (steps + 1) * f},
		{"NominalInputs", &t.NominalInputs, steps * m},
		{"Gains", &t.Gains, matrices * m * (n + f)},
		{"Covariances", &t.Covariances, (steps + 1) * n * (n + 1) / 2},
	}
}

type array struct {
	name   string
	values *[]float64
	length int64
}

func (t *Table) numberBytes() (size int64) {
	for _, a := range t.arrays() {
		size += 8 * a.length
	}
	return size
}

// Encode returns the table as a file. Equal tables give equal bytes.
func (t *Table) Encode() ([]byte, error) {
	if err := t.Validate(); err != nil {
		return nil, err
	}
	header, err := json.Marshal(&t.Header)
	if err != nil {
		return nil, fmt.Errorf("the table's header cannot be stored: %w", err)
	}
	size := preambleSize + int64(len(header)) + t.numberBytes() + sha256.Size
	if size > maxFileSize || len(header) > maxHeader {
		return nil, fmt.Errorf("the table would take %d MiB, and the format holds %d: use fewer steps or agents",
			size>>20, maxFileSize>>20)
	}
	data := append(make([]byte, 0, size), magic...)
	data = binary.LittleEndian.AppendUint32(data, FormatVersion)
	data = binary.LittleEndian.AppendUint32(data, uint32(len(header)))
	data = binary.LittleEndian.AppendUint64(data, uint64(t.numberBytes()))
	data = binary.LittleEndian.AppendUint32(data, crc32.ChecksumIEEE(data))
	data = append(data, header...)
	for _, a := range t.arrays() {
		for _, v := range *a.values {
			data = binary.LittleEndian.AppendUint64(data, math.Float64bits(v))
		}
	}
	sum := sha256.Sum256(data)
	return append(data, sum[:]...), nil
}

// Hash identifies the table. It is the checksum that ends its file.
func (t *Table) Hash() ([sha256.Size]byte, error) {
	data, err := t.Encode()
	if err != nil {
		return [sha256.Size]byte{}, err
	}
	return [sha256.Size]byte(data[len(data)-sha256.Size:]), nil
}

// Decode verifies and reads the bytes of a table file.
func Decode(data []byte) (*Table, error) {
	headerSize, size, err := readPreamble(data)
	switch {
	case err != nil:
		return nil, err
	case len(data) < size:
		return nil, fmt.Errorf("%w: it has %d of its %d bytes: %s", ErrTruncated, len(data), size, copyAgain)
	case len(data) > size:
		return nil, fmt.Errorf("%w: there are bytes after its end: %s", ErrCorrupt, copyAgain)
	}
	body := data[:size-sha256.Size]
	if sum := sha256.Sum256(body); !bytes.Equal(sum[:], data[len(body):]) {
		return nil, fmt.Errorf("%w: its checksum does not match: %s", ErrCorrupt, copyAgain)
	}
	t, err := decodeBody(body[preambleSize:][:headerSize], body[preambleSize+headerSize:])
	if err != nil {
		return nil, fmt.Errorf("%w: %w: %s", ErrCorrupt, err, copyAgain)
	}
	return t, nil
}

// readPreamble returns the length of the header and of the whole file.
func readPreamble(data []byte) (headerSize, size int, err error) {
	wrong := 0
	for i := range min(len(data), len(magic)) {
		if data[i] != magic[i] {
			wrong++
		}
	}
	switch {
	case wrong > 1, wrong == 1 && len(data) < preambleSize:
		return 0, 0, fmt.Errorf("%w: make one from a scenario with `flightctl synth`", ErrNotTable)
	case len(data) < preambleSize:
		return 0, 0, fmt.Errorf("%w: it has only %d bytes: %s", ErrTruncated, len(data), copyAgain)
	case crc32.ChecksumIEEE(data[:24]) != binary.LittleEndian.Uint32(data[24:]):
		return 0, 0, fmt.Errorf("%w: the checksum of its first bytes does not match "+
			"(this release reads format version %d): %s", ErrCorrupt, FormatVersion, copyAgain)
	}
	version := binary.LittleEndian.Uint32(data[8:])
	header, numbers := binary.LittleEndian.Uint32(data[12:]), binary.LittleEndian.Uint64(data[16:])
	switch {
	case version > FormatVersion:
		return 0, 0, fmt.Errorf("%w: it is version %d and this release reads up to %d: update flightctl",
			ErrNewer, version, FormatVersion)
	case wrong > 0 || version == 0 || header > maxHeader || numbers > maxFileSize:
		return 0, 0, fmt.Errorf("%w: its first bytes make no sense: %s", ErrCorrupt, copyAgain)
	}
	return int(header), preambleSize + int(header) + int(numbers) + sha256.Size, nil
}

func decodeBody(header, numbers []byte) (*Table, error) {
	t := new(Table)
	if err := json.Unmarshal(header, &t.Header); err != nil {
		return nil, fmt.Errorf("its header is unreadable: %w", err)
	}
	if err := t.checkSizes(); err != nil {
		return nil, err
	}
	if want := t.numberBytes(); want != int64(len(numbers)) {
		return nil, fmt.Errorf("its header calls for %d bytes of numbers and it has %d", want, len(numbers))
	}
	for _, a := range t.arrays() {
		*a.values = make([]float64, a.length)
		for i := range *a.values {
			(*a.values)[i] = math.Float64frombits(binary.LittleEndian.Uint64(numbers))
			numbers = numbers[8:]
		}
	}
	return t, t.Validate()
}
