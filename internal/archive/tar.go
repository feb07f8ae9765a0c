package archive

import (
	"archive/tar"
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/klauspost/compress/gzip"
	"github.com/mholt/archives"

	"ext/internal/base/failure"
	"ext/internal/base/memo"
	"ext/internal/base/quantity"
	"ext/internal/base/textfile"
)

const (
	// tarOverhead is what an entry may take beyond its content, on average: headers, a long name and padding.
	tarOverhead = 8 << 10
	// tarSlack covers the largest header and the padding at the end.
	tarSlack = 64 << 20
	// GNU tar's volume label and its folder with a listing, which archive/tar has no names for.
	typeVolumeLabel = 'V'
	typeDumpDir     = 'D'
)

// tarSource can only be read from its start. To spare doing that again, files are staged or kept in memory while it is listed.
type tarSource struct {
	file io.ReaderAt
	size int64
	// compression is nil for a plain tar.
	compression archives.Compression
	window      int64
}

// Listings holds the entries of tars, by their path. Its zero value is ready, and it is safe for concurrent use.
type Listings struct{ byPath memo.Map[[]*Entry] }

// open calls use with the bytes of the tar. A plain one can seek, so that listing it skips the content.
func (t tarSource) open(ctx context.Context, check func(count int64) error, use func(io.Reader) error) error {
	if t.compression == nil {
		return use(io.NewSectionReader(t.file, 0, t.size))
	}
	return withWindow(ctx, t.window, func() error {
		stream, err := t.compression.OpenReader(bufio.NewReaderSize(&span{ctx: ctx, file: t.file, stop: t.size}, 64<<10))
		if err != nil {
			return tarFault(err)
		}
		defer stream.Close()
		return use(&checkedStream{ctx: ctx, stream: stream, check: check})
	})
}

// read makes one pass through the tar, and stops after the last of the entries. It needs none if all of them are preloaded.
func (t tarSource) read(ctx context.Context, entries []*Entry, workers *Workers, visit visitor) error {
	if !slices.ContainsFunc(entries, func(e *Entry) bool { return e.content == nil }) {
		return visitPreloaded(entries, visit)
	}
	return t.open(ctx, func(int64) error { return nil }, func(stream io.Reader) error {
		w, err := workers.acquire(ctx)
		if err != nil {
			return err
		}
		defer workers.release(w)
		reader := tar.NewReader(stream)
		for at := int64(0); len(entries) > 0; at++ {
			header, err := nextHeader(ctx, reader)
			if err != nil {
				return tarFault(err)
			}
			if e := entries[0]; e.at == at {
				if header.Size != e.size {
					return e.damaged(errors.New("the file changed while it was read"))
				}
				if err := visit(e, reader, w.buffer); err != nil {
					return err
				}
				entries = entries[1:]
			}
		}
		return nil
	})
}

func visitPreloaded(entries []*Entry, visit visitor) error {
	for _, e := range entries {
		if err := visit(e, bytes.NewReader(e.content), make([]byte, len(e.content)+1)); err != nil {
			return err
		}
	}
	return nil
}

func nextHeader(ctx context.Context, reader *tar.Reader) (*tar.Header, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	header, err := reader.Next()
	if errors.Is(err, tar.ErrInsecurePath) {
		err = nil // names are checked later, with a better message
	}
	return header, err
}

// tarListing is the state of the first pass.
type tarListing struct {
	*Archive
	count   tally
	entries []*Entry
	// named finds the target of a hard link among the first indexed entries. Most tars never need it.
	named   map[string]*Entry
	indexed int
	// preloaded is how many bytes are held for Options.Preload.
	preloaded int64
	// undecided are the names and link targets that are valid UTF-8 but not marked so. Only all names together tell what they are.
	undecided []*string
	// stager is nil unless the files are written meanwhile.
	stager *stager
}

// listTar returns the entries of a tar, from Options.Listings if they are there.
func (a *Archive) listTar(ctx context.Context, source tarSource) ([]*Entry, error) {
	a.source, a.suffix = source, Tar
	if source.compression != nil {
		a.suffix += source.compression.Extension()
	}
	if a.options.Listings == nil {
		return a.scanTar(ctx, source)
	}
	shared, err := a.options.Listings.byPath.Get(ctx, a.file.Name(), func() ([]*Entry, error) {
		entries, err := a.scanTar(ctx, source)
		return entries, cmp.Or(a.fault, err)
	})
	// Each caller renames its own entries.
	entries := make([]*Entry, len(shared))
	for i, e := range shared {
		entries[i] = new(*e)
	}
	return entries, err
}

// scanTar makes the first pass, which reads the whole stream and so verifies its checksum.
func (a *Archive) scanTar(ctx context.Context, source tarSource) ([]*Entry, error) {
	listing := &tarListing{Archive: a, count: tally{limits: a.options.Limits, packed: cmp.Or(a.options.PackedSize, a.size)}, named: map[string]*Entry{}}
	if staging := a.options.Staging; staging != nil {
		listing.stager = a.newStager(staging)
		source.file = reportingReader{source.file, source.size, staging.Progress}
	}
	err := source.open(ctx, listing.checkOverhead, func(stream io.Reader) error { return listing.scan(ctx, stream) })
	if listing.stager != nil {
		listing.stager.finish(ctx, err)
	}
	for _, name := range listing.undecided {
		*name = a.decodeUnmarked(*name)
	}
	return listing.entries, err
}

