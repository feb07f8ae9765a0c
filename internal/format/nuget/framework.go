package nuget

import (
	"slices"
	"strings"

	"ext/internal/extension"
	"ext/internal/platform"
)

// anyFramework returns the framework of files and dependencies that name none, and so suit every host.
func anyFramework() platform.Framework { return platform.Framework{Family: platform.FamilyAny} }

// runsOn reports whether a framework is for every system, or for exactly the target.
func runsOn(f platform.Framework, target extension.Platforms) bool {
	if f.Family == platform.FamilyOther || f.Family == platform.FamilyPortable {
		return false
	}
	if f.System == "" {
		return true
	}
	system, err := extension.ParsePlatforms(f.System)
	return err == nil && system == target
}

// isNewer reports whether a is the better guess for a host on the target whose framework is not known.
func isNewer(a, b platform.Framework, target extension.Platforms) bool {
	if runsOn(a, target) != runsOn(b, target) {
		return runsOn(a, target)
	}
	return a.Compare(b) > 0
}

// newest returns the index of the best guess among frameworks, or -1 if there are none.
func newest(frameworks []platform.Framework, target extension.Platforms) int {
	best := -1
	for i, candidate := range frameworks {
		if best < 0 || isNewer(candidate, frameworks[best], target) {
			best = i
		}
	}
	return best
}

// frameworkNames spells the frameworks of folders for Release.Frameworks, oldest first and each once.
func frameworkNames(folders []assetFolder) []string {
	frameworks := frameworksOf(folders)
	slices.SortFunc(frameworks, platform.Framework.Compare)
	var names []string
	for _, framework := range slices.Compact(frameworks) {
		name := strings.ReplaceAll(framework.String(), ",", " ") // The list is stored with commas between its names.
		if name == "net" {
			name = ".NETFramework"
		}
		names = append(names, name)
	}
	return names
}
