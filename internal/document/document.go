// Package document reads YAML and JSON files as people save them, and strictly:
// any Unicode encoding or a legacy code page, any line ends and any letter case
// are taken, while whatever is ambiguous is refused with its file, line and column.
//
// A reader walks [Value]s down from [Document.Root]. The first fault sticks and
// later calls return their fallbacks, so it checks [Document.Err] once, at the end:
//
//	wheels := doc.Root().Keys("wheels").Require("wheels").Keys("radius", "count")
//	radius := wheels.Require("radius").Positive(0)
//	count := wheels.Get("count").Int(2, 1, 8)
//	if err := doc.Err(); err != nil { ... }
package document

import (
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"
)

// Limits on a file. They keep a refusal quick and small, whatever the file holds.
const (
	MaxYAMLBytes = 1 << 20
	MaxJSONBytes = 8 << 20
	MaxDepth     = 32      // of lists and maps within each other
	MaxValues    = 500_000 // with every YAML alias expanded
)

// Document is a parsed file and the first fault that a reader found in it.
type Document struct {
	name string
	text string
	root *node
	err  error
}

// Error is a fault at a place in a file.
type Error struct {
	File         string
	Line, Column int
	Message      string
}

func (e *Error) Error() string {
	return fmt.Sprintf("%s:%d:%d: %s", e.File, e.Line, e.Column, e.Message)
}

type position struct{ line, column int32 }

type kind uint8

const (
	null kind = iota
	scalar
	list
	mapping
)

type node struct {
	kind kind
	// afterComma marks digits that follow other digits and a comma with no
	// space, and so may be the decimals of the number before.
	afterComma bool
	at         position
	text       string
	children   []*node // a list's items, or a map's keys and values by turns
}

// Text is the file as UTF-8 with Unix line ends.
func (d *Document) Text() string { return d.text }

// Root is the value at the top of the file.
func (d *Document) Root() Value { return Value{doc: d, node: d.root, at: d.root.at} }

// Err is the first fault that was found through any of the document's values.
func (d *Document) Err() error { return d.err }

func (d *Document) errorAt(at position, format string, args ...any) error {
	return &Error{File: d.name, Line: int(at.line), Column: int(at.column), Message: fmt.Sprintf(format, args...)}
}

func (d *Document) positionOf(offset int) position {
	before := d.text[:offset]
	line := before[strings.LastIndexByte(before, '\n')+1:]
	return position{int32(strings.Count(before, "\n") + 1), int32(utf8.RuneCountInString(line) + 1)}
}

// checkKeys refuses a map that gives a key twice, in any letter case.
func (d *Document) checkKeys(n *node) error {
	seen := make(map[string]*node, len(n.children)/2)
	for i := 0; i < len(n.children); i += 2 {
		key := n.children[i]
		if key.afterComma && i > 0 && n.children[i+1].kind == null {
			before := n.children[i-1]
			return d.errorAt(before.at, "%s", decimalComma(before.text+","+key.text))
		}
		folded := fold(key.text)
		if first := seen[folded]; first != nil {
			return d.errorAt(key.at, "%s", duplicateKey(first, key))
		}
		seen[folded] = key
	}
	return nil
}

func duplicateKey(first, second *node) string {
	return fmt.Sprintf("duplicate key %s: it is already given on line %d; keep one of them", quote(second.text), first.at.line)
}

func fold(text string) string { return strings.ToLower(strings.TrimSpace(text)) }

// quote keeps a message to one short line, whatever the file held.
func quote(text string) string {
	const most = 40
	if utf8.RuneCountInString(text) > most {
		return fmt.Sprintf("%.*q...", most, text)
	}
	return fmt.Sprintf("%q", text)
}

var grouped = regexp.MustCompile(`^[-+]?[1-9]\d{0,2},\d{3}$`)

func decimalComma(text string) string {
	if grouped.MatchString(text) {
		return fmt.Sprintf("%s has a decimal comma or a thousands separator: write %s or %s",
			quote(text), strings.Replace(text, ",", ".", 1), strings.Replace(text, ",", "", 1))
	}
	if strings.Count(text, ",") == 1 && !strings.Contains(text, ".") {
		return fmt.Sprintf("%s seems to have a decimal comma: write %s, with a point and no thousands separator",
			quote(text), quote(strings.Replace(text, ",", ".", 1)))
	}
	return quote(text) + " has a decimal comma or a thousands separator: write a number like 1234.5, or a list like [1, 2]"
}

func isDigit(c byte) bool { return c >= '0' && c <= '9' }
