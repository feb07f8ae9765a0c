package extension

import (
	"fmt"
	"strings"
	"testing"
)

func TestLongListOfDependenciesLosesOnlyItsRepeats(t *testing.T) {
	var list strings.Builder
	for i := range 20_000 {
		fmt.Fprintf(&list, "lib%d, LIB%[1]d@^1, lib%[1]d, lib%[1]d@^1,", i)
	}
	m, err := ParseManifest(fmt.Appendf(nil, `{"Dependencies": "%s lib0@>=1.2, <1.5, lib0@>=1.2, <1.5"}`, &list))
	if err != nil || len(m.Flaws) > 0 || len(m.Requires) != 20_001 {
		t.Fatalf("got %d dependencies, %v, %v", len(m.Requires), m.Flaws, err)
	}
	if got := fmt.Sprint(m.Requires[0], m.Requires[20_000]); got != "lib0@^1 lib0@>=1.2 <1.5" {
		t.Errorf("got %s", got)
	}
}
