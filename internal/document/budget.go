package document

import (
	"strings"

	"github.com/goccy/go-yaml/token"
)

// The YAML library takes memory for each token, stores the whole path of keys
// with each value, and takes quadratic time over the keys of one map and over
// empty values. These limits are checked before it runs.
const (
	maxMarks      = 65_000 // punctuation, each of which makes a token or two
	maxKeyBytes   = 64
	maxPathBytes  = 256
	maxMapKeys    = 128
	maxEmpty      = 200
	maxBlankLines = 4        // in a row, before they are passed on as comments
	maxMergeWork  = 50 << 20 // the count of < times the size of the file
	maxKeyWork    = 500_000  // each key counts as its place in its map
	maxDividers   = 8        // --- and ...
)

// lexerText is the text as the library gets it, line for line, once it is known
// to make few enough tokens.
func (d *Document) lexerText() (string, error) {
	var text strings.Builder
	number, marks, blank, merges := int32(0), 0, 0, 0
	for line := range strings.Lines(d.text) {
		// Editors and web pages put no-break spaces where spaces were typed.
		line = strings.TrimRight(strings.ReplaceAll(line, "\u00a0", " "), " \t\n")
		if blank++; line != "" {
			blank = 0
		} else if blank > maxBlankLines {
			line = "#" // the library copies a block of text once for each empty line that ends it
		}
		number++
		if marks += countMarks(line); marks > maxMarks {
			return "", d.errorAt(position{number, 1}, "the file passes the limit of %d punctuation marks here: "+
				"put a large site in a fence file", maxMarks)
		}
		// The library copies the rest of the file at each of these.
		if merges += strings.Count(line, "<"); !isComment(line) && merges > maxMergeWork/len(d.text) {
			return "", d.errorAt(position{number, 1}, "the file has too many merges (<<) for its size: write the keys out")
		}
		text.WriteString(line)
		text.WriteByte('\n')
	}
	return text.String(), nil
}

// isComment is false for a line with a quote, which may be ending a string.
func isComment(line string) bool {
	return strings.HasPrefix(strings.TrimLeft(line, " "), "#") && !strings.ContainsAny(line, `"'`)
}

func countMarks(line string) int {
	if isComment(line) {
		return 1
	}
	marks := 0
	for i := range len(line) {
		if strings.IndexByte(",[]{}:-?&*!|<>#\"'%", line[i]) >= 0 {
			marks++
		}
	}
	return marks
}

// level is a list or map that is open at some token.
type level struct {
	column int  // of its entries; 0 within brackets
	dashes bool // a block list
	braces bool // a map within braces, whose keys need no colon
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
	open, brackets, empty, dividers, keyWork := levels{{}}, 0, 0, 0, 0
	for _, t := range tokens {
		switch t.Type {
		case token.SequenceStartType, token.MappingStartType:
			open = append(open, level{braces: t.Type == token.MappingStartType, path: open[len(open)-1].path})
			brackets++
		case token.DocumentHeaderType, token.DocumentEndType, token.DirectiveType:
			if dividers++; dividers > maxDividers {
				return d.errorAt(placeOf(t), "the file holds several YAML documents: keep one in each file")
			}
		case token.MappingKeyType:
			return d.errorAt(placeOf(t), "a key marked by ? is not supported: write `key: value`")
		case token.SequenceEndType, token.MappingEndType:
			if brackets > 0 {
				open, brackets = open[:len(open)-1], brackets-1
			}
		case token.SequenceEntryType:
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
			if keyWork += open[len(open)-1].keys; keyWork > maxKeyWork {
				return d.errorAt(placeOf(t), "the file passes the limit on large maps here")
			}
		default:
		}
		if len(open) > MaxDepth+1 {
			return d.tooDeep(placeOf(t))
		}
		if lacksValue(t) || open[len(open)-1].braces && isBareKey(t) {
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

// isBareKey reports whether t, within braces, leads to a key with no colon.
func isBareKey(t *token.Token) bool {
	return t.Type == token.CollectEntryType && t.Next != nil && t.Next.Type != token.MappingEndType &&
		t.Next.NextType() != token.MappingValueType && t.Next.Type != token.CommentType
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
