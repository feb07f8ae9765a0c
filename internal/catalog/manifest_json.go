package catalog

import (
	"encoding/json"

	"ext/internal/base/jsondoc"
	"ext/internal/base/textfile"
)

// ManifestJSON returns all of an extension's manifest as strict JSON, without the comments that the file may have.
// It returns nil if there is none that can be read. Read reports that as a problem.
func (c *Catalog) ManifestJSON(entry *Entry) json.RawMessage {
	data, err := textfile.ReadFile(c.Place(entry).Manifest())
	if err != nil {
		return nil
	}
	manifest, err := jsondoc.ParseObject(data)
	if err != nil {
		return nil
	}
	return json.RawMessage(manifest.Raw)
}
