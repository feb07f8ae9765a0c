package jsondoc

import (
	"encoding/json"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
)

func TestAsPeopleSaveIt(t *testing.T) {
	const text = "{\n// a comment\n\"url\": \"http://x/*y*/\", /* another */ \"NAME\": \"Démo 插件\",\n}// the end"
	for _, saved := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
	} {
		for _, lineEnd := range []string{"\n", "\r\n", "\r"} {
			data, _ := saved.NewEncoder().Bytes([]byte(strings.ReplaceAll(text, "\n", lineEnd)))
			doc, err := ParseObject(data)
			if err != nil || Text(Field(doc, "name")) != "Démo 插件" || Text(Field(doc, "Url")) != "http://x/*y*/" {
				t.Errorf("%v with %q: %s, %v", saved, lineEnd, doc.Raw, err)
			}
		}
	}
}

func TestErrorsNameTheCause(t *testing.T) {
	for text, want := range map[string]string{
		"{\n\"a\": \"D\xe9mo\"}":             "encoding is neither UTF-8 nor UTF-16 with a byte-order mark (line 2)",
		"{\x00}\x00":                         "save it as UTF-8",
		"\xff\xfe\x00\x00{\x00\x00\x00":      "save it as UTF-8",
		"\xff\xfe{\x00}":                     "not valid JSON",
		"{\n// x\n\"a\": 1\n\"b\": 2}":       "line 4",
		" ":                                  "empty",
		"[]":                                 "not a JSON object",
		strings.Repeat("[", 1_000_000):       "200 levels",
		"// \"\n" + strings.Repeat("[", 201): "200 levels",
	} {
		if _, err := ParseObject([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.30q gives %v, want %s", text, err, want)
		}
	}
	if _, err := Parse([]byte(`["` + strings.Repeat(`\"[`, 500) + `"]`)); err != nil {
		t.Errorf("brackets in a string count as nesting: %v", err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(`{"a": [1, 2,], /* b */ "c": "\"//"} // d`))
	f.Add([]byte("\xfe\xff\x00[\x00]"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if doc, err := Parse(data); err == nil && !json.Valid([]byte(doc.Raw)) {
			t.Errorf("%q was accepted as %q", data, doc.Raw)
		}
	})
}

func TestUnmarshalNamesNoGoType(t *testing.T) {
	type Embedded struct {
		ID string `json:"id"`
	}
	var document struct {
		Items []struct{ Embedded } `json:"items"`
	}
	err := Unmarshal([]byte(`{"items": [{"id": 3}]}`), &document)
	if want := "a value of items.id is a number, but must be a string"; err == nil || err.Error() != want {
		t.Errorf("got %v, want %s", err, want)
	}
}
