package main

import (
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"ext/internal/config"
	"ext/internal/extension"
)

// completeFlagValues gives a completion to each flag of a command and of its subcommands that takes a value and has no
// completion of its own. What it offers follows from the flag's help text.
func completeFlagValues(cmd *cobra.Command) {
	register := func(flag *pflag.Flag) {
		if _, has := cmd.GetFlagCompletionFunc(flag.Name); !has && flag.NoOptDefVal == "" {
			_ = cmd.RegisterFlagCompletionFunc(flag.Name, valuesOf(flag)) // it exists, and has none yet
		}
	}
	cmd.PersistentFlags().VisitAll(register)
	cmd.Flags().VisitAll(register)
	for _, child := range cmd.Commands() {
		completeFlagValues(child)
	}
}

// dropBackticks removes the backticks from the descriptions of a command, its flags and its subcommands. In the help they mark
// the word for a flag's value, but Tab would show them as they are.
func dropBackticks(cmd *cobra.Command) {
	drop := func(flag *pflag.Flag) { flag.Usage = strings.ReplaceAll(flag.Usage, "`", "") }
	cmd.Short = strings.ReplaceAll(cmd.Short, "`", "")
	cmd.PersistentFlags().VisitAll(drop)
	cmd.Flags().VisitAll(drop)
	for _, child := range cmd.Commands() {
		dropBackticks(child)
	}
}

// valuesOf chooses a completion from the flag's fixed choices, or else from the word that its help uses for the value.
func valuesOf(flag *pflag.Flag) cobra.CompletionFunc {
	if fixed, ok := flag.Value.(choice); ok {
		return cobra.FixedCompletions(fixed.allowed, noFiles)
	}
	word, _ := pflag.UnquoteUsage(flag)
	if key, isSetting := settingOfFlag(flag); isSetting {
		if len(key.Choices) > 0 {
			return cobra.FixedCompletions(key.Choices, noFiles)
		}
		word = key.Value
	}
	switch word {
	case config.ValueDir:
		return completeFolders
	case config.ValueFile, "KEY", "URL":
		return cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault)
	case "TIME":
		return cobra.FixedCompletions([]string{"10s", "30s", "1m", "5m", "30m"}, noFiles|cobra.ShellCompDirectiveKeepOrder)
	}
	return cobra.NoFileCompletions
}

func completeFolders(*cobra.Command, []string, string) ([]cobra.Completion, cobra.ShellCompDirective) {
	return nil, cobra.ShellCompDirectiveFilterDirs
}

// completePackages leaves the word to the shell's file completion, limited to the suffixes of packages.
func completePackages(*cobra.Command, []string, string) ([]cobra.Completion, cobra.ShellCompDirective) {
	suffixes := extension.PackageSuffixes()
	for i, suffix := range suffixes {
		suffixes[i] = strings.TrimPrefix(suffix, ".")
	}
	return suffixes, cobra.ShellCompDirectiveFilterFileExt
}

// addLocalPackages adds the package files of the current folder, since a shell cannot mix names with its own file completion.
func addLocalPackages(o *candidates) {
	entries, _ := os.ReadDir(".") // an unreadable folder offers nothing
	for _, entry := range entries {
		switch name := entry.Name(); {
		case !strings.HasPrefix(name, o.typed):
		case entry.IsDir():
			o.orFolders = o.typed != ""
		case extension.PackageSuffix(name) != "" && !o.given[strings.ToLower(name)]:
			o.addWord(name, "package file")
		}
	}
}
