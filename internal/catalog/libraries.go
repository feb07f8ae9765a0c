package catalog

import "ext/internal/extension"

// WithLibraries returns an installed extension's release with the private libraries that its receipt records, if it has any.
func (c *Catalog) WithLibraries(entry *Entry) (*extension.Release, error) {
	if !entry.HasPrivateLibraries() {
		return entry.Release, nil
	}
	receipt, err := c.CurrentReceipt(entry)
	if receipt == nil {
		return entry.Release, err
	}
	release := *entry.Release
	release.Libraries = receipt.Release.Libraries
	return &release, nil
}

// storeLibraries copies the release's private libraries into the fields that are written.
func (r *Receipt) storeLibraries() {
	r.Framework, r.Libraries = "", nil
	if libraries := r.Release.Libraries; libraries != nil {
		r.Framework = libraries.Framework
		for _, library := range libraries.Packages {
			stored := library.Stored()
			stored.License, stored.Needs = library.License, library.Needs
			r.Libraries = append(r.Libraries, stored)
		}
	}
}

// readLibraries fills Release.Libraries from the stored fields, so that a repair installs the very same packages.
func (r *Receipt) readLibraries() error {
	if !r.Release.HasPrivateLibraries() {
		return nil
	}
	r.Release.Libraries = &extension.Libraries{Framework: r.Framework}
	for _, stored := range r.Libraries {
		library, err := stored.Library()
		if err != nil {
			return err
		}
		library.License, library.Needs = stored.License, stored.Needs
		r.Release.Libraries.Packages = append(r.Release.Libraries.Packages, library)
	}
	return nil
}
