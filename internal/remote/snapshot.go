package remote

import (
	"bytes"
	"fmt"

	"ext/internal/extension"
	"ext/internal/redact"
)

// snapshot is what the cache keeps of an answer or an index: a line with its ETag, then its rows as an index.
type snapshot struct {
	etag string
	rows []*extension.Metadata
}

func (c *Client) saveSnapshot(key string, kept snapshot) {
	if !c.cache.Writable() {
		return
	}
	index := fmt.Appendf(nil, `{"Schema":%d,"Items":[`, extension.IndexSchema)
	for i, row := range kept.rows {
		public := *row
		if public.DownloadURL = redact.URL(row.DownloadURL); public.DownloadURL != row.DownloadURL {
			kept.etag = "" // rows that lost their signed addresses serve offline, but cannot stand in for the index
		}
		if i > 0 {
			index = append(index, ",\n"...)
		}
		encoded, _ := public.MarshalJSON() // never fails
		index = append(index, encoded...)
	}
	c.saveNote(key, fmt.Appendf(nil, "%s\n%s]}\n", kept.etag, index))
}

func (c *Client) loadSnapshot(key string) (snapshot, bool) {
	data, ok := c.cache.Note(key)
	etag, index, _ := bytes.Cut(data, []byte("\n"))
	rows, err := extension.ReadIndex(index, func(error) { ok = false })
	return snapshot{string(etag), rows}, ok && err == nil
}
