package main

import (
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/spf13/cobra"

	"ext/internal/base/failure"
	"ext/internal/workspace"
)

// takesFiles reports whether a command's usage line says that it takes any number of files.
func takesFiles(cmd *cobra.Command) bool {
	return strings.Contains(cmd.Use, "...") && (strings.Contains(cmd.Use, "FILE") || strings.Contains(cmd.Use, "PATH"))
}

// expandWildcards replaces each argument that has * or ? by the paths that it matches, since the shells of Windows leave that
// to the program. Addresses stay as they are, and so do specs such as report@1.*.
func expandWildcards(args []string) ([]string, error) {
	var expanded []string
	for _, arg := range args {
		// The volume may be \\?\C:, whose question mark is no wildcard.
		volume := filepath.VolumeName(arg)
		isSpec := strings.Contains(arg, "@") && !workspace.IsPackage(arg)
		if !strings.ContainsAny(arg[len(volume):], "*?") || isSpec || strings.Contains(arg, "://") {
			expanded = append(expanded, arg)
			continue
		}
		parts := strings.Split(filepath.ToSlash(arg[len(volume):]), "/")
		for i, part := range parts {
			parts[i] = globFor(part)
		}
		matches, _ := filepath.Glob(volume + filepath.FromSlash(strings.Join(parts, "/"))) // the pattern is valid
		if !strings.HasPrefix(filepath.Base(arg), ".") {
			// As in sh, a wildcard passes over names such as .gitignore.
			matches = slices.DeleteFunc(matches, func(path string) bool { return strings.HasPrefix(filepath.Base(path), ".") })
		}
		if len(matches) == 0 {
			return nil, failure.NotFound.Errorf("no file matches %s", arg).WithHint("check the folder and the pattern")
		}
		for _, match := range matches {
			// Glob drops the ./ that tells a file from a spec.
			if workspace.IsPackage(arg) && !workspace.IsPackage(match) {
				match = "." + string(filepath.Separator) + match
			}
			expanded = append(expanded, match)
		}
	}
	return expanded, nil
}

// globFor returns the pattern for one name of a path, as Windows reads it: letter case does not matter, and a bracket is plain text.
func globFor(name string) string {
	if !strings.ContainsAny(name, "*?[") {
		return name
	}
	var pattern strings.Builder
	for _, r := range name {
		if r == '[' || unicode.IsLetter(r) {
			pattern.WriteString(string([]rune{'[', r, unicode.ToLower(r), unicode.ToUpper(r), ']'}))
		} else {
			pattern.WriteRune(r)
		}
	}
	return pattern.String()
}
