package document

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Value is a place in a document, which may be absent. Its methods return
// their fallback where it is absent, and record a fault where it is wrong.
type Value struct {
	doc  *Document
	node *node    // nil if absent
	at   position // of the value, or of the map that lacks it
	path string
}

// Entry is a key of a map and its value.
type Entry struct{ Key, Value Value }

// Present reports whether the file gives this value. A key with nothing after
// it is not present; only a list or a map may be left so.
func (v Value) Present() bool { return v.node != nil && v.node.kind != null }

// IsList reports whether the value is a list.
func (v Value) IsList() bool { return v.node != nil && v.node.kind == list }

// IsMap reports whether the value is a map.
func (v Value) IsMap() bool { return v.node != nil && v.node.kind == mapping }

// Name is the path of keys to the value, such as "obstacles[2].radius", with
// the items of lists counted from 1.
func (v Value) Name() string {
	if v.path == "" {
		return "the file"
	}
	return v.path
}

// Where is the value's place, as file:line:column.
func (v Value) Where() string { return fmt.Sprintf("%s:%d:%d", v.doc.name, v.at.line, v.at.column) }

// Failf records a fault at the value's place, unless one is recorded already.
func (v Value) Failf(format string, args ...any) {
	if v.doc.err == nil {
		v.doc.err = v.doc.errorAt(v.at, format, args...)
	}
}

// is reports whether the value is present and of the wanted kind.
func (v Value) is(wanted kind, description string) bool {
	switch {
	case v.node == nil, v.node.kind == null && wanted != scalar:
	case v.node.kind == wanted:
		return true
	case v.node.kind == null:
		v.Failf("%s has no value: give %s", v.Name(), description)
	case v.node.kind == scalar:
		v.Failf("%s must be %s, not %s", v.Name(), description, quote(v.node.text))
	case v.node.kind == list:
		v.Failf("%s must be %s, not a list", v.Name(), description)
	default:
		v.Failf("%s must be %s, not a map", v.Name(), description)
	}
	return false
}

func (v Value) pairs() []*node {
	if !v.is(mapping, "a map of keys and values") {
		return nil
	}
	return v.node.children
}

func (v Value) member(key string, n *node) Value {
	member := Value{doc: v.doc, node: n, at: v.at, path: key}
	if v.path != "" {
		member.path = v.path + "." + key
	}
	if n != nil {
		member.at = n.at
	}
	return member
}

// Get is the value of a key in a map, whatever its letter case.
func (v Value) Get(key string) Value {
	var found, foundKey *node
	for pair := range slices.Chunk(v.pairs(), 2) {
		if !strings.EqualFold(strings.TrimSpace(pair[0].text), key) {
			continue
		}
		// JSON is checked only here, as what other programs keep in it is their affair.
		if found != nil {
			v.member(key, pair[0]).Failf("%s", duplicateKey(foundKey, pair[0]))
		}
		foundKey, found = pair[0], pair[1]
	}
	return v.member(key, found)
}

// Require is like Get, but it is a fault if the key is absent.
func (v Value) Require(key string) Value {
	member := v.Get(key)
	if !member.Present() {
		member.Failf("%s is missing: add it", member.Name())
	}
	return member
}

// Keys makes it a fault for a map to have any but the known keys, and returns v.
func (v Value) Keys(known ...string) Value {
	for pair := range slices.Chunk(v.pairs(), 2) {
		key := pair[0].text
		if v.doc.err != nil || slices.ContainsFunc(known, func(k string) bool { return strings.EqualFold(k, fold(key)) }) {
			continue
		}
		within, advice := "", fmt.Sprintf("the nearest known key is %q", nearest(fold(key), known))
		if v.path != "" {
			within = " in " + v.path
		}
		if strings.Contains(key, ":") {
			advice = "put a space after the colon"
		}
		v.member(key, pair[0]).Failf("unknown key %s%s: %s (known: %s)", quote(key), within, advice, strings.Join(known, ", "))
	}
	return v
}

