package extension

import (
	"fmt"
	"path"
	"runtime"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"ext/internal/base/glob"
)

const (
	// KeepProperty is the custom property in which a package lists the files that belong to the operator.
	KeepProperty = "ext.keep"
	// NewSuffix is added to the name of the package's copy of a file, when the operator's copy is kept in its place.
	NewSuffix = ".new"
)

// KeepRule is one entry of the keep setting: files of some extensions that belong to the operator.
type KeepRule struct {
	// Extension is a glob for the id or the name. Files is a glob for paths in the extension's folder.
	Extension, Files string
}

func (r KeepRule) String() string { return r.Extension + "/" + r.Files }

// ParseKeepRule reads ID/PATTERN.
func ParseKeepRule(text string) (KeepRule, error) {
	id, files, _ := strings.Cut(withSlashes(text), "/")
	if id == "" || id == "." || id == ".." || files == "" || !doublestar.ValidatePattern(id) {
		return KeepRule{}, fmt.Errorf("%q is not of the form ID/PATTERN", text)
	}
	pattern, err := parseKeepPattern(files)
	// To someone who knows globs, **/name means that name at any depth.
	if id == "**" {
		pattern = "**/" + pattern
	}
	return KeepRule{id, pattern}, err
}

// withSlashes trims a pattern and turns its backslashes into slashes, since it may have been written on Windows.
func withSlashes(text string) string { return strings.ReplaceAll(strings.TrimSpace(text), `\`, "/") }

// parseKeepPattern cleans a pattern, and refuses one that could reach outside the extension's folder.
func parseKeepPattern(text string) (string, error) {
	pattern := path.Clean(strings.TrimLeft(withSlashes(text), "/"))
	if pattern == "." || slices.Contains(strings.Split(pattern, "/"), "..") {
		return "", fmt.Errorf("%q names no file inside the extension's folder", text)
	}
	if !doublestar.ValidatePattern(pattern) {
		return "", fmt.Errorf("%q has a [ or { that is not closed", text)
	}
	return pattern, nil
}

// KeepPatterns match the files of one extension that belong to the operator.
type KeepPatterns []string

// DeclaredKeep returns the patterns in the package's ext.keep property, and the error of the first one that cannot be read.
// If the list passes its size limit, it returns the patterns up to that point, and glob.ErrTooLarge.
func (r *Release) DeclaredKeep() (patterns KeepPatterns, firstErr error) {
	budget := glob.PackageBudget()
	for _, property := range r.Properties {
		if !strings.EqualFold(property.Key, KeepProperty) {
			continue
		}
		for item := range strings.FieldsFuncSeq(property.Value, func(r rune) bool { return r == ';' || r == '\n' }) {
			if strings.TrimSpace(item) == "" {
				continue
			}
			if err := budget.AddWithAlternatives(path.Clean(withSlashes(item))); err != nil {
				return patterns, err
			}
			pattern, err := parseKeepPattern(item)
			if err == nil {
				patterns = append(patterns, pattern)
			} else if firstErr == nil {
				firstErr = err
			}
		}
	}
	return patterns, firstErr
}

// KeepPatternsFor returns the keep patterns of one extension: those that the given releases of it declare, and those of the
// operator's rules that name it.
func KeepPatternsFor(rules []KeepRule, releases ...*Release) KeepPatterns {
	var patterns KeepPatterns
	for _, release := range releases {
		declared, _ := release.DeclaredKeep() // `ext validate` reports a pattern that cannot be read
		patterns = append(patterns, declared...)
		for _, rule := range rules {
			if rule.names(release.ID) || rule.names(release.Name) {
				patterns = append(patterns, rule.Files)
			}
		}
	}
	return patterns
}

// names reports whether the rule is for that id or name. A lone * also matches an id with a slash, which a glob would not.
func (r KeepRule) names(id string) bool {
	return r.Extension == "*" || doublestar.MatchUnvalidated(strings.ToLower(r.Extension), strings.ToLower(id))
}

// Match reports whether a pattern matches the file or a folder above it. The name has forward slashes.
// The manifest never matches, since it says which version is installed.
func (k KeepPatterns) Match(name string) bool {
	if name == ManifestFile {
		return false
	}
	name = foldFileName(name)
	isInFolder := strings.Contains(name, "/")
	return slices.ContainsFunc(k, func(pattern string) bool {
		pattern = foldFileName(pattern)
		return doublestar.MatchUnvalidated(pattern, name) || (isInFolder && doublestar.MatchUnvalidated(pattern+"/**", name))
	})
}

// foldFileName returns a name in lower case on Windows and macOS, whose file systems ignore case, and unchanged elsewhere.
func foldFileName(name string) string {
	if runtime.GOOS == "windows" || runtime.GOOS == "darwin" {
		return strings.ToLower(name)
	}
	return name
}

// NameInPackage converts a path in an extension's folder to the path that the file has in the package, which is what keep
// patterns match. The two differ if the package is unpacked into LoadDir. It returns false for a file outside LoadDir.
func (r *Release) NameInPackage(name string) (string, bool) {
	if r.LoadDir == "" {
		return name, true
	}
	return strings.CutPrefix(name, r.LoadDir+"/")
}
