package install

import (
	"errors"
	"path/filepath"
	"slices"

	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/install/txn"
)

// A Loader is what one kind of host needs of the extensions folder, beyond the extensions' own files.
type Loader interface {
	// Loads reports whether this kind of host may load an extension that has files of these names.
	Loads(release *extension.Release, names []string) bool
	// LoadsFolder is Loads for an extension whose files are on disk.
	LoadsFolder(release *extension.Release, dir string) bool
	// Exclusions returns the name and content of a file in the extensions folder that keeps the host from
	// looking into ext's own folders, where it would find staged and removed extensions.
	Exclusions() (name string, content []byte)
	// AsFound returns an installed release with the dependencies and flags that the host will find in its folder.
	AsFound(release *extension.Release, dir string) *extension.Release
	// HostFiles returns what must change in the files that the host reads, so that it loads only the enabled extensions.
	HostFiles(contents Contents) HostFiles
}

// Contents is what the extensions folder holds once a plan is applied.
type Contents struct {
	Dir        string
	Extensions []PlacedExtension
	// BuiltIns holds the operator's choices for the host's own extensions, by id: true is enabled.
	BuiltIns map[string]bool
}

// PlacedExtension is one extension's folder among the Contents.
type PlacedExtension struct {
	Release *extension.Release
	// Folder is relative to the extensions folder. Files is where its content lies while the plan is not yet applied.
	Folder, Files string
	Disabled      bool
	// Action is what the plan does to it, or "".
	Action Action
}

// HostFiles is a Loader's part of a transaction.
type HostFiles struct {
	Changes  []HostFile
	Warnings []string
	// Err says which file cannot be brought up to date. The Changes to the others hold all the same.
	Err error
}

// HostFile is the new content of a file, or its removal if Data is nil. Its name is relative to the extensions folder.
type HostFile struct {
	Name string
	Data []byte
	// Displaces is set if a file that ext did not write has that name now. It is saved first.
	Displaces bool
}

// contentsAfter describes the folder after a plan. staged says where the files of each arriving extension lie.
func contentsAfter(before *catalog.Catalog, plan *Plan, state catalog.State, staged map[*Change]catalog.Place) Contents {
	contents := Contents{Dir: before.Layout.Dir, BuiltIns: state.BuiltIns}
	actions, leaving := map[string]Action{}, map[*catalog.Entry]bool{}
	for i := range plan.Changes {
		change := &plan.Changes[i]
		if change.togglesStatus() {
			actions[change.ID()] = change.Action
		}
		leaving[change.From] = !change.keepsFolder()
		if change.To != nil {
			// The batch has recorded the status by now, which can depend on the package.
			placed := PlacedExtension{change.To, change.folder, staged[change].Files, state.Records[change.ID()].Disabled, change.Action}
			contents.Extensions = append(contents.Extensions, placed)
		}
	}
	for _, entry := range slices.Concat(before.All(), before.Shadowed) {
		if leaving[entry] {
			continue
		}
		// A further copy of an extension is disabled along with the one that counts.
		placed := PlacedExtension{entry.Release, entry.Folder, before.Path(entry), before.GetAny(entry.ID).Disabled, actions[entry.ID]}
		if placed.Action != "" {
			placed.Disabled = placed.Action == Disable
		}
		contents.Extensions = append(contents.Extensions, placed)
	}
	return contents
}

// addHostFiles adds the steps that bring each loader's files into line with the plan. A file that cannot be changed
// fails only a plan that enables or disables, whose whole effect it is.
func (b *batchBuilder) addHostFiles() error {
	contents := contentsAfter(b.Catalog, b.plan, b.state, b.contents)
	for _, loader := range b.env.Loaders {
		files := loader.HostFiles(contents)
		if files.Err != nil && slices.ContainsFunc(b.plan.Changes, Change.togglesStatus) {
			return files.Err
		}
		if files.Err != nil {
			b.warn("%v", files.Err)
		}
		b.warnings = append(b.warnings, files.Warnings...)
		var errs []error
		for _, file := range files.Changes {
			path := filepath.Join(b.layout.Dir, filepath.FromSlash(file.Name))
			if file.Displaces {
				b.overwritten = append(b.overwritten, overwrittenFile{path, "was not written by ext, which needs that name"})
			}
			if b.isPreview() {
				continue
			}
			if folder := filepath.Dir(path); folder != b.layout.Dir {
				b.batch.RemoveIfEmpty = append(b.batch.RemoveIfEmpty, folder)
			}
			if file.Data == nil {
				b.batch.Steps = append(b.batch.Steps, txn.FileStep(path, ""))
			} else {
				errs = append(errs, b.writeFile(path, file.Data))
			}
		}
		if err := errors.Join(errs...); err != nil {
			return err
		}
	}
	return nil
}

// refreshHostFiles makes a plan that changes no extension rewrite the loaders' files, if they are out of date.
// They are after another program has enabled or disabled an extension.
func (p Planner) refreshHostFiles(plan *Plan) {
	if len(plan.Changes) > 0 {
		return
	}
	contents := contentsAfter(p.Catalog, plan, plan.State, nil)
	for _, loader := range p.Loaders {
		plan.staleHostFiles = plan.staleHostFiles || len(loader.HostFiles(contents).Changes) > 0
	}
}

// asFound returns an entry's release as its host will find it. The record may lack what only the files say.
func (p Planner) asFound(entry *catalog.Entry) *extension.Release {
	release := entry.Release
	if entry.Folder == "" {
		return release // a built-in one was read from its files
	}
	for _, loader := range p.Loaders {
		release = loader.AsFound(release, p.Catalog.Path(entry))
	}
	return release
}
