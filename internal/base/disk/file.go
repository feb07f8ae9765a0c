package disk

import (
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"path/filepath"
)

// writebackEvery is how much of a file may pile up before the kernel is asked to start writing it out.
const writebackEvery = 2 << 20

// File is a new file that is being written.
type File struct {
	disk   Disk
	path   string
	handle handle
	// pending counts the bytes written since the last writeback was started.
	pending int
}

// create makes a file that must not exist yet.
func (d Disk) create(path string, perm fs.FileMode) (*File, error) {
	if err := d.guard(OpCreate, path); err != nil {
		return nil, err
	}
	create := createFile
	if d.home != "" {
		create = d.createForOwner
	}
	h, err := create(path, perm)
	if err != nil {
		return nil, err
	}
	return &File{disk: d, path: path, handle: h}, nil
}

func (f *File) Write(data []byte) (int, error) {
	if err := f.disk.guard(OpWrite, f.path); err != nil {
		return 0, err
	}
	n, err := writeFile(f.handle, f.path, data)
	// The disk works while the processor inflates, which leaves the final flush little to wait for.
	f.pending += n
	if f.pending >= writebackEvery && !f.disk.NoSync {
		f.pending = 0
		startWriteback(f.handle)
	}
	return n, err
}

// Close closes the file and counts it towards the next background flush. It must be called exactly once.
func (f *File) Close() error {
	f.disk.early.wrote(f.path, int64(f.pending))
	return closeFile(f.handle, f.path)
}

// Write makes a new file of what write produces. It is neither atomic nor flushed: see Flush and Replace.
func (d Disk) Write(path string, write func(io.Writer) error) error {
	file, err := d.create(path, 0o666)
	if err != nil {
		return err
	}
	return errors.Join(write(file), file.Close())
}

// WriteFile makes a new file that holds data. It is neither atomic nor flushed, so it is meant for a staging folder.
func (d Disk) WriteFile(path string, data []byte) error { return d.Write(path, writing(data)) }

// Replace gives path the content that write produces, atomically and durably, through a temporary file beside it.
func (d Disk) Replace(path string, write func(io.Writer) error) error {
	return d.replaceWith(path, func(temporary string) error { return d.Write(temporary, write) })
}

// replaceWith has create make a temporary file beside path, and then flushes that and renames it to path.
func (d Disk) replaceWith(path string, create func(temporary string) error) error {
	temporary := filepath.Join(filepath.Dir(path), ".ext-"+rand.Text()[:10]+".tmp")
	err := create(temporary)
	if err == nil {
		err = d.Sync(temporary)
	}
	if err == nil {
		err = d.Rename(temporary, path)
	}
	if err != nil {
		_ = d.Remove(temporary) // the first error is the one to report
		return err
	}
	return d.Sync(filepath.Dir(path))
}

// ReplaceFile gives path the content data, atomically and durably. The file need not exist.
func (d Disk) ReplaceFile(path string, data []byte) error { return d.Replace(path, writing(data)) }

// writing returns a function that writes data, in the form that Write and Replace take.
func writing(data []byte) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	}
}
