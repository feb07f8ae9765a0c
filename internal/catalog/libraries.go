package catalog

import "ext/internal/extension"

// storeLibraries copies the release's private libraries into the fields that are written.
func (r *Receipt) storeLibraries() {
	r.Framework, r.Libraries = "", nil
	if libraries := r.Release.Libraries; libraries != nil {
		r.Framework = libraries.Framework
		for _, library := range libraries.Packages {
			r.Libraries = append(r.Libraries, library.Stored())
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
		r.Release.Libraries.Packages = append(r.Release.Libraries.Packages, library)
	}
	return nil
}
