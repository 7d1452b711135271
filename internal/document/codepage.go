package document

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
)

// codePage is a legacy encoding, and what its languages' text never holds.
type codePage struct {
	encoding encoding.Encoding
	foreign  *regexp.Regexp
}

// codePages come in order of how little else passes for them.
var codePages = sync.OnceValue(func() []codePage {
	const common = `\x00-\x7f\x{a0}°±²³µ×·«»–—‘’“”„…€№`
	const wide = common + `\x{3000}-\x{303f}\x{ff01}-\x{ff5e}`
	return []codePage{
		{charmap.Windows1252, regexp.MustCompile(`[^` + common + `À-ÿŒœŠšŽž¿¡ºª§©®½£]|[^\x00-\x7f]{4}`)},
		{charmap.Windows1251, regexp.MustCompile(`[^` + common + `А-яЁёІіЇїЄє]|[а-я][А-Я]`)},
		{korean.EUCKR, regexp.MustCompile(`[^` + wide + `가-힣]`)},
		{japanese.ShiftJIS, regexp.MustCompile(`[^` + wide + `\p{Han}ぁ-ヿ]`)},
		{simplifiedchinese.GBK, regexp.MustCompile(`[^` + wide + `\p{Han}]`)},
	}
})

// toUTF8 reads a file that may be in a legacy code page. Keys and numbers are
// ASCII in all of them, so a wrong guess can only misspell a comment or a name.
func toUTF8(data []byte) string {
	if utf8.Valid(data) {
		return string(data)
	}
	if e := guessCodePage(data); e != nil {
		if text, err := e.NewDecoder().Bytes(data); err == nil {
			return string(text)
		}
	}
	// What is left is most likely UTF-8 that a Western editor has added to.
	var text strings.Builder
	text.Grow(3 * len(data))
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(data[0])
		}
		text.WriteRune(r)
		data = data[size:]
	}
	return text.String()
}

func guessCodePage(data []byte) encoding.Encoding {
	const sampleBytes = 4096
	sample := data[slices.IndexFunc(data, func(b byte) bool { return b >= utf8.RuneSelf }):]
	if len(sample) > sampleBytes {
		// No code page has a space or a line end within a character.
		sample = sample[:1+bytes.LastIndexAny(sample[:sampleBytes], " \n")]
	}
	// Korean's extended range takes almost any pair of bytes, Japanese among them.
	extended := slices.ContainsFunc(sample, func(b byte) bool { return b >= 0x80 && b <= 0xa0 })
	for _, page := range codePages() {
		text, err := page.encoding.NewDecoder().Bytes(sample)
		if err == nil && len(text) > 0 && !page.foreign.Match(text) && (page.encoding != korean.EUCKR || !extended) {
			return page.encoding
		}
	}
	return nil
}
