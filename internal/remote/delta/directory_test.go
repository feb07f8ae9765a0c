package delta

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"testing"
)

// The records that end a zip.
const (
	endSignature     = "PK\x05\x06"
	end64Signature   = "PK\x06\x06"
	locatorSignature = "PK\x06\x07"
	endLength        = 22
)

// zip64End returns the three records that end a Zip64 file.
func zip64End(start, length int64) []byte {
	le := binary.LittleEndian
	end64 := append([]byte(end64Signature), make([]byte, 36)...)
	end64 = le.AppendUint64(le.AppendUint64(end64, uint64(length)), uint64(start))
	locator := le.AppendUint32(le.AppendUint64(append([]byte(locatorSignature), 0, 0, 0, 0), uint64(start+length)), 1)
	end := append([]byte(endSignature), make([]byte, 8)...)
	return slices.Concat(end64, locator, le.AppendUint64(end, math.MaxUint64), []byte{0, 0})
}

// asZip64 replaces the end record of a zip without a comment.
func asZip64(data []byte) []byte {
	endAt := len(data) - endLength
	return slices.Concat(data[:endAt], zip64End(uint32At(data, endAt+16), uint32At(data, endAt+12)))
}

// Only the directory is ever read, so the test needs none of the 11 GiB before it.
func TestEntriesPast4GiB(t *testing.T) {
	const large = 5 << 30
	record := func(fixed [3]uint32, wide ...uint64) []byte {
		r := append([]byte(centralSignature), make([]byte, centralLength-4)...)
		for i, at := range []int{24, 20, 42} {
			binary.LittleEndian.PutUint32(r[at:], fixed[i])
		}
		r[30] = byte(fieldHeaderLength + 8*len(wide))
		r = append(r, zip64Field, 0, byte(8*len(wide)), 0)
		for _, number := range wide {
			r = binary.LittleEndian.AppendUint64(r, number)
		}
		return r
	}
	const full = math.MaxUint32
	records := slices.Concat(record([3]uint32{9, 7, full}, large+50), record([3]uint32{full, full, 0}, 2*large, large))
	const start = large + 50 + 37
	tail := slices.Concat(make([]byte, shortTail), records, zip64End(start, int64(len(records))))
	size := int64(start - shortTail + len(tail))
	d, err := readDirectory(size, func(offset int64) ([]byte, error) { return tail[offset-(start-shortTail):], nil })
	must(t, err)
	got := fmt.Sprint(d.entries[0].span, d.entries[0].content, d.entries[1].span, d.entries[1].content)
	want := fmt.Sprint(span{0, large + 50}, content{compressed: large, uncompressed: 2 * large}, span{large + 50, start}, content{compressed: 7, uncompressed: 9})
	if got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestAHugeDirectoryIsNotFetched(t *testing.T) {
	const length = 1 << 30
	tail := slices.Concat(make([]byte, shortTail), zip64End(0, length))
	size := int64(length - shortTail + len(tail))
	_, err := readDirectory(size, func(offset int64) ([]byte, error) { return tail[offset-(length-shortTail):], nil })
	if err != errLargeDirectory { //nolint:errorlint // it is never wrapped
		t.Errorf("got %v", err)
	}
}
