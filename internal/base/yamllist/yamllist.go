// Package yamllist edits one list of strings at the top level of a YAML file that people write by hand.
//
// A YAML library would write the whole file anew, and lose blank lines, indentation and the place of comments.
// So the parser only tells where the items are, and each edit changes a few bytes of the text.
//
// It keeps these invariants:
//   - All other text stays byte for byte, in its encoding and with its line ends.
//   - After each edit the text is parsed again. The edit counts only if the list is as intended and all else means the same.
package yamllist

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"ext/internal/base/textfile"
	"ext/internal/base/yamldoc"
)

// ErrUnusual says that the list is written in a way that cannot be edited safely, as with an item that spans several lines.
var ErrUnusual = errors.New("the list is written in a form that cannot be edited safely")

// File is a YAML file and one list in it. A single value counts as a list of one, and empty items are passed over.
type File struct {
	name     string
	original []byte
	text     string

	// roots are the mappings of the file's documents. key and value are nil if none of them has the list.
	roots      []*yaml.Node
	key, value *yaml.Node
	items      []*yaml.Node
}

// Parse reads a YAML file and finds the list of that name, in any case. The list need not exist.
func Parse(data []byte, name string) (*File, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, err
	}
	f := &File{name: name, original: data, text: string(text)}
	return f, f.parse()
}

func (f *File) parse() error {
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
		if yamldoc.FollowAlias(item).Kind != yaml.ScalarNode {
			return fmt.Errorf("line %d: an item of %s is not a single value", item.Line, f.name)
		}
		if !yamldoc.IsNull(yamldoc.FollowAlias(item)) {
			f.items = append(f.items, item)
		}
	}
	return nil
}

// HasList reports whether the file has the list, even an empty one. A key without a value is no list.
func (f *File) HasList() bool { return f.value != nil && !yamldoc.IsNull(yamldoc.FollowAlias(f.value)) }

// Items returns the list's items, in their order.
func (f *File) Items() []string {
	texts := make([]string, len(f.items))
	for i, item := range f.items {
		texts[i] = yamldoc.FollowAlias(item).Value
	}
	return texts
}

// Bytes returns the file with all edits, in its original encoding.
func (f *File) Bytes() ([]byte, error) { return textfile.EncodeLike(f.original, []byte(f.text)) }

// Append adds an item at the end, quoted like the one before it. It makes the list if there is none.
func (f *File) Append(item string) error {
	return f.adopt(append(f.Items(), item), f.appended(item)...)
}

// Replace gives an item another text. Its quotes and its comment stay.
func (f *File) Replace(index int, item string) error {
	want := f.Items()
	want[index] = item
	old := f.items[index]
	return f.adopt(want, f.splice(f.span(old), quote(item, old.Style)))
}

// Remove takes out an item, with the comment on its line if it is alone there. Without its last item, the list becomes [].
func (f *File) Remove(index int) error {
	return f.adopt(slices.Delete(f.Items(), index, index+1), f.removed(index))
}

// adopt replaces the file's text with the first candidate in which the list has the wanted items and nothing else has changed.
// It fails with ErrUnusual if there is none.
func (f *File) adopt(want []string, texts ...string) error {
	for _, text := range texts {
		edited := &File{name: f.name, original: f.original, text: text}
		if edited.parse() == nil && edited.HasList() && slices.Equal(edited.Items(), want) && edited.otherValues() == f.otherValues() {
			*f = *edited
			return nil
		}
	}
	return ErrUnusual
}

// otherValues spells out all keys and values but the list, so that two files can be compared.
func (f *File) otherValues() string {
	var out bytes.Buffer
	var write func(node *yaml.Node)
	write = func(node *yaml.Node) {
		// A list or mapping is spelled where it is defined, and not again at each alias.
		fmt.Fprintf(&out, "(%d %q %q", node.Kind, node.Value, yamldoc.FollowAlias(node).Value)
		for _, child := range node.Content {
			write(child)
		}
		out.WriteString(")")
	}
	for _, root := range f.roots {
		for _, node := range root.Content {
			if node != f.key && node != f.value {
				write(node)
			}
		}
	}
	return out.String()
}
