package loadplan

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/base/assembly"
	"ext/internal/base/disk"
	"ext/internal/format/nuget"
	"ext/internal/host/classes"
)

// assets are the files that an extension brings for the runtime id in question.
type assets struct {
	// managed has one copy for each key.
	managed map[string]*managedFile
	// leftOut are the paths of managed libraries that deps.json lists but that are absent, as they may be if the host has them.
	leftOut []string
	native  []Library
	// satellites are paths of resource assemblies, each in its culture's folder.
	satellites []string
}

// assetsOf finds an extension's libraries through its deps.json, or by the layout of its folder if that file is absent or
// unusable.
func (p *planner) assetsOf(c *candidate) *assets {
	folder, main := c.Path, classes.MainFile(c.Path, c.Manifest)
	if main != "" {
		folder = filepath.Dir(main)
		if disk.FindInAnyCase(folder, filepath.Base(main)) == "" {
			p.warn("%s: its main file %s does not exist", c.ID, main)
		}
	}
	if path := depsFile(folder, main, c.ID); path != "" {
		found, err := p.listedAssets(c, path)
		if err == nil {
			return found
		}
		p.warn("%s: %v; going by the folder's layout instead", path, err)
	}
	return p.laidOutAssets(folder)
}

// laidOutAssets finds the assets of a folder that has no deps.json.
func (p *planner) laidOutAssets(folder string) *assets {
	found := &assets{managed: map[string]*managedFile{}}
	// Only the most specific runtime id that has any files counts.
	var specific []string
	var rid string
	for _, rid = range p.RID.Fallbacks() {
		own := disk.FindInAnyCase(disk.FindInAnyCase(folder, "runtimes"), rid)
		specific = append(filesIn(disk.FindInAnyCase(own, "native")), filesIn(own)...)
		if len(specific) > 0 {
			break
		}
	}
	for _, path := range specific {
		if suffix := strings.ToLower(filepath.Ext(path)); filepath.Base(path) != nuget.Placeholder && suffix != ".pdb" && suffix != ".xml" {
			p.addFile(found, path, "for "+rid)
		}
	}
	for _, path := range filesIn(folder) {
		if classes.IsDLL(path) && !isSatellite(path) {
			p.addFile(found, path, "for any runtime")
		}
	}
	for _, culture := range cultureFallbacks(p.Culture) {
		for _, path := range filesIn(disk.FindInAnyCase(folder, culture)) {
			if isSatellite(path) {
				found.satellites = append(found.satellites, path)
			}
		}
	}
	return found
}

// addFile adds a library to found, as managed or as native according to its content. nativeReason is shown for a native one.
func (p *planner) addFile(found *assets, path, nativeReason string) {
	if file, native := p.open(path); native {
		found.addNative(path, nativeReason)
	} else if file != nil {
		found.addManaged(file)
	}
}

// addManaged adds a managed library. Of several copies of one assembly the first stays, except that a file which is named after
// its assembly replaces a stray one, such as "Json - Copy.dll".
func (a *assets) addManaged(file *managedFile) {
	wellNamed := func(f *managedFile) bool { return strings.EqualFold(assembly.Stem(f.path), f.Name) }
	if earlier := a.managed[key(file.Name)]; earlier == nil || (wellNamed(file) && !wellNamed(earlier)) {
		a.managed[key(file.Name)] = file
	}
}

// addNative adds a native library, unless there is one of that file name already.
func (a *assets) addNative(path, reason string) {
	name := filepath.Base(path)
	if !slices.ContainsFunc(a.native, func(l Library) bool { return l.Name == name }) {
		a.native = append(a.native, Library{Name: name, Kind: Native, Path: path, From: FromExtension, Reason: reason})
	}
}

// filesIn returns the visible files of a folder, sorted. One that cannot be listed has none.
func filesIn(folder string) []string {
	entries, _ := os.ReadDir(folder)
	var paths []string
	for _, entry := range entries {
		if !entry.IsDir() && !strings.HasPrefix(entry.Name(), ".") {
			paths = append(paths, filepath.Join(folder, entry.Name()))
		}
	}
	return paths
}

// existing returns path, or a file beside it whose name differs only in case, or "".
func existing(path string) string {
	if _, err := os.Stat(path); !disk.IsAbsent(err) {
		return path
	}
	if other := disk.FindInAnyCase(filepath.Dir(path), filepath.Base(path)); other != path {
		return other
	}
	return ""
}
