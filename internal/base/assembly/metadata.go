package assembly

import (
	"bytes"
	"encoding/binary"
	"unicode/utf16"
)

const (
	metadataMagic = 0x424a5342 // BSJB
	maxNameSize   = 16 << 10
	maxBlobSize   = 1 << 20
)

// metadata locates the heaps and tables of ECMA-335, partition II, chapter 24.
type metadata struct {
	nameHeap, blobHeap, literalHeap region

	rows    [tableCount]uint32
	layouts [tableCount]layout

	names map[uint32]string
	// nameBudget is how many more bytes of names may be built. Rows can share text, so a small file could otherwise fill the memory.
	nameBudget int64
}

// readMetadata finds the streams that the metadata root lists (II.24.2.1).
func (a *Assembly) readMetadata() {
	root := a.image.pointedTo("the metadata", a.image.cliHeader, 8)
	if root.u32(0) != metadataMagic {
		a.file.damaged("its metadata has no signature")
	}
	a.names, a.nameBudget = map[uint32]string{0: ""}, 1<<20+8*root.size
	absent := region{file: a.file, what: "a missing heap"}
	a.nameHeap, a.blobHeap, a.literalHeap = absent, absent, absent
	tables := region{file: a.file, what: "the missing table stream"}

	// The stream headers follow the version string, two bytes of flags and their own count.
	offset := 16 + root.u32(12) + 4
	for count := root.u16(offset - 2); count > 0 && a.file.err == nil; count-- {
		header := root.from("a stream header", offset)
		name, _, _ := bytes.Cut(header.from("a stream name", 8).head(32), []byte{0})
		var stream *region
		switch string(name) {
		case "#~", "#-":
			stream = &tables
		case "#Strings":
			stream = &a.nameHeap
		case "#Blob":
			stream = &a.blobHeap
		case "#US":
			stream = &a.literalHeap
		}
		if stream != nil {
			*stream = root.part("the stream "+string(name), header.u32(0), header.u32(4))
		}
		// A stream's name ends in a zero byte, and is padded to a multiple of four bytes.
		offset += 8 + int64(len(name)+4)&^3
	}
	a.layOutTables(tables)
}

// name returns the name at an index of the #Strings heap.
func (a *Assembly) name(index uint32) string {
	if name, ok := a.names[index]; ok {
		return name
	}
	rest := a.nameHeap.from("a name", int64(index))
	// Most names are short, so a little is read first.
	for _, limit := range [...]int64{64, 512, maxNameSize} {
		if text, _, ended := bytes.Cut(rest.head(limit), []byte{0}); ended {
			a.names[index] = a.budgeted(string(text))
			return a.names[index]
		}
	}
	a.file.damaged("a name has no end")
	return ""
}

// budgeted charges a name to nameBudget, and marks the file as damaged once that is used up.
func (a *Assembly) budgeted(name string) string {
	a.nameBudget -= int64(len(name))
	if a.nameBudget < 0 {
		a.file.damaged("its names are far longer than the file")
		return ""
	}
	return name
}

// entry finds an item of the #Blob or #US heap, which starts with its length.
func entry(heap region, index uint32) region {
	if index == 0 {
		return region{file: heap.file, what: "an empty blob"}
	}
	rest := heap.from(heap.what, int64(index))
	prefix := cursor{data: rest.head(4)}
	size := int64(prefix.compressed())
	if prefix.failed || size > maxBlobSize {
		heap.file.damaged("an entry of %s has a length that cannot be right", heap.what)
		size = 0
	}
	return rest.part("an entry", int64(prefix.offset), size)
}

// blob opens at most limit bytes of an item of the #Blob heap.
func (a *Assembly) blob(index uint32, limit int64) *cursor {
	return &cursor{data: entry(a.blobHeap, index).head(limit)}
}

// literal returns the string literal at an index of the #US heap, whose items are UTF-16 followed by one byte of flags.
func (a *Assembly) literal(index uint32) string {
	data := entry(a.literalHeap, index).head(maxBlobSize)
	units := make([]uint16, len(data)/2)
	for i := range units {
		units[i] = binary.LittleEndian.Uint16(data[2*i:])
	}
	return string(utf16.Decode(units))
}
