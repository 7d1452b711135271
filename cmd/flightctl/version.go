package main

import (
	"fmt"
	"io"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"

	"flightctl/gains"
)

// version is set by the linker in a packaged build.
var version string

// release names this build: as it was packaged, or as the Go tool recorded it.
func release() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && strings.HasPrefix(info.Main.Version, "v") {
		return info.Main.Version[1:]
	}
	return "devel"
}

type versionResult struct {
	Version     string `json:"version"`
	TableFormat int    `json:"table_format"`
	Go          string `json:"go"`
	Platform    string `json:"platform"`
}

// addVersion gives the root --version. Cobra's own would ignore --json.
func addVersion(root *cobra.Command, out *output) {
	asked := root.Flags().Bool("version", false, "print the version")
	root.RunE = func(cmd *cobra.Command, _ []string) error {
		if !*asked {
			return cmd.Help()
		}
		v := versionResult{release(), gains.FormatVersion, runtime.Version(), runtime.GOOS + "/" + runtime.GOARCH}
		return printResult(out, v, func(w io.Writer) {
			fmt.Fprintf(w, "flightctl version %s (table format %d, %s, %s)\n", v.Version, v.TableFormat, v.Go, v.Platform)
		})
	}
}
