package archive

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/klauspost/compress/zip"
)

const (
	localHeaderSize   = 30
	centralHeaderSize = 46
	flagEncrypted     = 1 << 0
	flagUTF8          = 1 << 11
	methodDeflate64   = 9
)

// zipData says how an entry is stored. Its local header is at entry.at, and the next entry's at stop.
type zipData struct {
	stop, packed int64
	crc          uint32
	deflated     bool
}

// listZip reads the central directory, and the targets of links.
func (a *Archive) listZip(ctx context.Context) ([]*Entry, error) {
	count := &tally{limits: a.options.Limits, packed: cmp.Or(a.options.PackedSize, a.size)}
	if err := a.checkDeclaredCount(); err != nil {
		return nil, err
	}
	probe := &offsetProbe{file: a.file}
	// The name decoder runs for each record as it loads, which makes it the place to enforce the limits.
	reader, err := zip.NewReaderWithOptions(probe, a.size, zip.ReaderOptions{NameDecoder: func(h *zip.FileHeader) error {
		return cmp.Or(ctx.Err(), count.addEntry(len(h.Name)+len(h.Extra)+len(h.Comment)))
	}})
	if errors.Is(err, zip.ErrFormat) {
		return nil, ErrNoZipDirectory
	}
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, damaged("the zip", err)
	}
	for _, file := range reader.File {
		if _, isUnicode := unicodeName(&file.FileHeader); !isUnicode {
			a.unmarked.add(file.Name, a.encoding)
		}
	}
	entries := make([]*Entry, len(reader.File))
	for i, file := range reader.File {
		entries[i] = a.zipEntry(file, probe.headerOffset(file))
		reader.File[i] = nil // a large directory is not held twice
		if err := count.addContent(entries[i].Stored, entries[i].size); err != nil {
			return nil, err
		}
	}
	a.source = zipSource{a.file}
	a.setDataEnds(entries)
	return entries, a.readZipLinks(ctx, entries, count)
}

// checkDeclaredCount refuses a zip that declares too many entries, before its directory is loaded. One that understates the
// count is stopped while it loads.
func (a *Archive) checkDeclaredCount() error {
	if a.size/centralHeaderSize <= int64(a.options.Limits.Entries) {
		return nil
	}
	end, err := ReadZipEnd(a.size, TailOf(a.file, a.size))
	if err != nil {
		return nil // the zip reader says what is wrong
	}
	return a.options.Limits.checkEntries(end.Entries)
}

// offsetProbe learns where an entry's local header is, which the zip library tells only by reading it.
// Sparing that read lets neighbouring entries be fetched together, headers and all.
type offsetProbe struct {
	file    io.ReaderAt
	probing bool
	asked   int64
}

func (o *offsetProbe) ReadAt(buffer []byte, offset int64) (int, error) {
	if o.probing {
		o.asked = offset
		return 0, io.EOF
	}
	if offset < 0 {
		return 0, zip.ErrFormat
	}
	return o.file.ReadAt(buffer, offset)
}

// headerOffset returns the first offset that the library asks for when it looks for the data of file.
func (o *offsetProbe) headerOffset(file *zip.File) int64 {
	o.probing = true
	_, _ = file.DataOffset() // fails by design
	return o.asked
}

