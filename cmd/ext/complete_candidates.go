package main

import (
	"strings"

	"github.com/spf13/cobra"

	"ext/internal/ui"
	"ext/internal/workspace"
)

// candidates collects the names that continue the word being typed. It leaves out those that are on the command line already.
type candidates struct {
	args  []string
	typed string
	// given holds the names among args, in lower case.
	given map[string]bool
	seen  map[string]bool
	// otherCase are the words that continue typed only if case is ignored.
	exact, otherCase []candidate
	// orFolders leaves the word to the shell's folder completion, if no name continues it.
	orFolders bool
}

type candidate struct{ word, description string }

func newCandidates(args []string, typed string) *candidates {
	// fish passes the last word with its quoting. No candidate has these characters.
	typed = strings.NewReplacer(`\`, "", `'`, "", `"`, "").Replace(typed)
	o := &candidates{args: args, typed: typed, given: map[string]bool{}, seen: map[string]bool{}}
	for _, arg := range args {
		name, _ := cutVersion(arg)
		o.given[strings.ToLower(name)] = true
	}
	return o
}

// cutVersion splits a spec, which may be half typed, at the place where extension.ParseRequirement does.
func cutVersion(spec string) (name string, hasVersion bool) {
	if at := strings.LastIndexByte(spec, '@'); at > 0 {
		return spec[:at], true
	}
	return spec, false
}

// add offers an extension by its id. It offers the name instead if the id does not continue the typed word, or would be taken
// for a file or a spec.
func (o *candidates) add(id, name, description string) {
	if o.given[strings.ToLower(id)] || o.given[strings.ToLower(name)] {
		return
	}
	// An id that differs from the name, such as a GUID, is described by that name.
	idDescription := description
	if name != "" && !strings.EqualFold(id, name) {
		idDescription = strings.TrimSuffix(name+": "+description, ": ")
	}
	if !o.addName(id, idDescription) {
		o.addName(name, description)
	}
}

// addName offers an id or a name that continues the typed word, and reports whether it did. It skips one that a command would
// take for a package file or for ID@VERSION.
func (o *candidates) addName(name, description string) bool {
	_, hasVersion := cutVersion(name)
	if hasVersion || workspace.IsPackage(name) {
		return false
	}
	return o.addWord(name, description)
}

// addWord adds a word that continues the typed one, and reports whether it is a candidate now.
func (o *candidates) addWord(word, description string) bool {
	if len(word) < len(o.typed) || !strings.EqualFold(word[:len(o.typed)], o.typed) || !isShellSafe(word) {
		return false
	}
	switch {
	case o.seen[word]:
	case strings.HasPrefix(word, o.typed):
		o.exact = append(o.exact, candidate{word, description})
	default:
		// bash and zsh drop whatever does not start as typed, and ext ignores case.
		o.otherCase = append(o.otherCase, candidate{o.typed + word[len(o.typed):], description})
	}
	o.seen[word] = true
	return true
}

// isShellSafe reports whether a word can be offered as it is. It cannot if it has characters that mean something to cobra's
// protocol or to a shell, because cobra's scripts evaluate the command line again.
func isShellSafe(word string) bool {
	return word != "" && word == ui.Clean(word) && !strings.ContainsAny(word, "`$;&|<>(){}\\'\"*?!#") &&
		!strings.ContainsAny(word[:1], ":-~=") && !strings.HasPrefix(word, "_activeHelp_")
}

// result returns the candidates in cobra's form. Those in another case count only if none matches exactly.
func (o *candidates) result() ([]cobra.Completion, cobra.ShellCompDirective) {
	const (
		maxDescriptionWidth = 60
		// maxDescribed is more than anyone reads. Laying out 10,000 descriptions takes bash seconds.
		maxDescribed = 500
	)
	matches := o.exact
	if len(matches) == 0 {
		matches = o.otherCase
	}
	if len(matches) == 0 && o.orFolders {
		return nil, cobra.ShellCompDirectiveFilterDirs
	}
	completions := make([]cobra.Completion, len(matches))
	for i, c := range matches {
		completions[i] = c.word
		if c.description != "" && len(matches) <= maxDescribed {
			description := strings.ReplaceAll(ui.Plain.Text(c.description).String(), "`", "")
			completions[i] = cobra.CompletionWithDesc(c.word, ui.Truncate(description, maxDescriptionWidth))
		}
	}
	if _, wantsVersion := cutVersion(o.typed); wantsVersion {
		return completions, noFiles | cobra.ShellCompDirectiveKeepOrder
	}
	return completions, noFiles
}
