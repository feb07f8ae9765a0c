package lockfile

import (
	"slices"

	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/platform"
)

// PackagesFor returns every locked package that a machine of one platform may need, whatever the version of its host.
// A platform without an architecture stands for its whole system. It fails if the file, which may be nil, is out of date or
// does not serve that platform.
func (p Project) PackagesFor(f *File, target platform.Target) ([]*extension.Release, error) {
	p.Policy.Target.OS, p.Policy.Target.Arch = target.OS, target.Arch
	p.Platforms, p.AllowNoFramework = nil, true
	if err := p.CheckFresh(f); err != nil {
		return nil, err
	}
	if _, _, err := p.Select(f); err != nil {
		return nil, err
	}
	var specs []extension.Requirement
	for _, item := range p.Items.WithPackages(f.PackageAt) {
		if item.IsFor(target) || slices.ContainsFunc(item.Platforms, platform.List{target}.Includes) {
			specs = append(specs, item.Requirement)
		}
	}
	packagesOf := func(id string) []*extension.Release {
		return slices.DeleteFunc(slices.Clone(f.Entry(id).Packages), func(release *extension.Release) bool { return !target.Runs(release) })
	}
	graph := deps.NewGraph(f.Releases())
	isNeeded := deps.Reachable(func(id string) (needs []string) {
		for _, release := range packagesOf(id) {
			needs = append(needs, graph.IDs(release.Requires)...)
		}
		return needs
	}, graph.IDs(specs)...)
	var packages []*extension.Release
	for _, entry := range f.Extensions {
		if isNeeded[entry.ID] {
			packages = append(packages, packagesOf(entry.ID)...)
		}
	}
	return packages, nil
}
