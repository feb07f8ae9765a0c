package source

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"maps"
	"net/http"
	"time"

	"ext/internal/extension"
	"ext/internal/remote/cache"
	"ext/internal/remote/web"
)

// Entry is the place in the cache for one answer of a registry, such as an index, a list of tags or the result of a search.
// Every kind of registry stores its answers through an Entry, so that all of them behave alike offline.
//
// On disk an entry is a line with the ETag, a line with a checksum, and the content. It never holds a secret.
type Entry[T any] struct {
	env *Env
	key string
	// subject names the answer in the error that says that it is not cached.
	subject string
	// encode leaves out secrets, and hasSecret reports whether there are any to leave out. Only Revalidate needs hasSecret.
	encode    func(T) []byte
	decode    func([]byte) (T, error)
	hasSecret func(T) bool
}

// JSONEntry returns the entry for a value that encoding/json can store. Its JSON must hold no secret.
func JSONEntry[T any](env *Env, subject string, key ...string) Entry[T] {
	return Entry[T]{
		env: env, key: cache.Key(key...), subject: subject,
		encode: func(value T) []byte {
			data, _ := json.Marshal(value) // what fails to encode is stored empty, and then counts as missing
			return data
		},
		decode: func(data []byte) (value T, err error) {
			err = json.Unmarshal(data, &value)
			return value, err
		},
	}
}

// ReleasesEntry returns the entry for a list of releases, which it stores as an index.json.
func ReleasesEntry(env *Env, subject string, key ...string) Entry[[]*extension.Release] {
	return Entry[[]*extension.Release]{
		env: env, key: cache.Key(key...), subject: subject, encode: publicIndex, hasSecret: hasSecretAddress,
		decode: func(data []byte) ([]*extension.Release, error) { return extension.ReadIndex(data, func(error) {}) },
	}
}

// Remember asks the registry by calling fetch, and stores the answer unless fetch fails.
// Offline it returns the stored answer instead, or the error NotCached.
// While Tab completion continues a listing, it returns what an earlier Tab got: see Progress.
func (e Entry[T]) Remember(fetch func() (T, error)) (T, error) {
	if e.env.Offline {
		return e.Load()
	}
	return e.Resume(func() (T, error) {
		value, err := fetch()
		if err == nil {
			e.Save(value)
		}
		return value, err
	})
}

// Revalidate gets an answer that is one file on a web server. It sends the stored ETag, so that an unchanged file is not
// downloaded again, and hands the current file to parse. Offline it returns the stored answer, or the error NotCached.
//
// parse may clear the document's ETag, to have the file downloaded again by the next run, or its Data, to have nothing stored.
func (e Entry[T]) Revalidate(ctx context.Context, request web.Request, parse func(*Document) (T, error)) (value T, err error) {
	if e.env.Offline {
		return e.Load()
	}
	stored, _ := e.read()
	header := http.Header{"Cache-Control": {"max-age=0"}}
	maps.Copy(header, request.Header)
	request.Header, request.IfNoneMatch = header, stored.ETag
	doc, err := e.env.ReadDocument(ctx, request, MaxListingSize)
	if err != nil {
		return value, err
	}
	if doc.Unchanged {
		doc.Data = stored.Data
	}
	value, err = parse(&doc)
	switch {
	case err != nil, doc.Unchanged, doc.Data == nil, !e.env.Cache.Writable():
	case e.hasSecret(value):
		// Without its signed addresses the answer still serves offline, but it cannot stand in for the file.
		e.Save(value)
	case mayHoldSecret(doc.Data):
		// The secret is in a part of the file that ext does not read, so encoding the value drops it.
		e.write(doc.ETag, e.encode(value))
	default:
		e.write(doc.ETag, doc.Data)
	}
	return value, err
}

// ReadFile downloads one file of a registry that has several, unless the server confirms the copy in the cache.
// A file without an ETag, or one that may hold a secret, is not stored. So for offline use the caller must remember what it makes of the files.
func (e *Env) ReadFile(ctx context.Context, request web.Request) ([]byte, error) {
	entry := Entry[[]byte]{
		env: e, key: cache.Key("document", URLKey(request.URL)), subject: request.Where(),
		decode: func(data []byte) ([]byte, error) { return data, nil }, hasSecret: func([]byte) bool { return false },
	}
	return entry.Revalidate(ctx, request, func(doc *Document) ([]byte, error) {
		data := doc.Data
		if doc.ETag == "" || mayHoldSecret(data) {
			doc.Data = nil
		}
		return data, nil
	})
}

// Load returns the stored answer. If that is missing or damaged, the error is NotCached.
func (e Entry[T]) Load() (T, error) {
	if stored, ok := e.read(); ok {
		if value, err := e.decode(stored.Data); err == nil {
			return value, nil
		}
	}
	var none T
	return none, NotCached(e.subject)
}

// Save stores an answer for later runs, if the cache can be written.
func (e Entry[T]) Save(value T) {
	if e.env.Cache.Writable() {
		e.write("", e.encode(value))
	}
}

// SavedAt returns when the answer was stored, or the zero time if it never was.
func (e Entry[T]) SavedAt() time.Time {
	saved, _ := e.env.Cache.EntryTime(e.key)
	return saved
}

func (e Entry[T]) write(etag string, data []byte) {
	e.env.SaveEntry(e.key, fmt.Appendf(nil, "%s\n%s\n%s", etag, checksum(etag, data), data))
}

// read takes a damaged entry for a missing one, since the server would otherwise confirm its ETag for ever.
func (e Entry[T]) read() (Document, bool) {
	entry, _ := e.env.Cache.Entry(e.key)
	etag, rest, _ := bytes.Cut(entry, []byte("\n"))
	sum, data, _ := bytes.Cut(rest, []byte("\n"))
	if len(data) == 0 || string(sum) != checksum(string(etag), data) {
		return Document{}, false
	}
	return Document{ETag: string(etag), Data: data}, true
}

func checksum(etag string, data []byte) string {
	return fmt.Sprintf("%08x", crc32.Update(crc32.ChecksumIEEE([]byte(etag)), crc32.IEEETable, data))
}
