package extension

import (
	"strings"
	"testing"
)

func TestManifestEdits(t *testing.T) {
	own := []byte(`{"Id": "a", "Version": "1.0.0", "Publisher": "Acme", "host": {"tags": ["<b>", 1]}}`)
	parsed, err := ParseManifest(own)
	if err != nil {
		t.Fatal(err)
	}
	written, _, err := RenderManifest(&parsed.Release, own)
	if err != nil {
		t.Fatal(err)
	}
	for _, test := range []struct {
		from, to string
		edited   bool
	}{
		{`"Status": true`, `"Status": false`, false},
		{"\n  ", "\r\n", false},
		{`"<b>"`, `"\u003cb>"`, false},
		{`"License": null,`, ``, false},
		{`"Publisher"`, `"publisher"`, false},
		{`"Publisher": "Acme",`, ``, true},
		{`"Acme"`, `"Acme "`, true},
		{`"License": null`, `"License": {"key": "mine"}`, true},
		{`"License": null`, `"License": "mine", "License": null`, true},
		{`"License": null`, `"License": null, "mine": null`, true},
		{`"ReleaseDate": null`, `"ReleaseDate": "next spring"`, true},
		{`"Status": true`, `"Status": "on trial"`, true},
		{`"FileSize": 0`, `"FileSize": -1`, true},
		{`"CustomProperties": null`, `"CustomProperties": "plain text"`, true},
		{`"tags"`, `"tags": 0, "tags"`, true},
		{`"Id"`, `/* mine */ "Id"`, true},
		{`"Id"`, `"Id`, true},
	} {
		current := strings.ReplaceAll(string(written), test.from, test.to)
		if current == string(written) {
			t.Fatalf("the manifest has no %q", test.from)
		}
		if got := IsManifestEdited([]byte(current), &parsed.Release, own); got != test.edited {
			t.Errorf("%q in place of %q: edited is %v", test.to, test.from, got)
		}
	}
}
