package main

import (
	"context"
	"time"

	"ext/internal/catalog"
	"ext/internal/install"
	"ext/internal/install/txn"
)

// A command that only reads takes no lock, and reads again if another ext changes the folder meanwhile.
// So it gathers all that it needs in a function that prints nothing, and prints afterwards: see install.Environment.Read.

// defaultLockTimeout is how long a command waits for another ext, unless --lock-timeout says otherwise.
const defaultLockTimeout = 5 * time.Minute

// catalog reads what is installed.
func (a *app) catalog(ctx context.Context) (*catalog.Catalog, error) {
	return a.examineCatalog(ctx, nil)
}

// examineCatalog reads what is installed, for a command that also looks at the extensions' files.
func (a *app) examineCatalog(ctx context.Context, examine func(*catalog.Catalog) (foundFault bool, err error)) (*catalog.Catalog, error) {
	layout := a.settings.Layout
	return install.Environment{Layout: layout, Reporter: a.ui}.ReadCatalog(ctx, a.waitForChange(layout.Dir), examine)
}

// readStore calls read for a command that looks at the stores below root.
func (a *app) readStore(ctx context.Context, root string, read func() (foundFault bool, err error)) error {
	return install.Environment{Layout: catalog.Layout{Dir: root, CatalogDir: root}, Reporter: a.ui}.Read(ctx, a.waitForChange(root), read)
}

func (a *app) waitForChange(folder string) txn.Wait {
	return txn.Wait{Timeout: a.lockTimeout, Notify: func() { a.ui.Note("Waiting for another ext, which is changing %s", folder) }}
}

// useRememberedHost gives a command that only reads the host version that the folder remembers, unless the settings have one.
// A command that changes the folder gets that version from its workspace instead, under the folder's lock.
func (a *app) useRememberedHost() {
	target := &a.settings.Target
	if !target.Host.IsZero() {
		return
	}
	state, _ := a.settings.Layout.ReadState() // A command that needs the rest of the state reports a damaged file.
	if target.Host = state.Host(); !target.Host.IsZero() {
		a.ui.Note(install.RememberedHostNote, target.Host)
	}
}
