package robot

import (
	"encoding/json"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

type schemaNode struct {
	Properties, Definitions map[string]schemaNode
}

func (n schemaNode) collect(keys map[string]bool) {
	for key, child := range n.Properties {
		keys[key] = true
		child.collect(keys)
	}
	for _, child := range n.Definitions {
		child.collect(keys)
	}
}

// The loader lists the keys that it knows wherever it meets one that it does not.
func TestTheSchemaAndTheManualHaveTheLoadersKeys(t *testing.T) {
	known, anyKey := map[string]bool{}, regexp.MustCompile(`(?m)(?:^ *|\{)(\w+):`)
	for _, name := range []string{"h-bridge", "pca9685"} {
		text := example(t, name)
		for _, at := range anyKey.FindAllStringSubmatchIndex(text, -1) {
			_, err := loadText(t, text[:at[2]]+"bogus"+text[at[3]:])
			if err == nil {
				t.Fatalf("an unknown key passed for %s", text[at[2]:at[3]])
			}
			if _, list, found := strings.Cut(err.Error(), "(known: "); found {
				for key := range strings.SplitSeq(strings.TrimSuffix(list, ")"), ", ") {
					known[key] = true
				}
			}
		}
	}
	var schema schemaNode
	text, _ := os.ReadFile("../../examples/robots/robot.schema.json")
	if err := json.Unmarshal(text, &schema); err != nil {
		t.Fatal(err)
	}
	described := map[string]bool{}
	if schema.collect(described); !maps.Equal(known, described) {
		t.Errorf("the loader knows %v\nthe schema has %v", slices.Sorted(maps.Keys(known)), slices.Sorted(maps.Keys(described)))
	}
	manual, _ := os.ReadFile("../../docs/drive.md")
	for key := range known {
		if !regexp.MustCompile("[`.]" + key + "`").Match(manual) {
			t.Errorf("docs/drive.md lacks %s", key)
		}
	}
}
