package format

import (
	"strings"
	"testing"

	"github.com/mholt/archives"

	"ext/internal/archive"
	"ext/internal/base/failure"
	"ext/internal/base/systemtest"
)

func FuzzUnpack(f *testing.F) {
	members := []member{file("w/manifest.json", demoManifest), file(`w\lib\a`, "text"), link("w/l", "lib/a"), folder("w/d/"), file("w/lib/a", "text")}
	plain := tarOf(f, append(members, withMode("w/h", "w/lib/a", hardLink))...)
	for _, seed := range [][]byte{
		zipOf(f, members...), nupkgOf(f, file("lib/net8.0/a%20", "x")), zipOf(f, file("addin.info", `<Addin id="a"/>`)),
		plain, compress(f, archives.Gz{}, plain), compress(f, archives.Zstd{}, plain), compress(f, archives.Xz{}, plain),
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		options := Options{Limits: archive.Limits{UnpackedSize: 1 << 20, Entries: 100}}
		root, refused := install(t, data, options)
		if refused != nil && strings.Contains(refused.Error(), "cannot be made here") {
			systemtest.NeedSymlinks(t)
		}
		report, err := Validate(t.Context(), save(t, data), options)
		must(t, err)
		if refused == nil {
			wantLinksInside(t, root)
		} else if failure.KindOf(refused) != failure.Integrity || len(report.Faults) == 0 {
			t.Fatalf("refused with %v; validation found %q", refused, report.Faults)
		}
	})
}

func FuzzLinks(f *testing.F) {
	for _, seed := range []string{"a>. b>a/..", "d/e/ l>d/e m>l/../..", "d/u>.. v>d/u/d/u/..", "a>b b>a", "w/manifest.json w/l>../w", "l>d d/ l/x"} {
		f.Add(seed)
	}
	systemtest.NeedSymlinks(f)
	f.Fuzz(func(t *testing.T, script string) {
		var members []member
		for word := range strings.FieldsSeq(script[:min(len(script), 200)]) {
			name, target, isLink := strings.Cut(word, ">")
			switch {
			case strings.HasSuffix(name, "/"):
				members = append(members, folder(name))
			case isLink:
				members = append(members, link(name, target))
			default:
				members = append(members, file(name, "{}"))
			}
		}
		root, err := install(t, zipOf(t, members...), Options{})
		if err == nil {
			wantLinksInside(t, root)
		} else if failure.KindOf(err) != failure.Integrity {
			t.Fatal(err)
		}
	})
}

func FuzzIgnore(f *testing.F) {
	f.Add("a/**/[!b]*\n!c/", "a/b/c")
	f.Fuzz(func(t *testing.T, text, name string) {
		rules, err := parseIgnore([]byte(text))
		if err != nil {
			return
		}
		// Each rule is tried on the name before the last one, which takes everything back.
		rules.ignores(name, true)
		if name != "" && append(rules, parseIgnoreRule("!**")).ignores(name, true) {
			t.Fatalf("%q is still ignored", name)
		}
	})
}
