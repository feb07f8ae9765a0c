package nuget

import (
	"path"
	"slices"
	"strings"

	"ext/internal/base/assembly"
	"ext/internal/base/jsondoc"
	"ext/internal/platform"
)

// DepsSuffix follows an assembly's name in the name of the file that lists its libraries.
const DepsSuffix = ".deps.json"

// depsDocument is a deps.json, by which the .NET runtime finds the files of a component.
// Once there is one, the runtime finds no assembly that it does not list.
type depsDocument struct {
	RuntimeTarget struct {
		Name string `json:"name"`
	} `json:"runtimeTarget"`
	// Targets has one key, the name above. Its values and Libraries are keyed by ID/VERSION.
	Targets   map[string]map[string]*depsAssets `json:"targets"`
	Libraries map[string]depsLibrary            `json:"libraries"`
}

// depsAssets are the files of one library, by their path.
type depsAssets struct {
	Runtime        map[string]depsFile `json:"runtime,omitempty"`
	Native         map[string]depsFile `json:"native,omitempty"`
	Resources      map[string]depsFile `json:"resources,omitempty"`
	RuntimeTargets map[string]depsFile `json:"runtimeTargets,omitempty"`
}

type depsFile struct {
	Locale    string `json:"locale,omitempty"`
	RID       string `json:"rid,omitempty"`
	AssetType string `json:"assetType,omitempty"`
}

// depsLibrary has the keys without which the runtime refuses the file.
type depsLibrary struct {
	Type        string `json:"type"`
	Serviceable bool   `json:"serviceable"`
	SHA512      string `json:"sha512"`
}

// DepsFiles returns the paths of the deps.json files to write, and their content.
// There are none if no assembly needs one, or if the package brings them all.
func (f *Folder) DepsFiles() (names []string, content []byte, err error) {
	for _, stem := range f.needingDeps() {
		names = append(names, path.Join(f.dir, stem+DepsSuffix))
	}
	if len(names) == 0 {
		return nil, nil, nil
	}
	doc := depsDocument{Libraries: map[string]depsLibrary{}}
	doc.RuntimeTarget.Name = f.framework.FullName()
	if f.framework.IsZero() {
		doc.RuntimeTarget.Name = platform.FrameworkNamed("netstandard2.0").FullName()
	}
	target := map[string]*depsAssets{}
	doc.Targets = map[string]map[string]*depsAssets{doc.RuntimeTarget.Name: target}
	for _, placed := range f.packages {
		// A package may bundle the builds of an assembly for several platforms. The runtime lets one such build replace
		// all assemblies of its library, so each of them is listed as a library of its own.
		hasBuilds := map[string]bool{}
		for _, name := range placed.files {
			if specificFile(name).AssetType == "runtime" {
				hasBuilds[strings.ToLower(path.Base(name))] = true
			}
		}
		for _, name := range placed.files {
			key := placed.id + "/" + placed.version
			if hasBuilds[strings.ToLower(path.Base(name))] {
				key = placed.id + "." + assembly.Stem(name) + "/" + placed.version
			}
			if target[key] == nil {
				target[key], doc.Libraries[key] = newDepsAssets(), depsLibrary{Type: "project"}
			}
			target[key].add(name, f.rids)
		}
	}
	content, err = jsondoc.Marshal(doc)
	return names, content, err
}

// needingDeps returns the names of the assemblies that a host may load in a context of their own, and that lack a deps.json.
// Apart from the main ones they need it only for files below runtimes/, since the runtime finds those beside them without one.
func (f *Folder) needingDeps() (stems []string) {
	if f.ownDeps == "" {
		stems = slices.Clone(f.mains)
	}
	hasSpecificFiles := slices.ContainsFunc(f.packages, func(placed placedPackage) bool {
		return slices.ContainsFunc(placed.files, func(name string) bool { return specificFile(name).RID != "" })
	})
	if !hasSpecificFiles {
		return stems
	}
	for _, placed := range f.packages {
		// If the package only bundles libraries, a host may start from any of them.
		if !placed.mayHoldExtensions && len(f.mains) > 0 {
			continue
		}
		for _, name := range placed.files {
			stem := assembly.Stem(name)
			_, hasDeps := f.claimed[strings.ToLower(path.Join(f.dir, stem+DepsSuffix))]
			isListed := slices.ContainsFunc(stems, func(other string) bool { return strings.EqualFold(other, stem) })
			if isAssembly(name) && !strings.Contains(name, "/") && !hasDeps && !isListed {
				stems = append(stems, stem)
			}
		}
	}
	return stems
}

func newDepsAssets() *depsAssets {
	return &depsAssets{map[string]depsFile{}, map[string]depsFile{}, map[string]depsFile{}, map[string]depsFile{}}
}

// add lists a file under the kind of asset that its path shows. It skips a file that the runtime does not load.
// rids are the runtime ids that the files were chosen for.
func (a *depsAssets) add(name string, rids []string) {
	isAtTop, suffix := !strings.Contains(name, "/"), strings.ToLower(path.Ext(name))
	switch specific := specificFile(name); {
	case specific.RID != "":
		// Every runtime knows the portable id, also a newer one that the host has rolled forward to.
		if slices.Contains(rids, specific.RID) {
			specific.RID = platform.PortableRID(specific.RID)
		}
		a.RuntimeTargets[name] = specific
	case isSatellite(name):
		a.Resources[name] = depsFile{Locale: path.Dir(name)}
	case isAtTop && isAssembly(name):
		a.Runtime[name] = depsFile{}
	case isAtTop && (suffix == ".so" || suffix == ".dylib"):
		a.Native[name] = depsFile{}
	}
}

// specificFile returns the runtime id and the kind of a file below runtimes/ that the runtime loads. For any other file it
// returns the zero value.
func specificFile(name string) depsFile {
	parts := strings.Split(strings.ToLower(name), "/")
	switch {
	case len(parts) < 4 || parts[0] != "runtimes":
	case parts[2] == "native" || parts[2] == "nativeassets":
		return depsFile{RID: parts[1], AssetType: "native"}
	case parts[2] == "lib" && len(parts) == 5 && isAssembly(name):
		return depsFile{RID: parts[1], AssetType: "runtime"}
	}
	return depsFile{}
}
