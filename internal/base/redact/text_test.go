package redact

import (
	"encoding/json"
	"math/rand/v2"
	"strings"
	"testing"
)

// forgetSecrets starts a test without the secrets of earlier ones.
func forgetSecrets() { known.secrets, known.added = nil, nil }

func TestAddressesInText(t *testing.T) {
	forgetSecrets()
	for _, c := range []struct{ text, message, result string }{
		{`get "https://me:pw@h/a?x=1y": refused`, `get "https://h/a": refused`, `get "https://h/a?x=1y": refused`},
		{"(url=https://h/a?id=5&X-Amz-Signature=abc).", "(url=https://h/a?id=5).", "(url=https://h/a?id=5&X-Amz-Signature=***)."},
		{"GET /a.zip?token=abc HTTP/1.1\n", "GET /a.zip HTTP/1.1\n", "GET /a.zip?token=*** HTTP/1.1\n"},
		{"\x1b[1moci+http://t0ken@h\x1b[0m", "\x1b[1moci+http://h\x1b[0m", "\x1b[1moci+http://h\x1b[0m"},
		{"https://a:b@h,oci://c:d@i/x", "https://h,oci://i/x", "https://h,oci://i/x"},
		{"ssh://git@h/a.git", "ssh://h/a.git", "ssh://git@h/a.git"},
		{"https://h/docs?page=a#use", "https://h/docs", "https://h/docs?page=a#use"},
	} {
		if message, result := Message(c.text), Result(c.text); message != c.message || result != c.result {
			t.Errorf("%q gives the message %q and the result %q", c.text, message, result)
		}
	}
	for _, text := range []string{"Go ahead? [y/N]", "did you mean https://h?", "conf/a?.json", "report@>=1.0", "// a comment", `C:\a@1\b`, "https://h/a@1.zip"} {
		if Message(text) != text || Result(text) != text {
			t.Errorf("%q is changed to %q and %q", text, Message(text), Result(text))
		}
	}
}

func TestKnownSecrets(t *testing.T) {
	forgetSecrets()
	Add("admin", `t0ken"+`, "ab")
	const text = `admin administrator ab xt0ken"+ t0ken\"+ t0ken%22%2B`
	if got, want := Message(text), "*** administrator ab x*** *** ***"; got != want {
		t.Errorf("the message is %q, want %q", got, want)
	}
	if got, want := Result(text), "admin administrator ab x*** *** ***"; got != want {
		t.Errorf("the result is %q, want %q", got, want)
	}
}

func TestAddAddress(t *testing.T) {
	for _, c := range []struct{ address, text, want string }{
		{"http://me:s3cret@proxy:3128", "Basic bWU6czNjcmV0", "Basic ***"},
		{"http://me:p%40ss1@h", "p@ss1 p%40ss1", "*** ***"},
		{"http://me:a b/c@h/x", "http://me:a b/c@h/x", "http://h/x"},
		{"http://me:pw@h/a?sig=hunter", "/cwd/http:/me:pw@h/a?sig=hunter: absent", "/cwd/http:/***@h/a: absent"},
		{"me:hunter@h/a.zip", "hunter", "***"},
		{"https://h/?channel=stable", "stable", "stable"},
		{"team:report@1.0", "team:report", "team:report"},
		{`C:\packages@2/a.zip`, `C:\packages@2/a.zip`, `C:\packages@2/a.zip`},
	} {
		forgetSecrets()
		AddAddress(c.address)
		if got := Message(c.text); got != c.want {
			t.Errorf("after %s, %q gives %q, want %q", c.address, c.text, got, c.want)
		}
	}
}

func TestEchoMasksTheQueryOnlyOnce(t *testing.T) {
	forgetSecrets()
	if got := Echo("bad value hunter", "https://h/a?x=hunter"); got != "bad value ***" || Message("hunter") != "hunter" {
		t.Errorf("got %q, and then %q", got, Message("hunter"))
	}
}

func TestResultKeepsJSONValid(t *testing.T) {
	forgetSecrets()
	Add("s3cret", "true", "1234")
	pieces := []string{"https://", "//", "me:", "s3cret", "@", "h", "/", "?", "sig=", "&", "#", `"`, `\`, "\n", " ", ",", "<", "é"}
	random := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		var text string
		for range random.IntN(12) {
			text += pieces[random.IntN(len(pieces))]
		}
		document, _ := json.Marshal([]any{text, true, 1234, text})
		if got := Result(string(document)); !json.Valid([]byte(got)) || strings.Contains(got+Message(text), "s3cret") {
			t.Fatalf("%s gives %s and %q", document, got, Message(text))
		}
	}
}

func BenchmarkResult(b *testing.B) {
	forgetSecrets()
	Add("t0ken-of-a-usual-length")
	document := strings.Repeat(`{"id": "report", "description": "Makes reports", "url": "https://example.com/report_1.0.0.zip"},`+"\n", 10_000)
	b.SetBytes(int64(len(document)))
	for b.Loop() {
		Result(document)
	}
}
