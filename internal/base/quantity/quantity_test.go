package quantity

import (
	"strings"
	"testing"
)

func TestList(t *testing.T) {
	for items, want := range map[string]string{"": "", "a": "a", "a b": "a or b", "a b c": "a, b or c", "a b c d": "a, b or 2 more"} {
		if got := List(strings.Fields(items), " or ", 3); got != want {
			t.Errorf("%q gives %q, want %q", items, got, want)
		}
	}
}
