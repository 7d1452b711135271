package scenario

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

type schemaNode struct {
	Ref         string `json:"$ref"`
	Description string
	Enum        []string
	Default     json.RawMessage
	Properties  map[string]*schemaNode
	Definitions map[string]*schemaNode
	Items       *schemaNode
	AnyOf       []*schemaNode
	AllOf       []*schemaNode
}

// walkSchema visits each node with a function that puts a value in its place in a file.
func walkSchema(t *testing.T, visit func(path string, n *schemaNode, place func(string) string)) {
	t.Helper()
	var root schemaNode
	if err := json.Unmarshal([]byte(Schema), &root); err != nil {
		t.Fatal(err)
	}
	var walk func(path string, n *schemaNode, place func(string) string)
	walk = func(path string, n *schemaNode, place func(string) string) {
		if n.Ref != "" {
			n = root.Definitions[strings.TrimPrefix(n.Ref, "#/definitions/")]
		}
		visit(path, n, place)
		for key, child := range n.Properties {
			if child.Description == "" {
				t.Errorf("%s.%s has no description", path, key)
			}
			walk(path+"."+key, child, func(value string) string { return place("{" + key + ": " + value + "}") })
		}
		if n.Items != nil {
			walk(path, n.Items, func(value string) string { return place("[" + value + "]") })
		}
		for _, child := range slices.Concat(n.AnyOf, n.AllOf) {
			walk(path, child, place)
		}
	}
	walk("", &root, func(value string) string { return value })
}

// over lays a file's keys over those of a base, and completes its vehicle and agents.
func over(base, text string) string {
	text = strings.Replace(text, "{vehicle: {", "{vehicle: {<<: {kind: quadcopter, autopilot: px4, mass: 2}, ", 1)
	if strings.HasPrefix(text, "{agents: [{") {
		base = strings.Split(base, "start:")[0]
		text = strings.Replace(text, "[{", "[{<<: {start: [0, 0, 5], goal: [1, 1, 5]}, ", 1)
	}
	return "{<<: {" + strings.ReplaceAll(origin+base, "\n", ", ") + "}, " + text[1:]
}

// The loader lists what it knows when it meets something that it does not.
func TestTheSchemaHasTheLoadersKeysAndChoices(t *testing.T) {
	known := regexp.MustCompile(`"bogus".*\(known: (.*)\)`)
	walkSchema(t, func(path string, n *schemaNode, place func(string) string) {
		want, probe := n.Enum, "bogus"
		if n.Properties != nil {
			want, probe = slices.Collect(maps.Keys(n.Properties)), "{bogus: 1}"
		}
		var got []string
		for _, base := range []string{ground, field, paper} {
			if _, err := Parse("s", []byte(over(base, place(probe)+" ")), ""); err != nil && known.MatchString(err.Error()) {
				got = append(got, strings.Split(known.FindStringSubmatch(err.Error())[1], ", ")...)
			}
		}
		if want != nil {
			expect(t, "what the loader knows at "+path, slices.Compact(slices.Sorted(slices.Values(got))), slices.Sorted(slices.Values(want)))
		}
	})
}

func TestTheSchemaHasTheLoadersDefaults(t *testing.T) {
	base := field + "wind: {mean: [1, 1]}\n"
	want := mustParse(t, origin+base)
	walkSchema(t, func(path string, n *schemaNode, place func(string) string) {
		if n.Default == nil || strings.HasPrefix(path, ".obstacles") {
			return
		}
		got := mustParse(t, over(base, place(string(n.Default))))
		got.Source, got.Wind.Mean = want.Source, want.Wind.Mean
		expect(t, "the scenario with the default of "+path, got, want)
	})
}

func TestTheReferenceNamesEveryKey(t *testing.T) {
	page, err := os.ReadFile("../../docs/scenario.md")
	if err != nil {
		t.Fatal(err)
	}
	walkSchema(t, func(path string, n *schemaNode, _ func(string) string) {
		for key := range n.Properties {
			if !strings.Contains(string(page), fmt.Sprintf("`%s`", strings.TrimSuffix(key, "_deg"))) &&
				!strings.Contains(string(page), fmt.Sprintf("`%s`", key)) {
				t.Errorf("docs/scenario.md lacks %s.%s", path, key)
			}
		}
	})
}
