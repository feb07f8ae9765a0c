// Package jsondoc reads JSON as people write it: in UTF-8 or UTF-16, with comments, trailing commas and keys in any
// case. A document that Parse returns is valid and of bounded depth and width, so walking it cannot fail.
package jsondoc

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/tidwall/gjson"
	"github.com/tidwall/jsonc"

	"ext/internal/base/textfile"
)

// MaxDepth bounds how deeply a document may nest.
const MaxDepth = 200

// MaxItems bounds one list or object. An item of two bytes can become a value of several hundred in memory.
const MaxItems = 500_000

// Value is a part of a parsed document. Objects keep their order and numbers their spelling.
type Value = gjson.Result

// Parse checks and opens a document. Its errors read well after the file's name and a colon.
func Parse(data []byte) (Value, error) {
	data, err := textfile.Decode(data)
	if err != nil {
		return Value{}, err
	}
	// Most documents are plain JSON, and need no second pass to strip comments and trailing commas.
	if checkShape(data) != nil || !gjson.ValidBytes(data) {
		data = jsonc.ToJSON(withLineFeeds(data))
		if err := checkShape(data); err != nil {
			return Value{}, err
		}
		if !gjson.ValidBytes(data) {
			return Value{}, syntaxError(data)
		}
	}
	return gjson.ParseBytes(data), nil
}

// HasComments reports whether a document has comments, which are lost if it is parsed and written again.
func HasComments(data []byte) bool {
	data, err := textfile.Decode(data)
	if err != nil {
		return false
	}
	// Every comment has a slash, and stripping the comments removes no other slash.
	slash := []byte("/")
	return bytes.Count(jsonc.ToJSON(withLineFeeds(data)), slash) < bytes.Count(data, slash)
}

// ParseObject parses a document, and fails unless it is a JSON object.
func ParseObject(data []byte) (Value, error) {
	doc, err := Parse(data)
	if err == nil && !doc.IsObject() {
		err = errors.New("not a JSON object")
	}
	return doc, err
}

// Field returns the last member of object with this name in any case, as .NET's readers do.
func Field(object Value, name string) Value {
	var found Value
	if object.IsObject() {
		for key, value := range object.ForEach {
			if strings.EqualFold(key.Str, name) {
				found = value
			}
		}
	}
	return found
}

// Fields returns the last member of object with each of these names, in any case. It makes one pass, since the object may be
// large.
func Fields(object Value, names ...string) []Value {
	values := make([]Value, len(names))
	if !object.IsObject() {
		return values
	}
	for key, value := range object.ForEach {
		for i, name := range names {
			if strings.EqualFold(key.Str, name) {
				values[i] = value
			}
		}
	}
	return values
}

// Text returns a string's content or another scalar as it was typed, so that 1.10 stays "1.10". Anything else is "".
func Text(value Value) string {
	switch value.Type {
	case gjson.String:
		return value.Str
	case gjson.Number, gjson.True, gjson.False:
		return value.Raw
	default:
		return ""
	}
}

// IsNull reports whether value is null or absent.
func IsNull(value Value) bool { return value.Type == gjson.Null }

// Marshal writes indented JSON that ends in a line feed and leaves <, > and & readable.
func Marshal[T any](document T) ([]byte, error) {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	err := encoder.Encode(document)
	return out.Bytes(), err
}

// withLineFeeds turns all line ends into line feeds, so that a lone carriage return ends a // comment too.
func withLineFeeds(data []byte) []byte {
	return bytes.ReplaceAll(bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n"))
}

// checkShape enforces MaxDepth and MaxItems. It runs before the parser, which is recursive.
func checkShape(data []byte) error {
	if len(data) < MaxItems && bytes.Count(data, []byte("{"))+bytes.Count(data, []byte("[")) <= MaxDepth {
		return nil
	}
	// commas holds the count for each list or object that is open.
	var commas []int
	quoted := false
	for i := 0; i < len(data); i++ {
		switch c := data[i]; {
		case quoted && c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case quoted:
		case c == '{' || c == '[':
			if commas = append(commas, 0); len(commas) > MaxDepth {
				return fmt.Errorf("nesting passes the limit of %d levels", MaxDepth)
			}
		case len(commas) == 0:
		case c == '}' || c == ']':
			commas = commas[:len(commas)-1]
		case c == ',':
			if commas[len(commas)-1]++; commas[len(commas)-1] >= MaxItems {
				return fmt.Errorf("a list or object is %w of %d items", textfile.ErrTooLarge, MaxItems)
			}
		}
	}
	return nil
}

// syntaxError describes what is wrong with invalid JSON. It asks encoding/json, since gjson does not tell the line.
func syntaxError(data []byte) error {
	if len(bytes.TrimSpace(data)) == 0 {
		return errors.New("not valid JSON: it is empty")
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(data, new(json.RawMessage))); ok {
		at := max(int(syntax.Offset)-1, 0)
		if found, _ := utf8.DecodeRune(data[at:]); strings.ContainsRune(textfile.NoBreakSpaces, found) {
			return fmt.Errorf("not valid JSON at line %d: it has a no-break space (%U), which must be a plain space", textfile.Line(data, at), found)
		}
		return fmt.Errorf("not valid JSON at line %d: %w", textfile.Line(data, at), syntax)
	}
	return errors.New("not valid JSON")
}

// OrNull returns nil for the zero value, so that it is written as null.
func OrNull[T comparable](value T) *T {
	var zero T
	if value == zero {
		return nil
	}
	return &value
}
