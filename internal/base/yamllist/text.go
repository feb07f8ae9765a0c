package yamllist

import (
	"strconv"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

// This file finds places in the text. Where an unusual spelling leads it astray, File.adopt refuses the result.

// span is a part of the text, in bytes.
type span struct{ start, end int }

func at(offset int) span { return span{offset, offset} }

// splice returns the text with one part replaced.
func (f *File) splice(part span, replacement string) string {
	return f.text[:part.start] + replacement + f.text[part.end:]
}

// offset returns where a node begins. The parser counts columns in characters.
func (f *File) offset(node *yaml.Node) int {
	if node.Line < 1 || node.Line > len(f.lineStarts) {
		return len(f.text)
	}
	start, column := f.lineStarts[node.Line-1], 1
	for offset := range f.text[start:] {
		if column == node.Column {
			return start + offset
		}
		column++
	}
	return len(f.text)
}

// findLineStarts returns where each line of a text begins. The parser knows five kinds of line break.
func findLineStarts(text string) []int {
	starts := []int{0}
	for offset, r := range text {
		if strings.ContainsRune("\n\r\u0085\u2028\u2029", r) && !strings.HasPrefix(text[offset:], "\r\n") {
			starts = append(starts, offset+utf8.RuneLen(r))
		}
	}
	return starts
}

// start returns where a node's own text begins, after any &anchor or !tag.
func (f *File) start(node *yaml.Node) int {
	offset := f.offset(node)
	for offset < len(f.text) && (f.text[offset] == '&' || f.text[offset] == '!') {
		word := strings.IndexAny(f.text[offset:]+" ", " \t\r\n")
		offset = f.skipBlank(offset + word)
	}
	return offset
}

// span returns the text of a value, with its quotes or brackets.
func (f *File) span(node *yaml.Node) span {
	start := f.start(node)
	length := len(node.Value)
	switch {
	case len(node.Content) > 0:
		return span{start, max(start, f.endOfChildren(node))}
	case node.Kind == yaml.AliasNode:
		length += len("*")
	case node.Style&(yaml.SingleQuotedStyle|yaml.DoubleQuotedStyle) != 0:
		length = quotedLength(f.text[start:])
	}
	return span{start, min(start+length, len(f.text))}
}

// endOfChildren returns where a list or mapping ends that is not empty.
func (f *File) endOfChildren(node *yaml.Node) int {
	end := f.span(node.Content[len(node.Content)-1]).end
	if !inBrackets(node) {
		return end
	}
	if end = f.skipBlank(end); strings.HasPrefix(f.text[end:], ",") {
		end = f.skipBlank(end + 1)
	}
	return min(end+len("]"), len(f.text))
}

// quotedLength measures the quoted string that text begins with.
func quotedLength(text string) int {
	for i := 1; i < len(text); i++ {
		switch {
		case text[0] == '"' && text[i] == '\\', text[0] == '\'' && strings.HasPrefix(text[i:], "''"):
			i++ // The next character is escaped.
		case text[i] == text[0]:
			return i + 1
		}
	}
	return len(text)
}

// skipBlank returns the first place from offset on that is neither white space nor a comment.
func (f *File) skipBlank(offset int) int {
	for offset < len(f.text) {
		switch f.text[offset] {
		case ' ', '\t', '\r', '\n':
			offset++
		case '#':
			offset = f.endOfLine(offset)
		default:
			return offset
		}
	}
	return offset
}

// commaAfter returns the place of the comma that follows an item of a list in brackets, if there is one.
func (f *File) commaAfter(item *yaml.Node) (offset int, found bool) {
	offset = f.skipBlank(f.span(item).end)
	return offset, strings.HasPrefix(f.text[offset:], ",")
}

func (f *File) startOfLine(offset int) int { return strings.LastIndexAny(f.text[:offset], "\r\n") + 1 }

// endOfLine returns the place before the line break.
func (f *File) endOfLine(offset int) int {
	return offset + strings.IndexAny(f.text[offset:]+"\n", "\r\n")
}

// beforeOnLine returns what stands before offset on its line.
func (f *File) beforeOnLine(offset int) string { return f.text[f.startOfLine(offset):offset] }

// wholeLines widens a part of the text to its lines, with one line break. A file that ends without one goes on doing so.
func (f *File) wholeLines(part span) span {
	start, end := f.startOfLine(part.start), f.endOfLine(part.end)
	if end == len(f.text) {
		return span{len(strings.TrimSuffix(strings.TrimSuffix(f.text[:start], "\n"), "\r")), end}
	}
	if strings.HasPrefix(f.text[end:], "\r\n") {
		end++
	}
	return span{start, end + 1}
}

// quote spells an item in the given style. It adds single quotes where YAML would read something else without them.
func quote(item string, style yaml.Style) string {
	if style&yaml.DoubleQuotedStyle != 0 {
		return strconv.Quote(item)
	}
	// Brackets are the stricter place, since a comma ends an item there.
	var parsed []any
	isPlain := yaml.Unmarshal([]byte("["+item+"]"), &parsed) == nil && len(parsed) == 1 && parsed[0] == item
	if isPlain && style&yaml.SingleQuotedStyle == 0 {
		return item
	}
	return "'" + strings.ReplaceAll(item, "'", "''") + "'"
}
