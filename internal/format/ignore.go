package format

import (
	"cmp"
	"context"
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"ext/internal/archive"
	"ext/internal/base/disk"
	"ext/internal/base/glob"
	"ext/internal/extension"
)

const ignoreFile = ".extignore"

// ignoreRules are the lines of an .extignore or a .gitignore. The last one that matches decides.
type ignoreRules []ignoreRule

// ignoreRule is one line of an ignore file.
type ignoreRule struct {
	// pattern is in doublestar's syntax.
	pattern string
	// anchored is set if the pattern is matched against the whole path, and not against its last element.
	anchored             bool
	negated, foldersOnly bool
}

// parseIgnore returns the rules in an ignore file's text. For a malformed pattern it returns an error and all the other rules.
// A file with too many patterns gives glob.ErrTooLarge.
func parseIgnore(text []byte) (ignoreRules, error) {
	var rules ignoreRules
	var malformed error
	budget := glob.UserBudget()
	for line := range strings.FieldsFuncSeq(string(text), func(r rune) bool { return r == '\n' || r == '\r' }) {
		line = strings.TrimSpace(line)
		if line == "" || line[0] == '#' {
			continue
		}
		if err := budget.Add(line); err != nil {
			return nil, err
		}
		rule := parseIgnoreRule(line)
		if !doublestar.ValidatePattern(rule.pattern) {
			malformed = cmp.Or(malformed, fmt.Errorf("%s: %w", archive.Quote(line), doublestar.ErrBadPattern))
		} else {
			rules = append(rules, rule)
		}
	}
	return rules, malformed
}

// parseIgnoreRule reads one line by the rules of .gitignore, where a pattern without a slash matches at any depth.
func parseIgnoreRule(line string) (rule ignoreRule) {
	line, rule.negated = strings.CutPrefix(line, "!")
	line, rule.foldersOnly = strings.CutSuffix(line, "/")
	rule.anchored = strings.Contains(line, "/")
	if strings.HasSuffix(line, "/**") {
		line += "/*" // what is inside, not the folder itself
	}
	line = strings.TrimPrefix(strings.TrimPrefix(line, "./"), "/")
	// Braces are plain characters to git, but alternatives to doublestar. What is already escaped stays as it is.
	rule.pattern = strings.NewReplacer(`\\`, `\\`, `\{`, `\{`, `\}`, `\}`, `{`, `\{`, `}`, `\}`).Replace(line)
	return rule
}

func (rules ignoreRules) ignores(name string, isFolder bool) bool {
	rule, found := rules.lastMatch(name, isFolder)
	return found && !rule.negated
}

// lastMatch returns the rule that decides about a name, if any matches it.
func (rules ignoreRules) lastMatch(name string, isFolder bool) (rule ignoreRule, found bool) {
	base := path.Base(name)
	for _, rule := range slices.Backward(rules) {
		subject := base
		if rule.anchored {
			subject = name
		}
		if (isFolder || !rule.foldersOnly) && doublestar.MatchUnvalidated(rule.pattern, subject) {
			return rule, true
		}
	}
	return ignoreRule{}, false
}

// names reports whether the rule picks out a file or folder by its name, which a bare * or ** does not.
func (r ignoreRule) names(element string) bool {
	return slices.ContainsFunc(strings.Split(r.pattern, "/"), func(part string) bool {
		return strings.Trim(part, "*") != "" && doublestar.MatchUnvalidated(part, element)
	})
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
