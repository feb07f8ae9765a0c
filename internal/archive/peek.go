package archive

import (
	"bytes"
	"context"
	"io"
	"slices"
	"strings"

	"ext/internal/base/scratch"
)

// This file lets a format look into files before they are unpacked.

// OpenEntry returns the content of a file for reading at any position. It makes a copy, since a compressed entry can only be
// read from its start: in memory, or for a large file in the scratch space. The copy lasts until the archive is closed.
func (a *Archive) OpenEntry(ctx context.Context, e *Entry, space *scratch.Space) (io.ReaderAt, error) {
	const maxInMemory = 32 << 20
	if e.size <= maxInMemory {
		content := bytes.NewBuffer(make([]byte, 0, e.size+bytes.MinRead))
		err := a.CopyEntry(ctx, e, content)
		return bytes.NewReader(content.Bytes()), err
	}
	file, err := space.CreateTemp("ext-entry-")
	if err != nil {
		return nil, err
	}
	a.temporary = append(a.temporary, file)
	return file, a.CopyEntry(ctx, e, file)
}

// MarkPrograms makes those listed files executable that are candidates, and that start as a script or as a binary for Linux or
// macOS does. It is for formats whose archives carry no permissions.
func (a *Archive) MarkPrograms(ctx context.Context, isCandidate func(*Entry) bool) error {
	var candidates []*Entry
	for _, e := range a.Listed {
		if e.Kind == KindFile && !e.Unreadable && !e.executable && isCandidate(e) {
			candidates = append(candidates, e)
		}
	}
	if len(candidates) == 0 {
		return nil
	}
	slices.SortStableFunc(candidates, byPosition)
	magics := []string{"#!", "\x7fELF", "\xce\xfa\xed\xfe", "\xcf\xfa\xed\xfe", "\xca\xfe\xba\xbe"}
	return a.source.read(ctx, candidates, oneSmallWorker(), func(e *Entry, content io.Reader, _ []byte) error {
		head := readMagic(content)
		e.executable = slices.ContainsFunc(magics, func(magic string) bool { return strings.HasPrefix(head, magic) })
		return nil
	})
}
