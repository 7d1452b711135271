package main

import (
	"fmt"

	"github.com/spf13/cobra"
)

// completionCommand stands in for cobra's own, which has no example and
// answers an unknown shell with its help and status 0.
func completionCommand(out *output) *cobra.Command {
	return &cobra.Command{
		Use:   "completion bash|zsh|fish|powershell",
		Short: "Print the script that completes commands and flags in a shell",
		Example: "  source <(flightctl completion bash)\n" +
			"  flightctl completion fish > ~/.config/fish/completions/flightctl.fish",
		ValidArgs: []string{"bash", "zsh", "fish", "powershell"},
		Args:      cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			switch root := cmd.Root(); args[0] {
			case "bash":
				return root.GenBashCompletionV2(out.stdout, true)
			case "zsh":
				return root.GenZshCompletion(out.stdout)
			case "fish":
				return root.GenFishCompletion(out.stdout, true)
			case "powershell":
				return root.GenPowerShellCompletionWithDesc(out.stdout)
			}
			return badInput(fmt.Errorf("there is no completion for %q: name bash, zsh, fish or powershell", args[0]))
		},
	}
}
