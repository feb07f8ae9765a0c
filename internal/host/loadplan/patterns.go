package loadplan

import (
	"cmp"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/base/jsondoc"
	"ext/internal/host/classes"
)

// sharedPatterns reads runtime.sharedAssemblies, whose items are {"path": ...} or, leniently, strings.
func sharedPatterns(manifest []byte) []string {
	doc, err := jsondoc.ParseObject(manifest)
	if err != nil {
		return nil
	}
	var patterns []string
	for _, item := range jsondoc.Field(jsondoc.Field(doc, "runtime"), "sharedAssemblies").Array() {
		patterns = append(patterns, cmp.Or(item.Str, jsondoc.Field(item, "path").Str))
	}
	return patterns
}

// matchLibraries returns the libraries below root that a pattern names, in any case. It only descends, so it cannot leave root.
func matchLibraries(root, pattern string) []string {
	// Only * and ? are wildcards in these patterns.
	literal := strings.NewReplacer("[", `\[`)
	segments := strings.Split(literal.Replace(path.Clean(withSlashes(strings.ToLower(pattern)))), "/")
	paths := []string{root}
	for i, segment := range segments {
		var next []string
		for _, folder := range paths {
			entries, _ := os.ReadDir(folder)
			for _, entry := range entries {
				if matched, _ := path.Match(segment, strings.ToLower(entry.Name())); !matched {
					continue
				}
				found, last := filepath.Join(folder, entry.Name()), i == len(segments)-1
				if (last && !entry.IsDir() && isLibrary(found)) || (!last && entry.IsDir() && isSearched(found)) {
					next = append(next, found)
				}
			}
		}
		paths = next
	}
	return paths
}

// isLibrary recognises managed and native libraries by name, also with a version as in libz.so.1.
func isLibrary(file string) bool {
	name := strings.ToLower(filepath.Base(file))
	return (classes.IsDLL(name) && !isSatellite(name)) || strings.HasSuffix(name, ".dylib") || strings.Contains(name+".", ".so.")
}

// isSearched reports whether a pattern may descend into a folder. It may not if the folder is hidden, or holds a program of its
// own.
func isSearched(folder string) bool {
	return !strings.HasPrefix(filepath.Base(folder), ".") &&
		!slices.ContainsFunc(filesIn(folder), func(file string) bool { return strings.EqualFold(filepath.Ext(file), ".exe") })
}
