package archive

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math"
)

// A zip ends in up to three records that say where its central directory is. These are their signatures and the lengths
// of their fixed parts, from section 4.3 of PKWARE's APPNOTE.
const (
	zipEndSignature, zipEndLength         = "PK\x05\x06", 22
	zipLocatorSignature, zipLocatorLength = "PK\x06\x07", 20
	zip64EndSignature, zip64EndLength     = "PK\x06\x06", 56

	// farthestZip64End bounds how far from the end of the file the Zip64 record may lie, and so how much is read to get it.
	farthestZip64End = 1 << 20
)

// ErrNoZipDirectory says that a file has no central directory where a zip must have one.
var ErrNoZipDirectory = errors.New("no zip directory")

// ZipEnd is what the last records of a zip declare about its central directory. Nothing in it has been checked.
type ZipEnd struct {
	// Offset is where the first of those records begins. In an ordinary zip the directory ends there.
	Offset int64
	// DirectoryStart and DirectoryLength are negative for a value that no file can have.
	DirectoryStart, DirectoryLength int64
	Entries                         uint64
}

// TailReader returns the bytes from an offset to the end of a file.
type TailReader func(offset int64) ([]byte, error)

// ReadZipEnd reads the last records of a zip of this size, for a caller that must know about the directory before it loads it.
// It asks tail only for offsets within the file, and at first for a short piece, since each call may be a request to a server.
func ReadZipEnd(size int64, tail TailReader) (ZipEnd, error) {
	le := binary.LittleEndian
	endAt, err := findZipEnd(size, tail)
	if err != nil {
		return ZipEnd{}, err
	}
	locatorAt := max(endAt-zipLocatorLength, 0)
	locator, err := tail(locatorAt)
	if err != nil {
		return ZipEnd{}, err
	}
	if endAt < zipLocatorLength || !bytes.HasPrefix(locator, []byte(zipLocatorSignature)) {
		end := locator[endAt-locatorAt:]
		return ZipEnd{
			Offset: endAt, Entries: uint64(le.Uint16(end[10:])),
			DirectoryLength: int64(le.Uint32(end[12:])), DirectoryStart: int64(le.Uint32(end[16:])),
		}, nil
	}
	endAt = int64(le.Uint64(locator[8:]))
	if endAt < 0 || endAt > locatorAt-zip64EndLength || size-endAt > farthestZip64End {
		return ZipEnd{}, ErrNoZipDirectory
	}
	end, err := tail(endAt)
	if err != nil {
		return ZipEnd{}, err
	}
	if !bytes.HasPrefix(end, []byte(zip64EndSignature)) {
		return ZipEnd{}, ErrNoZipDirectory
	}
	return ZipEnd{
		Offset: endAt, Entries: le.Uint64(end[32:]),
		DirectoryLength: int64(le.Uint64(end[40:])), DirectoryStart: int64(le.Uint64(end[48:])),
	}, nil
}

// findZipEnd returns the offset of the end record whose comment reaches exactly to the end of the file.
func findZipEnd(size int64, tail TailReader) (int64, error) {
	for _, length := range []int64{1 << 10, 8 << 10, zipEndLength + math.MaxUint16} {
		from := max(size-length, 0)
		data, err := tail(from)
		if err != nil {
			return 0, err
		}
		for at := len(data) - zipEndLength; at >= 0; at-- {
			commentLength := int(binary.LittleEndian.Uint16(data[at+20:]))
			if bytes.HasPrefix(data[at:], []byte(zipEndSignature)) && at+zipEndLength+commentLength == len(data) {
				return from + int64(at), nil
			}
		}
	}
	return 0, ErrNoZipDirectory
}

// TailOf returns a TailReader for a local file of this size.
func TailOf(file io.ReaderAt, size int64) TailReader {
	return func(offset int64) ([]byte, error) {
		tail := make([]byte, size-offset)
		_, err := file.ReadAt(tail, offset)
		return tail, err
	}
}
