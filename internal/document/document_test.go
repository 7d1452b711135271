package document

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

type robot struct {
	name, kind string
	mass       float64
	count      int
	at         [2]float64
	on         bool
}

func readRobot(parse func(string, []byte) (*Document, error), text string) (robot, error) {
	doc, err := parse("r", []byte(text))
	if err != nil {
		return robot{}, err
	}
	v := doc.Root().Keys("name", "kind", "mass", "count", "at", "on")
	r := robot{
		name: v.Get("name").Text(""), kind: v.Get("kind").Choice("", "h-bridge", "servo"), mass: v.Get("mass").Positive(0),
		count: v.Get("count").Int(0, 0, 100), at: [2]float64(v.Get("at").Floats("x, y and perhaps z", 2, 3)), on: v.Get("on").Bool(false),
	}
	return r, doc.Err()
}

const (
	robotYAML = "# Größe\nname: Café\nkind: h-bridge\nmass: 0.001\ncount: 64\nat: [1.5, -2]\non: true\n"
	robotJSON = "{\"name\": \"Café\",\n\"kind\": \"h-bridge\", \"mass\": 1e-3, \"count\": 64, \"at\": [1.5, -2], \"on\": true}\n"
)

var wantRobot = robot{"Café", "h-bridge", 0.001, 64, [2]float64{1.5, -2}, true}

func TestEveryEncodingAndLineEndReadsTheSame(t *testing.T) {
	for _, e := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, charmap.Windows1252,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		for _, end := range []string{"\n", "\r\n", "\r"} {
			for text, parse := range map[string]func(string, []byte) (*Document, error){robotYAML: ParseYAML, robotJSON: ParseJSON} {
				saved, _ := e.NewEncoder().String(strings.ReplaceAll(text, "\n", end))
				if got, err := readRobot(parse, saved); err != nil || got != wantRobot {
					t.Errorf("%v with %q: got %+v, %v", e, end, got, err)
				}
			}
		}
	}
}

func TestANameInALegacyCodePageIsRecognized(t *testing.T) {
	for name, e := range map[string]encoding.Encoding{
		"Prüfflug über Añón, 20 °C": charmap.Windows1252, "Полёт над полем": charmap.Windows1251, "시험 비행장": korean.EUCKR,
		"予定表のテスト飛行": japanese.ShiftJIS, "试验场地飞行": simplifiedchinese.GBK,
		// These bytes are valid in both pages.
		"风场地面基地": simplifiedchinese.GBK, "港口避风": simplifiedchinese.GBK, "바람 부는 들판의 쿼드콥터": korean.EUCKR, "로봇": korean.EUCKR,
		"갯벌 둔덕 뚝섬 팝콘": korean.EUCKR, "试验 场地": simplifiedchinese.GBK,
		"Момент 2 Н·м ± 5 при 20 °С": charmap.Windows1251,
	} {
		saved, _ := e.NewEncoder().String(`{"name": "` + name + `"}`)
		for _, parse := range []func(string, []byte) (*Document, error){ParseYAML, ParseJSON} {
			if got, err := readRobot(parse, saved); err != nil || got.name != name {
				t.Errorf("%s came out as %s, %v", name, got.name, err)
			}
		}
	}
}

func TestOtherSpellingsReadTheSame(t *testing.T) {
	for _, change := range [][2]string{
		{"kind: h-bridge", "KIND: H_Bridge"}, {"0.001", "1e-3"}, {"0.001", "1E-3"}, {"0.001", "+.001"}, {"0.001", `"0.001"`},
		{"0.001", "!!float 0.001"}, {"64", "0x40"}, {"64", "064"}, {"64", "64.0"}, {"64", "6.4e1"}, {"true", "Yes"},
		{"-2", "\u22122"}, {"mass: ", "mass:\u00a0"}, {"[1.5, -2]", "\n  - 1.5\n  - -2"}, {"[1.5, -2]", "\n- 1.5\n- -2"},
		{"[1.5, -2]", "[1.5,-2,]"}, {"# Größe", "%YAML 1.2\n---"}, {"true\n", "true\n...\n"}, {"true\n", "true\n\x1a"},
		{"count: 64", "<<: {count: 64, mass: 7}"}, {"Café", ">\n  Café"},
	} {
		if got, err := readRobot(ParseYAML, strings.Replace(robotYAML, change[0], change[1], 1)); err != nil || got != wantRobot {
			t.Errorf("%q: got %+v, %v", change[1], got, err)
		}
	}
}

