package delta

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"math"
	"slices"

	"ext/internal/archive"
)

// The records of a zip, as PKWARE's APPNOTE lays them out: their signatures, and the lengths of their fixed parts.
const (
	localSignature   = "PK\x03\x04"
	centralSignature = "PK\x01\x02"

	localLength   = 30
	centralLength = 46
)

const (
	// shortTail holds the end record of a zip without a long comment.
	shortTail = 1 << 10
	// largestDirectory bounds the memory for one directory. It holds about 150,000 entries.
	largestDirectory = 16 << 20

	errNoDirectory    = doubt("the zip directory is missing or unusual")
	errLargeDirectory = doubt("the zip directory is too large")
)

func uint16At(data []byte, offset int) int { return int(binary.LittleEndian.Uint16(data[offset:])) }
func uint32At(data []byte, offset int) int64 {
	return int64(binary.LittleEndian.Uint32(data[offset:]))
}

// uint64At is negative for a value that no file can have.
func uint64At(data []byte, offset int) int64 { return int64(binary.LittleEndian.Uint64(data[offset:])) }

// directory is the central directory of a zip. archive/zip cannot stand in for it: it hides the records' bytes, and reads
// each local header to tell where an entry lies.
type directory struct {
	// entries are in the order of their place in the file, and do not overlap.
	entries []entry
	// start is where the directory begins, and size is that of the whole file.
	start, size int64
}

// entry is one file of a zip.
type entry struct {
	// span reaches from the local header to the next entry, so it includes a data descriptor.
	span
	content
	// record is the entry's whole record in the directory.
	record []byte
}

// content is what two entries must share for their compressed bytes to be taken as the same.
type content struct {
	compressed, uncompressed int64
	checksum                 uint32
	method                   uint16
}

func (e *entry) name() []byte { return e.record[centralLength:][:uint16At(e.record, 28)] }
func (e *entry) extra() []byte {
	return e.record[centralLength+len(e.name()):][:uint16At(e.record, 30)]
}
func (e *entry) isEncrypted() bool   { return uint16At(e.record, 8)&1 != 0 }
func (e *entry) hasDescriptor() bool { return uint16At(e.record, 8)&8 != 0 }

// readDirectory reads the directory of a zip of this size. It asks only for offsets within the file, and near its end.
func readDirectory(size int64, tail archive.TailReader) (*directory, error) {
	end, err := archive.ReadZipEnd(size, tail)
	place := span{end.DirectoryStart, end.Offset}
	switch {
	case errors.Is(err, archive.ErrNoZipDirectory):
		return nil, errNoDirectory
	case err != nil:
		return nil, err
	case place.start < 0 || end.DirectoryLength < 0 || place.size() != end.DirectoryLength:
		// The offsets do not count from the start of the file, as in a zip behind a self-extracting stub.
		return nil, errNoDirectory
	case size-place.start > largestDirectory:
		return nil, errLargeDirectory
	}
	records, err := tail(place.start)
	if err != nil {
		return nil, err
	}
	records = records[:place.size()]
	d := &directory{start: place.start, size: size, entries: make([]entry, 0, bytes.Count(records, []byte(centralSignature)))}
	for len(records) > 0 {
		e, ok := parseEntry(records)
		if !ok {
			return nil, errNoDirectory
		}
		d.entries = append(d.entries, e)
		records = records[len(e.record):]
	}
	slices.SortFunc(d.entries, func(a, b entry) int { return cmp.Compare(a.start, b.start) })
	next := d.start
	for i := range slices.Backward(d.entries) {
		e := &d.entries[i]
		if e.start > next || next-e.start-localLength < e.compressed {
			return nil, errNoDirectory
		}
		e.end, next = next, e.start
	}
	return d, nil
}

// parseEntry reads the record at the start of records. It leaves the entry's end unset.
func parseEntry(records []byte) (entry, bool) {
	if len(records) < centralLength || !bytes.HasPrefix(records, []byte(centralSignature)) {
		return entry{}, false
	}
	length := centralLength + uint16At(records, 28) + uint16At(records, 30) + uint16At(records, 32)
	if length > len(records) {
		return entry{}, false
	}
	e := entry{record: records[:length], span: span{start: uint32At(records, 42)}, content: content{
		method: uint16(uint16At(records, 10)), checksum: uint32(uint32At(records, 16)),
		compressed: uint32At(records, 20), uncompressed: uint32At(records, 24),
	}}
	// The Zip64 field holds, in this order, only those numbers that did not fit.
	wide, _ := findField(e.extra(), zip64Field)
	for _, number := range []*int64{&e.uncompressed, &e.compressed, &e.start} {
		if *number == math.MaxUint32 && len(wide) >= 8 {
			*number, wide = uint64At(wide, 0), wide[8:]
		}
	}
	return e, e.uncompressed >= 0 && e.compressed >= 0 && e.start >= 0
}
