package projectlist

import (
	"strings"
	"testing"

	"ext/internal/extension"
)

func TestPlaceFor(t *testing.T) {
	// The last spec of each case is the new one.
	for specs, want := range map[string]int{"a": 0, "b a": 0, "a c b": 1, "a C b": 1, "B a c": 2, "B a A": 0, "a-b@1 a@1 c b": 2, "c a b": 2} {
		var items Items
		for text := range strings.FieldsSeq(specs) {
			spec, err := extension.ParseRequirement(text)
			if err != nil {
				t.Fatal(err)
			}
			items = append(items, Item{Requirement: spec})
		}
		last := len(items) - 1
		if got := items[:last].PlaceFor(items[last]); got != want {
			t.Errorf("%s: got %d, want %d", specs, got, want)
		}
	}
}
