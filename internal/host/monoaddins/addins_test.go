package monoaddins

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ext/internal/base/failure"

	"ext/internal/host/hosttest"
)

func startingDisabled(text string) string {
	return strings.Replace(text, "<Addin ", `<Addin defaultEnabled="false" `, 1)
}

func TestWhatIsEnabled(t *testing.T) {
	host := hostWith(t, startingDisabled(core("", itemsAndGroups)), startingDisabled(manifest("Off", item("off"), "Core")), manifest("On", item("on"), "Core"))
	installed := hostWith(t, startingDisabled(manifest("Zip", item("zip"), "Core", "On")))
	for want, setup := range map[string]Setup{
		"x y on":     {Installed: []Installed{{installed, false}}},
		"x y on zip": {Installed: []Installed{{installed, true}}},
		"x y off":    {Installed: []Installed{{installed, true}}, Switched: map[string]bool{"N.Core": false, "N.Off": true, "N.On": false}},
	} {
		setup.HostDir = host
		if got := brief(view(t, load(t, setup), "/P").Nodes); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestWhichFilesAreFound(t *testing.T) {
	dir := files{
		"app/core.addin.xml":                 core("", itemsAndGroups),
		"app/AddIns/deep/sub.ADDIN":          "<Addin/>",
		"app/._sub.addin":                    "\x00\x05",
		"app/.hidden.addins":                 `<Addins><Exclude>old</Exclude><Directory>..\more</Directory><Directory>none</Directory><Directory>.</Directory></Addins>`,
		"app/old/old.addin":                  "<Addin/>",
		"app/a.addin":                        `<Addin><Runtime><Import file="template.addin"/><ScanExclude path="samples"/></Runtime></Addin>`,
		"app/template.addin":                 "<Addin/>",
		"app/samples/sample.addin":           "<Addin/>",
		"app/extensions/one/manifest.json":   "{}",
		"app/extensions/one/one.addin":       "<Addin/>",
		"app/extensions/.backup/b/b.addin":   "<Addin/>",
		"app/extensions/.ext/staged/s.addin": "<Addin/>",
		"more/more.addin":                    "<Addin/>",
		"more/below/below.addin":             "<Addin/>",
	}.write(t, t.TempDir())
	if err := os.Symlink("..", filepath.Join(dir, "app/AddIns/loop")); err != nil {
		t.Log("no link is tried:", err)
	}
	t.Chdir(dir)
	found, problems, err := BuiltIns("app", "app/extensions")
	if err != nil || len(problems) > 0 {
		t.Fatal(problems, err)
	}
	var ids []string
	for _, builtIn := range found {
		ids = append(ids, builtIn.ID)
	}
	if got := strings.Join(ids, " "); got != "N.Core a more sub" || !found[0].Essential || !filepath.IsAbs(found[0].Path) {
		t.Errorf("got %s, first %+v", got, found[0])
	}
	if _, _, err := BuiltIns("absent", ""); failure.KindOf(err) != failure.Usage {
		t.Errorf("got %v", err)
	}
}

func TestAPackageStaysInItsFolder(t *testing.T) {
	dir := files{
		"package/a.addin":  manifest("A", `<Runtime><Import assembly="../other/x.dll"/><Import file="gone.txt"/></Runtime>`+item("a"), "Core"),
		"package/a.addins": "<Addins><Directory>../other</Directory></Addins>",
		"other/b.addin":    manifest("B", item("b"), "Core"),
		"bare/addin.info":  manifest("C", item("c"), "Core"),
	}.write(t, t.TempDir())
	installed := []Installed{{filepath.Join(dir, "package"), true}, {filepath.Join(dir, "bare"), true}}
	tree := load(t, Setup{HostDir: hostWith(t, core("", itemsAndGroups)), Installed: installed})
	shown := view(t, tree, "/P")
	if got := brief(shown.Nodes); got != "x y a c" {
		t.Error(got)
	}
	wantLines(t, tree.Warnings(), "../other/x.dll is outside the package", "gone.txt is absent")
}

func TestCheckReportsOnlyThePackagesOwnFiles(t *testing.T) {
	setup := Setup{HostDir: hosttest.Folder(t, hosttest.Files{"host.addin": "<Addin"})}
	report, err := Check(setup, hosttest.Folder(t, hosttest.Files{"good.addin": manifest("A", ""), "own.addin": "<Addin"}))
	if err != nil || len(report.Problems) != 1 || !strings.Contains(report.Problems[0].Error(), "own.addin") {
		t.Errorf("got %v, %v", report.Problems, err)
	}
}

func TestCheck(t *testing.T) {
	setup := Setup{
		HostDir:   hostWith(t, core("", itemsAndGroups), manifest("Broken", at("/Nowhere", ""), "Core")),
		Installed: []Installed{{hostWith(t, manifest("Lib", item("lib"), "Core")), false}, {hostWith(t, manifest("A", item("old"), "Core")), true}},
	}
	mistakes := at("/Q", "") + at("/P", `<Wrong/><Item insertbefore="old"/>`)
	for name, test := range map[string]struct {
		manifest          string
		faults, unchecked []string
	}{
		"sound":                         {startingDisabled(manifest("A", at("/P", `<Item insertafter="lib" insertbefore="own"/><Item id="own"/>`), "Core", "Lib")), nil, nil},
		"mistakes":                      {manifest("A", mistakes, "Core"), []string{"<Wrong>", "/Q"}, []string{`insertbefore="old"`}},
		"code may register a condition": {manifest("A", at("/P", `<Condition id="Late"><Item/></Condition>`), "Core"), nil, []string{`"Late"`}},
		"an absent dependency may bring what is missing": {manifest("A", mistakes, "Core", "Far"), []string{"<Wrong>"}, []string{"N.Far", "/Q", "old"}},
		"a root of another version":                      {strings.ReplaceAll(manifest("A", item("a"), "Core"), "1.0", "2.0"), []string{"the version is 1.0"}, nil},
	} {
		t.Run(name, func(t *testing.T) {
			report, err := Check(setup, hostWith(t, test.manifest))
			if err != nil {
				t.Fatal(err)
			}
			wantLines(t, report.Faults, test.faults...)
			wantLines(t, report.Unchecked, test.unchecked...)
		})
	}
}
