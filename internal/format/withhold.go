package format

import (
	"fmt"
	"io/fs"
	"path"
	"strings"

	"ext/internal/archive"
)

// A package that is published cannot be taken back. So a file that is probably private is withheld from it,
// with a warning, unless a ! rule in the ignore file lets it in.

// scope is what the folders above a file say about it.
type scope struct {
	git gitignores
	// withheld is the folder above that is left out as a whole, or nil.
	withheld *withheldFolder
	// secretsWanted is set below a folder of credentials that a ! rule names.
	secretsWanted bool
}

// withheldFolder is a folder of which only the files that a ! rule matches are packed.
type withheldFolder struct {
	name, reason string
	// files are those that were left out.
	files []string
}

const hiddenAndIgnored = "is hidden and listed in " + gitignoreFile

// enter returns the scope for the files in a subfolder, and decides whether that folder is withheld as a whole.
func (l *folderListing) enter(name string, outer scope) scope {
	inner := outer
	inner.git = outer.git.enter(name)
	if outer.secretsWanted {
		return inner
	}
	rule, found := l.rules.lastMatch(name, true)
	isWanted := found && rule.negated && rule.names(path.Base(name))
	switch {
	case isWanted:
		inner.withheld, inner.secretsWanted = nil, isCredentialFolder(name)
	case outer.withheld != nil:
	case isCredentialFolder(name):
		inner.withheld = &withheldFolder{name: name, reason: usuallySecret}
	case outer.git.listsHidden(name, true):
		inner.withheld = &withheldFolder{name: name, reason: hiddenAndIgnored}
	}
	return inner
}

// withholds reports whether a file or link stays out of the package.
func (l *folderListing) withholds(name string, info fs.FileInfo, within scope) bool {
	rule, found := l.rules.lastMatch(name, false)
	isWanted := found && rule.negated
	if within.withheld != nil && !isWanted {
		within.withheld.files = append(within.withheld.files, name)
		return true
	}
	if within.secretsWanted {
		return false
	}
	reason, isDeliberate := secretReason(l.root, name, info), rule.names(path.Base(name))
	switch {
	case reason != "":
	case within.withheld != nil:
		reason, isDeliberate = within.withheld.reasonOfFile(), rule.names(path.Base(within.withheld.name))
	case within.git.listsHidden(name, false):
		reason = hiddenAndIgnored
	default:
		return false
	}
	if !isWanted {
		l.warnOfLeftOut(name, reason)
	} else if !isDeliberate {
		// Whoever wrote a rule such as !src/** was probably not thinking of this file.
		l.Warn(archive.Quote(name) + " " + reason + ", but a ! rule in " + ignoreFile + " includes it. To leave it out, add the line /" + asPattern(name) + " at the end")
	}
	return !isWanted
}

func (f *withheldFolder) reasonOfFile() string { return "is in a folder that " + f.reason }

// warnOfWithheld names each file that was left out of a folder, or only the folder if they are many.
func (l *folderListing) warnOfWithheld(folder *withheldFolder) {
	const mostNamed = 5
	switch {
	case folder == nil:
	case len(folder.files) > mostNamed:
		l.Warn(fmt.Sprintf("%s %s, so %d files in it are left out of the package. To include them, add the line !/%s/ to %s",
			archive.Quote(folder.name), folder.reason, len(folder.files), asPattern(folder.name), ignoreFile))
	default:
		for _, name := range folder.files {
			l.warnOfLeftOut(name, folder.reasonOfFile())
		}
	}
}

func (l *folderListing) warnOfLeftOut(name, reason string) {
	l.Warn(archive.Quote(name) + " " + reason + ", so it is left out of the package. To include it, add the line !/" + asPattern(name) + " to " + ignoreFile)
}

// asPattern escapes a name, so that a rule matches just that name.
func asPattern(name string) string {
	return strings.NewReplacer("[", `\[`, "*", `\*`, "?", `\?`).Replace(name)
}
