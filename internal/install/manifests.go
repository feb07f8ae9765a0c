package install

import (
	"maps"
	"path/filepath"
	"slices"

	"ext/internal/base/jsondoc"
	"ext/internal/base/textfile"
	"ext/internal/catalog"
	"ext/internal/extension"
)

// manifestEdits adds the steps for the changes that leave an extension's files where they are: enabling, disabling and Repair.
type manifestEdits struct {
	*batch
	protector *protector
}

// addRepair adds the steps that replace the manifests of a Repair.
func (m *manifestEdits) addRepair(change *Change) error {
	for _, path := range slices.Sorted(maps.Keys(change.manifests)) {
		if err := m.rewriteManifest(path, change.manifests[path]); err != nil {
			return err
		}
	}
	return nil
}

// addToggle enables or disables an installed extension, by rewriting the Status of its manifest.
func (m *manifestEdits) addToggle(change *Change) error {
	if m.togglesLink(change) {
		return m.toggleLink(change)
	}
	if change.From.Damage != catalog.Undamaged || change.From.Foreign {
		return nil // without a manifest to rewrite, the state holds it
	}
	place := m.env.Layout.Installed(change.From.Folder)
	for _, path := range []string{place.Record, filepath.Join(place.Files, extension.ManifestFile)} {
		data, err := manifestWithStatus(path, change.Action == Enable)
		if err == nil {
			err = m.rewriteManifest(path, data)
		} else if path != place.Manifest() {
			continue // beside a separate catalog, the folder's own manifest is optional
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// manifestWithStatus returns the text of the manifest at path, with its Status set.
func manifestWithStatus(path string, enabled bool) ([]byte, error) {
	data, err := textfile.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return extension.SetEnabled(data, enabled)
}

// rewriteManifest replaces a manifest of an extension that stays. The old one is saved if it has something that the new one lacks.
func (m *manifestEdits) rewriteManifest(path string, data []byte) error {
	switch old := readPlainManifest(path); {
	case jsondoc.HasComments(old):
		m.protector.willOverwrite(path, "has comments, which ext cannot keep when it rewrites the file")
	case extension.HasEdits(old, data):
		m.protector.willOverwrite(path, "has edits that ext cannot keep when it rewrites the file")
	}
	return m.writeFile(path, data)
}
