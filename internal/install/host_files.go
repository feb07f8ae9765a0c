package install

import (
	"errors"
	"path/filepath"
	"slices"

	"ext/internal/catalog"
	"ext/internal/install/txn"
)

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
func addHostFiles(b *batch, contents Contents, protector *protector) error {
	for _, loader := range b.env.Loaders {
		files := loader.HostFiles(contents)
		if files.Err != nil && slices.ContainsFunc(b.plan.Changes, Change.togglesStatus) {
			return files.Err
		}
		if files.Err != nil {
			b.warn("%v", files.Err)
		}
		b.OfChange = append(b.OfChange, files.Warnings...)
		var errs []error
		for _, file := range files.Changes {
			path := filepath.Join(b.env.Layout.Dir, filepath.FromSlash(file.Name))
			if file.Displaces {
				protector.willOverwrite(path, "was not written by ext, which needs that name")
			}
			if folder := filepath.Dir(path); folder != b.env.Layout.Dir {
				b.removeIfEmpty(folder)
			}
			if file.Data == nil {
				b.add(txn.FileStep(path, ""))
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
