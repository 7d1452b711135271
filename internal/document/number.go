package document

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var (
	decimal   = regexp.MustCompile(`^[-+]?(\d+(_\d+)*\.?\d*|\.\d+)(e[-+]?\d+)?$`)
	withComma = regexp.MustCompile(`^[-+]?[\d.]*,\d[\d.,]*(e[-+]?\d+)?$`)
	withUnit  = regexp.MustCompile(`^[-+]?[\d.]+ ?[a-z°%][a-z/^²\d]*$`)
	thousands = regexp.MustCompile(`^[1-9]\d{0,2}\.000$`)
	prefixed  = regexp.MustCompile(`^0(x[\da-f]+|o[0-7]+|b[01]+)$`)
)

// Extended is a number that may be infinite, written .inf or -.inf.
func (v Value) Extended(fallback float64) float64 {
	if !v.is(scalar, "a number") || v.doc.err != nil {
		return fallback
	}
	text := strings.ReplaceAll(fold(v.node.text), "\u2212", "-") // the minus sign of typeset text
	switch {
	case len(text) > 400:
	case decimal.MatchString(text):
		x, err := strconv.ParseFloat(strings.ReplaceAll(text, "_", ""), 64)
		if err == nil {
			return x + 0 // which turns -0 into 0
		}
		v.Failf("%s is too large: %s", v.Name(), quote(text))
	case prefixed.MatchString(text):
		if i, err := strconv.ParseInt(text, 0, 54); err == nil {
			return float64(i)
		}
	case slices.Contains([]string{".inf", "+.inf", "inf", "+inf"}, text):
		return math.Inf(1)
	case text == "-.inf" || text == "-inf":
		return math.Inf(-1)
	case withComma.MatchString(text):
		v.Failf("%s: %s", v.Name(), decimalComma(text))
	case withUnit.MatchString(text) && strings.HasSuffix(text, "%"):
		v.Failf("%s must be a number, not %s: write a fraction, as 0.01 for 1%%", v.Name(), quote(v.node.text))
	case withUnit.MatchString(text):
		v.Failf("%s must be a number, not %s: leave the unit out (units are SI, and angles are radians "+
			"unless the key ends in _deg)", v.Name(), quote(v.node.text))
	}
	v.Failf("%s must be a number, not %s", v.Name(), quote(v.node.text))
	return fallback
}

// Float is a finite number.
func (v Value) Float(fallback float64) float64 {
	x := v.Extended(fallback)
	if v.Present() && math.IsInf(x, 0) {
		v.Failf("%s must be a finite number", v.Name())
		return fallback
	}
	return x
}

// Positive is a finite number above zero.
func (v Value) Positive(fallback float64) float64 {
	x := v.Float(fallback)
	if v.Present() && x <= 0 {
		v.Failf("%s is %g, and must be above 0", v.Name(), x)
		return fallback
	}
	return x
}

// Between is a number from lo to hi.
func (v Value) Between(fallback, lo, hi float64) float64 {
	x := v.Float(fallback)
	if v.Present() && (x < lo || x > hi) {
		v.Failf("%s is %g, and must be from %g to %g", v.Name(), x, lo, hi)
		return fallback
	}
	return x
}

// Int is a whole number from lo to hi. It may be written in hexadecimal, as 0x40.
func (v Value) Int(fallback, lo, hi int) int {
	x := v.Float(float64(fallback))
	switch {
	case !v.Present() || v.doc.err != nil:
	case x != math.Trunc(x):
		v.Failf("%s must be a whole number, not %s", v.Name(), quote(v.node.text))
	case thousands.MatchString(v.node.text):
		v.Failf("%s is ambiguous: %s may have a thousands separator; write %g or %g", v.Name(), quote(v.node.text), x, 1000*x)
	case x > float64(hi):
		v.Failf("%s is %.15g, and the limit is %d", v.Name(), x, hi)
	case x < float64(lo):
		v.Failf("%s is %.15g, and must be at least %d", v.Name(), x, lo)
	default:
		return int(x)
	}
	return fallback
}

// Tuple is the items of a list of numbers that has one of the given lengths, or
// nil. The meaning says what they are, as in "east, north".
func (v Value) Tuple(meaning string, lengths ...int) []Value {
	counts := make([]string, len(lengths))
	for i, length := range lengths {
		counts[i] = strconv.Itoa(length)
	}
	wanted := strings.Join(counts, " or ") + " numbers (" + meaning + ")"
	if v.node != nil && v.node.kind == null {
		v.Failf("%s has no value: give a list of %s", v.Name(), wanted)
	}
	if !v.is(list, "a list of "+wanted) {
		return nil
	}
	items := v.node.children
	joined, first := len(items), 0 // the length if such commas are decimal commas
	for i := len(items) - 1; i > 0; i-- {
		if items[i].afterComma {
			joined, first = joined-1, i
		}
	}
	fits := slices.Contains(lengths, len(items))
	switch {
	case first > 0 && slices.Contains(lengths, joined) && (!fits || v.spaced()):
		v.Item(first-1).Failf("%s: %s; or put a space after each comma",
			v.Name(), decimalComma(items[first-1].text+","+items[first].text))
	case !fits && first > 0 && len(items) > slices.Min(lengths):
		v.Failf("%s has %d entries and needs %s: is there a decimal comma?", v.Name(), len(items), wanted)
	case !fits && len(items) == 1:
		v.Failf("%s has 1 entry and needs %s, with commas between them", v.Name(), wanted)
	case !fits:
		v.Failf("%s has %d entries and needs %s", v.Name(), len(items), wanted)
	}
	return v.List(len(items))
}

// spaced reports whether a list has a space after any of its commas. One that
// has none, like [1,5,2], is just written tightly.
func (v Value) spaced() bool {
	items := v.node.children
	for i := 1; i < len(items); i++ {
		before := items[i-1]
		if items[i].at != (position{before.at.line, before.at.column + int32(len(before.text)) + 1}) {
			return true
		}
	}
	return false
}

// Floats is a [Value.Tuple] of finite numbers. Where that is absent or wrong it
// is as many zeros as the first length.
func (v Value) Floats(meaning string, lengths ...int) []float64 {
	items := v.Tuple(meaning, lengths...)
	if items == nil {
		return make([]float64, lengths[0])
	}
	numbers := make([]float64, len(items))
	for i, item := range items {
		numbers[i] = item.Float(0)
	}
	return numbers
}
