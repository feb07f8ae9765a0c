package monoaddins

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"

	"ext/internal/base/disk"
	"ext/internal/base/textfile"
	"ext/internal/base/xmldoc"
	"ext/internal/extension"
	"ext/internal/format/addin"
)

// This file keeps ext.addins, which tells the engine what not to scan. People may add lines of their own to it,
// so it is edited as text: every byte but those of ext's own lines stays as it is.

const (
	exclusionsFile = "ext.addins"
	newExclusions  = "<Addins><Exclude>" + extension.BackupFolder + "</Exclude><Exclude>" + extension.OwnFolder + "</Exclude></Addins>\n"
	// disabledMark follows each <Exclude> with which an earlier ext disabled an extension. Such lines are taken out.
	disabledMark = "<!-- ext disable -->"
)

// exclusionPatterns find the parts of a file that is known to be well-formed.
type exclusionPatterns struct {
	// marked is one of ext's lines, with the line break before it.
	marked *regexp.Regexp
	// endTag and emptyRoot match at the end of the root element, which only comments and space may follow.
	endTag, emptyRoot *regexp.Regexp
}

var patterns = sync.OnceValue(func() exclusionPatterns {
	const rest = `(?:\s|<!--(?:[^-]|-[^-])*-->|<\?[^>]*>)*\z`
	return exclusionPatterns{
		marked:    regexp.MustCompile(`(?:\r?\n)?[ \t]*<Exclude>[^<]*</Exclude>\s*` + disabledMark),
		endTag:    regexp.MustCompile(`\s*</[^<>]+>` + rest),
		emptyRoot: regexp.MustCompile(`<([^\s<>/]+)[^<>]*(/>)` + rest),
	}
})

// exclusionsEdit is the outcome of editExclusions.
type exclusionsEdit struct {
	// content is nil if the file is right as it is.
	content []byte
	// own are the paths that a person's lines exclude.
	own []string
}

// editExclusions makes the file at path, which need not exist, exclude ext's own folders.
func editExclusions(path string) (exclusionsEdit, error) {
	old, err := textfile.ReadFile(path)
	if err != nil && !disk.IsAbsent(err) {
		return exclusionsEdit{}, fmt.Errorf("%s cannot be read: %w", path, disk.Cause(err))
	}
	// The edits leave the existing text alone, so a file in a code page need not be converted.
	text := textfile.ToUTF8(old)
	if len(bytes.TrimSpace(text)) == 0 {
		text = []byte(newExclusions)
	}
	text = patterns().marked.ReplaceAll(text, nil)
	encoded, _ := textfile.EncodeLike(old, text) // UTF-16 has every character
	root, err := xmldoc.Parse(path, encoded)
	if err != nil {
		return exclusionsEdit{}, err
	}
	var edit exclusionsEdit
	for exclude := range root.All("Exclude") {
		edit.own = append(edit.own, addin.CleanPath(exclude.Text()))
	}

	lineBreak := "\n"
	if bytes.Contains(text, []byte("\r\n")) {
		lineBreak = "\r\n"
	}
	var lines strings.Builder
	for _, folder := range []string{extension.BackupFolder, extension.OwnFolder} {
		if !slices.Contains(edit.own, folder) {
			lines.WriteString(lineBreak + "  <Exclude>" + folder + "</Exclude>")
		}
	}
	text, ok := appendToRoot(text, lines.String())
	if !ok {
		return exclusionsEdit{}, fmt.Errorf("%s: the end of its root element cannot be found", path)
	}
	if content, _ := textfile.EncodeLike(old, text); !bytes.Equal(content, old) {
		edit.content = content
	}
	return edit, nil
}

// appendToRoot puts lines after the last child of the root element.
func appendToRoot(text []byte, lines string) (edited []byte, ok bool) {
	if lines == "" {
		return text, true
	}
	if match := patterns().endTag.FindIndex(text); match != nil {
		return slices.Concat(text[:match[0]], []byte(lines), text[match[0]:]), true
	}
	match := patterns().emptyRoot.FindSubmatchIndex(text)
	if match == nil {
		return nil, false
	}
	name := string(text[match[2]:match[3]])
	return slices.Concat(text[:match[4]], []byte(">"+lines+"</"+name+">"), text[match[5]:]), true
}
