package yamllist_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"ext/internal/base/yamllist"
)

type edit func(*yamllist.File) error

func add(item string) edit {
	return func(f *yamllist.File) error { return f.Insert(append(make([]string, len(f.Items())), item)) }
}
func insert(i int, item string) edit {
	return func(f *yamllist.File) error { return f.Insert(slices.Insert(make([]string, len(f.Items())), i, item)) }
}
func switchOff(i int) edit {
	return func(f *yamllist.File) error { return f.SetSwitch(i, "enabled", false) }
}
func remove(i int) edit { return func(f *yamllist.File) error { return f.Remove(i) } }
func replace(i int, item string) edit {
	return func(f *yamllist.File) error { return f.Replace(i, item) }
}

var cases = []struct {
	before string
	edit   edit
	after  string
}{
	// There is no list yet.
	{"", add("a"), "list:\n  - a\n"},
	{"# only a comment", add("a"), "# only a comment\nlist:\n  - a\n"},
	{"---\nx: 1   # ours\n\n", add("a"), "---\nx: 1   # ours\n\nlist:\n  - a\n"},
	{"keep:\n- k\n", add("a"), "keep:\n- k\nlist:\n- a\n"},
	{"host:\n    v: 1\n", add("a"), "host:\n    v: 1\nlist:\n    - a\n"},
	{"  x: 1\n", add("a"), "  x: 1\n  list:\n    - a\n"},
	{"x: 1\n# list:\n#   - b\n\n# more\n", add("a"), "x: 1\n# list:\n#   - b\nlist:\n  - a\n\n# more\n"},
	{"x: |\n  no final line break", add("a"), "list:\n  - a\nx: |\n  no final line break"},
	{"x: 1\n...\n", add("a"), "list:\n  - a\nx: 1\n...\n"},
	{"{\n  \"x\": 1\n}\n", add("a"), "{\n  \"list\": [\"a\"],\n  \"x\": 1\n}\n"},
	{"{}", add("a"), `{"list": ["a"]}`},
	{"list:  # none yet\nx: 1\n", add("a"), "list:  # none yet\n  - a\nx: 1\n"},
	{"list:", add("a"), "list:\n  - a"},
	{"list: ~ # none\n", add("a"), "list: # none\n  - a\n"},
	{"{list: null}", add("a"), "{list: [a]}"},

	// One item on each line.
	{"list:\n  - a\n  - b\n", remove(0), "list:\n  - b\n"},
	{"List:\n    -   a  # why\n    # - off\n\nx: 1\n", add("b@^1"), "List:\n    -   a  # why\n    -   b@^1\n    # - off\n\nx: 1\n"},
	{"list:\n- 'a'", add("it's"), "list:\n- 'a'\n- 'it''s'"},
	{"list:\n  - \"a\"\n", add("b"), "list:\n  - \"a\"\n  - \"b\"\n"},
	{"list:\n  - a\n  -\n", add("@scope/b@>=1, <3"), "list:\n  - a\n  -\n  - '@scope/b@>=1, <3'\n"},
	{"x: 1\n---\nlist:\n  - é\n", add("null"), "x: 1\n---\nlist:\n  - é\n  - 'null'\n"},
	{"list:\n  - \"a@^1\"  # why\n", replace(0, "a@^2"), "list:\n  - \"a@^2\"  # why\n"},
	{"list:\n  - !!str a\n", replace(0, "b"), "list:\n  - !!str b\n"},
	{"list:\n  # group\n  - a # why\n  - b # other\n", remove(0), "list:\n  # group\n  - b # other\n"},
	{"list:\n  - a\n  - b", remove(1), "list:\n  - a"},
	{"list:\n  -\n    a\n  - b\n", remove(0), "list:\n  - b\n"},
	{"list: # ours\n  - a\nx: 1\n", remove(0), "list: [] # ours\nx: 1\n"},
	{"x: &v a\nlist:\n  - *v\n", add("b"), "x: &v a\nlist:\n  - *v\n  - b\n"},

	// Brackets.
	{"list: [] # ours\n", add("a"), "list: [a] # ours\n"},
	{"list: [ é, 'b' ]\n", add("c"), "list: [ é, 'b', 'c' ]\n"},
	{"list: [\n  a,  # why\n]\n", add("b"), "list: [\n  a,  # why\n  b,\n]\n"},
	{"list: [\n  a  # why\n]\n", add("b"), "list: [\n  a,  # why\n  b\n]\n"},
	{"list: [a,\n       b]\n", add("c"), "list: [a,\n       b,\n       c]\n"},
	{"list: [é, b, c]\n", replace(1, "b@1"), "list: [é, b@1, c]\n"},
	{"list: [a, b, c]\n", remove(0), "list: [b, c]\n"},
	{"list: [a, b, c]\n", remove(2), "list: [a, b]\n"},
	{"list: [a]\n", remove(0), "list: []\n"},
	{"list: [\n  a, # why\n  b  # other\n]\n", remove(1), "list: [\n  a # why\n]\n"},
	{"list: [a, b, # why\n  c]\n", remove(1), "list: [a, # why\n  c]\n"},

	// Before another item.
	{"list:\n  - a # why\n  # about c\n  - c\n", insert(1, "b"), "list:\n  - a # why\n  - b\n  # about c\n  - c\n"},
	{"list:\n- spec: 'c'\n  enabled: no\n", insert(0, "b"), "list:\n- 'b'\n- spec: 'c'\n  enabled: no\n"},
	{"list: [a, c]\n", insert(1, "b"), "list: [a, b, c]\n"},
	{"list: [\n  c # why\n]\n", insert(0, "b"), "list: [\n  b,\n  c # why\n]\n"},
	{"list: c\n", insert(0, "b@1, 2"), "list: ['b@1, 2', c]\n"},

	// Mappings.
	{"list:\n  - {spec: a, on: [x, y,] } # why\n", add("b"), "list:\n  - {spec: a, on: [x, y,] } # why\n  - b\n"},
	{"list:\n  - spec: a\n    on:\n      - x\nx: 1\n", add("b"), "list:\n  - spec: a\n    on:\n      - x\n  - b\nx: 1\n"},
	{"list:\n  - on: [x]\n    Spec: a\n", replace(0, "a@2"), "list:\n  - on: [x]\n    Spec: a@2\n"},
	{"list:\n  - spec: a\n    on:\n    - x\n  - b\n", remove(0), "list:\n  - b\n"},
	{"list: [a, {spec: b, on: [x]}]\n", remove(1), "list: [a]\n"},
	{"list:\n  - a@>=1, <3 # why\n", switchOff(0), "list:\n  - {spec: 'a@>=1, <3', enabled: false} # why\n"},
	{"list:\n  - {spec: a, on: [x]}\n", switchOff(0), "list:\n  - {spec: a, on: [x], enabled: false}\n"},
	{"list:\n  - spec: a # why\n", switchOff(0), "list:\n  - spec: a # why\n    enabled: false\n"},
	{"list:\n  - {enabled: yes, spec: a}\n", switchOff(0), "list:\n  - {enabled: false, spec: a}\n"},
	{`{"list": ["a"]}`, switchOff(0), `{"list": [{"spec": "a", "enabled": false}]}`},
	{"list: [a, b]\n", switchOff(1), "list: [a, {spec: b, enabled: false}]\n"},
	{"list: a\n", switchOff(0), "list: [{spec: a, enabled: false}]\n"},

	// A single value.
	{"list: a@>=1, <3 # why\n", add("b"), "list: ['a@>=1, <3', b] # why\n"},
	{"list: a\n", replace(0, "b"), "list: b\n"},
	{"list: 'a'\n", remove(0), "list: []\n"},
}

