// Package archive unpacks zip and tar files safely, and packs folders reproducibly. What the files mean
// is the business of package format.
//
// An Archive goes through three steps:
//
//  1. ListFile, or UseFolder and the Add methods, fill Listed. The caller may then rename or drop entries.
//  2. Check holds the final names and the links to the rules of the target systems.
//  3. Unpack, Verify or WriteZip read the content.
//
// Unpack writes nothing before every name, link and declared size has been checked, no entry can lead out of
// the folder, and no entry may hold more than it declared. Only with Options.Staging are a tar's files written
// earlier, to a folder of their own: see stage.go. The same content always packs to the same bytes.
package archive

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"
	"sync"

	"golang.org/x/text/encoding"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/quantity"
	"ext/internal/base/textfile"
)

// Archive is an open zip or tar file, or a folder that is about to become a zip.
type Archive struct {
	// FileName is what messages call the archive.
	FileName string
	// Listed holds the entries until Check, in the order of their data.
	Listed []*Entry

	options  Options
	encoding encoding.Encoding
	unmarked unmarkedNames
	// guessedEncoding keeps the warning about unreadable names from being given twice.
	guessedEncoding bool

	// file is nil for a folder.
	file   *os.File
	size   int64
	source source
	suffix string
	// root is the folder, and added counts its files against the limits.
	root  string
	added tally

	// temporary are the copies that OpenEntry has made on disk.
	temporary []*os.File
	// staged holds the files that were written while a tar was listed, or is nil.
	staged *stagedFolder

	// stored holds every entry of the file, whatever the caller drops from Listed. It is kept only if all faults are wanted.
	stored []*Entry

	// Check fills entries, which are sorted by name, byName and repeats.
	entries []*Entry
	byName  map[string]*Entry
	repeats []repeat

	// mutex guards fault and the calls of Options.Fault, since workers find faults at the same time.
	mutex sync.Mutex
	fault error
}

// New returns an archive with no entries. It fails only for an unknown Options.ZipEncoding.
func New(fileName string, options Options) (*Archive, error) {
	names, err := findEncoding(options.ZipEncoding)
	return &Archive{FileName: fileName, options: options.withDefaults(), encoding: names}, err
}

// StatInput examines a path that the user named. If it does not exist, the error has the kind NotFound and a hint.
func StatInput(path string) (fs.FileInfo, error) {
	info, err := os.Stat(path)
	if disk.IsAbsent(err) {
		return nil, failure.NotFound.Errorf("%s: %w", path, fs.ErrNotExist).WithHint("check the path")
	}
	return info, err
}

// ListFile opens the file at path, whose kind is told by its content, and fills Listed.
func (a *Archive) ListFile(ctx context.Context, path string) error {
	// The kind of file is checked first, because opening a pipe would wait for ever.
	info, err := StatInput(path)
	switch {
	case err != nil:
		return err
	case info.IsDir():
		return failure.Integrity.Errorf("it is a folder, not a package").WithHint("make a package of it with `ext pack`, or link it for development with `ext install --link`")
	case !info.Mode().IsRegular():
		return failure.Integrity.Errorf("it is a pipe or a device, not a package").WithHint("save the package to a file first")
	}
	if a.file, err = os.Open(path); err != nil {
		return err
	}
	if a.size, err = a.file.Seek(0, io.SeekEnd); err != nil {
		return err
	}
	if err := a.options.Limits.checkPackage(a.size); err != nil {
		return err
	}
	entries, err := a.list(ctx)
	if err != nil {
		return err
	}
	if a.options.Fault != nil {
		a.stored = slices.Clone(entries)
	}
	a.Listed = slices.DeleteFunc(entries, func(e *Entry) bool { return !a.SetName(e, e.Stored) })
	return a.dropAppleDoubles(ctx)
}

// ReadEntry returns the content of a small file. After a failure the entry is Unreadable, so that its fault is reported once.
func (a *Archive) ReadEntry(ctx context.Context, e *Entry) (data []byte, err error) {
	const limit = textfile.MaxSize
	defer func() { e.Unreadable = e.Unreadable || err != nil }()
	if e.size > limit {
		return nil, refusal(e.Stored, "is larger than the limit of "+quantity.Limit(limit))
	}
	if e.content != nil {
		return e.content, nil
	}
	err = a.source.read(ctx, []*Entry{e}, oneSmallWorker(), func(_ *Entry, content io.Reader, _ []byte) (err error) {
		data, err = textfile.ReadAll(content, limit)
		if errors.Is(err, textfile.ErrTooLarge) {
			return refusal(e.Stored, "is "+err.Error())
		} else if err != nil {
			return e.damaged(err)
		}
		return nil
	})
	return data, err
}

// CopyEntry writes the content of a file to w, byte for byte and whatever its size.
// After a failure the entry is Unreadable, so that its fault is reported once.
func (a *Archive) CopyEntry(ctx context.Context, e *Entry, w io.Writer) error {
	err := a.source.read(ctx, []*Entry{e}, oneSmallWorker(), func(_ *Entry, content io.Reader, buffer []byte) error {
		if _, err := io.CopyBuffer(w, content, buffer); err != nil {
			return e.damaged(err)
		}
		return nil
	})
	e.Unreadable = e.Unreadable || err != nil
	return err
}

// Check makes a tree of the listed entries, and refuses the names and links that are unsafe or ambiguous.
func (a *Archive) Check(ctx context.Context) error {
	if err := a.arrange(a.Listed); err != nil {
		return err
	}
	for fault := range a.NameFaults(a.NameRules()) {
		a.Refuse(fault)
	}
	return a.checkLinks(ctx)
}

// Omit drops a file after Check, so that it is not unpacked.
func (a *Archive) Omit(name string) {
	a.entries = slices.DeleteFunc(a.entries, func(e *Entry) bool { return e.Name == name })
	a.repeats = slices.DeleteFunc(a.repeats, func(r repeat) bool { return r.first.Name == name })
	delete(a.byName, name)
}

// Close releases the file, and deletes any staged files. The entries stay usable, but not their content.
func (a *Archive) Close() {
	a.dropStaged()
	if a.file != nil {
		a.file.Close()
	}
	for _, file := range a.temporary {
		file.Close()
		_ = disk.Disk{}.Remove(file.Name()) // the system clears its temporary folder too
	}
}

// Container returns the suffix that fits the content: .zip, .tar, .tar.gz, .tar.zst or .tar.xz. A folder counts as a zip.
func (a *Archive) Container() string { return a.suffix }

// Size returns the size of the file, or 0 for a folder.
func (a *Archive) Size() int64 { return a.size }

// IsFolder reports whether the entries come from a folder.
func (a *Archive) IsFolder() bool { return a.file == nil }

// Entries returns the checked entries, sorted by name, with every folder that they imply.
func (a *Archive) Entries() []*Entry { return a.entries }

// Lookup returns the checked entry of that name, or nil.
func (a *Archive) Lookup(name string) *Entry { return a.byName[name] }

// FileNames returns the paths that the package's files are installed at.
func (a *Archive) FileNames() []string {
	names := make([]string, 0, len(a.entries))
	for _, e := range a.entries {
		if e.Kind == KindFile {
			names = append(names, e.Name)
		}
	}
	return names
}
