package archive

import (
	"archive/zip"
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

// zipOfNames returns a zip in which only the marked names have the UTF-8 flag.
func zipOfNames(t *testing.T, unmarked, marked []string) []byte {
	var out bytes.Buffer
	writer := zip.NewWriter(&out)
	for _, name := range slices.Concat(unmarked, marked) {
		_, err := writer.CreateHeader(&zip.FileHeader{Name: name, NonUTF8: !slices.Contains(marked, name)})
		must(t, err)
	}
	must(t, writer.Close())
	return out.Bytes()
}

func TestEncodingIsDecidedForTheArchive(t *testing.T) {
	// In GBK, 图片 happens to be valid UTF-8, and 中文 is not.
	const pictures, chinese = "\xcd\xbc\xc6\xac", "\xd6\xd0\xce\xc4"
	for name, test := range map[string]struct {
		encoding               string
		unmarked, marked, want []string
	}{
		"only ambiguous names": {"gbk", []string{pictures + "/a"}, nil, []string{"图片/a"}},
		"one folder":           {"gbk", []string{pictures + "/a", pictures + "/" + chinese}, nil, []string{"图片/a", "图片/中文"}},
		"the flag wins":        {"gbk", []string{chinese}, []string{"café"}, []string{"café", "中文"}},
		"UTF-8 from macOS":     {"gbk", []string{"café", "图片"}, nil, []string{"café", "图片"}},
		"UTF-8 as symbols":     {"cp866", []string{"привет"}, nil, []string{"привет"}},
		"Cyrillic":             {"cp866", []string{"\xe7\xa0\xa9"}, nil, []string{"чай"}},
		"no setting":           {"", []string{"café"}, nil, []string{"café"}},
	} {
		archives := map[string][]byte{"zip": zipOfNames(t, test.unmarked, test.marked)}
		if test.marked == nil {
			var members []member
			for _, name := range test.unmarked {
				members = append(members, file(name, ""))
			}
			archives["tar"] = tarOf(t, members...)
		}
		for kind, data := range archives {
			if got := open(t, data, Options{ZipEncoding: test.encoding}).FileNames(); !slices.Equal(got, test.want) {
				t.Errorf("%s, as a %s: got %q, want %q", name, kind, got, test.want)
			}
		}
	}
}

const appleDouble = "\x00\x05\x16\x07\x00\x02\x00\x00Mac OS X        "

func TestAppleDoubleFilesAreDropped(t *testing.T) {
	members := []member{
		file("._a.dll", appleDouble), file("a.dll", "code"), file("lib/._b.dll", appleDouble), file("lib/b.dll", "code"),
		file("._notes", "a file of the author's"), file("._", ""), file("sample", appleDouble),
	}
	want := listing{"a.dll": "code", "lib/b.dll": "code", "._notes": "a file of the author's", "._": "", "sample": appleDouble}
	inBothFormats(t, "unpacked", members, func(t *testing.T, data []byte) { wantInstalled(t, data, Options{}, want) })

	// Looking at the first bytes must not cut them from a file that is kept in memory.
	a := open(t, tarOf(t, members...), Options{Preload: func(string) bool { return true }})
	if data, err := a.ReadEntry(t.Context(), a.Lookup("._notes")); err != nil || string(data) != want["._notes"] {
		t.Errorf("._notes was read as %q, %v", data, err)
	}
}

func TestAppleDoubleFilesAreNotPacked(t *testing.T) {
	root := makeFolder(t, listing{"._a": appleDouble, "._b": "text"})
	a, err := New("demo", Options{})
	must(t, err)
	a.UseFolder(root)
	for _, name := range []string{"._a", "._b"} {
		info, err := os.Lstat(filepath.Join(root, name))
		must(t, err)
		must(t, a.Add(name, info))
	}
	if len(a.Listed) != 1 || a.Listed[0].Name != "._b" {
		t.Errorf("listed %v, want only ._b", a.Listed)
	}
}

func TestXzFilters(t *testing.T) {
	needTool(t, "xz")
	dir := t.TempDir()
	if !bytes.Contains(runTool(t, dir, "xz", "--long-help"), []byte("--arm64")) {
		t.Skip("this xz has no ARM64 filter")
	}
	must(t, os.WriteFile(filepath.Join(dir, "a.tar"), tarOf(t, file("a", "x")), 0o644))
	compressed := func(options ...string) []byte {
		return runTool(t, dir, "xz", append(options, "--lzma2=preset=0", "--stdout", "a.tar")...)
	}
	wantInstalled(t, compressed("--x86"), Options{}, listing{"a": "x"})
	wantRefused(t, compressed("--arm64"), Options{}, "filter or option that is not supported")
	wantRefused(t, append(compressed(), compressed("--arm64")...), Options{}, "filter or option that is not supported")
}
