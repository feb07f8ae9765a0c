package upload

import (
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"

	"ext/internal/base/failure"
	"ext/internal/base/progress"
	"ext/internal/publish"
	rt "ext/internal/publish/publishtest"
	"ext/internal/remote"
)

type quiet struct{}

func (quiet) Warn(string, ...any)  {}
func (quiet) Debug(string, ...any) {}

func uploadFile(t *testing.T, address string) error {
	t.Helper()
	file, err := Prepare(t.Context(), rt.Add(t, t.TempDir(), "a", "1"), publish.Options{})
	rt.Must(t, err)
	to, err := To(remote.Options{Servers: []remote.Server{{URL: address, Typed: address}}, Retries: 1, Log: quiet{}}, publish.Options{})
	rt.Must(t, err)
	defer to.Close()
	_, err = to.Publish(t.Context(), file.Upload(progress.NewMeter("a", "a", file.Size)))
	return err
}

func TestOtherServersAnswers(t *testing.T) {
	for status, want := range map[int]failure.Kind{
		http.StatusOK: failure.Network, http.StatusNotFound: failure.Network, http.StatusMethodNotAllowed: failure.Network,
		http.StatusBadGateway: failure.Network, http.StatusForbidden: failure.Denied, http.StatusRequestEntityTooLarge: failure.Integrity,
	} {
		stranger := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { http.Error(w, "<html>", status) }))
		if err := uploadFile(t, stranger.URL); err == nil || failure.KindOf(err) != want || failure.HintOf(err) == "" {
			t.Errorf("%d: got %v, want %s", status, err, want)
		}
		stranger.Close()
	}
}

func TestACutUploadIsSentAgain(t *testing.T) {
	var tries atomic.Int32
	flaky := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if size, _ := io.Copy(io.Discard, r.Body); tries.Add(1) == 1 || size != r.ContentLength || r.URL.Path != "/x/Publish/a_1.zip" {
			panic(http.ErrAbortHandler)
		}
		_, _ = io.WriteString(w, `{"Body": [{"status": "published"}]}`)
	}))
	defer flaky.Close()
	if err := uploadFile(t, flaky.URL+"/x/index.json"); err != nil || tries.Load() != 2 {
		t.Errorf("got %v after %d tries", err, tries.Load())
	}
}

func TestSpellingsOfAFolder(t *testing.T) {
	base := t.TempDir()
	for address, dir := range map[string]string{
		filepath.Join(base, "new", "one"):             "new/one",
		filepath.Join(base, "two", "index.json"):      "two",
		"file://" + filepath.ToSlash(base) + "/a%20b": "a b",
	} {
		rt.Must(t, uploadFile(t, address))
		if _, err := os.Stat(filepath.Join(base, dir, "a_1.zip")); err != nil {
			t.Error(err)
		}
	}
	t.Chdir(base)
	if err := uploadFile(t, "ext.example.com/Extension"); failure.KindOf(err) != failure.Usage {
		t.Errorf("an address without its scheme gives %v", err)
	}
}
