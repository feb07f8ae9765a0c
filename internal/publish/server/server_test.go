package server

import (
	"bufio"
	"encoding/base64"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"ext/internal/base/systemtest"
	"ext/internal/publish"
	rt "ext/internal/publish/publishtest"
)

func TestTheNextRequestSeesAChange(t *testing.T) {
	dir := t.TempDir()
	s := start(t, dir, Options{})
	// In the second round the stamps have settled before each change, as they have on a quiet server.
	for _, quiet := range []time.Duration{0, 40 * time.Millisecond} {
		expect := func(files string) {
			t.Helper()
			want(t, "releases", s.get("/Query?id=a").files(), files)
			time.Sleep(quiet)
			s.get("/Query?id=a")
		}
		path := rt.Add(t, dir, "a", "1")
		expect("a_1")
		whole := rt.Package("a", "2")
		rt.Write(t, dir, "sub/a_2.zip", whole[:len(whole)/2])
		expect("a_1")
		rt.Write(t, dir, "sub/a_2.zip", whole)
		expect("sub/a_2 a_1")
		rt.Must(t, os.Remove(filepath.Join(dir, "sub/a_2.zip")))
		expect("a_1")
		rt.Add(t, dir, "a", "1", `"License": "changed in place"`)
		got := s.get("/a_1.zip")
		want(t, "hash", got.header.Get("ETag"), `"`+publish.NewDocument([]byte(got.body)).Hash+`"`)
		rt.Must(t, os.Remove(path))
		expect("")
	}
	want(t, "log lines", strings.Count(s.stop(), `msg="skipped a package" file=sub/a_2.zip`), 2)
}

func TestServesNothingButPackages(t *testing.T) {
	outside := t.TempDir()
	dir := filepath.Join(outside, "registry")
	signed := rt.Signature(nil)
	rt.Add(t, dir, "a", "1")
	rt.Add(t, dir, "b", "1")
	rt.Write(t, dir, "a_1.zip.minisig", signed)
	rt.Write(t, outside, "other.minisig", signed)
	rt.Add(t, outside, "private", "1")
	rt.Add(t, filepath.Join(dir, ".old"), "old", "1")
	for _, name := range []string{"minisign.key", "notes.txt", ".token", "junk.zip", "stray.minisig"} {
		rt.Write(t, dir, name, "secret")
	}
	for link, target := range map[string]string{"link.zip": "../private_1.zip", "up": "..", "b_1.zip.minisig": "../other.minisig"} {
		if systemtest.HasSymlinks() {
			rt.Must(t, os.Symlink(target, filepath.Join(dir, link)))
		}
	}
	s := start(t, dir, Options{})
	want(t, "releases", s.get("/Query").files(), "a_1 b_1")
	want(t, "signature", s.get("/a_1.zip.minisig").body, signed)
	for _, path := range []string{
		"minisign.key", "notes.txt", ".token", "junk.zip", "stray.minisig", ".old/old_1.zip", "link.zip", "up/private_1.zip", "b_1.zip.minisig",
		"../private_1.zip", "%2e%2e%2fprivate_1.zip", "Download/..%2fprivate_1.zip", "a_1.zip%00",
	} {
		want(t, path, s.get("/"+path).status, http.StatusNotFound)
	}
}

