package jsondoc

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"unicode"
)

// Unmarshal decodes strict JSON into document. An error about a value of the wrong type speaks of lists and objects, and not of
// Go's types.
func Unmarshal[T any](data []byte, document *T) error {
	err := json.Unmarshal(data, document)
	wrong, ok := errors.AsType[*json.UnmarshalTypeError](err)
	if !ok {
		return err
	}
	where := "the document"
	if wrong.Field != "" {
		// The path also names each embedded struct, which the document does not have. Its own keys start with a small letter.
		keys := slices.DeleteFunc(strings.Split(wrong.Field, "."), func(key string) bool { return strings.IndexFunc(key, unicode.IsUpper) == 0 })
		where = "a value of " + strings.Join(keys, ".")
	}
	// Value is a word such as "array", and after "number" may come the number.
	kind, _, _ := strings.Cut(wrong.Value, " ")
	found := map[string]string{"array": "a list", "object": "an object", "bool": "true or false", "string": "a string", "number": "a number"}[kind]
	return fmt.Errorf("%s is %s, but must be %s", where, found, describeType(wrong.Type))
}

func describeType(wanted reflect.Type) string {
	switch wanted.Kind() {
	case reflect.Slice, reflect.Array:
		return "a list"
	case reflect.String:
		return "a string"
	case reflect.Bool:
		return "true or false"
	case reflect.Struct, reflect.Map, reflect.Pointer:
		return "an object"
	default:
		return "a whole number"
	}
}
