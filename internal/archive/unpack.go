package archive

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"os"
	"slices"
	"sync/atomic"

	"ext/internal/base/disk"
	"ext/internal/extension"
)

// progressSteps is how many times progress is reported at most.
const progressSteps = 200

// Unpack writes all entries but Options.Reserved into the tree, and returns the files and links, sorted. progress may be nil;
// it gets a fraction from 0 to 1, from any goroutine. The caller closes the tree, and removes it after a failure. An archive
// must not be unpacked twice at the same time.
func (a *Archive) Unpack(ctx context.Context, tree *disk.Tree, workers *Workers, progress func(float64)) ([]extension.File, error) {
	return a.UnpackReusing(ctx, tree, workers, progress, nil)
}

// UnpackReusing makes the archive's folders in the tree, and then writes its files and links. Files that reuse has from an
// earlier unpacking are not read from the archive again. reuse and progress may be nil.
func (a *Archive) UnpackReusing(ctx context.Context, tree *disk.Tree, workers *Workers, progress func(float64), reuse Reuse) ([]extension.File, error) {
	if err := a.makeAll(ctx, KindFolder, func(e *Entry) error { return tree.Mkdir(e.Name) }); err != nil {
		return nil, err
	}
	return a.UnpackFiles(ctx, tree, workers, progress, reuse)
}

// UnpackFiles writes the archive's files and links into a tree that has its folders already, and returns them, sorted. Several
// archives that share folders can so be unpacked at the same time. reuse and progress may be nil.
func (a *Archive) UnpackFiles(ctx context.Context, tree *disk.Tree, workers *Workers, progress func(float64), reuse Reuse) ([]extension.File, error) {
	if progress == nil {
		progress = func(float64) {}
	}
	u := &unpacking{Archive: a, tree: tree, progress: progress}
	var err error
	if reuse == nil {
		err = u.run(ctx, workers)
	} else {
		err = u.runWithReuse(ctx, workers, reuse)
	}
	if err != nil {
		return nil, a.Named(err)
	}
	// Links come last, so that nothing is written through one.
	if err := a.makeAll(ctx, KindLink, func(e *Entry) error { return tree.Symlink(e.link, e.Name) }); err != nil {
		return nil, err
	}
	files := make([]extension.File, 0, len(a.entries))
	for _, e := range a.entries {
		if e.Kind == KindLink {
			files = append(files, extension.File{Path: e.Name, Link: e.link})
		} else if u.writes(e) {
			files = append(files, extension.File{
				Path: e.Name, Size: e.size, SHA256: hex.EncodeToString(e.sha256[:]), Modified: e.modified, Changed: e.changed,
			})
		}
	}
	progress(1)
	return files, nil
}

// Verify reads and checks the content of every file, and writes nothing. If Options.Fault is set, it also reads the files that
// were dropped from Listed, since another target may install those.
func (a *Archive) Verify(ctx context.Context) error {
	u := &unpacking{Archive: a, progress: func(float64) {}, dropped: a.droppedFiles()}
	if len(a.entries)+len(u.dropped) == 0 {
		return nil
	}
	if err := a.Tolerate(u.run(ctx, NewWorkers())); err != nil {
		return err
	}
	first := map[string]*Entry{}
	for _, e := range u.dropped {
		if other := first[e.Stored]; other == nil {
			first[e.Stored] = e
		} else if other.sha256 != e.sha256 {
			a.Refuse(differentContent(e))
		}
	}
	return nil
}

// droppedFiles returns the stored files that are not among the checked entries.
func (a *Archive) droppedFiles() []*Entry {
	// Without a tree, reading ended at a fault of the whole package.
	if a.byName == nil {
		return nil
	}
	isRepeat := map[*Entry]bool{}
	for _, r := range a.repeats {
		isRepeat[r.again] = true
	}
	return slices.DeleteFunc(slices.Clone(a.stored), func(e *Entry) bool { return e.Kind != KindFile || a.byName[e.Name] == e || isRepeat[e] })
}

