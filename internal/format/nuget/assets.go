package nuget

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"ext/internal/platform"
)

// assetFolder is a folder of a package that NuGet chooses as a whole, such as lib/net8.0/ or runtimes/linux-x64/native/.
type assetFolder struct {
	// path ends in a slash. It is "" in the zero value, which stands for no folder.
	path      string
	framework platform.Framework
	// rid is the runtime id in lower case, and is empty outside runtimes/.
	rid string
	// hasSatellites is set if it holds translations, as <culture>/NAME.resources.dll.
	hasSatellites bool
	// hasAssembly is set if it holds an assembly, or the Placeholder which says that none is needed.
	hasAssembly bool
	// hasFiles is set if it holds anything but the Placeholder.
	hasFiles bool
	// isLibItself is set for lib/, to which only those subfolders belong that are not named after a framework.
	isLibItself bool
}

// relative returns the part of a name below the folder, or "" if it lies elsewhere.
func (f assetFolder) relative(name string) string {
	if f.path == "" || len(name) <= len(f.path) || !strings.EqualFold(name[:len(f.path)], f.path) {
		return ""
	}
	if subfolder, _, isBelow := strings.Cut(name[len(f.path):], "/"); f.isLibItself && isBelow && platform.IsFrameworkName(subfolder) {
		return ""
	}
	return name[len(f.path):]
}

// assetFolders are a package's folders by what they hold.
type assetFolders struct {
	managed, native []assetFolder
	// forCompiler are those below ref/ and build/. ext installs none of them, but they show that a library supports a framework.
	forCompiler []assetFolder
	// bareLib is "lib/", as the package spells it, if files lie directly in that folder.
	bareLib string
	// hasAssemblies is set if there is a lib/ or a ref/. A package with neither fits every framework.
	hasAssemblies bool
}

// findAssetFolders sorts the names of a package's files into folders. It leaves out those for a runtime id that is not among rids,
// unless rids is nil.
func findAssetFolders(files, rids []string) assetFolders {
	var found assetFolders
	hasBareAssembly := slices.ContainsFunc(files, func(name string) bool {
		return isAssembly(name) && strings.Count(name, "/") == 1 && topFolder(name) == "lib"
	})
	for _, name := range files {
		parts := strings.Split(name, "/")
		lower := strings.Split(strings.ToLower(name), "/")
		add := func(list *[]assetFolder, depth int, framework platform.Framework, rid string) {
			folder := strings.Join(parts[:depth], "/") + "/"
			i := slices.IndexFunc(*list, func(known assetFolder) bool { return strings.EqualFold(known.path, folder) })
			if i < 0 {
				i, *list = len(*list), append(*list, assetFolder{path: folder, framework: framework, rid: rid, isLibItself: depth == 1})
			}
			known := &(*list)[i]
			known.hasSatellites = known.hasSatellites || isSatellite(name[len(folder):])
			known.hasAssembly = known.hasAssembly || isAssembly(name) || isPlaceholder(name)
			known.hasFiles = known.hasFiles || !isPlaceholder(name)
		}
		if len(parts) > 1 && (lower[0] == "lib" || lower[0] == "ref") {
			found.hasAssemblies = true
		}
		switch top := lower[0]; {
		case top == "lib" && len(parts) == 2:
			if !isPlaceholder(name) {
				found.bareLib = parts[0] + "/"
			}
			if hasBareAssembly {
				add(&found.managed, 1, platform.Unversioned(), "")
			} else if isPlaceholder(name) {
				// It says that any .NET Framework needs no files, which is nothing for a newer .NET to fall back on.
				add(&found.managed, 1, platform.FrameworkNamed("net11"), "")
			}
		case top == "lib" && len(parts) > 2 && hasBareAssembly && !platform.IsFrameworkName(parts[1]):
			add(&found.managed, 1, platform.Unversioned(), "")
		case top == "lib" && len(parts) > 2:
			add(&found.managed, 2, platform.FrameworkNamed(parts[1]), "")
		case (top == "ref" || top == "build" || top == "buildtransitive") && len(parts) > 2:
			add(&found.forCompiler, 2, platform.FrameworkNamed(parts[1]), "")
		case top != "runtimes" || len(parts) < 4:
		case rids != nil && !slices.Contains(rids, lower[1]):
		case lower[2] == "native":
			add(&found.native, 3, anyFramework(), lower[1])
		case lower[2] == "nativeassets" && len(parts) > 4:
			add(&found.native, 4, platform.FrameworkNamed(parts[3]), lower[1])
		case lower[2] == "lib" && len(parts) > 4:
			add(&found.managed, 4, platform.FrameworkNamed(parts[3]), lower[1])
		}
	}
	found.managed = withoutStrays(found.managed)
	return found
}

