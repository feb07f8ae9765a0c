package libraries

import (
	_ "embed"
	"fmt"
	"strings"

	"ext/internal/extension"
	"ext/internal/format/nuget"
	"ext/internal/platform"
)

//go:embed provided.txt
var providedTable string

// provided holds the highest version of each package that a framework provides, by its id in lower case.
type provided map[string]extension.Version

// providedBy reads the table for one framework. For .NET Framework it has next to nothing, because there the packages
// themselves say what is built in, with a _._ in place of their assembly.
func providedBy(framework platform.Framework) provided {
	const newestKnown = 10
	// These only describe a framework. Some depend on a hundred packages that do no more than that either.
	everyVersion := highestPatch("999.0")
	p := provided{"microsoft.netcore.platforms": everyVersion, "microsoft.netcore.targets": everyVersion}
	if framework.CanUse(platform.FrameworkNamed("netstandard2.0")) {
		p["netstandard.library"] = everyVersion
	}
	if framework.Family == platform.FamilyCore {
		p["microsoft.netcore.app"] = everyVersion
	}
	for line := range strings.Lines(providedTable) {
		fields := strings.Fields(line)
		if len(fields) == 0 || strings.HasPrefix(line, "#") {
			continue
		}
		highest := "none"
		for _, field := range fields[1:] {
			name, version, _ := strings.Cut(field, "=")
			if from := platform.FrameworkNamed(name); from.Family == framework.Family && framework.CanUse(from) {
				highest = version
			}
		}
		// A package that has the version of the newest known .NET will have that of each later one.
		if framework.Version[0] > newestKnown && highest == fmt.Sprintf("%d.0", newestKnown) {
			highest = fmt.Sprintf("%d.%d", framework.Version[0], framework.Version[1])
		}
		if highest != "none" {
			p[strings.ToLower(fields[0])] = highestPatch(highest)
		}
	}
	return p
}

// highestPatch reads a version of the table, in which two parts stand for all their patches.
func highestPatch(text string) extension.Version {
	if strings.Count(text, ".") == 1 {
		text += ".32767"
	}
	version, _ := extension.ParseVersion(text) // A test reads the whole table.
	return version
}

// covers reports whether the framework's own version is at least the one that a dependency asks for.
func (p provided) covers(dependency nuget.Dependency) bool {
	highest, ok := p[strings.ToLower(dependency.ID)]
	return ok && dependency.Lowest.Compare(highest) <= 0
}
