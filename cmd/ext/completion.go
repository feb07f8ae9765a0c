package main

import (
	"io"
	"strings"

	"github.com/spf13/cobra"

	"ext/internal/base/failure"
	"ext/internal/base/suggest"
)

func (a *app) completionCommand() *cobra.Command {
	shells := []string{"bash", "zsh", "fish", "powershell"}
	cmd := &cobra.Command{
		Use:   "completion SHELL",
		Short: "Print a shell script for tab completion",
		Long: `Print a script that lets the Tab key complete commands, flags, extension names
and versions. SHELL is bash, zsh, fish or powershell.

To turn completion on, add the example line for your shell to its start-up file,
such as ~/.bashrc. bash also needs the bash-completion package. In zsh, run
compinit before that line.`,
		Example: `  source <(ext completion bash)
  source <(ext completion zsh)
  ext completion fish | source
  ext completion powershell | Out-String | Invoke-Expression`,
		Args: takes(1, 1),
		ValidArgsFunction: func(_ *cobra.Command, args []string, _ string) ([]cobra.Completion, cobra.ShellCompDirective) {
			if len(args) > 0 {
				return nil, noFiles
			}
			return shells, noFiles
		},
	}
	cmd.RunE = a.runPlain(func(args []string) error {
		switch root, out := cmd.Root(), a.ui.Stdout(); args[0] {
		case "bash":
			return root.GenBashCompletionV2(out, true)
		case "zsh":
			return root.GenZshCompletion(out)
		case "fish":
			return root.GenFishCompletion(out, true)
		case "powershell", "pwsh":
			return writePowerShellCompletion(root, out)
		}
		return failure.Usage.Errorf("there is no completion for %q", args[0]).
			WithHint("%s", suggest.Hint(args[0], shells, "choose bash, zsh, fish or powershell"))
	})
	return cmd
}

// stopWithoutMatches is the line that cobra's PowerShell script lacks. Without it, the script hands PowerShell an empty
// completion when nothing matches, and PowerShell throws an error.
const stopWithoutMatches = "    if (-not $Values) { return }\n\n"

func writePowerShellCompletion(root *cobra.Command, out io.Writer) error {
	var script strings.Builder
	if err := root.GenPowerShellCompletionWithDesc(&script); err != nil {
		return err
	}
	const afterFiltering = "    # we sort the values"
	_, err := io.WriteString(out, strings.Replace(script.String(), afterFiltering, stopWithoutMatches+afterFiltering, 1))
	return err
}
