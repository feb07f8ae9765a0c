package cache

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"os"

	"ext/internal/base/disk"
)

// An index is indexHeader, one record for each of the package's files in their order, and a CRC-32 of all that.
// It is binary because a warm install of many small files would otherwise spend much of its time parsing it.
const (
	indexHeader = "ext tree index 1\n"
	recordSize  = sha256.Size + 8 + 4*4
)

// treeIndex says what the files of a tree were like when they were last known to be right.
type treeIndex struct {
	records []treeRecord
	// written is the mtime of the index's own file, in nanoseconds since 1970, or 0 if there is none.
	written int64
	// sinceBoot is set if the machine has not restarted since then.
	sinceBoot bool
}

// treeRecord is what the index knows of one file. It is the zero value for a file that the tree does not have.
type treeRecord struct {
	sha256   [sha256.Size]byte
	modified int64
	access   disk.Access
	links    uint32
}

func newTreeRecord(sum [sha256.Size]byte, status disk.Status) treeRecord {
	return treeRecord{sha256: sum, modified: status.Modified, access: status.Access, links: status.Links}
}

func (r *treeRecord) isAbsent() bool { return r.sha256 == [sha256.Size]byte{} }

// provesUnchanged reports whether the times and links of a cached file prove that it is still as the index recorded it,
// so that it need not be hashed. The caller has checked its size.
func (x *treeIndex) provesUnchanged(known *treeRecord, now disk.Status) bool {
	switch {
	case !x.sinceBoot:
		// The cache is never flushed, so a power loss can have left a file with the right size and the wrong bytes.
		return false
	case now.Modified != known.modified:
		return false
	case now.Modified >= x.written:
		// It could have been edited within the same tick of the file system's clock.
		return false
	}
	// Adding or removing a link changes the ctime. Any other change of it may be an edit that kept the mtime.
	return now.Changed <= x.written || now.Links != known.links
}

// readTreeIndex returns an index of absent files if the one at path is missing or damaged.
func readTreeIndex(path string, count int) treeIndex {
	index := treeIndex{records: make([]treeRecord, count)}
	status, err := disk.StatusOf(path)
	if err != nil {
		return index
	}
	size := len(indexHeader) + count*recordSize + crc32.Size
	data, err := disk.ReadInto(make([]byte, 0, size+1), path, size)
	if err != nil || len(data) != size || !bytes.HasPrefix(data, []byte(indexHeader)) {
		return index
	}
	numbers := binary.LittleEndian
	data, checksum := data[:size-crc32.Size], numbers.Uint32(data[size-crc32.Size:])
	if crc32.ChecksumIEEE(data) != checksum {
		return index
	}
	for i := range index.records {
		record := data[len(indexHeader)+i*recordSize:]
		rest := record[sha256.Size:]
		index.records[i] = treeRecord{
			sha256:   [sha256.Size]byte(record),
			modified: int64(numbers.Uint64(rest)),
			access:   disk.Access{Mode: numbers.Uint32(rest[8:]), User: numbers.Uint32(rest[12:]), Group: numbers.Uint32(rest[16:])},
			links:    numbers.Uint32(rest[20:]),
		}
	}
	index.written = status.Modified
	index.sinceBoot = writtenSinceBoot(status)
	return index
}

// write overwrites the index in place, because renaming a file over another makes ext4 wait for the disk.
// A reader that meets half of each finds the checksum wrong.
func (x *treeIndex) write(path string) error {
	numbers := binary.LittleEndian
	data := make([]byte, 0, len(indexHeader)+len(x.records)*recordSize+crc32.Size)
	data = append(data, indexHeader...)
	for i := range x.records {
		record := &x.records[i]
		data = append(data, record.sha256[:]...)
		data = numbers.AppendUint64(data, uint64(record.modified))
		for _, number := range []uint32{record.access.Mode, record.access.User, record.access.Group, record.links} {
			data = numbers.AppendUint32(data, number)
		}
	}
	data = numbers.AppendUint32(data, crc32.ChecksumIEEE(data))
	flags := os.O_WRONLY
	if x.written == 0 {
		flags |= os.O_TRUNC // a damaged one may be too long
	}
	file, err := create(path, flags)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	return errors.Join(err, file.Close())
}
