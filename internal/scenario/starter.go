package scenario

import (
	"embed"
	"fmt"
	"strings"
)

//go:embed starters/*.yaml
var starters embed.FS

// Schema is the JSON Schema of a scenario file, for editors.
//
//go:embed scenario.schema.json
var Schema string

// SchemaFile is the name that [Schema] is saved under.
const SchemaFile = "scenario.schema.json"

// Starters names the scenarios that [Starter] gives.
func Starters() []string { return []string{"quadcopter", "unicycle", "formation"} }

// Starter is the text of a commented scenario that works as it stands.
func Starter(name string) (string, error) {
	text, err := starters.ReadFile("starters/" + strings.ToLower(name) + ".yaml")
	if err != nil {
		return "", fmt.Errorf("there is no starter called %q: take one of %s", name, strings.Join(Starters(), ", "))
	}
	return string(text), nil
}
