package nuget

import (
	"fmt"
	"path"
	"slices"
	"strings"
	"unicode"

	"ext/internal/extension"
	"ext/internal/format/contents"
	"ext/internal/platform"
)

// nextDesignLayout returns the layout of a package for Next Design, which has a folder extensions/<host version>/<id>/
// with all that the extension needs. It reports whether this is such a package, and warns of what may not work.
func nextDesignLayout(p *contents.Package, files []string, id string) (layout, bool) {
	folders := nextDesignFolders(files, id)
	if len(folders) == 0 {
		return layout{}, false
	}
	versions := make([]extension.Version, len(folders))
	for i, folder := range folders {
		versions[i] = hostVersionOf(folder)
	}
	host, warn, hasOthers := p.Target.Host, p.Warn, len(folders) > 1
	folder := folders[platform.NearestHost(versions, host)]
	if hasOthers {
		p.Choice.HostFolder = hostVersionOf(folder).String()
		for _, version := range versions {
			p.Choice.HostFolders = append(p.Choice.HostFolders, version.String())
		}
	}
	extras := chooseExtras(files, folder, warn)
	switch version := hostVersionOf(folder); {
	case !host.IsZero() && version.CompareSemVer(host) > 0:
		warn(fmt.Sprintf("it has nothing for Next Design %s, so %s is used, which is for %s and may not load", host, strings.TrimSuffix(folder, "/"), version))
	case host.IsZero() && hasOthers:
		warn(fmt.Sprintf("it has files for several versions of Next Design, and those for %s are used; --host-version chooses others", version))
	}
	isExtra := func(name string) bool { return slices.Contains(extras, topFolder(name)) }
	return layout{assets: wholeFolder(folder), staysInPlace: isExtra, framework: anyFramework()}, true
}

// nextDesignFolders returns the package's folders extensions/<host version>/<id>/.
func nextDesignFolders(files []string, id string) (folders []string) {
	for _, name := range files {
		parts := strings.SplitN(name, "/", 4)
		if len(parts) < 4 || !strings.EqualFold(parts[0], "extensions") || !strings.EqualFold(parts[2], id) {
			continue
		}
		folder := strings.Join(parts[:3], "/") + "/"
		if !slices.ContainsFunc(folders, func(known string) bool { return strings.EqualFold(known, folder) }) {
			folders = append(folders, folder)
		}
	}
	return folders
}

// hostVersionOf returns the version in extensions/<host version>/. A folder that names none orders as 0.0.0.
func hostVersionOf(folder string) extension.Version {
	version, _ := extension.ParseVersion(strings.TrimLeftFunc(strings.Split(folder, "/")[1], unicode.IsLetter))
	return version
}

// chooseExtras returns which of the package's folders profiles, templates and samples are installed beside the files of the
// chosen folder. One is left out if the chosen folder has something of that name itself. The user is warned either way,
// since only Next Design's own package manager can add such files to its menus.
func chooseExtras(files []string, chosen string, warn func(string)) (extras []string) {
	var installed, dropped []string
	for _, folder := range []string{"profiles", "templates", "samples"} {
		// The maker's project templates leave a readme in a folder that is otherwise empty.
		isExtra := func(name string) bool {
			return topFolder(path.Dir(name)) == folder && !strings.EqualFold(name, folder+"/readme.md") && !isPlaceholder(name)
		}
		isInTheWay := func(name string) bool { return topFolder(assetFolder{path: chosen}.relative(name)) == folder }
		switch i := slices.IndexFunc(files, isExtra); {
		case i < 0:
		case slices.ContainsFunc(files, isInTheWay):
			dropped = append(dropped, files[i][:len(folder)]+"/")
		default:
			installed, extras = append(installed, files[i][:len(folder)]+"/"), append(extras, folder)
		}
	}
	if len(installed) > 0 {
		warn(fmt.Sprintf("Next Design does not list the package's %s in its menus; open those files from the extension's folder", strings.Join(installed, ", ")))
	}
	if len(dropped) > 0 {
		warn(fmt.Sprintf("the package's %s is left out, since the extension has its own; `ext download` gets the whole package", strings.Join(dropped, ", ")))
	}
	return extras
}
