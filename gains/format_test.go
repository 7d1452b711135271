package gains_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"flightctl/gains"
)

// The file is never written again: it stands for every table of version 1 that users hold.
func TestVersion1OpensWhole(t *testing.T) {
	got, err := gains.Load("testdata/version1.gains")
	if err != nil {
		t.Fatal(err)
	}
	if want := randomTable(1, 3, 4); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v\nwant %+v", got, want)
	}
}

func TestSaveAndLoadKeepEveryBit(t *testing.T) {
	table, path := randomTable(2, 2, 9), filepath.Join(t.TempDir(), "a.gains")
	table.Gains[0] = math.Pi
	if err := table.Save(path); err != nil {
		t.Fatal(err)
	}
	loaded, err := gains.Load(path)
	if err != nil || !reflect.DeepEqual(loaded, table) || !bytes.Equal(encode(t, loaded), encode(t, table)) {
		t.Errorf("the table changed on its way through a file: %v", err)
	}
}

func TestAnInvalidTableLeavesTheOldFile(t *testing.T) {
	table, path := randomTable(2, 2, 9), filepath.Join(t.TempDir(), "a.gains")
	if err := table.Save(path); err != nil {
		t.Fatal(err)
	}
	table.Gains[3] = math.NaN()
	if err := table.Save(path); err == nil || !strings.Contains(err.Error(), "not finite") {
		t.Errorf("saving a NaN gave %v", err)
	}
	if _, err := gains.Load(path); err != nil {
		t.Error(err)
	}
}

func TestEveryCutIsRefusedAsOne(t *testing.T) {
	data := encode(t, randomTable(3, 1, 2))
	for length := range data {
		if _, err := gains.Read(bytes.NewReader(data[:length])); !errors.Is(err, gains.ErrTruncated) {
			t.Fatalf("cut to %d bytes: %v", length, err)
		}
	}
}

func TestEveryFlippedBitIsRefusedAsDamage(t *testing.T) {
	data := encode(t, randomTable(3, 1, 2))
	for bit := range 8 * len(data) {
		data[bit/8] ^= 1 << (bit % 8)
		if _, err := gains.Decode(data); !errors.Is(err, gains.ErrCorrupt) {
			t.Fatalf("bit %d: %v", bit, err)
		}
		data[bit/8] ^= 1 << (bit % 8)
	}
}

// seal makes a file of a version, a header and numbers, with right lengths and checksums.
func seal(version uint32, header, numbers []byte) []byte {
	data := binary.LittleEndian.AppendUint32([]byte("FLTGAINS"), version)
	data = binary.LittleEndian.AppendUint32(data, uint32(len(header)))
	data = binary.LittleEndian.AppendUint64(data, uint64(len(numbers)))
	data = slices.Concat(binary.LittleEndian.AppendUint32(data, crc32.ChecksumIEEE(data)), header, numbers)
	sum := sha256.Sum256(data)
	return append(data, sum[:]...)
}

func split(data []byte) (header, numbers []byte) {
	size := binary.LittleEndian.Uint32(data[12:])
	return data[28:][:size], data[28+size : len(data)-sha256.Size]
}

func TestANewerVersionIsRefusedAsNewer(t *testing.T) {
	header, numbers := split(encode(t, randomTable(3, 1, 2)))
	if _, err := gains.Decode(seal(gains.FormatVersion, header, numbers)); err != nil {
		t.Fatal(err)
	}
	_, err := gains.Decode(seal(gains.FormatVersion+1, header, numbers))
	if !errors.Is(err, gains.ErrNewer) || !strings.Contains(err.Error(), "update flightctl") {
		t.Error(err)
	}
}

func TestAnotherKindOfFileIsNamedAsThat(t *testing.T) {
	if _, err := gains.Load("doc.go"); !errors.Is(err, gains.ErrNotTable) {
		t.Error(err)
	}
}

func TestAWeightThatTheStructureForbidsIsRefused(t *testing.T) {
	for _, entry := range []int{6, 11} { // the third agent's x, and its obstacle sum
		table := randomTable(4, 3, 2)
		table.Gains[entry] = 1e-9
		if err := table.Validate(); err == nil || !strings.Contains(err.Error(), "forbids") {
			t.Errorf("entry %d: %v", entry, err)
		}
	}
}

// FuzzDecode seals what it is given, so that it gets past the checksums.
func FuzzDecode(f *testing.F) {
	golden, err := os.ReadFile("testdata/version1.gains")
	if err != nil {
		f.Fatal(err)
	}
	invariant := randomTable(5, 1, 1)
	invariant.TimeInvariant = true
	for _, data := range [][]byte{golden, encode(f, invariant)} {
		header, numbers := split(data)
		f.Add(header, numbers)
		f.Add(data[:40], data[40:])
	}
	f.Fuzz(func(t *testing.T, header, numbers []byte) {
		_, _ = gains.Read(bytes.NewReader(slices.Concat(header, numbers)))
		table, err := gains.Decode(seal(1, header, numbers))
		if err != nil {
			return
		}
		if _, err := gains.Decode(encode(t, table)); err != nil {
			t.Fatalf("a table that was read cannot be read again: %v", err)
		}
		table.Export()
		table.Site.SegmentClearance(gains.Point{}, gains.Point{1, 1})
		for agent := range table.Agents {
			if p, err := table.AgentPolicy(agent, gains.PolicyOptions{}); err == nil {
				_ = p.At(make([]float64, len(table.Inputs)/table.Agents), table.Duration(), table.Goal)
			}
		}
	})
}
