package document

import (
	"strings"

	"github.com/goccy/go-yaml/token"
)

// The YAML library takes memory for each token, stores the whole path of keys
// with each value, and takes quadratic time over the keys of one map and over
// empty values. These limits are checked before it runs.
const (
	maxMarks     = 100_000 // punctuation, each of which makes a token or two
	maxKeyBytes  = 64
	maxPathBytes = 256
	maxMapKeys   = 1000
	maxEmpty     = 1000
)

func (d *Document) checkMarks() error {
	marks := 0
	for i := range len(d.text) {
		if strings.IndexByte(",[]{}:-?&*!|>#\"'%", d.text[i]) < 0 || i > 0 && d.text[i] == d.text[i-1] && d.text[i] == '#' {
			continue
		}
		if marks++; marks > maxMarks {
			return d.errorAt(d.positionOf(i), "the file passes the limit of %d punctuation marks here: "+
				"put a large site in a fence file", maxMarks)
		}
	}
	return nil
}

// level is a list or map that is open at some token.
type level struct {
	column int  // of its entries; 0 within brackets
	dashes bool // a block list
	keys   int
	path   int // bytes in the keys that lead to its present entry
}

type levels []level

// enter moves to the block list or map whose entries start in a column.
func (s levels) enter(column int, dashes bool) levels {
	for len(s) > 1 {
		top := s[len(s)-1]
		if top.column == column && top.dashes == dashes {
			return s
		}
		if top.column < column || top.column == column && dashes {
			break
		}
		s = s[:len(s)-1]
	}
	return append(s, level{column: column, dashes: dashes, path: s[len(s)-1].path})
}

func (d *Document) checkTokens(tokens token.Tokens) error {
	open, brackets, empty := levels{{}}, 0, 0
	for _, t := range tokens {
		switch t.Type {
		case token.SequenceStartType, token.MappingStartType:
			open, brackets = append(open, level{path: open[len(open)-1].path}), brackets+1
		case token.SequenceEndType, token.MappingEndType:
			if brackets > 0 {
				open, brackets = open[:len(open)-1], brackets-1
			}
		case token.SequenceEntryType, token.MappingKeyType:
			if brackets == 0 {
				open = open.enter(t.Position.Column, true)
			}
		case token.MappingValueType:
			if t.Prev == nil {
				break
			}
			if brackets == 0 {
				open = open.enter(t.Prev.Position.Column, false)
			}
			if err := d.countKey(open, t.Prev); err != nil {
				return err
			}
		default:
		}
		if len(open) > MaxDepth+1 {
			return d.tooDeep(placeOf(t))
		}
		if lacksValue(t) {
			if empty++; empty > maxEmpty {
				return d.errorAt(placeOf(t), "the file passes the limit of %d empty values here", maxEmpty)
			}
		}
	}
	return nil
}

func (d *Document) countKey(open levels, key *token.Token) error {
	top := &open[len(open)-1]
	top.keys++
	top.path = open[len(open)-2].path + len(key.Value)
	switch {
	case len(key.Value) > maxKeyBytes:
		return d.errorAt(placeOf(key), "the key %s is longer than the limit of %d bytes", quote(key.Value), maxKeyBytes)
	case top.path > maxPathBytes:
		return d.tooDeep(placeOf(key))
	case top.keys > maxMapKeys:
		return d.errorAt(placeOf(key), "a map passes the limit of %d keys here", maxMapKeys)
	}
	return nil
}

// lacksValue reports whether t announces a value and none follows.
func lacksValue(t *token.Token) bool {
	if t.Type != token.MappingValueType && t.Type != token.SequenceEntryType {
		return false
	}
	next := t.Next
	for next != nil && next.Type == token.CommentType {
		next = next.Next
	}
	if next == nil || next.Type == token.CollectEntryType || next.Type == token.MappingEndType {
		return true
	}
	if t.Type == token.SequenceEntryType {
		return next.Position.Line > t.Position.Line && next.Position.Column <= t.Position.Column
	}
	return t.Prev != nil && next.Position.Line > t.Position.Line && (next.Position.Column < t.Prev.Position.Column ||
		next.Position.Column == t.Prev.Position.Column && next.Type != token.SequenceEntryType)
}

func (d *Document) tooDeep(at position) error {
	return d.errorAt(at, "the nesting is too deep: the limit is %d levels, and %d bytes of keys", MaxDepth, maxPathBytes)
}
