package nuget

import (
	"net/url"
	"slices"
	"strings"
	"unicode/utf8"

	"ext/internal/extension"
	"ext/internal/format/contents"
	"ext/internal/platform"
)

// ContentTypes is the entry that NuGet's tools put in every package.
const ContentTypes = "[Content_Types].xml"

// Placeholder stands in for an empty folder.
const Placeholder = "_._"

// layout says which files of an extension's own package are installed, and where.
type layout struct {
	// The files of the portable and the satellites folder move to the top. A package may have neither folder.
	assets
	// staysInPlace reports whether an entry outside those folders is installed under its own name. The others are left out.
	staysInPlace func(name string) bool
	// framework is the one whose dependencies count. frameworks are all that the package has assemblies for.
	framework  platform.Framework
	frameworks []string
}

// Unescape undoes the percent-encoding of an entry's name. A name that is not encoded stays as it is.
func Unescape(name string) string {
	if plain, err := url.PathUnescape(name); err == nil && utf8.ValidString(plain) {
		return plain
	}
	return name
}

// wholeFolder returns the choice of one folder with all that is in it, whatever the platform.
func wholeFolder(path string) assets {
	return assets{portable: assetFolder{path: path}, satellites: assetFolder{path: path}}
}

// newestLayout is used where neither the host's framework nor private libraries apply. It takes the folder of the newest
// framework that has files, and all of runtimes/. A package without such a folder is installed as it is.
func newestLayout(files []string, target extension.Platforms) layout {
	folders := findAssetFolders(files, nil)
	candidates := slices.DeleteFunc(slices.Clone(folders.managed), func(folder assetFolder) bool {
		return folder.rid != "" || !folder.hasFiles || folder.isLibItself
	})
	if folders.bareLib != "" {
		candidates = append(candidates, assetFolder{path: folders.bareLib, framework: anyFramework()})
	}
	i := newest(frameworksOf(candidates), target)
	if i < 0 {
		return layout{staysInPlace: isContent, framework: anyFramework()}
	}
	return layout{
		assets: wholeFolder(candidates[i].path), staysInPlace: func(name string) bool { return topFolder(name) == "runtimes" },
		framework: candidates[i].framework, frameworks: frameworkNames(folders.managed),
	}
}

// nearestLayout takes the folders that have been chosen for a framework.
// The chosen folders below runtimes/ stay in place for now, since where they go depends on the main assembly.
func nearestLayout(folders assetFolders, chosen assets, framework platform.Framework) layout {
	hasLib := slices.ContainsFunc(folders.managed, func(folder assetFolder) bool { return folder.rid == "" })
	l := layout{assets: chosen, framework: framework}
	l.staysInPlace = func(name string) bool {
		switch parts := strings.Split(strings.ToLower(name), "/"); {
		case parts[0] == "runtimes":
			// Only the package's own code can know what lies outside NuGet's three folders, and where to look for it.
			isPackagesOwn := len(parts) > 2 && !slices.Contains([]string{"lib", "native", "nativeassets"}, parts[2])
			return isPackagesOwn || chosen.native.relative(name) != "" || chosen.managed.relative(name) != ""
		case hasLib:
			return chosen.portable.path == "" && contents.ManifestRank(name) > 0
		}
		return isContent(name)
	}
	if hasLib {
		// The folders below runtimes/ count only where they decide, so that a lock file is the same on every platform.
		l.frameworks = frameworkNames(slices.DeleteFunc(slices.Clone(folders.managed), func(folder assetFolder) bool {
			return folder.rid != "" && chosen.portable.path != ""
		}))
	}
	return l
}

// place returns the name that an entry is installed with, or "" if it is left out.
func (l layout) place(name string) string {
	switch portable, satellite := l.portable.relative(name), l.satellites.relative(name); {
	case isPlaceholder(name):
	case isSatellite(satellite):
		return satellite
	case isSatellite(portable):
		// The translations come from another framework's folder.
	case l.managed.rid != "" && isAssembly(portable) && !strings.Contains(portable, "/"):
		// The assemblies for the platform replace all the portable ones.
	case portable != "":
		return portable
	case l.staysInPlace(name):
		return name
	}
	return ""
}

// isContent reports whether an entry is the publisher's, and not one of those that NuGet's tools add to every package.
func isContent(name string) bool {
	return !slices.Contains([]string{"_rels", "package", ".signature.p7s"}, topFolder(name)) && !strings.EqualFold(name, ContentTypes) && !IsSpecName(name)
}

// topFolder returns the first element of an entry's name, in lower case.
func topFolder(name string) string {
	top, _, _ := strings.Cut(name, "/")
	return strings.ToLower(top)
}