// withoutStrays drops the subfolders of lib/ that are not named after a framework. If there are no other folders they stay,
// so that such a package fits no host.
func withoutStrays(folders []assetFolder) []assetFolder {
	others := slices.DeleteFunc(slices.Clone(folders), func(folder assetFolder) bool {
		return folder.rid == "" && !folder.isLibItself && !platform.IsFrameworkName(path.Base(folder.path))
	})
	if len(others) == 0 {
		return folders
	}
	return others
}

// assets are the folders that NuGet chooses of a package for one framework and one runtime id. Any of them may be zero.
type assets struct {
	// portable is the nearest folder below lib/. managed is the same, unless a folder below runtimes/ replaces it.
	portable, managed assetFolder
	// satellites is chosen on its own, since a package often has its translations for only some frameworks.
	satellites assetFolder
	native     assetFolder
}

// choose picks the folders that NuGet would for a framework. rids are the runtime ids that the target can use, the best first.
func (f assetFolders) choose(framework platform.Framework, rids []string) assets {
	// A folder for the platform goes before a portable one, even if its framework is older.
	best := func(folders []assetFolder, matches func(assetFolder) bool) assetFolder {
		specific := nearestFolder(framework, rids, folders, func(folder assetFolder) bool { return matches(folder) && folder.rid != "" })
		if specific.path != "" {
			return specific
		}
		return nearestFolder(framework, rids, folders, matches)
	}
	all := func(assetFolder) bool { return true }
	return assets{
		portable:   best(f.managed, func(folder assetFolder) bool { return folder.rid == "" }),
		managed:    best(f.managed, all),
		satellites: best(f.managed, func(folder assetFolder) bool { return folder.hasSatellites }),
		native:     best(f.native, all),
	}
}

// nearestFolder returns the matching folder of the nearest framework, and among those the one of the best runtime id.
func nearestFolder(framework platform.Framework, rids []string, folders []assetFolder, matches func(assetFolder) bool) assetFolder {
	folders = slices.DeleteFunc(slices.Clone(folders), func(folder assetFolder) bool { return !matches(folder) })
	// Of equal frameworks, Nearest takes the first. net40 and net40-full go before net40-client.
	client := func(folder assetFolder) int { return strings.Count(strings.ToLower(folder.path), "-client/") }
	slices.SortStableFunc(folders, func(a, b assetFolder) int {
		return cmp.Or(client(a)-client(b), slices.Index(rids, a.rid)-slices.Index(rids, b.rid))
	})
	if i := framework.Nearest(frameworksOf(folders)); i >= 0 {
		return folders[i]
	}
	return assetFolder{}
}

func frameworksOf(folders []assetFolder) []platform.Framework {
	frameworks := make([]platform.Framework, len(folders))
	for i, folder := range folders {
		frameworks[i] = folder.framework
	}
	return frameworks
}

// isAssembly reports whether NuGet takes a file of this name for an assembly.
func isAssembly(name string) bool {
	return slices.Contains([]string{".dll", ".exe", ".winmd"}, strings.ToLower(path.Ext(name)))
}

func isPlaceholder(name string) bool { return path.Base(name) == Placeholder }

// isSatellite reports whether a name, relative to a framework's folder, is that of a translation.
func isSatellite(name string) bool {
	return strings.Count(name, "/") == 1 && strings.HasSuffix(strings.ToLower(name), ".resources.dll")
}
