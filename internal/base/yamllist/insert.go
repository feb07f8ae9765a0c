package yamllist

import (
	"strings"

	"ext/internal/base/yamldoc"

	"go.yaml.in/yaml/v3"
)

// inserted returns the file's text with a new item before the one at index.
func (f *File) inserted(index int, item string) string {
	next := f.items[index]
	style := f.mainValue(next).Style
	spelled := quote(item, style)
	if f.value.Kind != yaml.SequenceNode {
		return f.splice(f.span(f.value), "["+spelled+", "+quote(f.Items()[0], style)+"]")
	}
	if !inBrackets(f.value) {
		return f.splice(at(f.aboveComments(f.dashOf(next))), f.dashFor(next)+spelled+f.lineEnd())
	}
	start := f.offset(next)
	if indent := f.beforeOnLine(start); strings.TrimSpace(indent) == "" {
		return f.splice(at(f.aboveComments(start)), indent+spelled+","+f.lineEnd())
	}
	return f.splice(at(start), spelled+", ")
}

// aboveComments returns the start of a line, or of the comment lines right above it, which are taken to describe that line.
func (f *File) aboveComments(offset int) int {
	start := f.startOfLine(offset)
	for start > 0 {
		above := f.startOfLine(max(start-len(f.lineEnd()), 0))
		if !strings.HasPrefix(strings.TrimSpace(f.text[above:start]), "#") {
			break
		}
		start = above
	}
	return start
}

// withSwitch returns the file's text in which an item has a key with the value true or false.
// An item that is a single value becomes a mapping in braces.
func (f *File) withSwitch(item *yaml.Node, key, value string) string {
	main := f.mainValue(item)
	// A file that is written as JSON stays JSON.
	keyStyle := main.Style & yaml.DoubleQuotedStyle
	pair := quote(key, keyStyle) + ": " + value
	if item.Kind != yaml.MappingNode {
		mapping := "{" + quote(f.mainKey, keyStyle) + ": " + quote(yamldoc.FollowAlias(main).Value, main.Style) + ", " + pair + "}"
		if item == f.value {
			mapping = "[" + mapping + "]"
		}
		return f.splice(f.span(item), mapping)
	}
	if old := valueOf(item, key); old != nil {
		return f.splice(f.span(old), value)
	}
	end := f.span(item.Content[len(item.Content)-1]).end
	if inBrackets(item) {
		return f.splice(at(end), ", "+pair)
	}
	return f.splice(at(f.endOfLine(end)), f.lineEnd()+strings.Repeat(" ", item.Content[0].Column-1)+pair)
}
