package install

import (
	"context"

	"ext/internal/base/failure"
	"ext/internal/base/scratch"
	"ext/internal/catalog"
	"ext/internal/install/txn"
)

// Read is how a command looks at the folder without locking it. It clears up after a killed command, and calls read
// again if another ext changed the folder meanwhile: see txn.Folder.Read. So read must not print.
// It reports whether it found a fault, and an error counts as one. Read returns the error of the last call.
func (e Environment) Read(ctx context.Context, wait txn.Wait, read func() (foundFault bool, err error)) error {
	scratch.Sweep(e.Layout.Dir)
	var readErr error
	warning, err := e.folder().Read(ctx, wait, func() (foundFault bool) {
		foundFault, readErr = read()
		return foundFault || readErr != nil
	})
	if err != nil {
		return err
	}
	if warning != nil {
		e.Reporter.Warn("%v", warning)
	}
	return readErr
}

// ReadCatalog reads what is installed without locking the folder, and again if another ext changed it meanwhile.
// It gives each catalog to examine, which may be nil and must not print. It returns the last one, also beside an error
// of examine, or nil if the folder never held still for long enough.
func (e Environment) ReadCatalog(ctx context.Context, wait txn.Wait, examine func(*catalog.Catalog) (foundFault bool, err error)) (*catalog.Catalog, error) {
	var installed *catalog.Catalog
	err := e.Read(ctx, wait, func() (foundFault bool, err error) {
		if installed, err = catalog.Read(e.Layout); err != nil {
			return false, err
		}
		if examine != nil {
			foundFault, err = examine(installed)
		}
		return foundFault || len(installed.Problems) > 0, err
	})
	if err != nil && (failure.KindOf(err) == failure.Busy || ctx.Err() != nil) {
		return nil, err
	}
	return installed, err
}
