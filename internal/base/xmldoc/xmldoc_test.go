package xmldoc

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"

	"ext/internal/base/textfile"
)

func TestEncodings(t *testing.T) {
	for _, test := range []struct {
		declared, text string
		saved          encoding.Encoding
	}{
		{"utf-8", "é", unicode.UTF8BOM},
		{"iso-8859-1", "é", unicode.UTF8BOM},
		{"utf-16", "é", unicode.UTF8},
		{"UTF-16", "é", unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)},
		{"utf-8", "é", unicode.UTF16(unicode.BigEndian, unicode.UseBOM)},
		{"ISO-8859-1", "é", charmap.ISO8859_1},
		{"windows-1251", "я", charmap.Windows1251},
		{"Shift_JIS", "表", japanese.ShiftJIS},
		{"gb2312", "中", simplifiedchinese.GBK},
	} {
		data, err := test.saved.NewEncoder().String("<?xml version='1.0'\r\n encoding='" + test.declared + "'?>\r\n<a b='" + test.text + "'/>")
		if err != nil {
			t.Fatal(err)
		}
		if root, err := Parse("f", []byte(data)); err != nil || root.Attr("b") != test.text || root.Line != 3 {
			t.Errorf("%s saved as %v: got %+v, %v", test.declared, test.saved, root, err)
		}
	}
}

func TestOnlyTheFirstDeclarationCounts(t *testing.T) {
	root, err := Parse("f", []byte(strings.Repeat("<?xml version='1.0' encoding='latin1'?>", 3)+"<a>\xe9</a>"))
	if err != nil || root.Text() != "é" {
		t.Errorf("got %q, %v", root.Text(), err)
	}
}

func TestTree(t *testing.T) {
	root, err := Parse("f", []byte(`
<?xml version="1.0"?><!DOCTYPE a><!-- note -->
<p:a xmlns="u" xmlns:p="v" z="1" p:z="2" y="&lt;&#65;">
  <b> one <i>two</i><!-- no --> <![CDATA[<three>]]> </b>
  <c/><b/>
</p:a>`))
	if err != nil {
		t.Fatal(err)
	}
	if want := []Attr{{"z", "1"}, {"p:z", "2"}, {"y", "<A"}}; root.Name != "a" || !slices.Equal(root.Attrs, want) {
		t.Errorf("got %+v", root)
	}
	if all := slices.Collect(root.All("b")); len(all) != 2 || all[0].Text() != "one two <three>" || all[1].Text() != "" || all[1].Line != 5 {
		t.Errorf("got %+v", all)
	}
	if absent := root.Child("none").Child("deeper"); absent != nil || absent.Text() != "" || absent.Attr("z") != "" {
		t.Error("an absent element has content")
	}
}

var malformed = map[string]string{
	"":                                "f:1: there is no XML",
	"\n\n{}":                          "f:3: this is not XML",
	"<a>\n<b>\n</a>":                  "f:3: <b> of line 2 is closed by </a>",
	"<a>\n<b/>":                       "f:2: the file ends before <a>",
	"<a>\n<b c":                       "f:2: malformed XML",
	"<a/>\n<a/>":                      "f:2: <a> follows",
	"<a/></a>":                        "f:1: </a> closes nothing",
	"<a>\nR & D</a>":                  "f:2: malformed XML",
	"\n<a b='' b=''/>":                "f:2: <a> has the attribute b twice",
	"<a>\n\xe9</a>":                   "f:2: its encoding is not UTF-8",
	"<?xml encoding='x'?><a>\xe9</a>": `f:1: xml: opening charset "x": this encoding is not supported`,
	"<!DOCTYPE a [<!ENTITY e 'x'>]>\n<a>&e;</a>": "f:2: malformed XML",
	strings.Repeat("<a>", maxDepth+1):            "f:1: elements nest deeper",
}

func TestErrorsNameTheLine(t *testing.T) {
	for text, want := range malformed {
		if _, err := Parse("f", []byte(text)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestLimits(t *testing.T) {
	large := []byte("<a>" + strings.Repeat(" ", textfile.MaxSize) + "</a>")
	if _, err := Parse("f", large); !errors.Is(err, textfile.ErrTooLarge) {
		t.Errorf("got %v", err)
	}
	if _, err := ParseLarge("f", large, len(large)); err != nil {
		t.Error(err)
	}
	if _, err := ParseLarge("f", []byte("<a>"+strings.Repeat("<b/>", maxMarkup)), 1<<30); !errors.Is(err, textfile.ErrTooLarge) {
		t.Errorf("got %v", err)
	}
}

func FuzzParse(f *testing.F) {
	for text := range malformed {
		f.Add([]byte(text))
	}
	f.Add([]byte("<?xml version='1.0' encoding='latin1'?><p:a b='\x82'><!--c--><d>e<![CDATA[f]]></d></p:a>"))
	f.Add([]byte("\xff\xfe<\x00a\x00/\x00>\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		root, err := Parse("f", data)
		switch {
		case err != nil && !strings.HasPrefix(err.Error(), "f:"):
			t.Errorf("%v does not name the file", err)
		case err == nil:
			for _, child := range root.Children {
				if child.Line < root.Line || !strings.Contains(root.Text(), child.Text()) {
					t.Errorf("%+v is not within %+v", child, root)
				}
			}
		}
	})
}
