package catalog

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"ext/internal/base/disk"
	"ext/internal/base/redact"
	"ext/internal/base/textfile"
	"ext/internal/extension"
	"ext/internal/platform"
)

const receiptFormat = 1

// Receipt records what an install put into an extension's folder.
type Receipt struct {
	Format int `json:"format"`
	// Release is the release that was installed, with the package's real hash.
	Release *extension.Release `json:"release"`
	Origin  Origin             `json:"origin,omitzero"`
	// ZipEncoding is the setting that the package's file names were read with. A reinstall needs it to give the same names.
	ZipEncoding string `json:"zipEncoding,omitempty"`
	// Framework and Libraries are the stored form of Release.Libraries.
	Framework string                    `json:"framework,omitempty"`
	Libraries []extension.StoredLibrary `json:"libraries,omitempty"`
	// ChosenFor is nil for a package that is installed whole, and in the receipts of earlier releases: see FileChoice.
	ChosenFor *platform.FileChoice `json:"chosenFor,omitempty"`
	// Own is the package's manifest. It lets ext restore the keys that GeneralUpdate drops from the installed one.
	Own json.RawMessage `json:"own,omitempty"`
	// ManifestSHA256 identifies the manifest that the install wrote. Receipts of links and of earlier releases have none.
	ManifestSHA256 string           `json:"manifestSha256,omitempty"`
	Files          []extension.File `json:"files,omitempty"`

	// written is the mtime of the receipt's own file, in nanoseconds since 1970.
	written int64
	byPath  map[string]*extension.File
}

// Origin records where a package came from, so that a repair can fetch it again. At most one
// of Registry, File and URL is set.
type Origin struct {
	Registry string `json:"registry,omitempty"`
	File     string `json:"file,omitempty"`
	URL      string `json:"url,omitempty"`
	// Inner is the package's name within File or URL, if that is an archive which merely wraps the package.
	Inner string `json:"inner,omitempty"`
	// Link is the developer's folder that the extension is linked to. There is no package then.
	Link string `json:"link,omitempty"`
}

// Write encodes the receipt as JSON, without the secrets of any address. It encodes the files one at a time to save memory,
// since there can be very many.
func (r Receipt) Write(w io.Writer) error {
	release, files := *r.Release, r.Files
	release.DownloadURL = redact.URL(release.DownloadURL)
	r.Format, r.Release, r.Origin.URL, r.Files = receiptFormat, &release, redact.URL(r.Origin.URL), nil
	r.storeLibraries()
	head, err := json.Marshal(r)
	if err != nil {
		return err
	}
	const bytesPerFile, largestBuffer = 256, 256 << 10
	out := bufio.NewWriterSize(w, min(2*len(head)+bytesPerFile*len(files), largestBuffer))
	// Flush repeats the error of any write.
	_, _ = fmt.Fprintf(out, `%s,"files":[`, bytes.TrimSuffix(head, []byte("}")))
	encoder := json.NewEncoder(out)
	for i := range files {
		if i > 0 {
			_ = out.WriteByte(',')
		}
		if err := encoder.Encode(&files[i]); err != nil {
			return err
		}
	}
	_, _ = out.WriteString("]}\n")
	return out.Flush()
}

// ReadReceipt reads the receipt at path. It returns nil and no error if the file does not exist. Its Files must not be changed.
func ReadReceipt(path string) (*Receipt, error) {
	data, err := textfile.ReadRecord(path)
	if disk.IsAbsent(err) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	receipt, err := decodeReceiptOnce(path, data)
	if err != nil {
		return nil, err
	}
	if status, err := disk.StatusOf(path); err == nil {
		receipt.written = status.Modified
	}
	return receipt, nil
}

// File returns the entry with this path, or nil. The receipt may be nil. It is not safe for concurrent use.
func (r *Receipt) File(path string) *extension.File {
	if r == nil {
		return nil
	}
	if r.byPath == nil {
		r.byPath = make(map[string]*extension.File, len(r.Files))
		for i := range r.Files {
			r.byPath[r.Files[i].Path] = &r.Files[i]
		}
	}
	return r.byPath[path]
}

// Describes reports whether the receipt is for the release that is installed now. If it is not, another program has updated
// the folder since ext installed it.
func (r *Receipt) Describes(entry *Entry) bool {
	return r.Release.ID == entry.ID && r.Release.Version.Matches(entry.Version) &&
		(entry.Hash == "" || entry.Hash == r.Release.Hash)
}

// CurrentReceipt returns the receipt of an installed extension, or nil if it is absent, damaged or for another version. It
// fails only if a newer ext wrote the receipt.
func (c *Catalog) CurrentReceipt(entry *Entry) (*Receipt, error) {
	receipt, err := ReadReceipt(c.Layout.Installed(entry.Folder).Receipt)
	if errors.Is(err, errNewerFormat) {
		return nil, err
	}
	if receipt == nil || !receipt.Describes(entry) {
		return nil, nil
	}
	return receipt, nil
}

// OwnKeys returns the manifest beside the extension's files, together with those of the package's keys that GeneralUpdate has dropped from it.
func (c *Catalog) OwnKeys(entry *Entry) ([]byte, error) {
	place := c.Place(entry)
	place.Record = ""
	current, err := textfile.ReadFile(place.Manifest())
	if err != nil && !disk.IsAbsent(err) {
		return nil, err
	}
	receipt, err := c.CurrentReceipt(entry)
	if receipt == nil {
		return extension.MergeKeys(current), err
	}
	return extension.MergeKeys(receipt.Own, current), nil
}
