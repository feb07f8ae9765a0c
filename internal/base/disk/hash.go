package disk

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"io/fs"
	"os"
	"sync"
)

const bufferSize = 256 << 10

var buffers = sync.Pool{New: func() any { return new([bufferSize]byte) }}

// ErrNotAFile marks a folder, a pipe or a device where a file should be.
var ErrNotAFile = errors.New("not a regular file")

// Hashed is a file whose bytes were just read.
type Hashed struct {
	Path, Hash string
	Size       int64
}

// HashFile reads a regular file to its end, and returns its SHA-256 in hex and its size.
func HashFile(ctx context.Context, path string) (Hashed, error) {
	// Opening a pipe would block, so look first.
	info, err := os.Stat(path)
	if err != nil {
		return Hashed{}, err
	}
	if !info.Mode().IsRegular() {
		return Hashed{}, &fs.PathError{Op: "read", Path: path, Err: ErrNotAFile}
	}
	file, err := os.Open(path)
	if err != nil {
		return Hashed{}, err
	}
	defer file.Close()
	digest := sha256.New()
	size, err := Copy(ctx, digest, file)
	return Hashed{path, hex.EncodeToString(digest.Sum(nil)), size}, err
}

// Copy copies source to target through a large pooled buffer. It stops when ctx ends.
func Copy(ctx context.Context, target io.Writer, source io.Reader) (int64, error) {
	buffer := buffers.Get().(*[bufferSize]byte)
	defer buffers.Put(buffer)
	// The wrapper hides a ReadFrom method of target, which would make io.CopyBuffer ignore the buffer.
	return io.CopyBuffer(struct{ io.Writer }{target}, cancellable{ctx, source}, buffer[:])
}

// cancellable is a reader that fails once its context has ended.
type cancellable struct {
	ctx    context.Context
	source io.Reader
}

func (c cancellable) Read(buffer []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.source.Read(buffer)
}
