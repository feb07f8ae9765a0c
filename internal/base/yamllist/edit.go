package yamllist

import (
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"ext/internal/base/yamldoc"
)

func inBrackets(node *yaml.Node) bool { return node.Style&yaml.FlowStyle != 0 }

// appended returns candidates for the file's text with one more item, the best first. The caller takes the first that parses as
// intended.
func (f *File) appended(item string) []string {
	var style yaml.Style
	if len(f.items) > 0 {
		style = f.mainValue(f.items[len(f.items)-1]).Style
	}
	spelled := quote(item, style)
	switch {
	case f.key == nil:
		return f.withNewList(item)
	case yamldoc.IsNull(f.value):
		return f.withFirstItem(spelled)
	case f.value.Kind != yaml.SequenceNode && len(f.items) == 1:
		return []string{f.splice(f.span(f.value), "["+quote(f.Items()[0], style)+", "+spelled+"]")}
	case f.value.Kind != yaml.SequenceNode:
		return nil
	case inBrackets(f.value):
		return []string{f.appendedInBrackets(spelled)}
	}
	last := f.value.Content[len(f.value.Content)-1]
	return []string{f.splice(at(f.endOfLine(f.span(last).end)), f.lineEnd+f.dashFor(last)+spelled)}
}

// dashFor returns the indentation and the dash of a new line beside an item.
func (f *File) dashFor(neighbor *yaml.Node) string {
	prefix := f.beforeOnLine(f.offset(neighbor))
	if strings.TrimSpace(prefix) != "-" || !strings.HasSuffix(prefix, " ") {
		return f.beforeOnLine(f.start(f.value)) + "- "
	}
	return prefix
}

// dashOf returns the place of an item's dash, which may stand on an earlier line.
func (f *File) dashOf(item *yaml.Node) int {
	return max(strings.LastIndexByte(f.text[:f.offset(item)], '-'), 0)
}

// appendedInBrackets returns the text with an item added to a list in brackets. The item gets a line of its own, and a trailing
// comma, if the last one has them.
func (f *File) appendedInBrackets(spelled string) string {
	if len(f.value.Content) == 0 {
		return f.splice(at(min(f.start(f.value)+len("["), len(f.text))), spelled)
	}
	last := f.value.Content[len(f.value.Content)-1]
	end, indent := f.span(last).end, f.beforeOnLine(f.offset(last))
	if strings.TrimSpace(indent) != "" {
		return f.splice(at(end), ", "+spelled)
	}
	line := f.lineEnd + indent + spelled
	after, separator := end, ","
	if comma, found := f.commaAfter(last); found {
		after, separator, line = comma+1, "", line+","
	}
	// A comment stays with the last item, and a closing bracket on that line moves behind the new one.
	lineEnd := f.endOfLine(after)
	if f.skipBlank(after) < lineEnd {
		lineEnd = after
	}
	return f.splice(span{after, lineEnd}, separator+f.text[after:lineEnd]+line)
}

// withFirstItem returns candidate texts in which a key that has no value, or one such as ~, holds a list of one item.
func (f *File) withFirstItem(spelled string) []string {
	null := f.span(f.value)
	null.start = len(strings.TrimRight(f.text[:null.start], " \t"))
	rest := f.text[null.end:f.endOfLine(null.end)]
	line := strings.Repeat(" ", f.key.Column-1+f.listIndent()) + "- " + spelled
	return []string{
		f.splice(span{null.start, null.end + len(rest)}, rest+f.lineEnd+line),
		f.splice(null, " ["+spelled+"]"), // for a file in braces
	}
}

