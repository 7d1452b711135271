package main

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

var updateReference = flag.Bool("update-reference", false, "rewrite the list of commands in docs/commands.md")

// eachCommand visits every command that a user can run.
func eachCommand(parent *cobra.Command, visit func(*cobra.Command)) {
	for _, cmd := range parent.Commands() {
		if !cmd.Hidden {
			visit(cmd)
			eachCommand(cmd, visit)
		}
	}
}

func TestEveryCommandHasAnExample(t *testing.T) {
	eachCommand(rootCommand(&output{}), func(cmd *cobra.Command) {
		if !strings.Contains(cmd.Example, cmd.CommandPath()) {
			t.Errorf("the help of %s has no example of it", cmd.CommandPath())
		}
	})
}

// reference lists every command with its flags, as Markdown.
func reference() string {
	var page strings.Builder
	cell := strings.NewReplacer("\n", "<br>", "|", `\|`)
	eachCommand(rootCommand(&output{}), func(cmd *cobra.Command) {
		if cmd.HasSubCommands() {
			return
		}
		name := strings.TrimPrefix(cmd.CommandPath(), "flightctl ")
		fmt.Fprintf(&page, "\n### %s\n\n`%s`: %s.\n", name, strings.TrimSuffix(cmd.UseLine(), " [flags]"), cmd.Short)
		heading := "\n| flag | meaning | default |\n|---|---|---|\n"
		cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
			if f.Hidden {
				return
			}
			value, usage := pflag.UnquoteUsage(f)
			spelling, preset := strings.TrimSpace("--"+f.Name+" "+value), ""
			if f.Shorthand != "" {
				spelling = "-" + f.Shorthand + ", " + spelling
			}
			if before, stated, ok := strings.Cut(usage, " (default"); ok {
				usage, preset = before, strings.Trim(stated, ": )")
			} else if !slices.Contains([]string{"", "0", "false", "[]"}, f.DefValue) {
				preset = "`" + f.DefValue + "`"
			}
			fmt.Fprintf(&page, "%s| `%s` | %s | %s |\n", heading, spelling, cell.Replace(usage), preset)
			heading = ""
		})
	})
	return page.String()
}

func TestTheReferenceListsEveryCommandAndFlag(t *testing.T) {
	const path, marker = "../../docs/commands.md", "-update-reference -->\n"
	data, err := os.ReadFile(path)
	opening, list, found := strings.Cut(string(data), marker)
	switch {
	case err != nil || !found:
		t.Fatalf("%s has no list (%v)", path, err)
	case *updateReference:
		if err := os.WriteFile(path, []byte(opening+marker+reference()), 0o600); err != nil {
			t.Fatal(err)
		}
	case list != reference():
		t.Error("docs/commands.md is out of date: go test ./cmd/flightctl -run Reference -update-reference")
	}
}

func TestEveryLinkInTheDocsLeadsSomewhere(t *testing.T) {
	pages, _ := filepath.Glob("../../docs/*.md")
	link, punctuation := regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]+))?\)`), regexp.MustCompile(`[^\w -]`)
	for _, page := range append(pages, "../../README.md") {
		text, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		for _, match := range link.FindAllStringSubmatch(string(text), -1) {
			target := text
			if match[1] != "" {
				if target, err = os.ReadFile(filepath.Join(filepath.Dir(page), match[1])); err != nil {
					t.Errorf("%s: %v", page, err)
					continue
				}
			}
			found := match[2] == ""
			for line := range strings.Lines(string(target)) {
				title := strings.TrimSpace(punctuation.ReplaceAllString(strings.ToLower(line), ""))
				found = found || line[0] == '#' && strings.ReplaceAll(title, " ", "-") == match[2]
			}
			if !found {
				t.Errorf("%s: no heading for %s#%s", page, match[1], match[2])
			}
		}
	}
}
