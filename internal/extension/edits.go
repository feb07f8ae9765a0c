package extension

import (
	"bytes"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"ext/internal/base/jsondoc"
)

// This file finds a person's edits in a manifest. It compares the JSON text and never a parsed Release,
// because the parser drops the values that it cannot read.

// HasEdits reports whether a manifest holds anything that would be lost if base took its place: a comment, or a key or
// value that base lacks. The layout, the order and case of the keys, and a Status of true or false do not count.
func HasEdits(manifest, base []byte) bool {
	if bytes.Equal(manifest, base) {
		return false
	}
	doc, err := jsondoc.ParseObject(manifest)
	if err != nil || jsondoc.HasComments(manifest) {
		return true
	}
	known := valuesByKey(base)
	for key, value := range doc.ForEach {
		if strings.EqualFold(key.Str, "Status") && value.IsBool() {
			continue
		}
		if other, found := known[strings.ToLower(key.Str)]; !found || !sameValue(value, other) {
			return true
		}
	}
	return false
}

// IsManifestEdited reports whether an installed manifest differs from the one that ext writes for this release, whose
// package has the manifest own. Enabling or disabling the extension does not count as an edit. Nor does a rewrite by
// GeneralUpdate, which drops the keys that it does not know.
func IsManifestEdited(current []byte, release *Release, own []byte) bool {
	written, _, err := RenderManifest(release, own)
	if err != nil || HasEdits(current, written) {
		return true
	}
	present := valuesByKey(current)
	return slices.ContainsFunc(release.diskMembers(), func(m member) bool {
		return m.raw != null && !present[strings.ToLower(m.key)].Exists()
	})
}

// valuesByKey maps each key of a manifest, in lower case, to its last value. The map is empty
// if the text is not a JSON object.
func valuesByKey(manifest []byte) map[string]jsondoc.Value {
	values := map[string]jsondoc.Value{}
	if doc, err := jsondoc.ParseObject(manifest); err == nil {
		for key, value := range doc.ForEach {
			values[strings.ToLower(key.Str)] = value
		}
	}
	return values
}

// sameValue reports whether two values differ at most in their white space and in how their strings are escaped.
func sameValue(a, b jsondoc.Value) bool {
	switch {
	case a.Type != b.Type:
		return false
	case a.Type == gjson.String:
		return a.Str == b.Str
	case a.Type == gjson.JSON:
		return a.IsObject() == b.IsObject() && slices.EqualFunc(keysAndValues(a), keysAndValues(b), sameValue)
	}
	return a.Raw == b.Raw
}

// keysAndValues lists what an object or an array holds, in order and with any key that is repeated.
func keysAndValues(container jsondoc.Value) []jsondoc.Value {
	var all []jsondoc.Value
	for key, value := range container.ForEach {
		all = append(all, key, value)
	}
	return all
}
