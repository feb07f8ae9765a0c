package install

import (
	"context"
	"maps"
	"path/filepath"
	"slices"

	"ext/internal/base/disk"
	"ext/internal/base/jsondoc"
	"ext/internal/base/textfile"
	"ext/internal/catalog"
	"ext/internal/extension"
)

// manifestEdits adds the steps for the changes that bring no new files: enabling, disabling and Repair.
type manifestEdits struct {
	*batch
	protector *protector
	parking   *parking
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

// addToggle enables or disables an installed extension: it rewrites the Status of its manifest, or parks it or brings it back.
func (m *manifestEdits) addToggle(ctx context.Context, change *Change) error {
	if m.togglesLink(change) {
		return m.toggleLink(ctx, change)
	}
	entry, place, parks := change.From, m.installed.Place(change.From), m.endsParked(change)
	// Without a manifest to rewrite, the state holds the status.
	hasManifest := entry.Damage == catalog.Undamaged && !entry.Foreign
	if hasManifest && place.Record != "" {
		data, err := manifestWithStatus(place.Record, change.Action == Enable)
		if err == nil {
			err = m.rewriteManifest(place.Record, data)
		}
		if err != nil {
			return err
		}
	}
	// Parking leaves the folder's own manifest as it is, and so does coming back unless its Status is false.
	own := filepath.Join(place.Files, extension.ManifestFile)
	var manifest []byte
	if hasManifest && !parks && (!entry.Parked || saysDisabled(place.Files)) {
		var err error
		// Beside a separate catalog, the folder's own manifest is optional.
		if manifest, err = manifestWithStatus(own, change.Action == Enable); err != nil && place.Record == "" {
			return err
		}
	}
	switch {
	case manifest == nil && !parks && !entry.Parked:
		return nil
	case manifest == nil:
	case !entry.Parked:
		return m.rewriteManifest(own, manifest)
	case isLink(place.Files):
		// The link was made by hand, and the manifest behind it is no part of the clone.
		if err := m.rewriteManifest(filepath.Join(disk.RealPath(place.Files), extension.ManifestFile), manifest); err != nil {
			return err
		}
		manifest = nil
	default:
		m.saveIfLost(own, manifest)
	}
	return m.parking.addMove(ctx, entry, parks, manifest)
}

// saysDisabled reports whether the manifest in a folder has a Status of false.
func saysDisabled(folder string) bool {
	release := catalog.ReadRelease(folder, filepath.Base(folder))
	return release != nil && release.Disabled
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
	m.saveIfLost(path, data)
	return m.writeFile(path, data)
}

// saveIfLost has the manifest at path saved if it has something that data, which takes its place, lacks.
func (m *manifestEdits) saveIfLost(path string, data []byte) {
	switch old := readPlainManifest(path); {
	case jsondoc.HasComments(old):
		m.protector.willOverwrite(path, "has comments, which ext cannot keep when it rewrites the file")
	case extension.HasEdits(old, data):
		m.protector.willOverwrite(path, "has edits that ext cannot keep when it rewrites the file")
	}
}
