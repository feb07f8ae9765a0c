package extension

import (
	"bytes"
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"ext/internal/base/jsondoc"
	"ext/internal/base/redact"
)

// RenderManifest returns the manifest.json to write for an installed release. It has GeneralUpdate's keys, in the types that
// its client reads from disk, and any other keys of own, which is the package's manifest and may be nil.
//
// A Next Design manifest keeps the package's values even for GeneralUpdate's keys, because its host needs them. unreadable
// then lists the keys whose values GeneralUpdate cannot read.
func RenderManifest(m *Release, own []byte) (data []byte, unreadable []string, err error) {
	var doc jsondoc.Value
	if own != nil {
		if doc, err = jsondoc.ParseObject(own); err != nil {
			return nil, nil, err
		}
	}
	stored := *m
	stored.DownloadURL = redact.URL(m.DownloadURL)
	nextDesign := isNextDesign(doc)
	// The package's own version key will be kept, so the release's version needs another place.
	if version := jsondoc.Field(doc, "version"); nextDesign && version.Exists() && jsondoc.Text(version) != m.Version.String() {
		stored.Properties = append(slices.Clone(m.Properties), Property{versionProperty, m.Version.String()})
	}
	members := stored.diskMembers()
	catalogKeys := len(members)
	for _, packaged := range membersOf(doc) {
		i := indexOfKey(members[:catalogKeys], packaged.key)
		if i < 0 {
			members = append(members, packaged)
			continue
		}
		if key := members[i].key; nextDesign && !managedByExt(key) {
			members[i].raw = packaged.raw
			if !generalUpdateReads(key, gjson.Parse(packaged.raw)) {
				unreadable = append(unreadable, packaged.key)
			}
		}
		// The package's spelling of the key stays, since its host may be case-sensitive.
		members[i].key = packaged.key
	}
	data, err = indent(members)
	return data, unreadable, err
}

// SetEnabled returns an installed manifest with its Status set, and every other value as it was.
func SetEnabled(manifest []byte, enabled bool) ([]byte, error) {
	doc, err := jsondoc.ParseObject(manifest)
	if err != nil {
		return nil, err
	}
	members := membersOf(doc)
	if i := indexOfKey(members, "Status"); i >= 0 {
		members[i].raw = strconv.FormatBool(enabled)
	} else {
		members = append(members, member{"Status", strconv.FormatBool(enabled)})
	}
	return indent(members)
}

// MergeKeys returns one JSON object with the keys of all the manifests. The last value of a
// key wins. A text that is not a JSON object is ignored.
func MergeKeys(manifests ...[]byte) []byte {
	var docs []jsondoc.Value
	for _, manifest := range manifests {
		if doc, err := jsondoc.ParseObject(manifest); err == nil {
			docs = append(docs, doc)
		}
	}
	return []byte(encodeObject(membersOf(docs...)))
}

// membersOf lists the keys and values of JSON objects in order. Keys that differ only in case become one member, with the
// first spelling and the last value.
func membersOf(objects ...jsondoc.Value) []member {
	const usualKeys = 24
	members, position := make([]member, 0, usualKeys), make(map[string]int, usualKeys)
	for _, object := range objects {
		for key, value := range object.ForEach {
			lower := strings.ToLower(key.Str)
			if i, seen := position[lower]; seen {
				members[i].raw = value.Raw
				continue
			}
			position[lower] = len(members)
			members = append(members, member{key.Str, value.Raw})
		}
	}
	return members
}

func indexOfKey(members []member, key string) int {
	return slices.IndexFunc(members, func(m member) bool { return strings.EqualFold(m.key, key) })
}

// managedByExt reports whether ext must write a key's value even in a Next Design manifest. Without these keys it could not
// find, enable or verify the installed extension.
func managedByExt(key string) bool {
	return key == "Id" || key == "Status" || key == "Hash" || key == "CustomProperties"
}

// indent encodes the members as an indented JSON object with a final newline.
func indent(members []member) ([]byte, error) {
	var out bytes.Buffer
	err := json.Indent(&out, []byte(encodeObject(members)+"\n"), "", "  ")
	return out.Bytes(), err
}