// withNewList returns candidate texts that gain the key and its list: below a comment that shows an example of it, at the end,
// or before the first key.
func (f *File) withNewList(item string) []string {
	margin, end := "", f.lineEnd
	var first *yaml.Node
	if len(f.roots) > 0 {
		root := f.roots[len(f.roots)-1]
		if inBrackets(root) {
			return []string{f.withNewListInBraces(root, item)}
		}
		first = root.Content[0]
		margin = strings.Repeat(" ", first.Column-1)
	}
	list := margin + f.name + ":" + end + margin + strings.Repeat(" ", f.listIndent()) + "- " + quote(item, 0) + end

	var texts []string
	example := regexp.MustCompile(`(?m)^# ?` + regexp.QuoteMeta(f.name) + `:.*\n(# *- .*\n)*`)
	if found := example.FindStringIndex(f.text); found != nil {
		texts = append(texts, f.splice(at(found[1]), list))
	}
	if f.text == "" || f.startOfLine(len(f.text)) == len(f.text) {
		texts = append(texts, f.text+list)
	} else {
		texts = append(texts, f.text+end+list)
	}
	if first != nil {
		texts = append(texts, f.splice(at(f.startOfLine(f.offset(first))), list))
	}
	return texts
}

// withNewListInBraces returns the text with the key added to a file that is written as JSON. The result is still JSON.
func (f *File) withNewListInBraces(root *yaml.Node, item string) string {
	member := quote(f.name, yaml.DoubleQuotedStyle) + ": [" + quote(item, yaml.DoubleQuotedStyle) + "]"
	if len(root.Content) == 0 {
		return f.splice(at(min(f.start(root)+len("{"), len(f.text))), member)
	}
	first, separator := f.offset(root.Content[0]), ", "
	if indent := f.beforeOnLine(first); strings.TrimSpace(indent) == "" {
		separator = "," + f.lineEnd + indent
	}
	return f.splice(at(first), member+separator)
}

// listIndent returns how far the file indents its other lists, or else its mappings.
func (f *File) listIndent() int {
	indent := 2
	for _, root := range f.roots {
		for pair := range slices.Chunk(root.Content, 2) {
			key, value := pair[0], pair[1]
			if inBrackets(value) || value.Line == key.Line || len(value.Content) == 0 {
				continue
			}
			indent = max(value.Column-key.Column, 0)
			if value.Kind == yaml.SequenceNode {
				return indent
			}
		}
	}
	return indent
}

// removed returns the text without one item.
func (f *File) removed(index int) string {
	item := f.items[index]
	part := span{f.offset(item), f.span(item).end}
	switch {
	case f.value.Kind != yaml.SequenceNode:
		return f.splice(part, "[]")
	case inBrackets(f.value):
		return f.removedFromBrackets(item, part)
	}
	part.start = f.dashOf(item)
	text := f.splice(f.wholeLines(part), "")
	if len(f.value.Content) > 1 {
		return text
	}
	// A key without a value would mean that there is no list, and not that it is empty.
	keyEnd := min(f.span(f.key).end, len(text))
	colon := keyEnd + strings.IndexByte(text[keyEnd:], ':') + 1
	return text[:colon] + " []" + text[colon:]
}

// removedFromBrackets takes out an item with the comma after it, or for the last item with the comma before it.
func (f *File) removedFromBrackets(item *yaml.Node, part span) string {
	comma, hasComma := f.commaAfter(item)
	if hasComma {
		part.end = comma + 1
	}
	startsLine, endsLine := strings.TrimSpace(f.beforeOnLine(part.start)) == "", f.skipBlank(part.end) > f.endOfLine(part.end)
	switch {
	case startsLine && endsLine:
		part = f.wholeLines(part)
	case hasComma && !endsLine:
		part.end = f.skipBlank(part.end)
	case !startsLine:
		part.start = len(strings.TrimRight(f.text[:part.start], " \t"))
	}
	text := f.splice(part, "")
	if position := slices.Index(f.value.Content, item); !hasComma && position > 0 {
		if before, found := f.commaAfter(f.value.Content[position-1]); found && before < part.start {
			text = text[:before] + text[before+1:]
		}
	}
	return text
}
