package extension

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"unicode"
)

func TestFoldNameAgreesWithEqualFold(t *testing.T) {
	for r := range rune(0x1F000) {
		letter, folded := string(r), FoldName(string(r))
		if !strings.EqualFold(letter, folded) || FoldName(string(unicode.SimpleFold(r))) != folded {
			t.Fatalf("%U folds to %q", r, folded)
		}
	}
}

func TestNameIndexFindsIDsAndNamesInAnyCase(t *testing.T) {
	index := IndexReleases([]*Release{{ID: "acme.report", Name: "Report"}, {ID: "report", Name: "REPORT"}, {ID: "\u212Aelvin"}})
	for name, want := range map[string][]string{"rePort": {"acme.report", "report"}, "ACME.report": {"acme.report"}, "kelvin": {"\u212Aelvin"}, "acme": nil} {
		var got []string
		for _, release := range index.Named(name) {
			got = append(got, release.ID)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}

// BenchmarkLargeManifest writes a manifest with many dependencies, and restores the many keys that one has lost.
func BenchmarkLargeManifest(b *testing.B) {
	for _, size := range []int{2000, 20000} {
		release, own := &Release{ID: "a"}, []member{{"Id", `"a"`}}
		for i := range size {
			release.Requires, own = append(release.Requires, Requirement{ID: fmt.Sprint("d", i)}), append(own, member{fmt.Sprint("k", i), "1"})
		}
		packaged := []byte(encodeObject(own))
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			for b.Loop() {
				if _, keys := RestoreKeys([]byte(`{"Id": "a"}`), release, packaged); len(keys) != size {
					b.Fatalf("restored %d keys", len(keys))
				}
			}
		})
	}
}
