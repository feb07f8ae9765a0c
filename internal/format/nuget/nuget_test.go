package nuget

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"ext/internal/archive"
	"ext/internal/extension"
	"ext/internal/format/contents"
	"ext/internal/platform"
)

const sample = `<?xml version="1.0" encoding="windows-1252"?>
<package xmlns="http://schemas.microsoft.com/packaging/2013/05/nuspec.xsd"><metadata>
  <id> Acme.Demo </id><version>1.2.3.4</version><title>D` + "\xe9" + `mo</title><authors>Acme</authors>
  <description>Text</description><tags>one two, three</tags><license type="expression">MIT</license>
  <dependencies>
    <group><dependency id="Any"/></group>
    <group targetFramework=".NETFramework4.7.2"><dependency id="Old" version="[1.0]"/></group>
    <group targetFramework=".NETStandard2.0">
      <dependency id="Standard" version="1.*"/><dependency id="NETStandard.Library" version="2.0"/><dependency id="System.Memory" version="4"/>
    </group>
    <group targetFramework="net8.0"><dependency id="Systematic" version="[1,2)"/></group>
    <group targetFramework="net9.0"/>
  </dependencies>
</metadata></package>`

func parse(t *testing.T, text string) *Spec {
	spec, err := Parse("a.nuspec", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return spec
}

// manifestFor returns the manifest of a package whose dependencies are other extensions.
func manifestFor(spec *Spec, framework platform.Framework) *extension.Manifest {
	m := spec.manifest(nil)
	spec.requireDependencies(m, framework, extension.Windows)
	return m
}

func TestManifest(t *testing.T) {
	m := parse(t, sample).manifest(nil)
	got := fmt.Sprintln(m.String(), m.DisplayName, m.Publisher, m.Description, m.License, m.Categories, m.Flaws)
	if want := "Acme.Demo 1.2.3.4 Démo Acme Text MIT [one two three] []\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestFlaws(t *testing.T) {
	spec := parse(t, `<package><metadata><version>$version$</version>
		<dependencies><dependency id="a" version="(1)"/><dependency/><dependency id="b"/></dependencies></metadata></package>`)
	if m := manifestFor(spec, anyFramework()); len(m.Flaws) != 3 || len(m.Requires) != 1 {
		t.Error(m.Flaws, m.Requires)
	}
	if _, err := Parse("a.nuspec", []byte("<html/>")); err == nil {
		t.Error("a page passed for a nuspec")
	}
}

func TestAHostsContractIsNoDependency(t *testing.T) {
	spec := parse(t, `<package><metadata><dependencies><dependency id="Verso.Abstractions" version="1.0"/>
		<dependency id="NextDesign.Core"/><dependency id="Verso.Charts"/></dependencies></metadata></package>`)
	if got := fmt.Sprint(manifestFor(spec, anyFramework()).Requires); got != "[Verso.Charts]" {
		t.Error(got)
	}
}

func TestDependencyGroups(t *testing.T) {
	for framework, want := range map[string]string{
		"net472": "[Old@1.0.0]", "net48": "[Old@1.0.0]", "netstandard2.1": "[Standard@1.*]", "net6.0": "[Standard@1.*]", "netstandard1.0": "[Any]",
		"net8.0": "[Systematic@>=1.0.0 <2.0.0]", "net8.0-windows7.0": "[Systematic@>=1.0.0 <2.0.0]", "net9.0": "[]",
	} {
		layout := newestLayout([]string{"lib/" + framework + "/a.dll"}, extension.Windows)
		if got := fmt.Sprint(manifestFor(parse(t, sample), layout.framework).Requires); got != want {
			t.Errorf("%s needs %s, want %s", framework, got, want)
		}
	}
}

func TestIntervals(t *testing.T) {
	for text, want := range map[string]string{
		"": "", "*": "", "(,)": "", "1.0": ">=1.0.0", "1.2.3.4": ">=1.2.3.4", "1.0-rc.1+abc": ">=1.0.0-rc.1", "[1.0]": "1.0.0", "[1.0, 2.0)": ">=1.0.0 <2.0.0",
		"(1,2]": ">1.0.0 <=2.0.0", "(,1.0]": "<=1.0.0", "[1.0, )": ">=1.0.0", "1.2.*": "1.2.*", "[1.*, 3)": ">=1.0.0 <3.0.0", "1.0.0-*": ">=1.0.0-0", "1.0.0-rc.*": ">=1.0.0-rc",
	} {
		if got, err := ParseInterval(text); err != nil || got.String() != want {
			t.Errorf("%q is %q, %v; want %q", text, got, err, want)
		}
	}
	for _, text := range []string{"(1.0)", "[", "[]", "[1.0", "[1,2,3]", "^1", "soon", "1 || 2.*"} {
		if got, err := ParseInterval(text); err == nil {
			t.Errorf("%q passed as %q", text, got)
		}
	}
}

func TestFrameworkOrder(t *testing.T) {
	for target, best := range map[extension.Platforms]string{
		extension.Linux:   "net10.0 net8.0 netcoreapp3.1 netstandard2.1 netstandard2.0 net48 net472 net8.0-windows portable-net45+win8",
		extension.Windows: "net9.0 net8.0-windows7.0 net8.0 NET6.0 net11.0-android",
	} {
		for frameworks := strings.Fields(best); len(frameworks) > 0; frameworks = frameworks[1:] {
			var files []string
			for _, name := range frameworks {
				files = append(files, "lib/"+name+"/a.dll")
			}
			slices.Sort(files)
			if got := newestLayout(files, target).portable.path; got != "lib/"+frameworks[0]+"/" {
				t.Errorf("%s chose %s of %q", target, got, frameworks)
			}
		}
	}
}

func TestAPlaceholderIsNoFramework(t *testing.T) {
	if got := newestLayout([]string{"lib/net8.0/_._", "lib/netstandard2.0/E.dll"}, 0); got.portable.path != "lib/netstandard2.0/" {
		t.Error(got.portable.path)
	}
}

func TestNextDesignFolder(t *testing.T) {
	files := []string{"extensions/4.0/A/a", "extensions/10.0/A/a", "extensions/3.1/A/a", "extensions/11.0/other/a", "lib/net8.0/a"}
	for host, want := range map[string]string{"": "10.0", "3.1.9": "3.1", "4": "4.0", "9.9": "4.0", "2.0": "10.0"} {
		version, _ := extension.ParseVersion(host)
		p := &contents.Package{Target: platform.Target{Host: version}}
		p.Archive, _ = archive.New("A.nupkg", archive.Options{})
		if got, _ := nextDesignLayout(p, files, "a"); got.portable.path != "extensions/"+want+"/A/" || p.Choice.HostFolder != want {
			t.Errorf("host %q chose %s, and recorded %q", host, got.portable.path, p.Choice.HostFolder)
		}
	}
}

func FuzzSpec(f *testing.F) {
	f.Add([]byte(sample), "lib/net8.0-windows/a.dll", "[1.0-rc.*,2)")
	f.Fuzz(func(t *testing.T, data []byte, name, interval string) {
		var requires []extension.Requirement
		if versions, err := ParseInterval(interval); err == nil {
			requires = append(requires, extension.Requirement{Range: versions})
		}
		if spec, err := Parse("a.nuspec", data); err == nil {
			layout := newestLayout([]string{name}, extension.Linux)
			if placed := layout.place(name); !strings.HasSuffix(name, placed) {
				t.Fatalf("%q is placed at %q", name, placed)
			}
			requires = append(requires, manifestFor(spec, layout.framework).Requires...)
		}
		for _, requirement := range requires {
			if again, err := extension.ParseRange(requirement.Range.String()); err != nil || again.String() != requirement.Range.String() {
				t.Fatalf("%q does not survive being stored: %v", requirement.Range, err)
			}
		}
	})
}

func TestWhereFilesGo(t *testing.T) {
	files := []string{
		"a.nuspec", "tools/t", "lib/net6.0/a.dll", "lib/net6.0/ja/a.resources.dll", "lib/net8.0/a.dll", "lib/net8.0/a.xml", "lib/net9.0/_._",
		"runtimes/linux/native/n.so", "runtimes/win/native/n.dll", "runtimes/win/lib/net6.0/a.dll",
	}
	nearest := func(framework string, rids ...string) layout {
		folders, host := findAssetFolders(files, rids), platform.FrameworkNamed(framework)
		return nearestLayout(folders, folders.choose(host, rids), host)
	}
	for name, c := range map[string]struct {
		layout layout
		want   string
	}{
		"newest":         {newestLayout(files, extension.Linux), "a.dll a.xml runtimes/linux/native/n.so runtimes/win/native/n.dll runtimes/win/lib/net6.0/a.dll"},
		"net8.0, Linux":  {nearest("net8.0", "linux"), "ja/a.resources.dll a.dll a.xml runtimes/linux/native/n.so"},
		"net9.0, Linux":  {nearest("net9.0", "linux"), "ja/a.resources.dll runtimes/linux/native/n.so"},
		"net8.0 Windows": {nearest("net8.0", "win"), "ja/a.resources.dll a.xml runtimes/win/native/n.dll runtimes/win/lib/net6.0/a.dll"},
	} {
		var placed []string
		for _, file := range files {
			placed = append(placed, strings.Fields(c.layout.place(file))...)
		}
		if got := strings.Join(placed, " "); got != c.want {
			t.Errorf("%s: got %s", name, got)
		}
	}
}
