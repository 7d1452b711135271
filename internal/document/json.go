package document

import (
	"encoding/json"
	"errors"
	"strings"
	"unicode/utf8"
)

// ParseJSON parses a JSON file. Messages call it name.
func ParseJSON(name string, data []byte) (*Document, error) {
	d, err := newDocument(name, data, MaxJSONBytes)
	if err != nil {
		return nil, err
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal([]byte(d.text), &struct{}{})); ok {
		return nil, d.jsonError(syntax)
	}
	w := walker{doc: d, at: position{1, 1}}
	if d.root, err = w.value(0); err != nil {
		return nil, err
	}
	return d, nil
}

func (d *Document) jsonError(syntax *json.SyntaxError) error {
	offset := max(0, min(int(syntax.Offset), len(d.text))-1)
	at, before := d.positionOf(offset), d.text[:offset]
	switch {
	case strings.Contains(syntax.Error(), "max depth"):
		return d.tooDeep(at)
	case strings.Contains(syntax.Error(), "end of JSON"):
		return d.errorAt(at, "not valid JSON: the file is cut short; save it again")
	case offset >= 2 && isDigit(d.text[offset]) && before[offset-1] == ',' && isDigit(before[offset-2]):
		const digits = "0123456789"
		from := len(strings.TrimRight(before[:offset-1], digits))
		to := len(d.text) - len(strings.TrimLeft(d.text[offset:], digits))
		return d.errorAt(d.positionOf(from), "%s", decimalComma(d.text[from:to]))
	case strings.HasSuffix(strings.TrimSpace(before), ",") && strings.IndexByte("]}", d.text[offset]) >= 0:
		return d.errorAt(at, "not valid JSON: remove the comma before this bracket")
	case d.text[offset] == '/' || d.text[offset] == '#':
		return d.errorAt(at, "not valid JSON: remove this comment")
	}
	return d.errorAt(at, "not valid JSON: %v", syntax)
}

// walker builds nodes from text that is known to be valid JSON. The standard
// decoder would lose their positions and let duplicate keys pass.
type walker struct {
	doc    *Document
	offset int
	at     position
	values int
}

func (w *walker) peek() byte { return w.doc.text[w.offset] }

func (w *walker) advance() {
	if c := w.peek(); c == '\n' {
		w.at = position{w.at.line + 1, 1}
	} else if utf8.RuneStart(c) {
		w.at.column++
	}
	w.offset++
}

func (w *walker) skipSeparators() {
	for c := w.peek(); c <= ' ' || c == ',' || c == ':'; c = w.peek() {
		w.advance()
	}
}

func (w *walker) value(depth int) (*node, error) {
	w.skipSeparators()
	if w.values++; w.values > MaxValues {
		return nil, w.doc.errorAt(w.at, "the file passes the limit of %d values here", MaxValues)
	}
	if depth > MaxDepth {
		return nil, w.doc.tooDeep(w.at)
	}
	switch w.peek() {
	case '[':
		return w.container(list, depth)
	case '{':
		return w.container(mapping, depth)
	case '"':
		return w.quoted(), nil
	}
	return w.bare(), nil
}

func (w *walker) container(of kind, depth int) (*node, error) {
	n := &node{kind: of, at: w.at}
	w.advance()
	for w.skipSeparators(); w.peek() != ']' && w.peek() != '}'; w.skipSeparators() {
		child, err := w.value(depth + 1)
		if err != nil {
			return nil, err
		}
		n.children = append(n.children, child)
	}
	w.advance()
	return n, nil
}

func (w *walker) quoted() *node {
	n, from := &node{kind: scalar, at: w.at}, w.offset
	for w.advance(); w.peek() != '"'; w.advance() {
		if w.peek() == '\\' {
			w.advance()
		}
	}
	w.advance()
	n.text = w.doc.text[from+1 : w.offset-1]
	if strings.Contains(n.text, `\`) {
		_ = json.Unmarshal([]byte(w.doc.text[from:w.offset]), &n.text) // it is valid
	}
	return n
}

func (w *walker) bare() *node {
	n, from, text := &node{kind: scalar, at: w.at}, w.offset, w.doc.text
	for w.offset < len(text) && strings.IndexByte(",]} \t\n", w.peek()) < 0 {
		w.advance()
	}
	if n.text = text[from:w.offset]; n.text == "null" {
		n.kind = null
	}
	if from >= 2 && text[from-1] == ',' && isDigit(text[from-2]) && isDigit(text[from]) && !strings.Contains(n.text, ".") {
		n.afterComma = !strings.HasSuffix(strings.TrimRight(text[:from-1], "0123456789"), ".")
	}
	return n
}
