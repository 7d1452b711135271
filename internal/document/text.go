package document

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// ReadFile reads a file, but stops one byte past limit, so that the parser can
// refuse an oversized or endless one at once.
func ReadFile(path string, limit int) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, readError(path, err)
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, int64(limit)+1))
	if err != nil {
		return nil, readError(path, err)
	}
	return data, nil
}

func readError(path string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("cannot read %s: %w", path, err)
}

// newDocument turns a file's bytes into UTF-8 with Unix line ends.
func newDocument(name string, data []byte, limit int) (*Document, error) {
	if len(data) > limit {
		return nil, fmt.Errorf("%s: the file is larger than the limit of %d MiB", name, limit>>20)
	}
	if wide := wideEncoding(data); wide != nil {
		var err error
		if data, err = wide.NewDecoder().Bytes(data); err != nil {
			return nil, fmt.Errorf("%s: %w: save the file as UTF-8", name, err)
		}
	}
	text := toUTF8(data)
	if len(text) > limit { // a byte of a code page may become three
		return nil, fmt.Errorf("%s: as UTF-8, the file is larger than the limit of %d MiB", name, limit>>20)
	}
	// Joined files carry marks in the middle, and DOS editors end with Ctrl-Z.
	text = strings.ReplaceAll(text, "\uFEFF", "")
	for _, end := range []string{"\r\r\n", "\r\n", "\r"} {
		text = strings.ReplaceAll(text, end, "\n")
	}
	d := &Document{name: name, text: strings.TrimRight(text, "\x1a\x00")}
	if at := strings.IndexFunc(d.text, isControl); at >= 0 {
		return nil, d.errorAt(d.positionOf(at), "this is not a text file: it holds the control character %#02x", d.text[at])
	}
	if strings.TrimSpace(d.text) == "" {
		return nil, fmt.Errorf("%s: the file is empty", name)
	}
	return d, nil
}

func isControl(r rune) bool { return r < ' ' && r != '\n' && r != '\t' }

// wideEncoding recognizes UTF-16 and UTF-32, by their mark or else by the zeros
// beside the first character. It returns nil for every other file.
func wideEncoding(data []byte) encoding.Encoding {
	starts := func(prefix string) bool { return bytes.HasPrefix(data, []byte(prefix)) }
	switch {
	case len(data) < 2:
		return nil
	case starts("\xff\xfe\x00\x00"), bytes.HasPrefix(data[1:], []byte{0, 0, 0}):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts("\x00\x00"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts("\xff\xfe"), data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case starts("\xfe\xff"), data[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}