func TestWhatIsAmbiguousIsNamedWithItsLine(t *testing.T) {
	for text, want := range map[string]string{
		"count: 1,000":           "write 1.000 or 1000",
		"mass: 5%":               "write a fraction",
		"at: [1 2]":              "with commas between them",
		"\nmass: 1,5":            `r:2:7: mass: "1,5" seems to have a decimal comma: write "1.5"`,
		"{mass: 1,5, count: 2}":  `r:1:8: "1,5" seems to have a decimal comma`,
		"at: [1,5, 2]":           `r:1:6: at: "1,5" seems to have a decimal comma`,
		"at: [1,5,2,5]":          "decimal comma",
		"mass: 1.234,5":          "thousands separator",
		"count: 1.000":           "thousands separator",
		"mass: 1.5 kg":           "leave the unit out",
		"mass: .nan":             "must be a number",
		"mass: .inf":             "finite",
		"mass: 1e999":            "too large",
		"mass:":                  "has no value",
		"count: 2.5":             "whole number",
		"count: 101":             "the limit is 100",
		"mass: 1\nMass: 2":       `r:2:1: duplicate key "Mass": it is already given on line 1`,
		"name: a\nmsas: 1":       `r:2:1: unknown key "msas": the nearest known key is "mass"`,
		"{'mass:1'}":             "space after the colon",
		"kind: bridge":           `the nearest choice is "h-bridge"`,
		"at: [1]":                "has 1 entry and needs 2 or 3",
		"at:\n\t- 1":             "tab",
		"at: [1, 2":              "not valid YAML",
		"mass: 1\n---\nmass: 2":  "r:3:",
		"mass: *m":               "no anchor",
		"mass: !!python/float 1": "tag",
		"[1, 2]":                 "must be a map",
		"# nothing":              "empty",
		"\x7fELF\x02\x01":        "not a text file",
	} {
		if _, err := readRobot(ParseYAML, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestAListThatIsTooShortIsNotBlamedOnAComma(t *testing.T) {
	doc, err := ParseYAML("r", []byte("[0,0]"))
	if err != nil {
		t.Fatal(err)
	}
	doc.Root().Floats("x, y and heading", 3)
	if err := doc.Err(); err == nil || !strings.HasSuffix(err.Error(), "needs 3 numbers (x, y and heading)") {
		t.Errorf("got %v", err)
	}
}

type oversized struct {
	name, text string
	parse      func(string, []byte) (*Document, error)
}

// oversizedFiles are each past a limit, or as costly as the limits allow.
func oversizedFiles() []oversized {
	lines := func(count int, line func(i int) string) string {
		var text strings.Builder
		for i := range count {
			text.WriteString(line(i))
		}
		return text.String()
	}
	fill := strings.Repeat
	return []oversized{
		{"bytes", fill("#", MaxYAMLBytes+1), ParseYAML},
		{"brackets", fill("[", 60_000), ParseYAML},
		{"dashes", fill("- ", 60_000), ParseYAML},
		{"indents", lines(1000, func(i int) string { return fill(" ", i) + "a:\n" }), ParseYAML},
		{"marks", "x: [" + fill("1,", 400_000) + "]", ParseYAML},
		{"longest list", "x: [" + fill("1,", maxMarks-10) + "]", ParseYAML},
		{"longest block list", "x:\n" + fill("- 1\n", maxMarks-10), ParseYAML},
		{"most lists", "x:\n" + fill("- - - - - - - - 1\n", maxMarks/8-10), ParseYAML},
		{"keys", lines(60_000, func(i int) string { return fmt.Sprintf("k%d: 1\n", i) }), ParseYAML},
		{"most keys", lines(64_000, func(i int) string {
			if i%maxMapKeys == 0 {
				return "- k: 1\n"
			}
			return fmt.Sprintf("  k%d: 1\n", i%maxMapKeys)
		}), ParseYAML},
		{"long key", fill("k", 500_000) + ": [" + fill("1,", 60_000) + "]", ParseYAML},
		{"explicit long key", "? " + fill("k", 500_000) + "\n: [" + fill("1,", 60_000) + "]", ParseYAML},
		{"explicit keys", lines(60_000, func(i int) string { return fmt.Sprintf("? k%d\n", i) }), ParseYAML},
		{"bare keys", "{" + lines(60_000, func(i int) string { return fmt.Sprintf("k%d,", i) }) + "}", ParseYAML},
		{"empty items", fill("-\n", 60_000), ParseYAML},
		{"empty anchors", fill("- &a\n", 30_000), ParseYAML},
		{"tags", fill("!!str ", 30_000), ParseYAML},
		{"anchors", fill("&a ", 60_000), ParseYAML},
		{"documents", fill("---\na\n", 30_000), ParseYAML},
		{"document ends", fill("...\n", 250_000), ParseYAML},
		{"blank lines", "x: |\n" + fill(" \n", 500_000), ParseYAML},
		{"block of text", "x: |\n " + fill("a", 900_000) + fill("\n", 60_000), ParseYAML},
		{"merges", fill("<<", 30_000), ParseYAML},
		{"short lines", "x: |\n" + fill(" a\n \n", 200_000), ParseYAML},
		{"quoted blanks", `x: "` + fill("a"+fill(" ", 1900), 500) + `"`, ParseYAML},
		{"quoted lines", "x: '" + fill("a \t\n ", 200_000) + "'", ParseYAML},
		{"comments", fill("# a comment\n", 60_000) + "x: 1", ParseYAML},
		{"words", "x: " + fill("a\n ", 300_000), ParseYAML},
		{"escapes", `x: "` + fill(`\n  `, 250_000) + `"`, ParseYAML},
		{"aliases", "a0: &a0 [1, 1]\n" + lines(40, func(i int) string { return fmt.Sprintf("a%d: &a%[1]d [*a%d, *a%[2]d]\n", i+1, i) }), ParseYAML},
		{"JSON bytes", fill(" ", MaxJSONBytes+1), ParseJSON},
		{"JSON brackets", fill("[", 1<<20), ParseJSON},
		{"JSON values", "[" + fill("1,", MaxJSONBytes/2-2) + "1]", ParseJSON},
		{"JSON in a code page", `"` + fill("\x80", MaxJSONBytes-2) + `"`, ParseJSON},
	}
}

// What is allocated in all bounds the memory, and unlike time it does not depend on the machine's load.
func TestOversizedFilesAreRefusedCheaply(t *testing.T) {
	for _, c := range oversizedFiles() {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := readRobot(c.parse, c.text)
		runtime.ReadMemStats(&after)
		if used := (after.TotalAlloc - before.TotalAlloc) >> 20; err == nil || len(err.Error()) > 400 || used > 190 {
			t.Errorf("%s: allocated %d MiB, and got %.500v", c.name, used, err)
		}
	}
}

func BenchmarkRefusal(b *testing.B) {
	for _, c := range oversizedFiles() {
		b.Run(c.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				_, _ = readRobot(c.parse, c.text)
			}
		})
	}
}

func TestAnAliasStandsForItsAnchor(t *testing.T) {
	doc, err := ParseYAML("r", []byte("a: &p [1, 2]\nb: *p\n"))
	if err != nil {
		t.Fatal(err)
	}
	if got := doc.Root().Get("b").Floats("x and y", 2); !slices.Equal(got, []float64{1, 2}) {
		t.Errorf("got %v", got)
	}
}
