package lockfile

import (
	"slices"
	"strings"

	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/policy"
)

// A version may have one build for each host, such as 2.0.0+host5 and 2.0.0+host6. The solver chooses the build for
// the project's host. The lock file then records the others too, so that it serves every host that the version does.

// groupBy splits releases by a key, and keeps their order.
func groupBy(releases []*extension.Release, key func(extension.Version) string) [][]*extension.Release {
	var groups [][]*extension.Release
	position := map[string]int{}
	for _, release := range releases {
		name := key(release.Version)
		if _, seen := position[name]; !seen {
			position[name], groups = len(groups), append(groups, nil)
		}
		groups[position[name]] = append(groups[position[name]], release)
	}
	return groups
}

// ByVersion splits releases into those of each version, and keeps their order.
func ByVersion(releases []*extension.Release) [][]*extension.Release {
	return groupBy(releases, func(v extension.Version) string { return v.WithoutBuild().String() })
}

// ByBuild splits releases into those of each build, which differ only in their platforms, and keeps their order.
func ByBuild(releases []*extension.Release) [][]*extension.Release {
	return groupBy(releases, extension.Version.String)
}

// Merged returns a release that stands for the packages of all platforms. It needs what any of them needs, and fits if any of them does.
func Merged(packages []*extension.Release, rules policy.Policy) *extension.Release {
	if len(packages) == 1 {
		return new(*packages[0])
	}
	merged := *packages[max(slices.IndexFunc(packages, rules.Fits), 0)]
	merged.Requires = nil
	seen := map[string]bool{}
	for _, release := range packages {
		for _, requirement := range release.Requires {
			if text := requirement.String(); !seen[text] {
				merged.Requires, seen[text] = append(merged.Requires, requirement), true
			}
		}
	}
	return &merged
}

// buildFor returns the packages of the build that the host gets.
func buildFor(host policy.Policy, packages []*extension.Release) []*extension.Release {
	builds := ByBuild(packages)
	fitting := slices.IndexFunc(builds, func(build []*extension.Release) bool { return slices.ContainsFunc(build, host.Fits) })
	return builds[max(fitting, 0)]
}

// hasUnneeded reports whether an extension is locked that no spec leads to, on any platform or host.
func (f *File) hasUnneeded(specs []extension.Requirement) bool {
	graph := deps.NewGraph(f.Releases())
	needs := func(id string) []string { return graph.IDs(Merged(f.Entry(id).Packages, policy.Policy{}).Requires) }
	return len(deps.Reachable(needs, graph.IDs(specs)...)) < len(f.Extensions)
}

// GuessedBuilds returns a warning for each selected release that is one of several builds, if the host's version is not known.
func (p Project) GuessedBuilds(f *File, selected []*extension.Release) []string {
	if !p.FolderHost.IsZero() {
		return nil
	}
	var warnings []string
	items := p.Items.WithPackages(f.PackageAt)
	for _, release := range selected {
		entry := *f.Entry(release.ID)
		// A spec that names the build leaves nothing to guess.
		for _, spec := range items {
			if strings.EqualFold(spec.ID, entry.ID) {
				entry.Packages = entry.admittedBy(spec.Range)
			}
		}
		if warning := p.Policy.GuessedBuild(release, entry.Packages); warning != "" {
			warnings = append(warnings, warning)
		}
	}
	return warnings
}
