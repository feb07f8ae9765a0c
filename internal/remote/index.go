package remote

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"

	"ext/internal/extension"
	"ext/internal/jsondoc"
	"ext/internal/redact"
)

const indexSchema = 1

// ReadIndex reads an index.json, and passes each row that it must skip to warn.
// Its errors have no kind, and read well after the file's name and a colon.
func ReadIndex(data []byte, warn func(error)) ([]*extension.Metadata, error) {
	doc, err := jsondoc.ParseObject(data)
	if err != nil {
		return nil, err
	}
	index := fields(doc, "Schema", "Items")
	if schema := index[0]; !jsondoc.IsNull(schema) {
		number, err := strconv.ParseFloat(jsondoc.Text(schema), 64)
		if err != nil {
			return nil, errors.New("its Schema is not a number")
		}
		if number > indexSchema {
			return nil, fmt.Errorf("its Schema %s is newer than %d, the newest that this ext reads; upgrade ext", jsondoc.Text(schema), indexSchema)
		}
	}
	if !index[1].IsArray() {
		if index[0].Exists() && index[1].Exists() && jsondoc.IsNull(index[1]) {
			return nil, nil
		}
		return nil, errors.New("it has no list of Items, so it is no index of extensions")
	}
	var rows []*extension.Metadata
	for _, value := range index[1].ForEach {
		if row, err := extension.ParseRow(value); err == nil {
			rows = append(rows, row)
		} else if warn != nil {
			warn(err)
		}
	}
	return rows, nil
}

// snapshot is what the cache keeps of an answer or an index: a line with its ETag, then its rows as an index.
type snapshot struct {
	etag string
	rows []*extension.Metadata
}

func (c *Client) saveSnapshot(key string, kept snapshot) {
	if !c.cache.Writable() {
		return
	}
	index := fmt.Appendf(nil, `{"Schema":%d,"Items":[`, indexSchema)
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
	rows, err := ReadIndex(index, func(error) { ok = false })
	return snapshot{string(etag), rows}, ok && err == nil
}