func edited(t *testing.T, before string, change edit) (string, error) {
	t.Helper()
	f, err := yamllist.Parse([]byte(before), "list", "spec")
	if err != nil {
		t.Fatalf("%q: %v", before, err)
	}
	editErr := change(f)
	after, err := f.Bytes()
	if err != nil {
		t.Fatal(err)
	}
	return string(after), editErr
}

func TestEditsKeepTheRestOfTheFile(t *testing.T) {
	crlf := func(text string) string { return strings.ReplaceAll(text, "\n", "\r\n") }
	for name, save := range map[string]func(string) string{
		"plain":    func(text string) string { return text },
		"with BOM": func(text string) string { return "\ufeff" + text },
		"CRLF":     func(text string) string { return crlf("# first\n" + text) },
		"UTF-16": func(text string) string {
			wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(crlf("# first\n" + text))
			return wide
		},
	} {
		for _, c := range cases {
			if got, err := edited(t, save(c.before), c.edit); err != nil || got != save(c.after) {
				t.Errorf("%s, from %q: got %q, %v; want %q", name, c.before, got, err, save(c.after))
			}
		}
	}
}

func TestCarriageReturnsAloneEndLines(t *testing.T) {
	for before, want := range map[string]string{"x: 1\r": "x: 1\rlist:\r  - b\r", "list:\r- a\r": "list:\r- a\r- b\r"} {
		if got, err := edited(t, before, add("b")); err != nil || got != want {
			t.Errorf("from %q: got %q, %v", before, got, err)
		}
	}
}

