package extension

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"ext/internal/base/jsondoc"
)

// IndexFile is the name of a static registry's list of releases.
const IndexFile = "index.json"

// IndexSchema is the newest version of the index format that this ext can read.
const IndexSchema = 1

// ErrNewerSchema marks an index whose format is newer than IndexSchema. ext must neither read nor replace such an index.
var ErrNewerSchema = errors.New("newer")

// MarshalIndex returns the text of an index.json. It has one release on each line, sorted by id and then newest first.
func MarshalIndex(releases []*Release) []byte {
	releases = slices.SortedFunc(slices.Values(releases), func(a, b *Release) int {
		return cmp.Or(strings.Compare(a.ID, b.ID), NewestFirst(a, b))
	})
	data := fmt.Appendf(nil, `{"Schema": %d, "Items": [`, IndexSchema)
	separator := "\n"
	for _, release := range releases {
		data = append(data, separator+encodeObject(release.wireMembers())...)
		separator = ",\n"
	}
	return append(data, "\n]}\n"...)
}

// ReadIndex reads an index.json. It skips a release that cannot be read, and passes the reason to warn. The caller must give
// an error its failure.Kind, and put the file's name and a colon before it.
func ReadIndex(data []byte, warn func(error)) ([]*Release, error) {
	doc, err := jsondoc.ParseObject(data)
	if err != nil {
		return nil, err
	}
	index := jsondoc.Fields(doc, "Schema", "Items")
	schema, items := index[0], index[1]
	if !jsondoc.IsNull(schema) {
		number, err := strconv.ParseFloat(jsondoc.Text(schema), 64)
		if err != nil {
			return nil, errors.New("its Schema is not a number")
		}
		if number > IndexSchema {
			return nil, fmt.Errorf("its Schema %s is %w than %d, the newest that this ext reads; upgrade ext",
				jsondoc.Text(schema), ErrNewerSchema, IndexSchema)
		}
	}
	if !items.IsArray() {
		// Some serializers write an empty list as null.
		if schema.Exists() && items.Exists() && jsondoc.IsNull(items) {
			return nil, nil
		}
		return nil, errors.New("it has no list of Items, so it is not an index of extensions")
	}
	var releases []*Release
	for _, value := range items.ForEach {
		if release, err := ParseRelease(value); err == nil {
			releases = append(releases, release)
		} else {
			warn(err)
		}
	}
	return releases, nil
}
