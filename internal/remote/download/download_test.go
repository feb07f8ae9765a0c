package download

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"ext/internal/base/failure"
	"ext/internal/remote/cache"
	"ext/internal/remote/web"
)

type quiet struct{}

func (quiet) Warn(string, ...any)  {}
func (quiet) Debug(string, ...any) {}

func content(seed byte) []byte {
	data := make([]byte, 10_000)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return data
}

func hashOf(data []byte) string { return fmt.Sprintf("%x", sha256.Sum256(data)) }

// cutter breaks the connection after some bytes of the body.
type cutter struct {
	http.ResponseWriter
	left int
}

func (c *cutter) Write(data []byte) (int, error) {
	n, err := c.ResponseWriter.Write(data[:min(len(data), c.left)])
	c.left -= n
	if n < len(data) {
		c.ResponseWriter.(http.Flusher).Flush()
		panic(http.ErrAbortHandler)
	}
	return n, err
}

// serve answers as RFC 9110 says, and cuts after that many bytes.
func serve(data []byte, etag string, cut int) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if etag != "" {
			w.Header().Set("ETag", etag)
		}
		http.ServeContent(&cutter{w, cut}, r, "", time.Time{}, bytes.NewReader(data))
	}
}

// withHeader changes a request's header before the handler sees it. An empty value deletes it.
func withHeader(key, value string, next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		r.Header.Set(key, value)
		next(w, r)
	}
}

func status(code int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(code)
		_, _ = w.Write([]byte(body))
	}
}

// script gives each request to the next handler, and the rest to the last. It returns the offsets that were asked for.
func script(t *testing.T, handlers ...http.HandlerFunc) (web.Request, func() string) {
	var mutex sync.Mutex
	var offsets []string
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Accept-Encoding") != "identity" {
			t.Error("the request allows compression")
		}
		mutex.Lock()
		handler := handlers[min(len(offsets), len(handlers)-1)]
		offsets = append(offsets, "@"+strings.Trim(r.Header.Get("Range"), "bytes=-"))
		mutex.Unlock()
		handler(w, r)
	}))
	t.Cleanup(server.Close)
	address, _ := url.Parse(server.URL)
	return web.Request{URL: address}, func() string {
		mutex.Lock()
		defer mutex.Unlock()
		return strings.Join(offsets, " ")
	}
}

// run is one run of ext: it adds held to the partial file, downloads, and returns the hash and size of what is then there.
func run(t *testing.T, store cache.Store, held []byte, retries int, job Job) (string, int64, error) {
	partial, err := store.Begin(t.Context(), cache.Key("test"), 0)
	if err != nil {
		t.Fatal(err)
	}
	defer partial.Close()
	if _, err := partial.Write(held); err != nil {
		t.Fatal(err)
	}
	client := web.New(web.Options{Retries: retries, Timeout: time.Second, Log: quiet{}})
	defer client.Close()
	_, err = Run(t.Context(), client, partial, job)
	return partial.Hash(), partial.Size(), err
}

func TestResuming(t *testing.T) {
	const whole = 1 << 30
	data, old := content(1), content(2)
	good, hashed := serve(data, `"new"`, whole), Expected{Hash: hashOf(data), Size: 10_000}
	stall := func(w http.ResponseWriter, r *http.Request) {
		_, _ = w.Write(data[:100])
		w.(http.Flusher).Flush()
		<-r.Context().Done()
	}
	closeEarly := func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Transfer-Encoding", "identity")
		_, _ = w.Write(data[:4000])
	}
	capped := func(w http.ResponseWriter, r *http.Request) {
		var first int
		_, _ = fmt.Sscanf(r.Header.Get("Range"), "bytes=%d-", &first)
		withHeader("Range", fmt.Sprintf("bytes=%d-%d", first, first+3999), good)(w, r)
	}
	type steps = []http.HandlerFunc
	for _, test := range []struct {
		name    string
		want    Expected
		held    []byte
		steps   steps
		offsets string
	}{
		{"every connection is cut", hashed, nil, steps{serve(data, "", 3000)}, "@ @3000 @6000 @9000"},
		{"progress resets the count", hashed, nil, steps{status(500, ""), serve(data, "", 3000), status(503, ""), good}, "@ @ @3000 @3000"},
		{"stall", hashed, nil, steps{stall, good}, "@ @100"},
		{"cut that looks like the end", hashed, nil, steps{closeEarly, good}, "@ @4000"},
		{"left by an earlier run", hashed, data[:7000], steps{good}, "@7000"},
		{"already complete", hashed, data, steps{good}, ""},
		{"range ignored", hashed, data[:7000], steps{withHeader("Range", "", good)}, "@7000"},
		{"416", hashed, append(old, 1), steps{good}, "@10001 @"},
		{"wrong offset", hashed, data[:7000], steps{withHeader("Range", "bytes=5000-", good), good}, "@7000 @"},
		{"wrong bytes were held", hashed, old[:7000], steps{good}, "@7000 @"},
		{"short ranges", hashed, nil, steps{capped}, "@ @4000 @8000"},
		{"short ranges after wrong bytes", hashed, old[:7000], steps{capped}, "@7000 @ @4000 @8000"},
		{"a size without a hash is too small", Expected{Size: 9000}, nil, steps{good}, "@"},
		{"a size without a hash is too large", Expected{Size: 11_000}, nil, steps{good}, "@"},
		{"the row's size is a little off", Expected{Hash: hashOf(data), Size: 9000}, nil, steps{good}, "@"},
		{"no hash, same file", Expected{}, nil, steps{serve(data, `"new"`, 3000), good}, "@ @3000"},
		{"no hash, changed file", Expected{}, nil, steps{serve(old, `"old"`, 3000), good}, "@ @3000"},
		{"no hash, If-Range ignored", Expected{}, nil, steps{serve(old, `"old"`, 3000), withHeader("If-Range", "", good)}, "@ @3000 @"},
		{"no hash, no validator", Expected{}, nil, steps{serve(old, "", 3000), good}, "@ @"},
		{"no hash, weak validator", Expected{}, nil, steps{serve(old, `W/"new"`, 3000), good}, "@ @"},
	} {
		t.Run(test.name, func(t *testing.T) {
			t.Parallel()
			request, offsets := script(t, test.steps...)
			hash, _, err := run(t, cache.Store{Dir: t.TempDir()}, test.held, 1, Job{Request: request, Expected: test.want})
			if err != nil || hash != hashOf(data) || offsets() != test.offsets {
				t.Errorf("asked %q, want %q; right bytes: %t; error: %v", offsets(), test.offsets, hash == hashOf(data), err)
			}
		})
	}
}

