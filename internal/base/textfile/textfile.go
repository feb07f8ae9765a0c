// Package textfile reads text files, always up to a size limit, and turns their bytes into text.
// A text file is UTF-8, or UTF-16 with a byte-order mark.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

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

// ReadFileUpTo reads a file without decoding it, and fails with ErrTooLarge if it has more than limit bytes.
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
		return nil, &fs.PathError{Op: "read", Path: path, Err: TooLarge(limit)}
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
		return nil, &fs.PathError{Op: "read", Path: path, Err: TooLarge(limit)}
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
		return nil, TooLarge(limit)
	}
	return data, nil
}

// TooLarge returns an ErrTooLarge that names the limit, which is in bytes.
func TooLarge(limit int64) error { return fmt.Errorf("%w of %s", ErrTooLarge, quantity.Limit(limit)) }

// Line returns the number, from 1, of the line that holds the byte at offset.
func Line(data []byte, offset int) int {
	return 1 + bytes.Count(data[:min(offset, len(data))], []byte("\n"))
}
