package archive

import (
	"bytes"
	"context"
	"errors"
	"io"
	"strings"

	"github.com/mholt/archives"

	"ext/internal/base/failure"
	"ext/internal/base/textfile"
)

// The containers. A compressed tar has the suffix of its compression after Tar.
const (
	Zip = ".zip"
	Tar = ".tar"
)

// headSize is how much of a file's start is enough to tell its kind.
const headSize = 1024

func (a *Archive) hintFormats() string {
	return "a package is a zip (also " + strings.Join(a.options.ZipSuffixes, " and ") +
		"), or a tar that is plain or compressed with gzip, zstd or xz"
}

// list finds out from the content whether the file is a zip or a tar, and returns its entries in the order of their data.
func (a *Archive) list(ctx context.Context) ([]*Entry, error) {
	head := make([]byte, min(a.size, headSize))
	if _, err := a.file.ReadAt(head, 0); err != nil {
		return nil, damaged("the file", err)
	}
	startsAsZip := bytes.HasPrefix(head, []byte("PK\x03\x04"))
	if !startsAsZip {
		// A plain tar starts with a name, which could look like any signature.
		if len(head) == headSize && matches(ctx, archives.Tar{}, io.NewSectionReader(a.file, 0, a.size)) {
			return a.listTar(ctx, tarSource{file: a.file, size: a.size})
		}
		if compression, window := findCompression(ctx, head); compression != nil {
			return a.listTar(ctx, tarSource{file: a.file, size: a.size, compression: compression, window: window})
		}
		if err := a.foreignFormat(ctx, head); err != nil {
			return nil, err
		}
	}
	// A zip is known by its end: a launcher may precede it.
	a.suffix = Zip
	entries, err := a.listZip(ctx)
	// A directory that does not know the first entry is that of a zip stored within a truncated one.
	missesFirst := len(entries) == 0 || entries[0].at > 0
	if errors.Is(err, ErrNoZipDirectory) || (err == nil && startsAsZip && missesFirst) {
		return nil, a.notAPackage(head)
	}
	return entries, err
}

// matches reports whether content starts with the signature of the format.
func matches(ctx context.Context, format archives.Format, content io.Reader) bool {
	result, err := format.Match(ctx, "", content)
	return err == nil && result.ByStream
}

// foreignFormat refuses the archives that are known but not supported. It comes before the search for a zip directory,
// which could find that of a zip stored inside.
func (a *Archive) foreignFormat(ctx context.Context, head []byte) error {
	for _, foreign := range []struct {
		name   string
		format archives.Format
	}{
		{"a 7z archive", archives.SevenZip{}}, {"a RAR archive", archives.Rar{}}, {"compressed with bzip2", archives.Bz2{}},
		{"compressed with LZ4", archives.Lz4{}}, {"compressed with lzip", archives.Lzip{}},
	} {
		if matches(ctx, foreign.format, bytes.NewReader(head)) {
			return failure.Integrity.Errorf("it is %s, which is not supported", foreign.name).WithHint("%s", a.hintFormats())
		}
	}
	return nil
}

// notAPackage returns the error for a file that is no archive. It says what the file is instead, since a failed download often
// leaves a web page or a Git LFS pointer in the package's place.
func (a *Archive) notAPackage(head []byte) error {
	text := strings.TrimSpace(string(textfile.ToUTF8(head)))
	what, hint := "it is neither a zip nor a tar archive", a.hintFormats()
	switch {
	case len(head) == 0:
		what, hint = "it is an empty file, not a package", hintDamaged
	case bytes.HasPrefix(head, []byte("PK")):
		what, hint = "it is a truncated or damaged zip: the directory at its end cannot be read", hintDamaged
	case strings.HasPrefix(text, "version https://git-lfs"):
		what, hint = "it is a Git LFS pointer, not the package itself", "run `git lfs pull` where the file came from"
	case strings.HasPrefix(text, "<"):
		what, hint = "it is an HTML page or an XML document, not a package", "a server may have sent a sign-in or error page; check the address and the token"
	case strings.HasPrefix(text, "{"):
		what = "it is a JSON document, not a package"
	case bytes.HasPrefix(head, []byte("MZ")), bytes.HasPrefix(head, []byte("\x7fELF")):
		what, hint = "it is a program or library, not a package", "put it in a folder with a manifest.json and run `ext pack`"
	}
	return failure.Integrity.Errorf("%s", what).WithHint("%s", hint)
}
