package platform

import (
	"slices"
	"strings"

	"ext/internal/extension"
)

// targetsOf returns every platform that a package runs on.
func targetsOf(release *extension.Release) []Target {
	archs := release.Arch
	if len(archs) == 0 {
		archs = architectures()
	}
	var targets []Target
	for _, system := range []extension.Platforms{extension.Windows, extension.Linux, extension.MacOS} {
		for _, arch := range archs {
			if release.Platforms.Has(system) {
				targets = append(targets, Target{OS: system, Arch: arch})
			}
		}
	}
	return targets
}

// Overlap reports whether there is a platform that both packages run on.
func Overlap(a, b *extension.Release) bool {
	return slices.ContainsFunc(targetsOf(a), func(target Target) bool { return target.Runs(b) })
}

// ServesMore reports whether a package runs on a platform that none of the others runs on.
func ServesMore(release *extension.Release, others []*extension.Release) bool {
	return slices.ContainsFunc(targetsOf(release), func(target Target) bool { return !slices.ContainsFunc(others, target.Runs) })
}

// Supported names the platforms of a package for a message, as in "linux on arm64". No architecture means any.
func Supported(systems extension.Platforms, archs []string) string {
	if len(archs) == 0 {
		return systems.String()
	}
	return systems.String() + " on " + strings.Join(archs, ", ")
}
