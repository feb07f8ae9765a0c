package lockfile

import (
	"slices"

	"ext/internal/deps"
	"ext/internal/extension"
)

// ForThisMachine is Select for a command that only reports. It does not fail where the file, which may be nil, is out of date
// or has a release that does not fit.
func (p Project) ForThisMachine(f *File) (releases []*extension.Release) {
	for _, entry := range f.Entries() {
		releases = append(releases, slices.MinFunc(entry.Packages, func(a, b *extension.Release) int { return p.Policy.Distance(a) - p.Policy.Distance(b) }))
	}
	graph := deps.NewGraph(releases)
	needed := deps.Reachable(graph.Needs, graph.IDs(p.Items.For(p.Policy.Target).Specs())...)
	return slices.DeleteFunc(releases, func(release *extension.Release) bool { return !needed[release.ID] })
}
