package install

import (
	"bytes"
	"path/filepath"
	"sync"

	"ext/internal/base/disk"
	"ext/internal/base/textfile"
	"ext/internal/extension"
	"ext/internal/install/txn"
)

// exclusions writes each loader's exclusions file, at most once in a session. It is safe for concurrent use.
//
// The file cannot be a step of the transaction, because it must be in place before anything is unpacked.
type exclusions struct {
	env Environment
	tx  *txn.Tx

	mutex sync.Mutex
	// done holds the outcome for each loader whose file was needed, by its index.
	done map[int]error
	// written holds the content of each file that this session made, by its path.
	written map[string][]byte
}

// ensureFor writes the file of each loader that may load a package with files of these names.
// It must have returned before that package enters the staging folder.
func (x *exclusions) ensureFor(release *extension.Release, names []string) error {
	return x.ensureWhere(func(loader Loader) bool { return loader.Loads(release, names) })
}

// ensureForFolder writes the file of each loader that may load the extension in dir.
// It must have returned before that extension enters the staging folder or the backups.
func (x *exclusions) ensureForFolder(release *extension.Release, dir string) error {
	return x.ensureWhere(func(loader Loader) bool { return loader.LoadsFolder(release, dir) })
}

// ensureWhere writes the file of each loader for which loads is true.
func (x *exclusions) ensureWhere(loads func(Loader) bool) error {
	for i, loader := range x.env.Loaders {
		if !loads(loader) {
			continue
		}
		if err := x.ensure(i); err != nil {
			return err
		}
	}
	return nil
}

// ensure writes the file of the loader with this index, or returns the outcome of an earlier call.
func (x *exclusions) ensure(index int) error {
	x.mutex.Lock()
	defer x.mutex.Unlock()
	err, done := x.done[index]
	if !done {
		err = x.write(x.env.Loaders[index])
		x.done[index] = err
	}
	return err
}

// write puts a loader's file in place durably, unless there is one already.
func (x *exclusions) write(loader Loader) error {
	name, content := loader.Exclusions()
	path := filepath.Join(x.env.Layout.Dir, name)
	present, err := disk.Exists(path)
	if present || err != nil {
		// The file may be a person's own. What it lacks is added in the transaction.
		return err
	}
	draft, err := x.tx.StageFile(content)
	if err != nil {
		return err
	}
	if err := x.env.Disk.Sync(draft); err != nil {
		return err
	}
	x.written[path] = content
	return x.env.Disk.Rename(draft, path)
}

// unedited returns the files that this session made and that nobody has changed since. They go again if the session changes nothing.
func (x *exclusions) unedited() []string {
	var paths []string
	for path, content := range x.written {
		if now, err := textfile.ReadFile(path); err == nil && bytes.Equal(now, content) {
			paths = append(paths, path)
		}
	}
	return paths
}
