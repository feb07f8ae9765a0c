package archive

import (
	"context"
	"io"
	"slices"
	"sync"
	"sync/atomic"

	"ext/internal/base/disk"
)

// A tar has no directory, so listing it means decompressing all of it. This file writes its files during that same pass.
//
// That only saves work, and decides nothing. Each entry is held to the limits and to the rules for a single name before it is
// written, no link is made, and nothing is overwritten. Once the whole archive has passed Check, MoveStaged keeps the files that
// Unpack would write just so, and deletes the others. Whatever is then missing, Unpack reads from the tar.

// piecesAhead is how far decompressing may run ahead of writing a large file, so that it need not wait for a worker to wake up.
const piecesAhead = 8

// Staging says where the files of a tar are written while it is listed. It is only for a package that has been verified.
type Staging struct {
	Disk disk.Disk
	// NewPath returns an unused path for a folder, on the file system that the archive will be unpacked to.
	NewPath func() (string, error)
	// Before is called with the names of files before they are written, from any goroutine.
	Before  func(names []string) error
	Workers *Workers
	// Progress gets the fraction of the tar that has been read.
	Progress func(fraction float64)
}

// stager fills a staged folder. The listing hands it each file, and workers hash and write them meanwhile.
type stager struct {
	*Staging
	archive *Archive
	folder  *stagedFolder
	tree    *disk.Tree
	writers sync.WaitGroup
	// failed ends the staging. The cause is not kept, since Check or Unpack meets it again and reports it.
	failed atomic.Bool

	// batch are small files that wait to be written. Their content fills the first bytes of the worker's buffer.
	batch  []*Entry
	worker *worker
	filled int
	// spare holds the unused buffers for the pieces of large files. Each is nil until it is needed.
	spare chan []byte
}

// newStager returns nil if there is no folder to write to.
func (a *Archive) newStager(staging *Staging) *stager {
	path, err := staging.NewPath()
	if err != nil {
		return nil
	}
	a.staged = &stagedFolder{disk: staging.Disk, path: path, kinds: map[string]Kind{}}
	tree, err := staging.Disk.NewTree(path)
	if err != nil {
		a.dropStaged()
		return nil
	}
	s := &stager{Staging: staging, archive: a, folder: a.staged, tree: tree, spare: make(chan []byte, piecesAhead)}
	for range piecesAhead {
		s.spare <- nil
	}
	return s
}

// add has a file written under its clean name, which is "" if it is unsafe. It fails only if the content cannot be read.
func (s *stager) add(ctx context.Context, e *Entry, name string, content io.Reader) error {
	if _, isRepeat := s.folder.kinds[name]; isRepeat || s.failed.Load() {
		return nil
	}
	if !s.makeRoomFor(name) {
		s.failed.Store(true)
		return nil
	}
	if e.size > int64(s.Workers.bufferSize-s.filled) || s.endsBatch(name) {
		s.writeBatch(ctx)
	}
	if s.worker == nil {
		var err error
		if s.worker, err = s.Workers.acquire(ctx); err != nil {
			return err
		}
	}
	s.folder.kinds[name], e.staged = KindFile, &stagedFile{name: name, executable: e.executable}
	if e.size > int64(s.Workers.bufferSize) {
		return s.writeLarge(ctx, e, content)
	}
	n, err := io.ReadFull(content, s.worker.buffer[s.filled:][:e.size])
	s.batch, s.filled = append(s.batch, e), s.filled+n
	return err
}

// makeRoomFor makes the folders above a name, and reports whether a file or folder of that name may then be made.
func (s *stager) makeRoomFor(name string) bool {
	if name == "" || elementFault(baseOf(name), s.archive.NameRules()) != "" {
		return false
	}
	parent := ParentOf(name)
	if kind, known := s.folder.kinds[parent]; known || parent == "" {
		return parent == "" || kind == KindFolder
	}
	// A few deep paths can imply far more folders than the archive has entries.
	if !s.makeRoomFor(parent) || len(s.folder.kinds) > s.archive.options.Limits.Entries || s.tree.Mkdir(parent) != nil {
		return false
	}
	s.folder.kinds[parent] = KindFolder
	return true
}

// endsBatch reports whether the file of this name should go to another worker.
func (s *stager) endsBatch(name string) bool {
	return len(s.batch) > 0 && isBatchComplete(int64(s.filled+len(s.batch)*fileWeight), s.batch[len(s.batch)-1].staged.name, name)
}

// writeBatch hands the waiting files to their worker.
func (s *stager) writeBatch(ctx context.Context) {
	if s.worker == nil {
		return
	}
	batch, w := s.batch, s.worker
	s.batch, s.worker, s.filled = nil, nil, 0
	s.writers.Go(func() {
		defer s.Workers.release(w)
		s.announce(batch...)
		rest := w.buffer
		for _, e := range batch {
			s.write(ctx, e, func(out io.Writer) error {
				_, err := out.Write(rest[:e.size])
				return err
			})
			rest = rest[e.size:]
		}
	})
}

// writeLarge passes a file to the worker in pieces, so that one piece is decompressed while those before it are written.
func (s *stager) writeLarge(ctx context.Context, e *Entry, content io.Reader) error {
	w := s.worker
	s.worker = nil
	pieces := make(chan []byte, piecesAhead)
	defer close(pieces)
	s.writers.Go(func() {
		defer s.Workers.release(w)
		s.announce(e)
		s.write(ctx, e, func(out io.Writer) error {
			for piece := range pieces {
				_, err := out.Write(piece)
				s.spare <- piece
				if err != nil {
					return err
				}
			}
			return nil
		})
		// Pieces are left only after a failure.
		for piece := range pieces {
			s.spare <- piece
		}
	})
	for left := e.size; left > 0 && !s.failed.Load(); {
		size := int(min(left, int64(s.Workers.bufferSize)))
		piece := slices.Grow((<-s.spare)[:0], size)[:size]
		if _, err := io.ReadFull(content, piece); err != nil {
			return err
		}
		pieces <- piece
		left -= int64(size)
	}
	return nil
}

// announce tells Staging.Before of files that are about to be written.
func (s *stager) announce(entries ...*Entry) {
	names := make([]string, len(entries))
	for i, e := range entries {
		names[i] = e.staged.name
	}
	if s.Before(names) != nil {
		s.failed.Store(true)
	}
}

// write makes one file, unless the staging has ended.
func (s *stager) write(ctx context.Context, e *Entry, produce func(io.Writer) error) {
	err := ctx.Err()
	if err == nil && !s.failed.Load() {
		e.staged.sha256, e.staged.status, err = writeHashed(s.tree, e.staged.name, e.staged.executable, produce)
	}
	if err != nil {
		s.failed.Store(true)
	}
}

// finish waits for the workers. If anything went wrong, in the listing or in writing, the folder is deleted.
func (s *stager) finish(ctx context.Context, listingErr error) {
	if listingErr != nil {
		s.failed.Store(true)
	}
	s.writeBatch(ctx)
	s.writers.Wait()
	if s.tree.Close() != nil || s.failed.Load() {
		s.archive.dropStaged()
	}
}

// reportingReader tells progress how far into a file its reads have come.
type reportingReader struct {
	file     io.ReaderAt
	size     int64
	progress func(fraction float64)
}

func (r reportingReader) ReadAt(buffer []byte, offset int64) (int, error) {
	r.progress(float64(offset) / float64(r.size))
	return r.file.ReadAt(buffer, offset)
}
