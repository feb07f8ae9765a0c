package addin

import (
	"bytes"
	"context"
	"io/fs"
	"os"
	"slices"

	"ext/internal/archive"
	"ext/internal/base/assembly"
	"ext/internal/base/scratch"
)

// maxInMemory is the size up to which a packed assembly is read in memory. A larger one goes to a temporary file.
const maxInMemory = 32 << 20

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
	// temporary are the files that close removes.
	temporary []*os.File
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

// OpenAssembly copies an assembly out of the archive and opens it. The copy is needed because a compressed entry can only be
// read from its start.
func (f *packedFiles) OpenAssembly(name string) (*assembly.Assembly, error) {
	e := f.byName[name]
	if e == nil {
		return nil, fs.ErrNotExist
	}
	if e.Size() <= maxInMemory {
		content := bytes.NewBuffer(make([]byte, 0, e.Size()+bytes.MinRead))
		if err := f.archive.CopyEntry(f.ctx, e, content); err != nil {
			return nil, f.record(err)
		}
		return assembly.Read(bytes.NewReader(content.Bytes()), int64(content.Len()))
	}
	file, err := f.scratch.CreateTemp("ext-assembly-")
	if err != nil {
		return nil, f.record(err)
	}
	f.temporary = append(f.temporary, file)
	if err := f.archive.CopyEntry(f.ctx, e, file); err != nil {
		return nil, f.record(err)
	}
	return assembly.Read(file, e.Size())
}

// record keeps the first failure to read the archive, and returns err.
func (f *packedFiles) record(err error) error {
	if f.err == nil {
		f.err = err
	}
	return err
}

func (f *packedFiles) close() {
	for _, file := range f.temporary {
		file.Close()
		_ = os.Remove(file.Name()) // the system clears its temporary folder too
	}
}
