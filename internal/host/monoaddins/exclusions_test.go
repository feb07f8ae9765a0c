package monoaddins

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"ext/internal/base/textfile"
	"ext/internal/base/xmldoc"
)

// Whatever way a person has saved the file, taking out the line of an earlier ext gives back the very same bytes.
func TestExclusionsKeepAPersonsFile(t *testing.T) {
	const own = "<Exclude>.backup</Exclude><Exclude>.ext/</Exclude><Exclude>mine</Exclude>"
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String("<Addins>" + own + "<!-- é --></Addins>")
	if err != nil {
		t.Fatal(err)
	}
	for name, original := range map[string]string{
		"as released":      newExclusions,
		"BOM and CRLF":     "\ufeff<Addins>\r\n  " + own + "\r\n  <Directory>../more</Directory>\r\n</Addins>\r\n",
		"UTF-16":           wide,
		"Latin-1":          `<?xml version="1.0" encoding="iso-8859-1"?><Addins>` + own + "<!-- \xe9 --></Addins>",
		"tags in comments": "<!-- </Addins> --><Addins>" + own + "<!-- <Exclude>x</Exclude> --></Addins >\n<!-- </Addins> -->\n",
	} {
		t.Run(name, func(t *testing.T) {
			path := filepath.Join(files{exclusionsFile: original}.write(t, t.TempDir()), exclusionsFile)
			if edit, err := editExclusions(path); err != nil || edit.content != nil {
				t.Errorf("a file that is right gives %q, %v", edit.content, err)
			}
			text := textfile.ToUTF8([]byte(original))
			text, _ = appendToRoot(text, "\n  <Exclude>Gr&#246;&#223;e &amp; Co</Exclude><!-- ext disable -->")
			earlier, _ := textfile.EncodeLike([]byte(original), text)
			if err := os.WriteFile(path, earlier, 0o666); err != nil {
				t.Fatal(err)
			}
			applyExclusions(t, path)
			if got, _ := os.ReadFile(path); !bytes.Equal(got, []byte(original)) {
				t.Errorf("got %q, want %q", got, original)
			}
		})
	}
}

func TestExclusionsGainExtsOwnFolders(t *testing.T) {
	for _, original := range []string{"", "<Addins/>", "<Addins note='a/b' />\n<!-- <Addins/> -->", "<Addins><Exclude>.ext</Exclude></Addins>"} {
		path := filepath.Join(files{exclusionsFile: original}.write(t, t.TempDir()), exclusionsFile)
		excluded := applyExclusions(t, path)
		slices.Sort(excluded)
		if !slices.Equal(excluded, []string{".backup", ".ext"}) {
			t.Errorf("%q gives %q", original, excluded)
		}
	}
}

// applyExclusions edits the file, and returns what it then excludes.
func applyExclusions(t *testing.T, path string) (excluded []string) {
	t.Helper()
	edit, err := editExclusions(path)
	if err != nil {
		t.Fatal(err)
	}
	root, err := xmldoc.Parse(path, edit.content)
	if err != nil {
		t.Fatalf("%v in %q", err, edit.content)
	}
	if err := os.WriteFile(path, edit.content, 0o666); err != nil {
		t.Fatal(err)
	}
	for exclude := range root.All("Exclude") {
		excluded = append(excluded, exclude.Text())
	}
	return excluded
}
