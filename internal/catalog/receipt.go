package catalog

import (
	"encoding/json"
	"errors"
	"fmt"

	"ext/internal/disk"
	"ext/internal/extension"
	"ext/internal/redact"
	"ext/internal/textfile"
)

const receiptFormat = 1

// Receipt records what an install put into an extension's folder.
type Receipt struct {
	Format int `json:"format"`
	// Release is the row that was installed, with the package's real hash.
	Release *extension.Metadata `json:"release"`
	Origin  Origin              `json:"origin,omitzero"`
	// Own is the package's manifest, whose keys GeneralUpdate drops from the installed one.
	Own   json.RawMessage `json:"own,omitempty"`
	Files []File          `json:"files"`
}

// Origin says where a package can be had again. At most one field is set.
type Origin struct {
	Registry string `json:"registry,omitempty"`
	File     string `json:"file,omitempty"`
	URL      string `json:"url,omitempty"`
}

// File is a file or link as it was unpacked.
type File struct {
	Path   string `json:"path"`
	Size   int64  `json:"size,omitempty"`
	SHA256 string `json:"sha256,omitempty"`
	Link   string `json:"link,omitempty"`
}

// Marshal returns the receipt's file, without the secrets of any address.
func (r Receipt) Marshal() ([]byte, error) {
	release := *r.Release
	release.DownloadURL = redact.URL(release.DownloadURL)
	r.Format, r.Release, r.Origin.URL = receiptFormat, &release, redact.URL(r.Origin.URL)
	return json.Marshal(r)
}

// ReadReceipt returns nil if there is none.
func ReadReceipt(path string) (*Receipt, error) {
	var receipt Receipt
	err := readVersioned(path, receiptFormat, &receipt, &receipt.Format)
	switch {
	case disk.IsAbsent(err):
		return nil, nil
	case err != nil:
		return nil, err
	case receipt.Release == nil:
		return nil, fmt.Errorf("%s is damaged: it names no release", path)
	}
	receipt.Release.Source = receipt.Origin.Registry
	return &receipt, nil
}

// Describes reports whether the receipt is for what is installed now. Otherwise another program has updated the folder since.
func (r *Receipt) Describes(entry *Entry) bool {
	return r.Release.ID == entry.ID && r.Release.Version.Compare(entry.Version) == 0 &&
		(entry.Hash == "" || entry.Hash == r.Release.Hash)
}

// CurrentReceipt returns the receipt for what is installed now, or nil. Only one of a newer format is an error.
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
	place := c.Layout.Installed(entry.Folder)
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
