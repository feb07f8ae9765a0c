package main

import (
	"flag"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"ext/internal/extension"
	"ext/internal/format/nuget"
	"ext/internal/remote/source/nuget/feedtest"
)

// For a longer comparison, run: go test ./cmd/ext -run RandomGraphs -graphs 500 -seed 9000
// With SDK 9.0.203, ext refuses four of those graphs that the SDK accepts, and the test reports two of them as failures.
var (
	graphCount = flag.Int("graphs", 40, "how many random package graphs to compare with dotnet restore")
	firstSeed  = flag.Uint64("seed", 1, "the seed of the first of those graphs")
)

// packageGraph is an extension and the packages that it may need, made from a seed.
type packageGraph struct {
	random *rand.Rand
	// id is the extension's, and starts those of the other packages.
	id                       string
	framework, rid, platform string
	// packages are by file name, and description spells them for a failure.
	packages    map[string][]byte
	description strings.Builder
}

func pick[T any](g *packageGraph, choices ...T) T { return choices[g.random.IntN(len(choices))] }
func (g *packageGraph) oneIn(n int) bool          { return g.random.IntN(n) == 0 }

const librariesPerGraph = 6

func newPackageGraph(seed uint64) *packageGraph {
	g := &packageGraph{random: rand.New(rand.NewPCG(seed, 0)), id: fmt.Sprintf("G%d", seed), packages: map[string][]byte{}}
	g.framework = pick(g, "net472", "net48", "netcoreapp3.1", "net6.0", "net8.0", "net8.0-windows", "net9.0")
	g.rid, g.platform = "win-x64", "windows/amd64"
	if !strings.Contains(g.framework, "windows") && g.oneIn(2) {
		g.rid, g.platform = "osx-arm64", "macos/arm64"
	}
	g.add(0, "1.0.0")
	for n := 1; n <= librariesPerGraph; n++ {
		for _, version := range []string{"1.0.0", "1.0.0.5", "1.5.0-Beta", "1.5.0", "2.0.0", "3.0.0"} {
			if version == "3.0.0" || !g.oneIn(5) {
				g.add(n, version)
			}
		}
	}
	return g
}

// name returns the id of the nth package, of which the extension is number 0.
func (g *packageGraph) name(n int) string {
	if n == 0 {
		return g.id
	}
	return fmt.Sprintf("%s.Lib%d", g.id, n)
}

func (g *packageGraph) someFramework() string {
	return pick(g, "net45", "net462", "net48", "net40-client", "netstandard1.3", "netstandard2.0", "netstandard2.1", "netcoreapp2.0", "netcoreapp3.1",
		"net6.0", "net6.0-windows7.0", "net8.0", "net8.0-windows7.0", "net8.0-windows10.0.19041", "net10.0", "portable-net45+win8", "monoandroid")
}

// add makes a package, each of whose files holds its own origin.
func (g *packageGraph) add(n int, version string) {
	id := g.name(n)
	var names []string
	// NuGet refuses a package that fits only through runtimes/, as it also restores for no platform. ext has no need to.
	fitsAll := true
	if !g.oneIn(12) {
		folders := []string{g.someFramework(), g.someFramework()}
		if fitsAll = !g.oneIn(12); fitsAll {
			folders = append(folders, "netstandard2.0")
		}
		slices.Sort(folders)
		for _, framework := range slices.Compact(folders) {
			names = append(names, "lib/"+framework+"/"+pick(g, id+".dll", id+".dll", id+".dll", id+".dll", "_._"))
			if g.oneIn(5) {
				names = append(names, "lib/"+framework+"/de/"+id+".resources.dll")
			}
		}
		if n > 0 && g.oneIn(8) {
			// ext falls back on lib/ itself where nothing else fits, which the project below does not.
			if folder := pick(g, "lib/", "ref/"+g.someFramework()+"/"); fitsAll || folder != "lib/" {
				names = append(names, folder+id+".dll")
			}
		}
	}
	for range pick(g, 0, 0, 1, 3) {
		rid := pick(g, "win", "win-x64", "win-x86", "unix", "osx", "osx-arm64", "linux-x64", "any")
		name := "/native/" + id + ".bin"
		if fitsAll && g.oneIn(2) {
			name = "/lib/" + g.someFramework() + "/" + id + ".dll"
		}
		names = append(names, "runtimes/"+rid+name)
	}
	slices.Sort(names)
	var files []string
	for _, name := range slices.Compact(names) {
		files = append(files, name, id+" "+version+" "+name)
	}
	dependencies := g.dependencies(n)
	if g.oneIn(3) {
		dependencies = fmt.Sprintf(`<group targetFramework=".NETStandard2.0">%s</group><group%s>%s</group>`, dependencies,
			pick(g, "", ` targetFramework=".NETFramework4.6.2"`, ` targetFramework="net6.0"`, ` targetFramework=".NETCoreApp3.1"`), g.dependencies(n))
	}
	g.packages[id+"."+version+".nupkg"] = feedtest.Package(id, version, dependencies, files...)
	fmt.Fprintf(&g.description, "%s %s %s %s\n", id, version, names, dependencies)
}

