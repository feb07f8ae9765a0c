package format

import (
	"cmp"
	"context"
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/archive"
	"ext/internal/base/disk"
	"ext/internal/base/glob"
	"ext/internal/base/textfile"
	"ext/internal/extension"
)

const ignoreFile = ".extignore"

// ignoreRules are the lines of an .extignore or a .gitignore. The last one that matches decides.
type ignoreRules []ignoreRule

// ignoreRule is one pattern, cut at its slashes.
type ignoreRule struct {
	parts                []string
	negated, foldersOnly bool
}

// parseIgnore returns the rules of an ignore file. A malformed pattern is an error, which comes with all the other rules.
// A file with too many patterns gives glob.ErrTooLarge.
func parseIgnore(data []byte) (ignoreRules, error) {
	data, err := textfile.Decode(data)
	if err != nil {
		return nil, err
	}
	var rules ignoreRules
	var malformed error
	budget := glob.UserBudget()
	for line := range strings.FieldsFuncSeq(string(data), func(r rune) bool { return r == '\n' || r == '\r' }) {
		line = strings.TrimSpace(line)
		if line == "" || line[0] == '#' {
			continue
		}
		if err := budget.Add(line); err != nil {
			return nil, err
		}
		rule := parseIgnoreRule(line)
		if _, err := path.Match(strings.Join(rule.parts, "/"), ""); err != nil {
			malformed = cmp.Or(malformed, fmt.Errorf("%s: %w", archive.Quote(line), err))
		} else {
			rules = append(rules, rule)
		}
	}
	return rules, malformed
}

// parseIgnoreRule follows .gitignore: a pattern without a slash matches at any depth.
func parseIgnoreRule(line string) (rule ignoreRule) {
	line, rule.negated = strings.CutPrefix(line, "!")
	line, rule.foldersOnly = strings.CutSuffix(line, "/")
	if !strings.Contains(line, "/") {
		line = "**/" + line
	}
	if strings.HasSuffix(line, "/**") {
		line += "/*" // what is inside, not the folder itself
	}
	line = strings.TrimPrefix(strings.TrimPrefix(line, "./"), "/")
	rule.parts = strings.Split(strings.ReplaceAll(line, "[!", "[^"), "/")
	return rule
}

func (rules ignoreRules) ignores(name string, isFolder bool) bool {
	rule, found := rules.lastMatch(name, isFolder)
	return found && !rule.negated
}

// lastMatch returns the rule that decides about a name, if any matches it.
func (rules ignoreRules) lastMatch(name string, isFolder bool) (rule ignoreRule, found bool) {
	elements := strings.Split(name, "/")
	for _, rule := range slices.Backward(rules) {
		if (isFolder || !rule.foldersOnly) && rule.matches(elements) {
			return rule, true
		}
	}
	return ignoreRule{}, false
}

// matches goes back only to the latest **, which is enough, and keeps many of them from costing exponential time.
func (r ignoreRule) matches(elements []string) bool {
	// The last part settles most cases, without a walk through the folders above.
	if last := r.parts[len(r.parts)-1]; last != "**" && !matchesElement(last, elements[len(elements)-1]) {
		return false
	}
	part, element := 0, 0
	retryPart, retryElement := -1, 0
	for element < len(elements) {
		switch {
		case part < len(r.parts) && r.parts[part] == "**":
			part++
			retryPart, retryElement = part, element
		case part < len(r.parts) && matchesElement(r.parts[part], elements[element]):
			part++
			element++
		case retryPart < 0:
			return false
		default:
			retryElement++
			part, element = retryPart, retryElement
		}
	}
	return !slices.ContainsFunc(r.parts[part:], func(rest string) bool { return rest != "**" })
}

// names reports whether the rule picks out a file or folder by its name, which a bare * or ** does not.
func (r ignoreRule) names(element string) bool {
	return slices.ContainsFunc(r.parts, func(part string) bool { return strings.Trim(part, "*") != "" && matchesElement(part, element) })
}

func matchesElement(pattern, element string) bool {
	matched, _ := path.Match(pattern, element) // parseIgnore has checked the pattern
	return matched
}

// alwaysIgnored reports whether a file is left out whatever the ignore file says.
func alwaysIgnored(name string) bool {
	base := path.Base(name)
	leftByInterruptedPack := strings.HasPrefix(base, ".ext-") && strings.HasSuffix(base, ".tmp")
	return name == ignoreFile || leftByInterruptedPack || slices.Contains([]string{".git", ".hg", ".svn", ".DS_Store", "Thumbs.db"}, base)
}

// isEarlierOutput reports whether name is that of a package of this extension, or of its signature.
func isEarlierOutput(ctx context.Context, root, name string, m *extension.Release) bool {
	name = strings.TrimSuffix(name, extension.SignatureSuffix)
	stem, version := extension.SplitFileName(path.Base(name))
	if extension.PackageSuffix(name) != m.Format || stem != m.Name || version.IsZero() {
		return false
	}
	// Every output has a manifest. Without one, report_2024.zip is the extension's own data.
	opened, err := Open(ctx, filepath.Join(root, name), path.Base(name), Options{})
	if err != nil {
		return disk.IsAbsent(err)
	}
	defer opened.Close()
	return opened.Manifest != nil
}