// zipEntry converts a record of the central directory, and refuses a storage method that cannot be read.
func (a *Archive) zipEntry(file *zip.File, offset int64) *Entry {
	name, ok := unicodeName(&file.FileHeader)
	if !ok {
		name = a.decodeUnmarked(file.Name)
	}
	e := &Entry{
		Stored: name, at: offset, Kind: kindOfMode(file.Mode()), executable: file.Mode()&0o111 != 0,
		size: int64(min(file.UncompressedSize64, math.MaxInt64)),
		zip:  zipData{packed: int64(min(file.CompressedSize64, math.MaxInt64)), crc: file.CRC32},
	}
	e.zip.deflated = file.Method == zip.Deflate && e.zip.packed > 0
	switch {
	case strings.HasSuffix(name, "/") || strings.HasSuffix(name, `\`):
		e.Kind = KindFolder
		// An entry with content is a file, whatever its mode says.
	case e.Kind == KindFolder && e.size > 0:
		e.Kind, e.executable = KindFile, false
	}
	if reason := unsupportedStorage(file); reason != "" && e.Kind != KindFolder {
		e.Unreadable = true
		hint := "the publisher must zip it with Deflate and without a password, as `ext pack` does"
		if file.Method == methodDeflate64 {
			hint = "Windows Explorer uses Deflate64 for very large files; unpack the zip with Explorer or 7-Zip, and run `ext pack` on the folder"
		}
		a.Refuse(refusal(name, reason).WithHint("%s", hint))
	}
	return e
}

// unsupportedStorage returns why an entry cannot be read, or "". It names the method, so that the publisher knows what to change.
func unsupportedStorage(file *zip.File) string {
	const methodAES = 99
	switch {
	case file.Method == methodAES:
		return "is encrypted (AES); encryption is not supported"
	case file.Flags&flagEncrypted != 0:
		return "is encrypted with a password; encryption is not supported"
	case file.Method == zip.Store || file.Method == zip.Deflate:
		return ""
	}
	names := map[uint16]string{
		1: "Shrink", 2: "Reduce", 3: "Reduce", 4: "Reduce", 5: "Reduce", 6: "Implode", 9: "Deflate64", 10: "PKWARE Implode",
		12: "bzip2", 14: "LZMA", 20: "Zstandard", 93: "Zstandard", 94: "MP3", 95: "xz", 96: "JPEG", 97: "WavPack", 98: "PPMd",
	}
	return fmt.Sprintf("is compressed with %s (method %d), which is not supported", cmp.Or(names[file.Method], "an unknown method"), file.Method)
}

// unicodeName returns the name of an entry that has the UTF-8 flag. For any other it returns Info-ZIP's Unicode Path field,
// unless its checksum shows that the entry was renamed since.
func unicodeName(header *zip.FileHeader) (name string, ok bool) {
	const tag, version, nameAt = 0x7075, 1, 5
	if header.Flags&flagUTF8 != 0 && utf8.ValidString(header.Name) {
		return header.Name, true
	}
	for extra := header.Extra; len(extra) >= 4; {
		end := 4 + int(binary.LittleEndian.Uint16(extra[2:]))
		if end > len(extra) {
			break
		}
		field := extra[4:end]
		if binary.LittleEndian.Uint16(extra) == tag && len(field) > nameAt && field[0] == version &&
			binary.LittleEndian.Uint32(field[1:]) == crc32.ChecksumIEEE([]byte(header.Name)) && utf8.Valid(field[nameAt:]) {
			return string(field[nameAt:]), true
		}
		extra = extra[end:]
	}
	return "", false
}

// setDataEnds sets where each entry's data must end, which is at the start of the next entry. It refuses entries that overlap,
// since zip bombs are built that way.
func (a *Archive) setDataEnds(entries []*Entry) {
	slices.SortStableFunc(entries, byPosition)
	stop := a.size
	for _, e := range slices.Backward(entries) {
		if e.Kind == KindFolder {
			continue
		}
		e.zip.stop = stop
		if e.at < 0 || e.at > stop || e.zip.packed > stop-e.at-localHeaderSize {
			e.Unreadable = true
			a.Refuse(e.damaged(errors.New("its data overlaps another entry or lies outside the file")))
			continue
		}
		stop = e.at
	}
}

func byPosition(a, b *Entry) int { return cmp.Compare(a.at, b.at) }

// readZipLinks reads the targets of links, which a zip stores as their content, so that they can be checked before unpacking.
func (a *Archive) readZipLinks(ctx context.Context, entries []*Entry, count *tally) error {
	var links []*Entry
	for _, e := range entries {
		if e.Kind == KindLink && !e.Unreadable {
			if err := count.addName(min(e.size, longestPath)); err != nil {
				return err
			}
			links = append(links, e)
		}
	}
	return a.source.read(ctx, links, oneSmallWorker(), func(e *Entry, content io.Reader, buffer []byte) error {
		n, err := fill(content, buffer[:longestPath+1])
		if err != nil && !errors.Is(err, io.EOF) {
			e.Unreadable = true
			return a.Tolerate(e.damaged(err))
		}
		e.link = a.decodeUnmarked(string(buffer[:n]))
		return nil
	})
}
