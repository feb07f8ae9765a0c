package loadplan

import (
	"cmp"
	"errors"
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/base/assembly"
	"ext/internal/base/disk"
	"ext/internal/base/jsondoc"
	"ext/internal/base/textfile"
	"ext/internal/format/nuget"
	"ext/internal/host/classes"
)

// listedAsset is a file that a deps.json names, relative to that file.
type listedAsset struct {
	kind Kind
	path string
	// rid is "" for a plain asset.
	rid string
}

// depsFile returns main's deps.json or, without main, the folder's only one or the one that is named after the id.
// It returns "" if there is none.
func depsFile(folder, main, id string) string {
	if main != "" {
		return disk.FindInAnyCase(folder, assembly.Stem(main)+nuget.DepsSuffix)
	}
	files := slices.DeleteFunc(filesIn(folder), func(file string) bool { return !strings.HasSuffix(strings.ToLower(file), nuget.DepsSuffix) })
	if len(files) != 1 {
		return disk.FindInAnyCase(folder, id+nuget.DepsSuffix)
	}
	return files[0]
}

// listedAssets returns the assets that a deps.json lists and that exist inside the extension.
func (p *planner) listedAssets(c *candidate, file string) (*assets, error) {
	data, err := textfile.ReadFile(file)
	if err != nil {
		return nil, err
	}
	listed, err := parseDeps(data, p.RID.Fallbacks())
	if err != nil {
		return nil, err
	}
	found := &assets{managed: map[string]*managedFile{}}
	for _, asset := range listed {
		wanted := classes.Inside(filepath.Dir(file), asset.path)
		if wanted == "" {
			p.warn("%s: %s lists %q, which is outside the extension", c.ID, filepath.Base(file), asset.path)
			continue
		}
		switch actual := existing(wanted); {
		case actual == "" && asset.kind == Managed:
			found.leftOut = append(found.leftOut, wanted)
		case actual == "" && asset.kind == Native:
			p.warnOfAbsence(c, wanted)
		case actual == "": // Without its resources a library falls back to its neutral language.
		case asset.kind == Resource:
			found.satellites = append(found.satellites, actual)
		case asset.kind == Native:
			found.addNative(actual, "for "+cmp.Or(asset.rid, "any runtime"))
		default:
			p.addFile(found, actual, "no assembly, although listed as one")
		}
	}
	return found, nil
}

func (p *planner) warnOfAbsence(c *candidate, path string) {
	p.warn("%s: its deps.json lists %s, which does not exist", c.ID, path)
}

// parseDeps returns the assets for the runtime ids, which are in the order of preference.
func parseDeps(data []byte, rids []string) ([]listedAsset, error) {
	doc, err := jsondoc.ParseObject(data)
	if err != nil {
		return nil, err
	}
	target, err := runtimeTarget(doc)
	if err != nil {
		return nil, err
	}
	// A library of the target counts only if the "libraries" section lists it too.
	declared := map[string]bool{}
	for _, name := range keys(jsondoc.Field(doc, "libraries")) {
		declared[strings.ToLower(name)] = true
	}
	var listed []listedAsset
	for name, library := range target.ForEach {
		if !declared[strings.ToLower(name.Str)] {
			continue
		}
		listed = append(listed, assetsOfType(library, "runtime", Managed, rids)...)
		listed = append(listed, assetsOfType(library, "native", Native, rids)...)
		for _, file := range keys(jsondoc.Field(library, "resources")) {
			listed = append(listed, listedAsset{kind: Resource, path: path.Join(path.Base(path.Dir(file)), path.Base(file))})
		}
	}
	return slices.DeleteFunc(listed, func(asset listedAsset) bool { return path.Base(asset.path) == nuget.Placeholder }), nil
}

// runtimeTarget returns the target that the file names, or its first if it names none.
func runtimeTarget(doc jsondoc.Value) (jsondoc.Value, error) {
	named, targets := jsondoc.Field(doc, "runtimeTarget"), jsondoc.Field(doc, "targets")
	name := cmp.Or(jsondoc.Text(named), jsondoc.Text(jsondoc.Field(named, "name")))
	if !targets.IsObject() {
		return targets, errors.New("it has no targets")
	}
	for key, target := range targets.ForEach {
		if target.IsObject() && (name == "" || strings.EqualFold(key.Str, name)) {
			return target, nil
		}
	}
	return targets, fmt.Errorf("its runtimeTarget %q is not among its targets", name)
}

// assetsOfType returns a library's assets for the first runtime id that has any, else the plain ones.
func assetsOfType(library jsondoc.Value, assetType string, kind Kind, rids []string) []listedAsset {
	var listed []listedAsset
	for _, rid := range rids {
		for file, facts := range jsondoc.Field(library, "runtimeTargets").ForEach {
			if strings.EqualFold(jsondoc.Field(facts, "rid").Str, rid) && strings.EqualFold(jsondoc.Field(facts, "assetType").Str, assetType) {
				listed = append(listed, listedAsset{kind, withSlashes(file.Str), rid})
			}
		}
		if len(listed) > 0 {
			return listed
		}
	}
	for _, file := range keys(jsondoc.Field(library, assetType)) {
		listed = append(listed, listedAsset{kind: kind, path: path.Base(file)})
	}
	return listed
}

// keys returns the keys of an object, with forward slashes since they may be paths.
func keys(object jsondoc.Value) []string {
	var names []string
	if object.IsObject() {
		for name := range object.ForEach {
			names = append(names, withSlashes(name.Str))
		}
	}
	return names
}

func withSlashes(path string) string { return strings.ReplaceAll(path, `\`, "/") }
