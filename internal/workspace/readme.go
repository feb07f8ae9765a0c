package workspace

import (
	"context"

	"ext/internal/base/failure"
	"ext/internal/base/textfile"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/format"
)

// Readme returns the README of an extension's featured release, as its author wrote it. It comes from the verified package,
// or from the installed files if no registry has that release.
func (w Workspace) Readme(ctx context.Context, installed *catalog.Catalog, found Description) (string, error) {
	var about format.About
	if len(found.Releases) == 0 {
		about = format.ReadInstalledAbout(installed.LoadDir(found.Installed))
	} else {
		packages, err := w.Fetcher.FetchAll(ctx, []*extension.Release{found.Featured}, w.Reporter.Watch)
		if err == nil {
			about, err = format.ReadAbout(ctx, packages[0].Path, packages[0].FileName, w.Fetcher.Archive)
		}
		if err != nil {
			return "", err
		}
	}
	if about.ReadmeName == "" {
		return "", failure.NotFound.Errorf("%s has no README that ext can read", found.Featured).WithHint("`ext info %s` shows its description", found.Featured.ID)
	}
	return string(textfile.ToUTF8(about.Readme)), nil
}
