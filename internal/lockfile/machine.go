package lockfile

import (
	"slices"

	"ext/internal/deps"
	"ext/internal/extension"
)

// ForThisMachine is like Select, but does not fail where the file, which may be nil, is out of date
// or has a release that does not fit.
func (p Project) ForThisMachine(f *File) (releases []*extension.Release) {
	specs, ranges := p.Items.For(p.Policy.Target).WithPackages(f.PackageAt).Specs(), map[string]extension.Range{}
	for _, spec := range specs {
		ranges[spec.ID] = spec.Range
	}
	for _, entry := range f.Entries() {
		releases = append(releases, slices.MinFunc(entry.admittedBy(ranges[entry.ID]), func(a, b *extension.Release) int { return p.Policy.Distance(a) - p.Policy.Distance(b) }))
	}
	graph := deps.NewGraph(releases)
	needed := deps.Reachable(graph.Needs, graph.IDs(specs)...)
	return slices.DeleteFunc(releases, func(release *extension.Release) bool { return !needed[release.ID] })
}