// checkOverhead bounds the bytes that belong to no entry's content, which the other limits do not see.
func (l *tarListing) checkOverhead(streamed int64) error {
	if streamed-l.count.unpacked > tarSlack+int64(l.count.entries)*tarOverhead {
		return failure.Integrity.Errorf("its headers and padding pass the limit of %s", quantity.Limit(tarSlack)).WithHint(hintPublisher)
	}
	return nil
}

// scan lists each header. The position of an entry in a tar is the number of its header.
func (l *tarListing) scan(ctx context.Context, stream io.Reader) error {
	reader := tar.NewReader(stream)
	for at := int64(0); ; at++ {
		header, err := nextHeader(ctx, reader)
		switch {
		case at == 0 && (errors.Is(err, tar.ErrHeader) || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)):
			return failure.Integrity.Errorf("it is compressed, but holds no tar archive or is truncated").WithHint("%s", l.hintFormats())
		case errors.Is(err, io.EOF):
			return drain(stream)
		case err != nil:
			return tarFault(err)
		}
		if err := l.add(ctx, header, at, reader); err != nil {
			return err
		}
	}
}

// drain reads the rest of the stream, so that the compression's checksum is verified. Padding after a gzip stream is common and
// harmless.
func drain(stream io.Reader) error {
	if _, err := io.Copy(io.Discard, stream); err != nil && !errors.Is(err, gzip.ErrHeader) {
		return tarFault(err)
	}
	return nil
}

// add counts an entry against the limits, lists it, and keeps its content.
func (l *tarListing) add(ctx context.Context, header *tar.Header, at int64, content io.Reader) error {
	if header.Typeflag == tar.TypeXGlobalHeader || header.Typeflag == typeVolumeLabel {
		return nil
	}
	if err := l.count.addEntry(len(header.Name) + len(header.Linkname)); err != nil {
		return err
	}
	e := l.tarEntry(header, at)
	if e == nil {
		return nil
	}
	if err := l.count.addContent(e.Stored, e.size); err != nil {
		return err
	}
	l.entries = append(l.entries, e)
	name, _ := CleanPath(e.Stored)
	l.noteEncoding(header.Name, header.PAXRecords["path"], &e.Stored)
	if header.Typeflag == tar.TypeSymlink {
		l.noteEncoding(header.Linkname, header.PAXRecords["linkpath"], &e.link)
	}
	if e.Kind != KindFile || e.at != at {
		return nil
	}
	if err := l.keepContent(ctx, e, name, content); err != nil {
		return tarFault(err)
	}
	return nil
}

// keepContent holds a file's content in memory if Options.Preload asks for it, and otherwise stages it if it can.
func (l *tarListing) keepContent(ctx context.Context, e *Entry, name string, content io.Reader) error {
	if mayBeAppleDouble(e, name) {
		magic := readMagic(content)
		e.appleDouble, content = magic == appleDoubleMagic, io.MultiReader(strings.NewReader(magic), content)
	}
	switch {
	case l.options.Preload != nil && l.options.Preload(name) && e.size <= textfile.MaxSize-l.preloaded:
		l.preloaded += e.size
		e.content = make([]byte, e.size)
		_, err := io.ReadFull(content, e.content)
		return err
	case l.stager != nil && !e.appleDouble:
		return l.stager.add(ctx, e, name, content)
	}
	return nil
}

// noteEncoding records what a name in a tar's header shows about the archive's encoding. A name in a PAX record is marked as
// UTF-8, and shows nothing. If the name can be read both ways, field is decoded again once all names are known.
func (l *tarListing) noteEncoding(raw, inPAX string, field *string) {
	if l.options.ZipEncoding == "" || isASCII(raw) || (inPAX != "" && utf8.ValidString(raw)) {
		return
	}
	l.unmarked.add(raw, l.encoding)
	if utf8.ValidString(raw) {
		l.undecided = append(l.undecided, field)
	}
}

// tarEntry converts a header. It returns nil for a hard link that it refuses.
func (l *tarListing) tarEntry(header *tar.Header, at int64) *Entry {
	// Cloned, because a name can be a slice of a far larger PAX header.
	name, link := l.decodeName(strings.Clone(header.Name)), l.decodeName(strings.Clone(header.Linkname))
	e := &Entry{Stored: name, at: at, executable: header.Mode&0o111 != 0}
	switch header.Typeflag {
	case tar.TypeReg, tar.TypeCont, tar.TypeGNUSparse:
		e.size = header.Size
		if strings.HasSuffix(name, "/") || strings.HasSuffix(name, `\`) {
			e.Kind = KindFolder
		}
	case tar.TypeDir, typeDumpDir:
		e.Kind = KindFolder
	case tar.TypeSymlink:
		e.Kind, e.link = KindLink, link
	case tar.TypeLink:
		original := l.earlier(link)
		if original == nil || original.Kind == KindFolder {
			l.Refuse(refusal(name, "is a hard link to "+Quote(link)+", which is not an earlier file of the package"))
			return nil
		}
		// A hard link becomes a second entry with the same content.
		*e = *original
		e.Stored = name
	default:
		e.Kind = KindSpecial
	}
	return e
}

// earlier returns the latest listed entry of that name, or nil.
func (l *tarListing) earlier(stored string) *Entry {
	for _, e := range l.entries[l.indexed:] {
		if name, _ := CleanPath(e.Stored); name != "" {
			l.named[name] = e
		}
	}
	l.indexed = len(l.entries)
	name, _ := CleanPath(stored)
	return l.named[name]
}
