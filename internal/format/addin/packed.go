package addin

import (
	"context"
	"io/fs"
	"slices"

	"ext/internal/archive"
	"ext/internal/base/assembly"
	"ext/internal/base/scratch"
)

// Files are the files of a package that is not unpacked. Names are relative to its top, with forward slashes.
type Files interface {
	Names() []string
	ReadText(name string) ([]byte, error)
	OpenAssembly(name string) (*assembly.Assembly, error)
}

// packedFiles implements Files for an archive whose entries are listed.
type packedFiles struct {
	ctx     context.Context
	archive *archive.Archive
	scratch *scratch.Space
	byName  map[string]*archive.Entry
	// err is the first failure to read the archive itself, as against one to understand a file.
	err error
}

func newPackedFiles(ctx context.Context, opened *archive.Archive, space *scratch.Space) *packedFiles {
	files := &packedFiles{ctx: ctx, archive: opened, scratch: space, byName: map[string]*archive.Entry{}}
	for _, e := range opened.Listed {
		if e.Kind == archive.KindFile && !e.Unreadable {
			files.byName[e.Name] = e
		}
	}
	return files
}

// Names returns the names of the readable files, sorted.
func (f *packedFiles) Names() []string {
	names := make([]string, 0, len(f.byName))
	for name := range f.byName {
		names = append(names, name)
	}
	slices.Sort(names)
	return names
}

// ReadText returns the content of a manifest or another small file.
func (f *packedFiles) ReadText(name string) ([]byte, error) {
	e := f.byName[name]
	if e == nil {
		return nil, fs.ErrNotExist
	}
	data, err := f.archive.ReadEntry(f.ctx, e)
	return data, f.record(err)
}

// OpenAssembly copies an assembly out of the archive and opens it.
func (f *packedFiles) OpenAssembly(name string) (*assembly.Assembly, error) {
	e := f.byName[name]
	if e == nil {
		return nil, fs.ErrNotExist
	}
	content, err := f.archive.OpenEntry(f.ctx, e, f.scratch)
	if err != nil {
		return nil, f.record(err)
	}
	return assembly.Read(content, e.Size())
}

// record keeps the first failure to read the archive, and returns err.
func (f *packedFiles) record(err error) error {
	if f.err == nil {
		f.err = err
	}
	return err
}