// dependencies mostly names later packages, and ranges that can be met, so that most graphs have a solution.
func (g *packageGraph) dependencies(n int) (xml string) {
	for other := 1; other <= librariesPerGraph; other++ {
		isNeeded := (other > n && g.oneIn(3)) || (n == 0 && other <= 2) || g.oneIn(300)
		if !isNeeded {
			continue
		}
		versions := pick(g, "1.0", "1.0", "1.0.0.1", "1.2", "1.5.0-beta", "2.0")
		if n == 0 && g.oneIn(2) {
			versions = "2.0"
		} else if g.oneIn(8) {
			versions = pick(g, "[1.5]", "[1.0,2.0)", "(1.1,2.0]", "[3.0]")
		}
		assets := ""
		if g.oneIn(6) {
			assets = pick(g, `exclude="Build,Analyzers"`, `exclude="Runtime"`, `exclude="Native"`, `exclude="All"`, `include="Compile,Runtime"`)
		}
		xml += fmt.Sprintf(`<dependency id="%s" version="%s" %s/>`, pick(g, g.name(other), strings.ToLower(g.name(other))), versions, assets)
	}
	return xml
}

// project needs nothing but the graph's packages. Like ext, it does not fall back to the files for .NET Framework.
func (g *packageGraph) project() string {
	return `<Project Sdk="Microsoft.NET.Sdk"><PropertyGroup>
	<TargetFramework>` + g.framework + `</TargetFramework><RuntimeIdentifier>` + g.rid + `</RuntimeIdentifier>
	<DisableImplicitFrameworkReferences>true</DisableImplicitFrameworkReferences><DisableImplicitAssetTargetFallback>true</DisableImplicitAssetTargetFallback>
	<AutomaticallyUseReferenceAssemblyPackages>false</AutomaticallyUseReferenceAssemblyPackages><NuGetAudit>false</NuGetAudit>
	<EnableWindowsTargeting>true</EnableWindowsTargeting><EnableDefaultItems>false</EnableDefaultItems><MSBuildEnableWorkloadResolver>false</MSBuildEnableWorkloadResolver>
	</PropertyGroup><ItemGroup><PackageReference Include="` + g.id + `" Version="[1.0.0]"/></ItemGroup></Project>`
}

// restored returns the files that NuGet chose for the graph's platform, each by its content, or the codes of its errors.
func (g *packageGraph) restored(assets string) (files, errors []string) {
	for _, code := range gjson.Get(assets, `logs.#(level=="Error")#.code`).Array() {
		errors = append(errors, code.Str)
	}
	for name, target := range gjson.Get(assets, "targets").ForEach {
		if !strings.HasSuffix(name.Str, "/"+g.rid) {
			continue
		}
		for library, chosen := range target.ForEach {
			for _, kind := range []string{"runtime", "native", "resource"} {
				for path := range chosen.Get(kind).ForEach {
					if !strings.HasSuffix(path.Str, "_._") {
						files = append(files, strings.Replace(library.Str, "/", " ", 1)+" "+path.Str)
					}
				}
			}
		}
	}
	slices.Sort(files)
	return files, errors
}

// breaksARange reports whether NuGet has given a package a version that it does not admit, and still succeeded.
func breaksARange(assets string) bool {
	target := gjson.Get(assets, "targets.@values.0")
	versions := map[string]extension.Version{}
	for library := range target.ForEach {
		id, version, _ := strings.Cut(strings.ToLower(library.Str), "/")
		versions[id], _ = nuget.ParseVersion(version)
	}
	for _, library := range target.ForEach {
		for id, interval := range library.Get("dependencies").ForEach {
			if admitted, _ := nuget.ParseInterval(interval.Str); !admitted.Contains(versions[strings.ToLower(id.Str)]) {
				return true
			}
		}
	}
	return false
}

