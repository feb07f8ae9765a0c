package loadplan

import (
	"errors"
	"strings"

	"ext/internal/base/assembly"
	"ext/internal/base/jsondoc"
)

// managedFile is one copy of a managed library.
type managedFile struct {
	assembly.Identity
	path string
	// fileVersion is the assembly version if the file has none.
	fileVersion assembly.Version
	references  []assembly.Identity
}

// key returns an assembly's name in lower case, since the runtime compares names without case.
func key(name string) string { return strings.ToLower(name) }

// readManaged reads what the choice among copies needs, and closes the file again.
func readManaged(path string) (*managedFile, error) {
	a, err := assembly.Open(path)
	if err != nil {
		return nil, err
	}
	defer a.Close()
	file := &managedFile{Identity: a.Identity, path: path, fileVersion: a.Version}
	if file.references, err = a.References(); err != nil {
		return nil, err
	}
	// The runtime never reads the Win32 resources, so damage there does not keep a library from loading.
	if version, err := a.FileVersion(); err == nil && version != (assembly.Version{}) {
		file.fileVersion = version
	}
	return file, nil
}

// open reads a managed library. It returns nil for a native file, and nil with a warning for one that cannot be read.
func (p *planner) open(path string) (file *managedFile, native bool) {
	file, err := readManaged(path)
	native = errors.Is(err, assembly.ErrNotAssembly)
	if err != nil && !native {
		p.warn("%s: %v", path, err)
	}
	return file, native
}

func (f *managedFile) library(from Origin, reason string) Library {
	return Library{f.Name, Managed, jsondoc.OrNull(f.Version.String()), f.path, from, reason}
}
