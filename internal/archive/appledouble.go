package archive

import (
	"context"
	"io"
	"os"
	"slices"
	"strings"
)

// macOS keeps a file's extended attributes in an AppleDouble file, ._NAME, wherever an archive or a disk cannot hold them.
// A host that loads every *.dll would try ._NAME.dll too, so these files are dropped. The name alone does not prove
// that a file is one: its first bytes decide.
const appleDoubleMagic = "\x00\x05\x16\x07"

// mayBeAppleDouble reports whether an entry has the name and kind of an AppleDouble file.
func mayBeAppleDouble(e *Entry, cleanName string) bool {
	return e.Kind == KindFile && !e.Unreadable && strings.HasPrefix(baseOf(cleanName), "._")
}

// readMagic returns the first bytes of a file. A failure to read them is reported by whoever reads the whole file.
func readMagic(content io.Reader) string {
	var head [len(appleDoubleMagic)]byte
	n, _ := io.ReadFull(content, head[:])
	return string(head[:n])
}

// dropAppleDoubles removes the AppleDouble files from Listed. It reads the candidates of a zip now. Those of a tar were marked
// while it was listed, since reading it again is slow.
func (a *Archive) dropAppleDoubles(ctx context.Context) error {
	if _, isZip := a.source.(zipSource); isZip {
		var candidates []*Entry
		for _, e := range a.Listed {
			if mayBeAppleDouble(e, e.Name) {
				candidates = append(candidates, e)
			}
		}
		err := a.source.read(ctx, candidates, oneSmallWorker(), func(e *Entry, content io.Reader, _ []byte) error {
			e.appleDouble = readMagic(content) == appleDoubleMagic
			return nil
		})
		if err != nil {
			return err
		}
	}
	// A hard link shares the mark of its target, but not its name.
	a.Listed = slices.DeleteFunc(a.Listed, func(e *Entry) bool { return e.appleDouble && mayBeAppleDouble(e, e.Name) })
	return nil
}

// isAppleDoubleFile reports whether the file at path, in a folder that is being packed, is an AppleDouble file.
func isAppleDoubleFile(e *Entry, path string) bool {
	if !mayBeAppleDouble(e, e.Stored) {
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	return readMagic(file) == appleDoubleMagic
}