func TestAnEditThatWouldChangeSomethingElseIsRefused(t *testing.T) {
	for _, before := range []string{"list:\n  - &v a\nx: *v\n", "list:\n  - >-\n    a\n"} {
		if got, err := edited(t, before, replace(0, "b")); !errors.Is(err, yamllist.ErrUnusual) || got != before {
			t.Errorf("from %q: got %q, %v", before, got, err)
		}
	}
}

// Whatever an edit leaves must be open to the next edit.
func TestAnySequenceOfEditsWorks(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	items := []string{"a", "b@^1.2", "c@>=1 <3", "d@1, 2", "@e", "f # g", "1.10", "ü@*"}
	for _, c := range cases {
		f, _ := yamllist.Parse([]byte(c.after), "list", "spec")
		want := f.Items()
		for range 30 {
			before, _ := f.Bytes()
			var err error
			item, i := items[random.IntN(len(items))], random.IntN(max(len(want), 1))
			switch choice := random.IntN(4); {
			case choice == 0 || len(want) == 0:
				i = random.IntN(len(want) + 1)
				want, err = slices.Insert(want, i, item), f.Insert(slices.Insert(make([]string, len(f.Items())), i, item))
			case choice == 3:
				err = f.SetSwitch(i, "enabled", random.IntN(2) == 0)
			case choice == 1:
				want[i], err = item, f.Replace(i, item)
			default:
				want, err = slices.Delete(want, i, i+1), f.Remove(i)
			}
			if err != nil || !slices.Equal(f.Items(), want) {
				t.Fatalf("from %q: got %q, %v; want %q", before, f.Items(), err, want)
			}
		}
	}
}

func FuzzEdit(f *testing.F) {
	for _, c := range cases {
		f.Add(c.before)
	}
	f.Fuzz(func(t *testing.T, text string) {
		file, err := yamllist.Parse([]byte(text), "list", "spec")
		if err != nil {
			return
		}
		if len(file.Items()) > 0 {
			// These may be refused, but must not panic.
			_, _, _ = file.SetSwitch(0, "enabled", false), file.Remove(0), file.Insert(append([]string{"first"}, make([]string, len(file.Items()))...))
		}
		if want := append(file.Items(), "new"); add("new")(file) == nil {
			data, _ := file.Bytes()
			if again, err := yamllist.Parse(data, "list", "spec"); err != nil || !slices.Equal(again.Items(), want) {
				t.Errorf("%q became %q", text, data)
			}
		}
	})
}

// Adding many items at once gives the same text as adding them one by one.
func TestInsertMany(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, text := range []string{"", "list: m\n", "list: []\n", "list: [a, b, c] # three\n", "list:\r\n  - a # one\r\n  # two\r\n  - b\r\n  - {spec: c}\r\nnext: 1\r\n"} {
		for range 20 {
			atOnce, _ := yamllist.Parse([]byte(text), "list", "spec")
			oneByOne, _ := yamllist.Parse([]byte(text), "list", "spec")
			items := make([]string, len(atOnce.Items()))
			for n := range 1 + random.IntN(12) {
				index, item := random.IntN(len(items)+1), fmt.Sprint("new", n)
				if err := oneByOne.Insert(slices.Insert(make([]string, len(items)), index, item)); err != nil {
					t.Fatal(err)
				}
				items = slices.Insert(items, index, item)
			}
			err := atOnce.Insert(items)
			got, _ := atOnce.Bytes()
			if want, _ := oneByOne.Bytes(); err != nil || string(got) != string(want) {
				t.Fatalf("%q: got %q, %v; want %q", items, got, err, want)
			}
		}
	}
}
