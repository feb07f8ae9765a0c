package extension

import (
	"cmp"
	"slices"
	"strings"
)

// IndexFile is the name of a static registry's list of rows.
const IndexFile = "index.json"

// MarshalIndex returns an index.json with one row a line, by id and then newest first.
func MarshalIndex(rows []*Metadata) []byte {
	rows = slices.SortedFunc(slices.Values(rows), func(a, b *Metadata) int {
		return cmp.Or(strings.Compare(a.ID, b.ID), NewestFirst(a, b))
	})
	data, separator := []byte(`{"Schema": 1, "Items": [`), "\n"
	for _, row := range rows {
		data, separator = append(append(data, separator...), encodeObject(row.wireMembers())...), ",\n"
	}
	return append(data, "\n]}\n"...)
}
