package archive

import (
	"fmt"
	"iter"
	"path"
	"strings"
	"unicode"
	"unicode/utf16"

	"golang.org/x/text/unicode/norm"

	"ext/internal/extension"
)

const (
	// longestPath leaves room for the extensions folder within Linux's 4096 bytes.
	longestPath    = 3072
	longestElement = 255
)

// CleanPath returns an entry's name with single forward slashes and no "." parts, or "" for the root.
// A reason says why the name cannot be used on any system.
func CleanPath(stored string) (name, reason string) {
	name = strings.ReplaceAll(stored, `\`, "/")
	if strings.Trim(name, "/") == "" {
		return "", ""
	}
	for element := range strings.SplitSeq(name, "/") {
		if element == ".." {
			return "", `could leave the extension's folder: it has a ".." part`
		}
	}
	name = path.Clean(name)
	switch {
	case name[0] == '/':
		return "", "leaves the extension's folder: it is an absolute path"
	case HasDrive(name):
		return "", "leaves the extension's folder: it starts with a drive letter"
	case strings.ContainsRune(name, 0):
		return "", "has a NUL character in its name"
	case len(name) > longestPath:
		return "", fmt.Sprintf("has a path longer than the limit of %d bytes", longestPath)
	case name == ".":
		return "", ""
	}
	return name, ""
}

// HasDrive reports whether a path starts with a Windows drive letter.
func HasDrive(name string) bool {
	return len(name) >= 2 && name[1] == ':' && 'a' <= name[0]|0x20 && name[0]|0x20 <= 'z'
}

// ParentOf returns the folder of an entry's name, or "" for a name at the top.
func ParentOf(name string) string { return name[:max(strings.LastIndexByte(name, '/'), 0)] }

func baseOf(name string) string { return name[strings.LastIndexByte(name, '/')+1:] }

// NameFaults yields a fault for each checked entry whose name the systems would refuse, or take for that of another.
func (a *Archive) NameFaults(systems extension.Platforms) iter.Seq[error] {
	return func(yield func(error) bool) {
		taken := map[string]*Entry{}
		for _, e := range a.entries {
			reason := elementFault(baseOf(e.Name), systems)
			if reason == "" && systems.Has(extension.Windows|extension.MacOS) {
				// The parent stays as it is, so that two folders that collide are reported once, not for each file.
				key := ParentOf(e.Name) + "/" + foldName(baseOf(e.Name), systems)
				if other := taken[key]; other != nil {
					reason = collision(e, other)
				}
				taken[key] = e
			}
			if reason != "" && !yield(refusal(e.Stored, reason)) {
				return
			}
		}
	}
}

// elementFault returns why the systems would refuse one part of a path, or "".
func elementFault(element string, systems extension.Platforms) string {
	length := len(element)
	// Linux counts bytes, while Windows and macOS count UTF-16 units.
	if length > longestElement && systems != 0 && !systems.Has(extension.Linux) {
		length = len(utf16.Encode([]rune(element)))
	}
	switch {
	case length > longestElement:
		return fmt.Sprintf("has a name longer than the %d that file systems allow", longestElement)
	case systems.Has(extension.Windows) && extension.ReservedOnWindows(element):
		return "has a name that is reserved on Windows: " + Quote(element)
	}
	return ""
}

// collision words the fault of two entries whose names a system cannot tell apart.
func collision(e, other *Entry) string {
	reason := "collides with " + Quote(other.Stored)
	if e.Name != other.Name && e.Kind == KindFolder {
		reason = "is in a folder that " + reason
	}
	if foldName(e.Name, extension.Windows) != foldName(other.Name, extension.Windows) {
		return reason + " on macOS: the names differ only in Unicode normalisation or case"
	}
	return reason + " on Windows and macOS: the names differ only in case"
}

// foldName returns a key that is equal for all names which these systems cannot tell apart.
func foldName(name string, systems extension.Platforms) string {
	if systems.Has(extension.MacOS) {
		name = norm.NFD.String(name)
	}
	return strings.Map(func(r rune) rune { return unicode.ToLower(unicode.ToUpper(r)) }, name)
}
