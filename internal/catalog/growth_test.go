package catalog

import (
	"fmt"
	"testing"

	"ext/internal/extension"
)

func TestStoreFindsAVersionByIDOrName(t *testing.T) {
	var entries []*Entry
	for _, stored := range [][3]string{{"a", "Tool", "1.0.0"}, {"a", "Tool", "2.0.0"}, {"b", "Tool", "2.0.0"}, {"B", "Other", "3.0.0"}} {
		release := releaseOf(t, stored[0], stored[2])
		release.Name = stored[1]
		entries = append(entries, &Entry{Release: release})
	}
	store := NewStore(entries)
	for spec, want := range map[string]*Entry{"a@2": entries[1], "tool@1": entries[0], "tool@2": nil, "b": entries[2], "b@3": entries[3], "c": nil} {
		need, err := extension.ParseRequirement(spec)
		must(t, err)
		if got := store.Find(need); got != want {
			t.Errorf("%s: got %v, want %v", spec, got, want)
		}
	}
	if got := store.Without(func(e *Entry) bool { return e.ID == "b" }).Find(extension.Requirement{ID: "b"}); got != entries[3] {
		t.Errorf("without b: got %v", got)
	}
}

func BenchmarkVerifyKeptAndMissingFiles(b *testing.B) {
	for _, size := range []int{1000, 10000} {
		kept, receipt := map[string]string{}, &Receipt{Release: &extension.Release{ID: "a"}}
		for i := range size {
			kept[fmt.Sprint("data/", i)], receipt.Files = "", append(receipt.Files, extension.File{Path: fmt.Sprint("lib/", i)})
		}
		root := folderWith(b, kept).Dir
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			for b.Loop() {
				v := Verification{Receipt: receipt}
				if err := v.compare(b.Context(), root, extension.KeepPatterns{"data"}); err != nil || len(v.Kept) != size || len(v.Missing) != size {
					b.Fatalf("%d kept, %d missing, %v", len(v.Kept), len(v.Missing), err)
				}
			}
		})
	}
}
