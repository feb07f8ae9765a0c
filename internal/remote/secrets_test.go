package remote

import (
	"context"
	"io"
	"net/http"
	"strings"
	"testing"

	"ext/internal/base/failure"
)

func TestTokenStaysWithItsServer(t *testing.T) {
	f, storage := newFake(t), newFake(t)
	f.add("moved", "1.0.0")
	f.add("elsewhere", "1.0.0").DownloadURL = storage.URL + "/elsewhere"
	f.add("elsewhere", "2.0.0")
	storage.put("/moved", packageBytes("moved", "1.0.0"))
	storage.put("/elsewhere", packageBytes("elsewhere", "1.0.0"))
	f.on(func(w http.ResponseWriter, r call) bool {
		return r.URL.Path == "/api/Download/moved" && redirect(w, storage.URL+"/moved")
	})
	options := settings(t)
	options.Servers = []Server{{URL: f.api(), Scheme: "Token", Token: "s3cret\n"}}
	c := open(t, options)
	fetch(t, c, lookUp(t, c, "moved")[0], Transfer{})
	fetch(t, c, lookUp(t, c, "elsewhere")[1], Transfer{})
	for _, address := range []string{storage.URL + "/moved", f.api() + "/Download/elsewhere"} {
		_, err := c.FetchURL(t.Context(), address, "", Transfer{})
		equal(t, err, nil)
	}
	for _, r := range f.take() {
		equal(t, r.Header.Get("Authorization"), "Token s3cret")
	}
	requests := storage.take()
	equal(t, len(requests), 3)
	for _, r := range requests {
		equal(t, r.Header.Get("Authorization")+r.Referer(), "")
	}
}

func TestServersOfOneOriginKeepTheirTokens(t *testing.T) {
	f := newFake(t)
	f.put("/two/a.zip", []byte("a"))
	options := settings(t)
	options.Servers = []Server{{URL: f.URL + "/one", Token: "first"}, {URL: f.URL + "/two/index.json", Token: "second"}}
	_, err := open(t, options).FetchURL(t.Context(), f.URL+"/two/a.zip", "", Transfer{})
	equal(t, err, nil)
	equal(t, f.take()[0].Header.Get("Authorization"), "Bearer second")
}

func TestCredentialsInTheAddress(t *testing.T) {
	for _, path := range []string{"/api", "/api/index.json"} {
		f := newFake(t)
		f.put("/api/index.json", indexOf(f.add("a", "1.0.0+x"), f.add("a", "2.0.0")))
		options := settings(t, strings.Replace(f.URL, "//", "//me:s3cret-word@", 1)+path+"?key=s3cret-key")
		c := open(t, options)
		release := lookUp(t, c, "a")[1]
		equal(t, release.Source, f.URL+path)
		fetch(t, c, release, Transfer{})
		requests := f.take()
		for _, r := range requests {
			_, password, _ := r.BasicAuth()
			equal(t, password+" "+r.URL.Query().Get("key"), "s3cret-word s3cret-key")
		}
		equal(t, requests[1].URL.EscapedPath(), "/api/files/a_1.0.0%2Bx.zip")
		equal(t, strings.Contains(contents(options.CacheDir)+strings.Join(options.Log.(*recorder).details, ""), "s3cret"), false)
	}
}

func TestErrorsHoldNoSecret(t *testing.T) {
	echo := func(r call) string { return r.Header.Get("Authorization") + " " + r.RequestURI }
	for name, answer := range map[string]func(http.ResponseWriter, call) bool{
		"status":   func(w http.ResponseWriter, r call) bool { return reply(w, 401, echo(r)) },
		"message":  func(w http.ResponseWriter, r call) bool { return reply(w, 200, `{"Message": "`+echo(r)+`"}`) },
		"cut":      func(http.ResponseWriter, call) bool { panic(http.ErrAbortHandler) },
		"loop":     func(w http.ResponseWriter, _ call) bool { return redirect(w, "/again?signature=s3cret") },
		"redirect": func(w http.ResponseWriter, _ call) bool { return redirect(w, "%zz?signature=s3cret") },
	} {
		t.Run(name, func(t *testing.T) {
			f := newFake(t)
			f.on(answer)
			options := settings(t)
			options.Servers = []Server{{URL: f.api() + "?key=s3cret%2Fkey", Token: "s3cret-token"}}
			c := open(t, options)
			release := releaseOf("a", "1.0.0", nil)
			release.DownloadURL = "a.zip?signature=s3cret-signature"
			_, queryErr := c.Releases(t.Context(), "a")
			_, fetchErr := c.Fetch(t.Context(), release, Transfer{})
			all := said(queryErr) + said(fetchErr) + strings.Join(options.Log.(*recorder).details, "\n") + contents(options.CacheDir)
			if queryErr == nil || fetchErr == nil || strings.Contains(all, "s3cret") {
				t.Error(all)
			}
		})
	}
}

// sender is how the source for `ext serve` makes every change.
type sender interface {
	Send(ctx context.Context, method, endpoint string, body func() (io.ReadCloser, int64, error), header http.Header) (*http.Response, error)
}

func TestSend(t *testing.T) {
	f := newFake(t)
	f.on(func(w http.ResponseWriter, r call) bool {
		if r.Header.Get("Authorization") != "Bearer right" {
			return reply(w, 403, "")
		}
		return reply(w, 409, r.Method+" "+r.RequestURI+" "+r.Header.Get("X-Name")+" "+string(r.body))
	})
	send := func(server Server) (string, error) {
		body := func() (io.ReadCloser, int64, error) { return io.NopCloser(strings.NewReader("bytes")), 5, nil }
		to, err := open(t, Options{Servers: []Server{server}}).publisher(t.Context(), "a", ".zip")
		if err != nil {
			return "", err
		}
		response, err := to.(sender).Send(t.Context(), http.MethodPut, "/Publish/a%2Fb?x=1", body, http.Header{"X-Name": {"a"}})
		if err != nil {
			return "", err
		}
		defer response.Body.Close()
		text, err := io.ReadAll(response.Body)
		return string(text), err
	}
	text, err := send(Server{URL: f.api(), Token: "right"})
	equal(t, err, nil)
	equal(t, text, "PUT /api/Publish/a%2Fb?x=1 a bytes")
	_, err = send(Server{URL: f.api(), Token: "wrong"})
	fails(t, err, failure.Denied, "was sent and refused")
	_, err = send(Server{URL: f.api(), Token: "two\nlines"})
	fails(t, err, failure.Usage, "line break")
	_, err = send(Server{URL: f.URL + "/releases.json"})
	fails(t, err, failure.Usage, "static")
}