func TestFailures(t *testing.T) {
	data, other := content(1), content(2)
	hashed := Expected{Hash: hashOf(data), Size: 10_000}
	endless := func(w http.ResponseWriter, _ *http.Request) {
		for err := error(nil); err == nil; {
			_, err = w.Write(other)
		}
	}
	for _, test := range []struct {
		name    string
		job     Job
		handler http.HandlerFunc
		kind    failure.Kind
		word    string
		offsets string
		kept    int64
	}{
		{"other bytes start over once", Job{Expected: hashed}, serve(append(other, 1), "", 1<<30), failure.Integrity, hashOf(data), "@1000 @", 0},
		{"past the row's size", Job{Expected: hashed}, endless, failure.Integrity, "wrong size", "@1000", 0},
		{"past the limit", Job{Limit: 50_000}, endless, failure.Integrity, "limits.package_size", "@", 0},
		{"listed as past the limit", Job{Expected: hashed, Limit: 9000}, endless, failure.Integrity, "limit", "", 1000},
		{"sign-in page", Job{Expected: hashed}, status(200, "<html>Sign in</html>"), failure.Network, "HTML", "@1000", 1000},
		{"never further", Job{Expected: hashed}, withHeader("Range", "", serve(data, "", 3000)), failure.Network, "cut", "@1000 @3000 @3000", 3000},
		{"always 416", Job{Expected: hashed}, status(416, ""), failure.Network, "416", "@1000 @", 0},
		{"always the wrong part", Job{Expected: hashed}, withHeader("Range", "bytes=5-", serve(data, "", 1<<30)), failure.Network, "Range", "@1000 @", 0},
		{"404 is final", Job{Expected: hashed}, status(404, ""), failure.Network, "404", "@1000", 1000},
	} {
		t.Run(test.name, func(t *testing.T) {
			t.Parallel()
			var offsets func() string
			test.job.Request, offsets = script(t, test.handler)
			_, kept, err := run(t, cache.Store{Dir: t.TempDir()}, data[:1000], 1, test.job)
			if failure.KindOf(err) != test.kind || !strings.Contains(fmt.Sprint(err, failure.HintOf(err)), test.word) || offsets() != test.offsets || kept != test.kept {
				t.Errorf("asked %q, kept %d bytes, and failed with %s: %v", offsets(), kept, failure.KindOf(err), err)
			}
		})
	}
}

func TestValidatorOutlastsTheRun(t *testing.T) {
	data, store := content(1), cache.Store{Dir: t.TempDir()}
	dated := func(cut int) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) {
			if (r.Header.Get("Range") == "") != (r.Header.Get("If-Range") == "") {
				t.Error("Range without If-Range")
			}
			http.ServeContent(&cutter{w, cut}, r, "", time.Unix(1e9, 0), bytes.NewReader(data))
		}
	}
	request, offsets := script(t, dated(3000), dated(1<<30))
	if _, _, err := run(t, store, nil, 0, Job{Request: request}); err == nil {
		t.Fatal("no retries should mean one try")
	}
	if hash, _, err := run(t, store, nil, 0, Job{Request: request}); err != nil || hash != hashOf(data) || offsets() != "@ @3000" {
		t.Errorf("asked %q: %v", offsets(), err)
	}
}

func TestMislabelledPackageIsHashedAsSent(t *testing.T) {
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, _ = packer.Write(content(1))
	_ = packer.Close()
	request, _ := script(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Encoding", "gzip")
		w.Header().Set("Content-Type", "text/html")
		_, _ = w.Write(packed.Bytes())
	})
	if _, _, err := run(t, cache.Store{Dir: t.TempDir()}, nil, 0, Job{Request: request, Expected: Expected{Hash: hashOf(packed.Bytes())}}); err != nil {
		t.Error(err)
	}
}

func FuzzContentRange(f *testing.F) {
	for _, seed := range []string{"bytes 0-9/10", "Bytes=5-5/*", "bytes */10", "bytes 9-0/10", "bytes 0-99999999999999999999/1", ""} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		s, ok := ParseContentRange(text)
		if ok && (s.First < 0 || s.Last < s.First || (s.Total != 0 && s.Total <= s.Last)) {
			t.Errorf("%q gave %+v", text, s)
		}
	})
}
