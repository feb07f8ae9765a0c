package archive

import (
	"bytes"
	"context"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/addin"
	"ext/internal/disk"
	"ext/internal/extension"
	"ext/internal/failure"
)

func isTopAddinManifest(name string) bool {
	return parentOf(name) == "" && !strings.HasPrefix(name, "._") && addin.IsManifestName(name)
}

func (p *Package) describeMpack(ctx context.Context, info *entry, entries []*entry) error {
	hasVariables := false
	err := p.readDescription(ctx, info, func(data []byte) error {
		hasVariables = bytes.Contains(data, []byte("$("))
		_, err := p.parseAddin(info.name, data)
		return err
	})
	if err != nil || !hasVariables {
		return err
	}
	// mautil copies $(variables) into addin.info without their definitions, which the manifest still has.
	manifest := findFile(entries, isTopAddinManifest)
	return p.readDescription(ctx, manifest, func(data []byte) error {
		_, err := p.parseAddin(manifest.name, data)
		return err
	})
}

func (p *Package) parseAddin(name string, data []byte) (*addin.Manifest, error) {
	manifest, err := addin.ParseManifest(name, data)
	if err != nil {
		return nil, err
	}
	p.imports = manifest.Imports()
	if m, err := manifest.Metadata(); err == nil {
		p.own = &extension.Manifest{Metadata: *m}
	} else {
		p.own = &extension.Manifest{
			Metadata: extension.Metadata{ID: manifest.ID(), Platforms: extension.AllPlatforms, Addin: true},
			Flaws:    []error{err},
		}
	}
	return manifest, nil
}

// findAddinManifest returns the name of the add-in manifest that describes a folder, or "".
func findAddinManifest(root string) (string, error) {
	children, err := os.ReadDir(root)
	var names []string
	for _, child := range children {
		if manifestRank(child.Name()) > 0 {
			return "", nil
		}
		if !child.IsDir() && isTopAddinManifest(child.Name()) {
			names = append(names, child.Name())
		}
	}
	if len(names) > 1 {
		return "", failure.Integrity.Errorf("it holds several add-in manifests: %s", strings.Join(names, ", ")).WithHint("name the one to use")
	}
	return strings.Join(names, ""), err
}

// openAddin gathers what mautil pack would: the manifest, the files that it names, and an addin.info.
func (p *Package) openAddin(ctx context.Context, root, manifestName string) error {
	p.source, p.format = folderSource{root}, formatMpack
	listing := &folderListing{Package: p, root: root, count: tally{limits: p.options.Limits}}
	if err := listing.addFollowed(manifestName); err != nil || len(listing.entries) == 0 {
		return err
	}
	var manifest *addin.Manifest
	err := p.readDescription(ctx, listing.entries[0], func(data []byte) (err error) {
		manifest, err = p.parseAddin(manifestName, data)
		return err
	})
	if manifest == nil {
		return err
	}
	names := addinFiles(root, manifest)
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		if name != manifestName && name != addin.InfoFile {
			if err := listing.addFollowed(name); err != nil {
				return err
			}
		}
	}
	info := manifest.Info()
	generated := &entry{stored: addin.InfoFile, name: addin.InfoFile, at: -1, size: int64(len(info)), content: info}
	return p.check(ctx, append(listing.entries, generated))
}

// addinFiles adds to the imports what may exist: files that the header names, such as icons, and satellite assemblies.
func addinFiles(root string, manifest *addin.Manifest) []string {
	names := manifest.Imports()
	for _, name := range names {
		stem, isAssembly := strings.CutSuffix(path.Base(name), ".dll")
		if !isAssembly || !filepath.IsLocal(name) {
			continue
		}
		cultures, _ := os.ReadDir(filepath.Join(root, path.Dir(name))) // an absent import is reported later
		for _, culture := range cultures {
			if culture.IsDir() {
				names = append(names, path.Join(path.Dir(name), culture.Name(), stem+".resources.dll"))
			}
		}
	}
	for _, property := range manifest.Properties {
		name := addin.CleanPath(property.Value)
		if info, err := os.Stat(filepath.Join(root, name)); err == nil && info.Mode().IsRegular() {
			names = append(names, name)
		}
	}
	return names
}

// addFollowed lists a file if it exists, and a link as the file that it leads to: Mono.Addins unpacks no links.
func (l *folderListing) addFollowed(name string) error {
	if _, reason := cleanPath(name); reason != "" {
		return nil
	}
	target, err := filepath.EvalSymlinks(filepath.Join(l.root, name))
	if disk.IsAbsent(err) {
		return nil
	} else if err != nil {
		return err
	}
	if _, inside := disk.Below(l.root, target); !inside {
		l.refuse(refusal(name, "is behind a link that "+linkLeaves))
		return nil
	}
	info, err := os.Stat(target)
	if err != nil || info.IsDir() {
		return err
	}
	return l.add(name, info)
}

func (p *Package) checkImports() {
	for _, name := range p.imports {
		if _, reason := cleanPath(name); reason != "" {
			p.faultf("%s imports %s, which %s", p.ownName, quote(name), reason)
		} else if e := p.byName[name]; e == nil || e.kind == kindFolder {
			p.faultf("%s imports %s, which is missing", p.ownName, quote(name))
		}
	}
}
