package archive

import (
	"bufio"
	"cmp"
	"context"
	"io"
	"io/fs"
	"time"

	"github.com/klauspost/compress/zip"
)

// WriteZip packs the checked entries of a folder and returns the size. A zip that would pass the limits
// on installing is an error, so the caller must be able to discard what was written.
func (a *Archive) WriteZip(ctx context.Context, out io.Writer) (int64, error) {
	counted := &countingWriter{out: out}
	buffered := bufio.NewWriterSize(counted, bufferSize)
	writer := zip.NewWriter(buffered)
	workers := newWorkers(1, bufferSize)
	occupied := map[string]bool{}
	for _, e := range a.entries {
		occupied[ParentOf(e.Name)] = true
	}
	var unpacked int64
	for _, e := range a.entries {
		if occupied[e.Name] {
			continue // its content implies the folder
		}
		unpacked += e.size
		if err := a.writeEntry(ctx, writer, e, workers); err != nil {
			return 0, err
		}
	}
	if err := cmp.Or(writer.Close(), buffered.Flush()); err != nil {
		return 0, err
	}
	return counted.count, cmp.Or(a.options.Limits.checkPackage(counted.count), a.options.Limits.checkExpansion(unpacked, counted.count))
}

// writeEntry adds one entry to the zip. A link's target is stored as its content.
func (a *Archive) writeEntry(ctx context.Context, writer *zip.Writer, e *Entry, workers *Workers) error {
	out, err := writer.CreateHeader(fixedHeader(e))
	switch {
	case err != nil || e.Kind == KindFolder:
		return err
	case e.Kind == KindLink:
		_, err = io.WriteString(out, e.link)
		return err
	}
	return a.source.read(ctx, []*Entry{e}, workers, func(_ *Entry, content io.Reader, buffer []byte) error {
		_, err := io.CopyBuffer(out, content, buffer)
		return err
	})
}

// fixedHeader returns an entry's zip header. It holds nothing of the machine, the user or the time, so that the same content
// always packs to the same bytes.
func fixedHeader(e *Entry) *zip.FileHeader {
	// February, so that no time zone moves it before 1980, where zip's dates begin.
	header := &zip.FileHeader{Name: e.Name, Modified: time.Date(1980, time.February, 1, 0, 0, 0, 0, time.UTC)}
	switch {
	case e.Kind == KindFolder:
		header.Name += "/"
		header.SetMode(fs.ModeDir | 0o755)
	case e.Kind == KindLink:
		header.SetMode(fs.ModeSymlink | 0o777)
	case e.executable:
		header.Method = zip.Deflate
		header.SetMode(0o755)
	default:
		header.Method = zip.Deflate
		header.SetMode(0o644)
	}
	return header
}

// countingWriter counts the bytes that pass through it.
type countingWriter struct {
	out   io.Writer
	count int64
}

func (w *countingWriter) Write(data []byte) (int, error) {
	n, err := w.out.Write(data)
	w.count += int64(n)
	return n, err
}
