package archive

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"

	"github.com/klauspost/compress/flate"
	"golang.org/x/sync/errgroup"
)

const (
	// fileWeight is what making a file costs, in bytes that could be inflated meanwhile.
	fileWeight = 4 << 10
	// A batch ends at a change of folder once it has smallBatch of work, so that workers seldom
	// wait for one folder's lock in the kernel. It always ends at fullBatch.
	smallBatch = 128 << 10
	fullBatch  = 1 << 20
)

// zipSource reads a zip in batches of neighbouring entries, one batch for each free worker.
type zipSource struct{ file io.ReaderAt }

func (z zipSource) read(ctx context.Context, entries []*Entry, workers *Workers, visit visitor) error {
	group, ctx := errgroup.WithContext(ctx)
	for len(entries) > 0 {
		batch := entries[:batchLength(entries)]
		entries = entries[len(batch):]
		w, err := workers.acquire(ctx)
		if err != nil {
			return cmp.Or(group.Wait(), err)
		}
		group.Go(func() error {
			defer workers.release(w)
			return z.readBatch(ctx, batch, w, visit)
		})
	}
	return group.Wait()
}

// batchLength returns how many of the first entries one worker should take. It is at least one.
func batchLength(entries []*Entry) int {
	var weight int64
	for i, e := range entries {
		if i > 0 && isBatchComplete(weight, entries[i-1].Name, e.Name) {
			return i
		}
		weight += min(e.size, fullBatch) + fileWeight
	}
	return len(entries)
}

// isBatchComplete reports whether a batch of this weight, whose last file is called last, should end before the next one.
func isBatchComplete(weight int64, last, next string) bool {
	return weight >= fullBatch || (weight >= smallBatch && ParentOf(next) != ParentOf(last))
}

// readBatch streams neighbouring entries through one buffer, which the inflater reads directly.
func (z zipSource) readBatch(ctx context.Context, batch []*Entry, w *worker, visit visitor) error {
	input := &span{ctx: ctx, file: z.file, at: batch[0].at, stop: batch[len(batch)-1].zip.stop}
	w.input.Reset(input)
	for _, e := range batch {
		// Skip forward within the buffer if the entry starts there, and otherwise seek.
		buffered := int64(w.input.Buffered())
		if gap := e.at - (input.at - buffered); gap >= 0 && gap <= buffered {
			_, _ = w.input.Discard(int(gap)) // within the buffer
		} else {
			input.at = e.at
			w.input.Reset(input)
		}
		content := &zipContent{entry: e}
		content.data, content.err = w.openZipData(e)
		if err := visit(e, content, w.buffer); err != nil {
			return err
		}
	}
	return nil
}

// openZipData skips the local header at the worker's position and returns the entry's data, inflated if need be.
func (w *worker) openZipData(e *Entry) (io.Reader, error) {
	header, err := w.input.Peek(localHeaderSize)
	if err == nil && !bytes.HasPrefix(header, []byte("PK\x03\x04")) {
		return nil, errors.New("its header is missing")
	}
	if err == nil {
		nameAndExtra := int(binary.LittleEndian.Uint16(header[26:])) + int(binary.LittleEndian.Uint16(header[28:]))
		_, err = w.input.Discard(localHeaderSize + nameAndExtra)
	}
	switch {
	case errors.Is(err, io.EOF):
		return nil, io.ErrUnexpectedEOF
	case err != nil:
		return nil, err
	case !e.zip.deflated:
		return io.LimitReader(w.input, e.zip.packed), nil
	}
	// An inflater is costly to allocate, so each worker keeps one.
	if used, ok := w.inflater.(flate.Resetter); ok {
		return w.inflater, used.Reset(w.input, nil)
	}
	w.inflater = flate.NewReader(w.input)
	return w.inflater, nil
}

// zipContent reads an entry's content. It fails if that differs from the declared size, which the limits were checked against,
// or from the checksum.
type zipContent struct {
	entry *Entry
	data  io.Reader
	err   error
	count int64
	crc   uint32
}

func (c *zipContent) Read(buffer []byte) (int, error) {
	if c.err != nil {
		return 0, c.err
	}
	n, err := c.data.Read(buffer)
	c.count += int64(n)
	c.crc = crc32.Update(c.crc, crc32.IEEETable, buffer[:n])
	switch {
	case c.count > c.entry.size:
		n, err = 0, errors.New("it holds more than its declared size")
	case !errors.Is(err, io.EOF):
	case c.count < c.entry.size:
		err = errors.New("it holds less than its declared size")
	case c.crc != c.entry.zip.crc:
		err = errors.New("its CRC-32 checksum does not match")
	}
	c.err = err
	return n, err
}
