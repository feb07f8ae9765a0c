package format

import (
	"cmp"
	"errors"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/glob"
	"ext/internal/base/textfile"
)

const gitignoreFile = ".gitignore"

// gitignores are the .gitignore files that apply in one folder of a source, outermost first.
type gitignores struct {
	files []gitignore
	// root leads from the top of the repository to the source folder. It is "" or ends in a slash.
	root string
	// inIgnored is set in and below a folder that git ignores. If such a folder is packed, it is build output.
	inIgnored bool
	// err is set if one of the files passes a limit. Packing without its rules could ship what it hides.
	err error
}

// gitignore is one file. Its folder is relative to the top of the repository, and is "" or ends in a slash.
type gitignore struct {
	folder string
	rules  ignoreRules
}

// gitignoresAbove reads the .gitignore files between the top of the repository and a source folder, if that lies in one.
func gitignoresAbove(source string) gitignores {
	top := source
	for !disk.Found(filepath.Join(top, ".git")) {
		if filepath.Dir(top) == top {
			return gitignores{}
		}
		top = filepath.Dir(top)
	}
	var g gitignores
	if below, _ := disk.Below(top, source); below != "." {
		for element := range strings.SplitSeq(below, "/") {
			g = g.with(filepath.Join(top, g.root), g.root).enter(element)
			g.root += element + "/"
		}
	}
	return g
}

// with adds the .gitignore in dir, whose path in the repository is folder. As git does, it passes over a file
// that lies in an ignored folder or cannot be read, and over a malformed line.
func (g gitignores) with(dir, folder string) gitignores {
	if g.inIgnored {
		return g
	}
	file := filepath.Join(dir, gitignoreFile)
	data, readErr := textfile.ReadFile(file)
	rules, err := parseIgnore(textfile.ToUTF8(data)) // git takes any bytes, so a comment in a code page must not cost the rules
	if errors.Is(readErr, textfile.ErrTooLarge) || errors.Is(err, glob.ErrTooLarge) {
		g.err = failure.Integrity.Errorf("%s: %w", file, disk.Cause(cmp.Or(readErr, err))).
			WithHint("shorten the file; a pattern that names a folder covers everything in it")
	}
	if len(rules) > 0 {
		g.files = append(slices.Clip(g.files), gitignore{folder, rules})
	}
	return g
}

// enter returns the state for a subfolder, which records whether git ignores that folder.
func (g gitignores) enter(name string) gitignores {
	if !g.inIgnored {
		_, g.inIgnored = g.ignoringRule(name, true)
	}
	return g
}

// ignoringRule returns the rule by which git ignores a name of the source, if it does. The innermost file decides.
func (g gitignores) ignoringRule(name string, isFolder bool) (ignoreRule, bool) {
	for _, file := range slices.Backward(g.files) {
		if rule, found := file.rules.lastMatch(strings.TrimPrefix(g.root+name, file.folder), isFolder); found {
			return rule, !rule.negated
		}
	}
	return ignoreRule{}, false
}

// listsHidden reports whether a name is hidden, or lies in a hidden folder, and git ignores it.
// What is ignored only as a part of build output, as bin/.tools is by bin/*, does not count.
func (g gitignores) listsHidden(name string, isFolder bool) bool {
	if !isHidden(name) {
		return false
	}
	rule, ignored := g.ignoringRule(name, isFolder)
	if !ignored {
		return false
	}
	folder, base := path.Split(name)
	if isHidden(base) && rule.names(base) {
		return true
	}
	return !g.inIgnored && (folder == "" || isHidden(folder))
}

// isHidden reports whether any element of a name starts with a dot.
func isHidden(name string) bool { return strings.HasPrefix(name, ".") || strings.Contains(name, "/.") }
