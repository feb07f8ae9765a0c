// Package yamllist edits one list at the top level of a YAML file that people write by hand.
// Each item is a string, or a mapping that holds such a string under its main key.
//
// A YAML library would write the whole file anew, and lose blank lines, indentation and the place of comments.
// So the parser only tells where the items are, and each edit changes a few bytes of the text.
//
// It keeps these invariants:
//   - All other text stays byte for byte, in its encoding and with its line ends.
//   - After each edit the text is parsed again. The edit counts only if the list is as intended and all else means the same.
package yamllist

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"ext/internal/base/textfile"
	"ext/internal/base/yamldoc"
)

// ErrUnusual says that the list is written in a way that cannot be edited safely, as with an item that spans several lines.
var ErrUnusual = errors.New("the list is written in a form that cannot be edited safely")

// File is a YAML file and one list in it. A single value counts as a list of one, and empty items are passed over.
type File struct {
	name, mainKey string
	original      []byte
	text          string
	// lineEnd is the line break that most of its lines have.
	lineEnd    string
	lineStarts []int

	// roots are the mappings of the file's documents. key and value are nil if none of them has the list.
	roots      []*yaml.Node
	key, value *yaml.Node
	items      []*yaml.Node
}

// Parse reads a YAML file and finds the list of that name, in any case. The list need not exist.
func Parse(data []byte, name, mainKey string) (*File, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, err
	}
	f := &File{name: name, mainKey: mainKey, original: data, text: string(text)}
	return f, f.parse()
}

func (f *File) parse() error {
	f.lineEnd, f.lineStarts = textfile.LineEnd([]byte(f.text)), findLineStarts(f.text)
	roots, err := yamldoc.Parse([]byte(f.text))
	if err != nil {
		return err
	}
	for _, root := range roots {
		if root.Kind == yaml.MappingNode {
			f.roots = append(f.roots, root)
		} else if !yamldoc.IsNull(root) {
			return errors.New("it does not consist of keys and values")
		}
	}
	return f.findList()
}

func (f *File) findList() error {
	for _, root := range f.roots {
		for pair := range slices.Chunk(root.Content, 2) {
			if !strings.EqualFold(pair[0].Value, f.name) {
				continue
			}
			if f.key != nil {
				return fmt.Errorf("%s is set twice", f.name)
			}
			f.key, f.value = pair[0], pair[1]
		}
	}
	if f.value == nil {
		return nil
	}
	items := []*yaml.Node{f.value}
	if list := yamldoc.FollowAlias(f.value); list.Kind == yaml.SequenceNode {
		items = list.Content
	}
	for _, item := range items {
		if main := f.mainValue(item); main == nil || yamldoc.FollowAlias(main).Kind != yaml.ScalarNode {
			return fmt.Errorf("line %d: an item of %s is neither a single value nor a mapping with a %s", item.Line, f.name, f.mainKey)
		}
		if !yamldoc.IsNull(yamldoc.FollowAlias(item)) {
			f.items = append(f.items, item)
		}
	}
	return nil
}

// mainValue returns the node with an item's string. It is nil for a mapping that lacks the main key.
func (f *File) mainValue(item *yaml.Node) *yaml.Node {
	if mapping := yamldoc.FollowAlias(item); mapping.Kind == yaml.MappingNode {
		return valueOf(mapping, f.mainKey)
	}
	return item
}

// valueOf returns the value of a key, in any case, or nil.
func valueOf(mapping *yaml.Node, key string) *yaml.Node {
	for pair := range slices.Chunk(mapping.Content, 2) {
		if strings.EqualFold(pair[0].Value, key) {
			return pair[1]
		}
	}
	return nil
}

// HasList reports whether the file has the list, even an empty one. A key without a value is no list.
func (f *File) HasList() bool { return f.value != nil && !yamldoc.IsNull(yamldoc.FollowAlias(f.value)) }

// Nodes returns the list's items as they were parsed.
func (f *File) Nodes() []*yaml.Node { return f.items }

// Items returns the string of each item, in their order.
func (f *File) Items() []string {
	texts := make([]string, len(f.items))
	for i, item := range f.items {
		texts[i] = yamldoc.FollowAlias(f.mainValue(item)).Value
	}
	return texts
}

// Bytes returns the file with all edits, in its original encoding.
func (f *File) Bytes() ([]byte, error) { return textfile.EncodeLike(f.original, []byte(f.text)) }

// Replace gives an item another string. Its quotes, its comment and its other keys stay.
func (f *File) Replace(index int, item string) error {
	want := f.contents()
	want[index][f.mainKey] = strconv.Quote(item)
	old := f.mainValue(f.items[index])
	return f.adopt(want, f.splice(f.span(old), quote(item, old.Style)))
}

// SetSwitch sets a key of an item to true or false.
func (f *File) SetSwitch(index int, key string, on bool) error {
	want, value := f.contents(), strconv.FormatBool(on)
	want[index][key] = strconv.Quote(value)
	return f.adopt(want, f.withSwitch(f.items[index], key, value))
}

// Remove takes out an item, with the comment on its line if it is alone there. Without its last item, the list becomes [].
func (f *File) Remove(index int) error {
	return f.adopt(slices.Delete(f.contents(), index, index+1), f.removed(index))
}

// adopt replaces the file's text with the first candidate in which the list has the wanted items and nothing else has changed.
// It fails with ErrUnusual if there is none.
func (f *File) adopt(want []content, texts ...string) error {
	for _, text := range texts {
		edited := &File{name: f.name, mainKey: f.mainKey, original: f.original, text: text}
		if edited.parse() == nil && edited.HasList() && slices.EqualFunc(edited.contents(), want, maps.Equal) && edited.otherValues() == f.otherValues() {
			*f = *edited
			return nil
		}
	}
	return ErrUnusual
}

// content is what an item means, however it is written: the value of each key, as spell returns it.
type content map[string]string

func (f *File) contents() []content {
	contents := make([]content, len(f.items))
	for i, item := range f.items {
		contents[i] = content{f.mainKey: spell(f.mainValue(item))}
		for pair := range slices.Chunk(yamldoc.FollowAlias(item).Content, 2) {
			contents[i][strings.ToLower(pair[0].Value)] = spell(pair[1])
		}
	}
	return contents
}

// otherValues spells out all keys and values but the list, so that two files can be compared.
func (f *File) otherValues() string {
	var out strings.Builder
	for _, root := range f.roots {
		for _, node := range root.Content {
			if node != f.key && node != f.value {
				out.WriteString(spell(node))
			}
		}
	}
	return out.String()
}

// spell returns a text that is the same for two nodes only if they mean the same.
func spell(node *yaml.Node) string {
	if node = yamldoc.FollowAlias(node); node.Kind == yaml.ScalarNode {
		return strconv.Quote(node.Value)
	}
	children := make([]string, len(node.Content))
	for i, child := range node.Content {
		children[i] = spell(child)
	}
	return fmt.Sprint(node.Kind, children)
}
