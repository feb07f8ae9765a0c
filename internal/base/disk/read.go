package disk

import (
	"slices"

	"ext/internal/base/textfile"
)

// ReadInto reads a file of at most limit bytes into buffer's space, growing it as needed.
// It costs half the system calls of os.ReadFile, which counts when a catalog has thousands of manifests.
func ReadInto(buffer []byte, path string, limit int) ([]byte, error) {
	h, err := openToRead(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = closeFile(h, path) }()
	data := buffer[:0]
	for {
		data = slices.Grow(data, 4096)
		n, err := readSome(h, path, data[len(data):cap(data)])
		data = data[:len(data)+n]
		if len(data) > limit {
			return nil, pathError("read", path, textfile.TooLarge(int64(limit)))
		}
		// A regular file fills the buffer unless it ends.
		if len(data) < cap(data) || err != nil {
			return data, err
		}
	}
}