// Entries lists a map whose keys are data, in the file's order.
func (v Value) Entries() []Entry {
	var entries []Entry
	for pair := range slices.Chunk(v.pairs(), 2) {
		key := v.member(pair[0].text, pair[0])
		key.path = "a key of " + v.Name()
		entries = append(entries, Entry{key, v.member(fold(pair[0].text), pair[1])})
	}
	return entries
}

// Len counts the items of a list. It is 0 for anything else.
func (v Value) Len() int {
	if !v.IsList() {
		return 0
	}
	return len(v.node.children)
}

// Item is the item of a list at an index from 0, which is absent past its end.
func (v Value) Item(i int) Value {
	item := Value{doc: v.doc, at: v.at, path: v.path + "[" + strconv.Itoa(i+1) + "]"}
	if i < v.Len() {
		item.node = v.node.children[i]
		item.at = item.node.at
	}
	return item
}

// List is the items of a list that may hold at most limit of them.
func (v Value) List(limit int) []Value {
	if !v.is(list, "a list") || v.doc.err != nil {
		return nil
	}
	if v.Len() > limit {
		v.Failf("%s has %d entries, and the limit is %d", v.Name(), v.Len(), limit)
		return nil
	}
	items := make([]Value, v.Len())
	for i := range items {
		items[i] = v.Item(i)
	}
	return items
}

// Text is a word or a line of text.
func (v Value) Text(fallback string) string {
	if !v.is(scalar, "text") {
		return fallback
	}
	return strings.TrimSpace(v.node.text)
}

// Choice is one of choices, spelled as it is there, whatever its letter case
// and whether it is joined by hyphens or underscores.
func (v Value) Choice(fallback string, choices ...string) string {
	if !v.is(scalar, "one of "+strings.Join(choices, ", ")) {
		return fallback
	}
	plain := func(text string) string { return strings.ReplaceAll(fold(text), "_", "-") }
	for _, choice := range choices {
		if plain(choice) == plain(v.node.text) {
			return choice
		}
	}
	v.Failf("%s cannot be %s: the nearest choice is %q (known: %s)",
		v.Name(), quote(v.node.text), nearest(fold(v.node.text), choices), strings.Join(choices, ", "))
	return fallback
}

// Bool is true or false, which may also be spelled yes and no, on and off, or 1 and 0.
func (v Value) Bool(fallback bool) bool {
	if !v.is(scalar, "true or false") {
		return fallback
	}
	switch fold(v.node.text) {
	case "true", "yes", "on", "1":
		return true
	case "false", "no", "off", "0":
		return false
	}
	v.Failf("%s must be true or false, not %s", v.Name(), quote(v.node.text))
	return fallback
}

// nearest picks the word that takes the fewest edits, with a head start for
// one that the typed word abbreviates or extends.
func nearest(typed string, words []string) string {
	typed = typed[:min(len(typed), maxKeyBytes)]
	best, least := "", 0
	for _, word := range words {
		cost := 4 * editDistance(typed, fold(word))
		if min(len(typed), len(word)) >= 3 && (strings.Contains(word, typed) || strings.Contains(typed, word)) {
			cost = min(cost, 5+cost/16)
		}
		if best == "" || cost < least {
			best, least = word, cost
		}
	}
	return best
}

// editDistance counts insertions, deletions, changes and swaps of neighbours.
func editDistance(a, b string) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			switch {
			case i == 0 || j == 0:
				d[i][j] = i + j
			case a[i-1] == b[j-1]:
				d[i][j] = d[i-1][j-1]
			case i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1]:
				d[i][j] = 1 + min(d[i-2][j-2], d[i-1][j], d[i][j-1])
			default:
				d[i][j] = 1 + min(d[i-1][j-1], d[i-1][j], d[i][j-1])
			}
		}
	}
	return d[len(a)][len(b)]
}