// installedContents returns the content of each file below a folder, but for those that ext writes itself.
func installedContents(t *testing.T, folder string) (contents []string) {
	err := filepath.WalkDir(folder, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || strings.HasSuffix(path, ".json") {
			return err
		}
		data, err := os.ReadFile(path)
		contents = append(contents, string(data))
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	slices.Sort(contents)
	return contents
}

// TestRandomGraphsAgreeWithDotnetRestore wants the very files that NuGet chooses, and a failure exactly where NuGet fails.
func TestRandomGraphsAgreeWithDotnetRestore(t *testing.T) {
	t.Parallel()
	s := newSDK(t)
	feed := feedtest.New(feedtest.Habits{PageSize: 4})
	defer feed.Close()
	var graphs []*packageGraph
	projects := ""
	for i := range uint64(*graphCount) {
		g := newPackageGraph(*firstSeed + i)
		graphs, projects = append(graphs, g), projects+`<ProjectReference Include="`+g.id+`/Uses`+g.id+`.csproj"/>`
		s.write(g.id+"/Uses"+g.id+".csproj", []byte(g.project()))
		s.write(g.id+"/nuget.config", []byte(`<configuration><packageSources><clear/><add key="feed" value="feed"/></packageSources></configuration>`))
		for name, data := range g.packages {
			s.write(g.id+"/feed/"+name, data)
			feed.Add(data)
		}
	}
	// One run restores all the projects that this one names, each on its own. Those that fail say why in their assets file.
	s.write("all.proj", []byte(`<Project><ItemGroup>`+projects+`</ItemGroup><Import Project="$(MSBuildToolsPath)/NuGet.targets"/></Project>`))
	restoreOutput, _ := s.dotnet("restore", "all.proj", "--packages", "packages", "-maxCpuCount:1").CombinedOutput()

	solved, excused := 0, 0
	for _, g := range graphs {
		assets, err := os.ReadFile(filepath.Join(s.dir, g.id, "obj/project.assets.json"))
		if err != nil {
			t.Fatalf("%v\n%s", err, restoreOutput)
		}
		want, refusals := g.restored(string(assets))
		install := s.command("ext", "install", g.id, "--server", feed.URL, "--framework", g.framework, "--platform", g.platform, "--dir", g.id+"/extensions", "--no-fsync")
		out, _ := install.CombinedOutput() // The exit code tells.
		// Where three packages contend for one library, NuGet's verdict can depend on their order. Only the two differences
		// that harm no one may pass: ext refuses what breaks a range, and installs what breaks none.
		overlooked := len(refusals) == 0 && install.ProcessState.ExitCode() == 4 && breaksARange(string(assets))
		needless := slices.Equal(slices.Compact(refusals), []string{"NU1605"}) && install.ProcessState.Success() && !strings.Contains(string(out), "warning")
		if overlooked || needless {
			t.Logf("%s is excused: NuGet has the errors %q, and ext says %s", g.id, refusals, out)
			excused++
			continue
		}
		wantCode, got := 4, []string(nil)
		if len(refusals) > 0 {
			want = nil
		} else {
			wantCode, solved = 0, solved+1
		}
		if install.ProcessState.Success() {
			got = installedContents(t, filepath.Join(s.dir, g.id, "extensions", g.id))
		}
		if code := install.ProcessState.ExitCode(); code != wantCode || !slices.Equal(got, want) {
			t.Errorf("%s for %s on %s: NuGet has the errors %q and the files\n%q\nbut ext ends with %d and has\n%q\n%s\n%s",
				g.id, g.framework, g.rid, refusals, want, code, got, out, &g.description)
		}
	}
	t.Logf("of %d graphs, both solved %d, and %d are excused", len(graphs), solved, excused)
	if excused > 2+len(graphs)/25 {
		t.Errorf("%d of %d graphs had to be excused", excused, len(graphs))
	}
	if len(graphs) >= 20 && (solved < len(graphs)/3 || solved == len(graphs)) {
		t.Errorf("NuGet solved %d of %d graphs, which tries too little of both outcomes", solved, len(graphs))
	}
}
