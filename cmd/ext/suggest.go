package main

import (
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"ext/internal/base/failure"
	"ext/internal/base/suggest"
	"ext/internal/base/textfile"
	"ext/internal/extension"
	"ext/internal/workspace"
)

// People run what a hint suggests. So a command or a flag is suggested only if it does what the typed word means,
// or if the word is evidently a slip of the finger. A word that is merely similar gets a pointer to the help.

// suggestCommand returns the hint for a word that is none of the parent's commands.
func suggestCommand(parent *cobra.Command, word string) string {
	word = strings.ToLower(word)
	if hint := hintForTask(word); hint != "" && !parent.HasParent() {
		return hint
	}
	var known []string
	for _, child := range parent.Commands() {
		if slices.Contains(child.SuggestFor, word) {
			return "did you mean " + child.Name() + "?"
		}
		if !child.Hidden || child.Name() == "help" {
			known = append(append(known, child.Name()), child.Aliases...)
		}
	}
	// These are words of their own, one letter away from a command that has nothing to do with them.
	if slices.Contains([]string{"ping", "block", "look", "last", "who", "way", "news", "now", "and", "post", "back", "pick", "path", "into"}, word) {
		return seeHelp(parent)
	}
	if near := likelyMeant(word, known); len(near) > 0 {
		return "did you mean " + strings.Join(near, " or ") + "?"
	}
	return seeHelp(parent)
}

// hintForTask returns a hint for a command of other package managers that ext does with a flag or a setting. It returns "" for
// any other word.
func hintForTask(word string) string {
	return map[string]string{
		"reinstall": "run `ext install ID --force`",
		"downgrade": "run `ext install ID@VERSION`, or `ext rollback ID` for the previous version",
		"link":      "run `ext install --link DIR`",
		"unlink":    "run `ext uninstall ID`, which removes only the link",
		"repair":    "run `ext verify --repair`",
		"prune":     "run `ext uninstall --prune`", "autoremove": "run `ext uninstall --prune`",
		"tree":     "run `ext list --tree`",
		"withdraw": "run `ext publish --withdraw ID@VERSION`", "yank": "run `ext publish --withdraw ID@VERSION`",
		"unpublish": "run `ext publish --withdraw ID@VERSION`",
		"freeze":    "`ext lock` records exact versions, and `ext pin` keeps one extension from updates",
		"restore":   "`ext sync` installs what ext.lock says, and `ext rollback` undoes the last change",
		"unlock":    "`ext unpin` lets an extension be updated again, and `ext lock --upgrade` chooses new versions",
		"login":     "ext stores no login; set EXT_TOKEN or pass --token-file",
	}[word]
}

// likelyMeant returns the known words that word is a misspelling of, or else those that it is the start of.
func likelyMeant(word string, known []string) []string {
	const shortestStart = 3
	isStart := func(word, name string) bool { return len(word) >= shortestStart && strings.HasPrefix(name, word) }
	for _, matches := range []func(word, name string) bool{strings.EqualFold, suggest.IsTypo, suggest.IsNearMiss, isStart} {
		if near := slices.DeleteFunc(slices.Clone(known), func(name string) bool { return !matches(word, name) }); len(near) > 0 {
			return near
		}
	}
	return nil
}

// suggestFlag returns the hint for a flag that the command does not have. args is the whole command line.
func suggestFlag(cmd *cobra.Command, name string, args []string) string {
	if name == "version" && strings.Contains(cmd.Use, "SPEC") {
		return "write the version after the id, as in `" + cmd.CommandPath() + " " + specWithVersion(cmd, args) + "`"
	}
	var known []string
	cmd.Flags().VisitAll(func(flag *pflag.Flag) { known = append(known, flag.Name) })
	if near := likelyMeant(name, known); len(near) > 0 {
		return "did you mean --" + strings.Join(near, " or --") + "?"
	}
	return seeHelp(cmd)
}

// specWithVersion turns "report --version 1.2" into report@1.2. It has placeholders for what the command line does not show.
func specWithVersion(cmd *cobra.Command, args []string) string {
	// Parsing stopped at --version, so the rest is parsed again with that flag known.
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.AddFlagSet(cmd.Flags())
	version := flags.String("version", "", "")
	flags.Usage = func() {}
	_ = flags.Parse(args) // what came before any further error still counts
	// The first words are the names of the command.
	names := flags.Args()[min(strings.Count(cmd.CommandPath(), " "), flags.NArg()):]
	id := "ID"
	if len(names) > 0 && !workspace.IsPackage(names[0]) {
		id, _ = cutVersion(names[0])
	}
	if _, err := extension.ParseRange(*version); err != nil || *version == "" {
		*version = "VERSION"
	}
	return workspace.QuoteArgument(id + "@" + *version)
}

// withNoBreakHint adds a hint to an error about a typed word that holds a no-break space. Such a space comes from pasted text,
// and nobody can see it.
func withNoBreakHint(err error) error {
	kind := failure.KindOf(err)
	if err == nil || (kind != failure.Usage && kind != failure.NotFound) {
		return err
	}
	for _, space := range textfile.NoBreakSpaces {
		// A quoted word shows it as an escape.
		if strings.ContainsRune(err.Error(), space) || strings.Contains(err.Error(), strings.Trim(strconv.QuoteRuneToASCII(space), "'")) {
			return kind.Errorf("%w", err).WithHint(
				"that text has a no-break space (%U), which looks like a space but is not one; type it again instead of pasting it", space)
		}
	}
	return err
}
