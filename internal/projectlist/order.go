package projectlist

import (
	"slices"
	"strings"
)

// PlaceFor returns the position at which a new item keeps a sorted list sorted, and otherwise the end of the list.
// Two branches that each add an extension then seldom change the same line.
func (items Items) PlaceFor(item Item) int {
	// People sort by id, and editors sort whole lines. Either may ignore case.
	for _, key := range []func(Item) string{
		func(item Item) string { return strings.ToLower(item.ID) },
		func(item Item) string { return item.ID },
		func(item Item) string { return strings.ToLower(item.String()) },
		Item.String,
	} {
		compare := func(a, b Item) int { return strings.Compare(key(a), key(b)) }
		if slices.IsSortedFunc(items, compare) {
			place, _ := slices.BinarySearchFunc(items, item, compare)
			return place
		}
	}
	return len(items)
}
