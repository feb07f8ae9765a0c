package libraries

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/format/nuget"
	"ext/internal/platform"
)

func TestLimitsOfTheGraph(t *testing.T) {
	for _, test := range []struct {
		width, count int
		want         string
	}{
		{1, 2000, ""}, {1, 2001, "passes the limit of 2000 levels"}, {5000, 5000, ""}, {2, 5001, "passes the limit of 5000"},
	} {
		tree := packages{}
		for i := 1; i <= test.count; i++ {
			tree[fmt.Sprintf("L%d 1", i)] = ""
			tree[fmt.Sprintf("L%d 1", (i-1)/test.width)] += fmt.Sprintf(" L%d:1", i)
		}
		root, _ := tree.choose(dependencyOn("L0", "1"))
		needs, _ := tree.dependencies(root)
		_, err := resolveGraph(tree, root, needs)
		if (err == nil) != (test.want == "") || !strings.Contains(fmt.Sprint(err), test.want) {
			t.Errorf("%+v: got %v", test, err)
		}
	}
}

func dependencyOn(id, lowest string) nuget.Dependency {
	versions, _ := nuget.ParseInterval(lowest)
	version, _ := nuget.ParseVersion(lowest)
	return nuget.Dependency{Requirement: extension.Requirement{ID: id, Range: versions}, Lowest: version}
}

// packages holds the dependencies of each package, as "A 1" -> "B:1 C:2". Versions have one digit.
type packages map[string]string

func (p packages) choose(need nuget.Dependency) (*extension.Release, error) {
	for major := 1; major <= 9; major++ {
		version, _ := nuget.ParseVersion(fmt.Sprint(major))
		if _, ok := p[need.ID+" "+version.String()]; ok && need.Admits(version) {
			return &extension.Release{ID: need.ID, Version: version}, nil
		}
	}
	return nil, failure.Unresolvable.Errorf("none")
}

func (p packages) dependencies(release *extension.Release) (needs []nuget.Dependency, _ error) {
	if p[release.String()] == "damaged" {
		return nil, failure.Integrity.Errorf("damaged")
	}
	for text := range strings.FieldsSeq(p[release.String()]) {
		id, lowest, _ := strings.Cut(text, ":")
		needs = append(needs, dependencyOn(id, lowest))
	}
	return needs, nil
}

func (p packages) resolve() string {
	root, _ := p.choose(dependencyOn("App", "1"))
	needs, _ := p.dependencies(root)
	g, err := resolveGraph(p, root, needs)
	if err != nil {
		return err.Error()
	}
	var chosen []string
	for _, n := range g.nodes[1:] {
		chosen = append(chosen, n.release.String())
	}
	return strings.Join(chosen, ", ")
}

func TestAVersionThatLosesHasNoSay(t *testing.T) {
	for _, loser := range []string{"D:2 OnlyOfLoser:1", "Missing:1", "damaged"} {
		p := packages{"App 1": "A:1 B:1", "A 1": "C:1", "B 1": "C:2", "C 1": loser, "C 2": "D:1", "D 1": "", "D 2": "", "OnlyOfLoser 1": ""}
		if got := p.resolve(); got != "A 1, B 1, C 2, D 1" {
			t.Errorf("with %q: %s", loser, got)
		}
	}
}

func TestAnOverruledDependencyIsNotLookedUp(t *testing.T) {
	if got := (packages{"App 1": "A:1 B:2", "A 1": "B:[1]", "B 2": ""}).resolve(); got != "A 1, B 2" {
		t.Error(got)
	}
}

// A tree of all paths would have 2^100 nodes.
func TestSharedDependenciesAreWalkedOnce(t *testing.T) {
	p := packages{"App 1": "L0:1 R0:1"}
	for level := range 100 {
		next := fmt.Sprintf("L%d:1 R%[1]d:1", level+1)
		p[fmt.Sprintf("L%d 1", level)], p[fmt.Sprintf("R%d 1", level)] = next, next
	}
	p["L100 1"], p["R100 1"] = "", ""
	if got := p.resolve(); strings.Count(got, ",") != 201 {
		t.Error(got)
	}
}

func TestProvidedPackages(t *testing.T) {
	for _, test := range []struct {
		framework, id, version string
		want                   bool
	}{
		{"net8.0", "system.text.json", "8.0.5", true},
		{"net8.0", "System.Text.Json", "9.0.0-preview.1", false},
		{"net8.0-windows", "System.Memory", "4.5.5", true},
		{"net8.0", "System.IO.Pipelines", "8.0.0", false},
		{"net9.0", "System.IO.Pipelines", "8.0.0", true},
		{"net9.0", "System.Reactive", "6.0.0", false},
		{"net9.0", "Microsoft.Bcl.AsyncInterfaces", "6.0.0", false},
		{"net8.0", "System.Runtime.WindowsRuntime", "4.3.0", false},
		{"net11.0", "System.Text.Json", "11.0.0", true},
		{"net472", "System.Memory", "4.5.5", false},
		{"net472", "NETStandard.Library", "2.0.3", true},
		{"net46", "NETStandard.Library", "1.6.1", false},
		{"netstandard2.0", "System.Memory", "4.5.5", false},
	} {
		if got := providedBy(platform.FrameworkNamed(test.framework)).covers(dependencyOn(test.id, test.version)); got != test.want {
			t.Errorf("%s provides %s %s: %v", test.framework, test.id, test.version, got)
		}
	}
	for framework := range strings.FieldsSeq("netstandard2.0 netstandard2.1 netcoreapp2.0 netcoreapp2.1 netcoreapp3.0 netcoreapp3.1 net5.0 net6.0 net7.0 net8.0 net9.0 net10.0") {
		for id, version := range providedBy(platform.FrameworkNamed(framework)) {
			if version.IsZero() {
				t.Errorf("the version of %s for %s cannot be read", id, framework)
			}
		}
	}
}

func TestTheTableCoversWhatTheInstalledSDKLists(t *testing.T) {
	program, err := exec.LookPath("dotnet")
	if err == nil {
		program, err = filepath.EvalSymlinks(program)
	}
	frameworks, _ := filepath.Glob(filepath.Join(filepath.Dir(program), "packs/Microsoft.NETCore.App.Ref/*/ref/*"))
	if err != nil || len(frameworks) == 0 {
		t.Skip("the .NET SDK is not installed")
	}
	for _, folder := range frameworks {
		overrides, err := os.ReadFile(filepath.Join(folder, "../../data/PackageOverrides.txt"))
		if err != nil {
			t.Fatal(err)
		}
		table := providedBy(platform.FrameworkNamed(filepath.Base(folder)))
		for line := range strings.FieldsSeq(string(overrides)) {
			if id, version, _ := strings.Cut(line, "|"); !table.covers(dependencyOn(id, version)) {
				t.Errorf("%s provides %s %s, which the table lacks", filepath.Base(folder), id, version)
			}
		}
	}
}