func TestTokens(t *testing.T) {
	dir := t.TempDir()
	rt.Add(t, dir, "a", "1")
	s := start(t, dir, Options{ReadToken: "r3ad", PublishToken: "wr1te"})
	for header, statuses := range map[string][2]int{
		"": {401, 401}, "Bearer": {401, 401}, "Bearer r3a": {401, 401}, "Bearer r3ad": {200, 403}, "Token r3ad": {200, 403}, "Bearer wr1te": {200, 200},
		"Basic " + base64.StdEncoding.EncodeToString([]byte("anyone:r3ad")): {200, 403},
	} {
		for _, path := range []string{"/", "/Query?token=r3ad", "/Download/a", "/a_1.zip", "/index.json", "/main.mrep"} {
			want(t, header+path, s.get(path, "Authorization", header).status, statuses[0])
		}
		want(t, header, s.do(http.MethodPut, "/Publish/a.zip", string(rt.Package("a", "1")), "Authorization", header).status, statuses[1])
		want(t, header, s.do(http.MethodDelete, "/Withdraw/a?version=1", "", "Authorization", header).status, statuses[1])
	}
	want(t, "health", s.get("/health").status, http.StatusOK)
	want(t, "challenge", strings.HasPrefix(s.get("/").header.Get("WWW-Authenticate"), "Basic "), true)
	if log := s.stop(); strings.Contains(log, "r3a") || strings.Contains(log, "wr1te") || !strings.Contains(log, "path=/Query status=401") {
		t.Errorf("the log is %s", log)
	}
	want(t, "no token", start(t, dir, Options{}).do(http.MethodPut, "/Publish/a.zip", "", "Authorization", "Bearer ").status, http.StatusForbidden)
}

// beginUpload sends the head of a request, and waits until the server asks for the body.
func beginUpload(t *testing.T, s running, lengthHeader string) (conn net.Conn, status func() int) {
	t.Helper()
	conn, err := net.Dial("tcp", strings.TrimPrefix(s.url, "http://"))
	rt.Must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	_, err = fmt.Fprintf(conn, "PUT /Publish/a.zip HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer t\r\nExpect: 100-continue\r\n%s\r\n\r\n", lengthHeader)
	rt.Must(t, err)
	responses := bufio.NewReader(conn)
	status = func() int {
		response, err := http.ReadResponse(responses, nil)
		rt.Must(t, err)
		defer response.Body.Close()
		return response.StatusCode
	}
	want(t, "interim status", status(), http.StatusContinue)
	return conn, status
}

func TestUploadsThatFailLeaveNothing(t *testing.T) {
	dir := t.TempDir()
	s := start(t, dir, Options{PublishToken: "t", MaxUpload: 1000, Stall: 500 * time.Millisecond})
	put := func(body string) int {
		return s.do(http.MethodPut, "/Publish/a.zip", body, "Authorization", "Bearer t").status
	}
	want(t, "invalid", put("text"), http.StatusUnprocessableEntity)
	want(t, "large", put(strings.Repeat("x", 1001)), http.StatusRequestEntityTooLarge)
	conn, status := beginUpload(t, s, "Transfer-Encoding: chunked")
	_, err := fmt.Fprintf(conn, "%x\r\n%s\r\n0\r\n\r\n", 2000, strings.Repeat("x", 2000))
	rt.Must(t, err)
	want(t, "large without a length", status(), http.StatusRequestEntityTooLarge)
	_, status = beginUpload(t, s, "Content-Length: 500")
	want(t, "stalled", status(), http.StatusRequestTimeout)
	entries, err := os.ReadDir(dir)
	rt.Must(t, err)
	want(t, "entries", len(entries), 0)
}

func TestASlowUploadOutlastsTheTimeoutAndTheSignal(t *testing.T) {
	const pieces, stall = 8, 600 * time.Millisecond
	data := rt.Package("a", "1")
	s := start(t, t.TempDir(), Options{PublishToken: "t", Stall: stall})
	conn, status := beginUpload(t, s, fmt.Sprint("Content-Length: ", len(data)))
	go s.stop()
	for i := range pieces {
		time.Sleep(stall / 6)
		_, err := conn.Write(data[i*len(data)/pieces : (i+1)*len(data)/pieces])
		rt.Must(t, err)
	}
	want(t, "status", status(), http.StatusCreated)
}

func TestALogThatNobodyReadsStopsNothing(t *testing.T) {
	reader, writer := io.Pipe()
	defer func() { _ = reader.Close() }()
	log, flush := NewLog(writer, func(out io.Writer) slog.Handler { return slog.NewTextHandler(out, nil) })
	for range 2 * logBacklog {
		log.Info("request")
	}
	for lines := bufio.NewScanner(reader); !strings.Contains(lines.Text(), "dropped log lines"); {
		want(t, "another line", lines.Scan(), true)
	}
	go func() { _, _ = io.Copy(io.Discard, reader) }()
	flush()
}
