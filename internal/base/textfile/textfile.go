// Package textfile reads small text files as editors on any system save them. Every read has a size limit, and text is
// either decoded exactly or refused.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"ext/internal/base/quantity"
)

// MaxSize bounds a manifest or a settings file.
const MaxSize = 4 << 20

// MaxRecordSize bounds a file that grows with the number of files or releases: a receipt, the state, the lock file or an index.
const MaxRecordSize = 256 << 20

// ErrTooLarge marks a text that passes its size limit.
var ErrTooLarge = errors.New("larger than the limit")

// ReadFile reads a file of at most MaxSize bytes, undecoded.
func ReadFile(path string) ([]byte, error) { return ReadFileUpTo(path, MaxSize) }

// ReadRecord reads a file of at most MaxRecordSize bytes, undecoded.
func ReadRecord(path string) ([]byte, error) { return ReadFileUpTo(path, MaxRecordSize) }

// ReadFileUpTo is ReadFile with another limit.
func ReadFileUpTo(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	if info.Size() > limit {
		return nil, &fs.PathError{Op: "read", Path: path, Err: tooLarge(limit)}
	}
	// The size is only a hint: a file can grow, and a pipe or a device has none.
	data := make([]byte, info.Size())
	n, err := io.ReadFull(file, data)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return data[:n], nil
	}
	if err != nil {
		return nil, err
	}
	rest, err := ReadAll(file, limit-int64(n))
	switch {
	case errors.Is(err, ErrTooLarge):
		return nil, &fs.PathError{Op: "read", Path: path, Err: tooLarge(limit)}
	case err != nil:
		return nil, err
	}
	return append(data, rest...), nil
}

// ReadAll reads r to its end, and stops with ErrTooLarge as soon as it passes limit bytes.
func ReadAll(r io.Reader, limit int64) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, limit+1))
	if err != nil {
		return nil, err
	}
	if int64(len(data)) > limit {
		return nil, tooLarge(limit)
	}
	return data, nil
}

func tooLarge(limit int64) error { return fmt.Errorf("%w of %s", ErrTooLarge, quantity.Limit(limit)) }

// Decode returns data as UTF-8 without a byte-order mark. Code pages are refused, since any guess could be wrong.
func Decode(data []byte) ([]byte, error) {
	if wide, unit := wideEncoding(data); wide != nil {
		if len(data)%unit != 0 {
			return nil, fmt.Errorf("its encoding looks like UTF-%d, but it ends in the middle of a character", unit*8)
		}
		decoded, err := wide.NewDecoder().Bytes(data)
		if err != nil {
			return nil, fmt.Errorf("its UTF-%d encoding is damaged: %w", unit*8, err)
		}
		data = decoded
	}
	data = bytes.TrimLeft(data, "\ufeff")
	if !utf8.Valid(data) {
		return nil, fmt.Errorf("its encoding is neither UTF-8 nor UTF-16 (line %d); save it as UTF-8", Line(data, firstInvalid(data)))
	}
	return data, nil
}

// Narrow prepares a file for an edit of its ASCII parts. It returns the text with one byte for each ASCII character,
// and a function that gives edited text the file's own encoding again. A byte-order mark stays in the text.
func Narrow(data []byte) (text []byte, encode func(text []byte) []byte) {
	if wide, _ := wideEncoding(data); wide != nil {
		if text, err := wide.NewDecoder().Bytes(data); err == nil {
			return text, func(text []byte) []byte {
				encoded, _ := wide.NewEncoder().Bytes(text) // these encodings have every character
				return encoded
			}
		}
	}
	return data, func(text []byte) []byte { return text }
}

// Line returns the number, from 1, of the line that holds the byte at offset.
func Line(data []byte, offset int) int {
	return 1 + bytes.Count(data[:min(offset, len(data))], []byte("\n"))
}

// wideEncoding recognises UTF-16 and UTF-32, and returns the size of their code unit. UTF-16 needs no byte-order mark: these
// files start with an ASCII character, whose zero byte shows the order.
func wideEncoding(data []byte) (wide encoding.Encoding, unit int) {
	switch {
	case len(data) < 2:
		return nil, 0
	case bytes.HasPrefix(data, []byte{0xff, 0xfe, 0, 0}):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), 4
	case bytes.HasPrefix(data, []byte{0, 0, 0xfe, 0xff}):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), 4
	case data[0] == 0xff && data[1] == 0xfe, data[0] != 0 && data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), 2
	case data[0] == 0xfe && data[1] == 0xff, data[0] == 0 && data[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), 2
	}
	return nil, 0
}

// firstInvalid returns the offset of the first byte that is not UTF-8.
func firstInvalid(data []byte) int {
	offset := 0
	for offset < len(data) {
		r, size := utf8.DecodeRune(data[offset:])
		if r == utf8.RuneError && size == 1 {
			break
		}
		offset += size
	}
	return offset
}