// makeAll calls create for each entry of a kind. The entries are sorted, so a folder comes before what it holds.
func (a *Archive) makeAll(ctx context.Context, kind Kind, create func(*Entry) error) error {
	for _, e := range a.entries {
		if e.Kind != kind || e.inPlace {
			continue
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := create(e); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// unpacking reads, checks and hashes every file of a package. With a tree, it also writes them.
type unpacking struct {
	*Archive
	tree     *disk.Tree
	progress func(float64)
	// dropped are further files to check.
	dropped []*Entry
	// checkedBefore is set if an earlier unpacking has read the whole package, so that what is not written need not be read.
	checkedBefore bool
	// total and done count bytes, with fileWeight added for each file.
	total int64
	done  atomic.Int64
}

// writes reports whether an entry goes to disk. The reserved file and the repeats of a name are only verified.
func (u *unpacking) writes(e *Entry) bool {
	return u.tree != nil && e.Kind == KindFile && !u.isReserved(e) && u.byName[e.Name] == e
}

// run reads each content once, and then compares the entries that share a name.
func (u *unpacking) run(ctx context.Context, workers *Workers) error {
	reads, hardLinks := u.schedule()
	if len(reads) == 0 && u.checkedBefore {
		return nil
	}
	err := u.source.read(ctx, reads, workers, func(e *Entry, content io.Reader, buffer []byte) error {
		return u.Tolerate(u.store(ctx, e, content, buffer))
	})
	if err != nil {
		return err
	}
	if err := u.copyHardLinks(ctx, hardLinks, workers); err != nil {
		return err
	}
	if u.checkedBefore {
		return nil
	}
	for _, r := range u.repeats {
		if r.first.sha256 != r.again.sha256 {
			if err := u.Tolerate(differentContent(r.again)); err != nil {
				return err
			}
		}
	}
	return nil
}

// schedule returns the files to read, in the order of their data. Hard links share their content, so only one of them is read,
// preferably one that is written, and none if one is in place already. The others are returned as hardLinks.
func (u *unpacking) schedule() (reads []*Entry, hardLinks []repeat) {
	var inPlace, written, checked []*Entry
	for _, e := range u.entries {
		switch {
		case e.Kind != KindFile:
		case e.inPlace:
			inPlace = append(inPlace, e)
		case u.writes(e):
			written = append(written, e)
		default:
			checked = append(checked, e)
		}
	}
	for _, r := range u.repeats {
		checked = append(checked, r.again)
	}
	checked = append(checked, u.dropped...)
	// A file that a Reuse has put in place is shared with other installs, and so is no source for a copy.
	if u.checkedBefore {
		inPlace, checked = nil, nil
	}
	files := slices.DeleteFunc(slices.Concat(inPlace, written, checked), func(e *Entry) bool { return e.Unreadable })
	slices.SortStableFunc(files, byPosition)
	var first *Entry
	for _, e := range files {
		isHardLink := first != nil && first.at == e.at
		if !isHardLink {
			first = e
		}
		switch {
		case e.inPlace:
			continue
		case isHardLink:
			hardLinks = append(hardLinks, repeat{first, e})
		default:
			reads = append(reads, e)
		}
		u.total += e.size + fileWeight
	}
	return reads, hardLinks
}

// copyHardLinks writes each hard link of a tar as a copy of its target, so that changing one installed file never changes
// another.
func (u *unpacking) copyHardLinks(ctx context.Context, links []repeat, workers *Workers) error {
	if len(links) == 0 {
		return nil
	}
	w, err := workers.acquire(ctx)
	if err != nil {
		return err
	}
	defer workers.release(w)
	for _, link := range links {
		link.again.sha256 = link.first.sha256
		if !u.writes(link.again) {
			continue
		}
		original, err := os.Open(u.tree.Path(link.first.Name))
		if err != nil {
			return err
		}
		err = u.store(ctx, link.again, original, w.buffer)
		original.Close()
		if err != nil {
			return err
		}
	}
	return nil
}

// store writes or only verifies one file, and records its hash and times in the entry.
func (u *unpacking) store(ctx context.Context, e *Entry, content io.Reader, buffer []byte) (err error) {
	defer u.advance(fileWeight)
	if !u.writes(e) {
		hash := sha256.New()
		err = u.copy(ctx, e, hash, content, buffer)
		hash.Sum(e.sha256[:0])
		return err
	}
	var status disk.Status
	e.sha256, status, err = writeHashed(u.tree, e.Name, e.executable, func(out io.Writer) error { return u.copy(ctx, e, out, content, buffer) })
	e.modified, e.changed = status.Modified, status.Changed
	return err
}

// writeHashed makes a file of what produce writes, and hashes that on its way, so that no file is read twice.
func writeHashed(tree *disk.Tree, name string, executable bool, produce func(io.Writer) error) (sum [sha256.Size]byte, status disk.Status, err error) {
	file, err := tree.Create(name, executable)
	if err != nil {
		return sum, status, err
	}
	hash := sha256.New()
	err = produce(io.MultiWriter(hash, file))
	status = file.Status()
	return [sha256.Size]byte(hash.Sum(nil)), status, errors.Join(err, file.Close())
}

// copy writes the content to out in full buffers. It stops between buffers when ctx ends.
func (u *unpacking) copy(ctx context.Context, e *Entry, out io.Writer, content io.Reader, buffer []byte) error {
	for ctx.Err() == nil {
		n, readErr := fill(content, buffer)
		if readErr != nil && !errors.Is(readErr, io.EOF) {
			return e.damaged(readErr)
		}
		if n > 0 {
			if _, err := out.Write(buffer[:n]); err != nil {
				return err
			}
			u.advance(int64(n))
		}
		if readErr != nil {
			return nil
		}
	}
	return ctx.Err()
}

// advance counts work, and reports progress only when a step is crossed.
func (u *unpacking) advance(work int64) {
	step := u.total/progressSteps + 1
	if done := u.done.Add(work); done/step != (done-work)/step {
		u.progress(min(float64(done)/float64(u.total), 1))
	}
}

// fill reads until the buffer is full. Unlike io.ReadFull, it keeps the end of the content apart from a truncation.
func fill(content io.Reader, buffer []byte) (filled int, err error) {
	for filled < len(buffer) && err == nil {
		var n int
		n, err = content.Read(buffer[filled:])
		filled += n
	}
	return filled, err
}
