package yamllist

import (
	"slices"
	"strconv"
	"strings"

	"ext/internal/base/yamldoc"

	"go.yaml.in/yaml/v3"
)

// Insert adds items, each quoted like its neighbor, and makes the list if there is none. The slice has a place for each item of
// the resulting list, in which "" stands for one that is there already.
func (f *File) Insert(items []string) error {
	items = slices.Clone(items)
	// Each round adds the middle item of every run of new ones, and so halves the runs. Only a round parses the file anew.
	for {
		var indexes []int
		var chosen []string
		for at, present := 0, 0; at < len(items); at, present = at+1, present+1 {
			start := at
			for at < len(items) && items[at] != "" {
				at++
			}
			if middle := (start + at) / 2; at > start {
				indexes, chosen, items[middle] = append(indexes, present), append(chosen, items[middle]), ""
			}
		}
		if len(chosen) == 0 {
			return nil
		}
		if err := f.insertEach(indexes, chosen); err != nil {
			return err
		}
	}
}

// insertEach adds each item before the present item at its index. The indexes are in ascending order, and all differ.
func (f *File) insertEach(indexes []int, items []string) error {
	if last := len(indexes) - 1; indexes[last] == len(f.items) {
		want := append(f.contents(), content{f.mainKey: strconv.Quote(items[last])})
		if err := f.adopt(want, f.appended(items[last])...); err != nil || last == 0 {
			return err
		}
		indexes, items = indexes[:last], items[:last]
	}
	present := f.contents()
	var want []content
	var text strings.Builder
	copiedText, copiedItems := 0, 0
	for i, index := range indexes {
		replaced, with := f.insertion(index, items[i])
		if replaced.start < copiedText {
			return ErrUnusual
		}
		text.WriteString(f.text[copiedText:replaced.start] + with)
		want = append(append(want, present[copiedItems:index]...), content{f.mainKey: strconv.Quote(items[i])})
		copiedText, copiedItems = replaced.end, index
	}
	return f.adopt(append(want, present[copiedItems:]...), text.String()+f.text[copiedText:])
}

// insertion returns the part of the file's text to replace, and with what, for a new item before the one at index.
func (f *File) insertion(index int, item string) (span, string) {
	next := f.items[index]
	style := f.mainValue(next).Style
	spelled := quote(item, style)
	if f.value.Kind != yaml.SequenceNode {
		return f.span(f.value), "[" + spelled + ", " + quote(f.Items()[0], style) + "]"
	}
	if !inBrackets(f.value) {
		return at(f.aboveComments(f.dashOf(next))), f.dashFor(next) + spelled + f.lineEnd
	}
	start := f.offset(next)
	if indent := f.beforeOnLine(start); strings.TrimSpace(indent) == "" {
		return at(f.aboveComments(start)), indent + spelled + "," + f.lineEnd
	}
	return at(start), spelled + ", "
}

// aboveComments returns the start of a line, or of the comment lines right above it, which are taken to describe that line.
func (f *File) aboveComments(offset int) int {
	start := f.startOfLine(offset)
	for start > 0 {
		above := f.startOfLine(max(start-len(f.lineEnd), 0))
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
	return f.splice(at(f.endOfLine(end)), f.lineEnd+strings.Repeat(" ", item.Content[0].Column-1)+pair)
}
