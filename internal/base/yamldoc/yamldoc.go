// Package yamldoc parses YAML into nodes. What Parse returns is of bounded size even with every alias followed,
// so walking it always ends.
package yamldoc

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"go.yaml.in/yaml/v3"

	"ext/internal/base/quantity"
	"ext/internal/base/textfile"
)

// maxItems bounds the lines and list items of a file. The parser needs some hundred bytes for each, however short it is.
const maxItems = 200_000

// ErrTooLarge marks a file that may be valid YAML, but passes a limit.
var ErrTooLarge = errors.New("passes the limit")

// Parse returns the root of every document in a UTF-8 text.
func Parse(text []byte) ([]*yaml.Node, error) {
	if mostItemsIn(text) > maxItems {
		return nil, fmt.Errorf("it %w of %d lines and list items", ErrTooLarge, maxItems)
	}
	var roots []*yaml.Node
	left := textfile.MaxSize
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	for {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return roots, nil
		} else if err != nil {
			return nil, err
		}
		if left -= expandedSize(&document, left); left < 0 {
			return nil, fmt.Errorf("with each alias (*name) written out, it %w of %s", ErrTooLarge, quantity.Limit(textfile.MaxSize))
		}
		roots = append(roots, document.Content...)
	}
}

// mostItemsIn counts the marks that can start an item, including those in comments and strings.
func mostItemsIn(text []byte) int {
	count := max(bytes.Count(text, []byte("\n")), bytes.Count(text, []byte("\r")))
	for _, mark := range []string{",", "[", "{", "- ", "? ", "\u0085", "\u2028", "\u2029"} {
		count += bytes.Count(text, []byte(mark))
	}
	return count
}

// expandedSize returns the bytes of all values below a node, plus one for each node, with every alias followed.
// It stops counting once that is more than limit, so it also ends for a list that contains itself.
func expandedSize(root *yaml.Node, limit int) int {
	size := 0
	for pending := []*yaml.Node{root}; len(pending) > 0 && size <= limit; {
		node := FollowAlias(pending[len(pending)-1])
		pending = append(pending[:len(pending)-1], node.Content...)
		size += len(node.Value) + len(node.Content)
	}
	return size
}

// FollowAlias returns the node that an alias such as *name stands for, and any other node as it is.
func FollowAlias(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

// IsNull reports whether a node is an empty value, or spelled as null.
func IsNull(node *yaml.Node) bool { return node.Kind == yaml.ScalarNode && node.Tag == "!!null" }

// Items returns the items of a list. A single value counts as a list of one.
func Items(node *yaml.Node) []*yaml.Node {
	if node.Kind == yaml.SequenceNode {
		return node.Content
	}
	return []*yaml.Node{node}
}

// ParseSwitch reads true or false, in any of the ways that people spell them in YAML.
func ParseSwitch(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, fmt.Errorf("%q is neither true nor false", text)
}
