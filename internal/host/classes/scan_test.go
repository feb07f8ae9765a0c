package classes

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"ext/internal/base/failure"
	"ext/internal/host/hosttest"
)

func hostWith(t *testing.T, files hosttest.Files) *Scanner {
	t.Helper()
	s, err := New(Settings{HostDir: hosttest.Folder(t, files)})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func versoHost(t *testing.T) *Scanner {
	t.Helper()
	return hostWith(t, hosttest.Files{"Verso.Abstractions.dll": hosttest.DLL(t, "contract-1.2/Verso.Abstractions.dll")})
}

func scan(t *testing.T, s *Scanner, paths ...string) *Result {
	t.Helper()
	result, err := s.Scan(paths...)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func expect(t *testing.T, result *Result, want ...string) {
	t.Helper()
	var got []string
	for _, e := range result.Extensions {
		values, _ := json.Marshal([]*string{e.ID, e.Name, e.Version})
		faults, _ := json.Marshal(e.Faults)
		got = append(got, fmt.Sprintf("%s %s %v %s", e.Class, values, e.Capabilities, faults))
	}
	slices.Sort(got)
	if !slices.Equal(got, want) {
		t.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func TestShapesOfClasses(t *testing.T) {
	shapes, bases := hosttest.DLL(t, "Shapes.dll"), hosttest.DLL(t, "Bases.dll")
	for name, result := range map[string]*Result{
		"base beside it":   scan(t, versoHost(t), hosttest.Folder(t, hosttest.Files{"Shapes.dll": shapes, "bases.DLL": bases})),
		"base in the host": scan(t, hostWith(t, hosttest.Files{"Bases.dll": bases}), hosttest.Folder(t, hosttest.Files{"Shapes.dll": shapes})),
	} {
		t.Run(name, func(t *testing.T) {
			expect(t, result,
				`Shapes.Computed [null,null,null] [Theme] []`,
				`Shapes.Explicit ["explicit","explicit wins","1.0.0+build"] [Theme] []`,
				`Shapes.Inherits ["inherits","from the base","2.0.0-rc.1"] [CellRenderer] []`,
				`Shapes.Outer+Hides ["hides","from the middle","2.0.0-rc.1"] [CellRenderer] []`,
				`Shapes.Plain ["plain","テーマ 🎨","1.0.0"] [ExtensionSettings Theme] []`)
		})
	}
}

func TestMissingBaseClassIsExplained(t *testing.T) {
	result := scan(t, versoHost(t), hosttest.Folder(t, hosttest.Files{"Shapes.dll": hosttest.DLL(t, "Shapes.dll")}))
	if said := strings.Join(result.Warnings, "\n"); !strings.Contains(said, "is in Bases.dll") || !strings.Contains(said, "does not implement IExtension") {
		t.Errorf("warnings: %s", said)
	}
}

func TestAllFaultsAreCollected(t *testing.T) {
	folder := hosttest.Folder(t, hosttest.Files{"Faulty.dll": hosttest.DLL(t, "Faulty.dll")})
	expect(t, scan(t, versoHost(t), folder, filepath.Join(folder, "Faulty.dll")),
		`Faulty.Everything [" ","","1.0"] [] ["MissingId","MissingName","InvalidVersion","NoCapability"]`,
		`Faulty.First ["twice","valid","1.0.0"] [Theme] []`,
		`Faulty.FourParts ["","valid","1.0.0.0"] [Theme] ["MissingId","InvalidVersion"]`,
		`Faulty.Second ["TWICE","valid","1.0.0"] [Theme] ["DuplicateId"]`)
}

// The expected faults are those for which Activator.CreateInstance throws.
func TestClassesThatCannotBeCreated(t *testing.T) {
	folder := hosttest.Folder(t, hosttest.Files{"Constructors.dll": hosttest.DLL(t, "Constructors.dll")})
	var faulty []string
	found := scan(t, versoHost(t), folder).Extensions
	for _, class := range found {
		if len(class.Faults) == 1 && class.Faults[0].Code == NoConstructor {
			faulty = append(faulty, class.Class)
		}
	}
	slices.Sort(faulty)
	want := []string{"DefaultArgument", "Generic`1", "Generic`1+Nested", "Internal", "NeedsArgument", "Private"}
	if len(found) != len(want)+3 || !slices.Equal(faulty, want) {
		t.Errorf("of %d classes, these have no constructor: %q", len(found), faulty)
	}
}

func TestVersionsThatVersoAccepts(t *testing.T) {
	for version, want := range map[string]bool{
		"1.0.0": true, "01.002.0": true, "1.0.0-rc.1": true, "1.0.0-rc.01+Build.5": true, "1.0.0+5": true, "99999999999999999999.0.0": true,
		"1.0.0\n": true, "１.０.０": true,
		"1.0.0-rc-1": false, "1.0.0+a-b": false, "1.0.0-": false, "1.0.0-a..b": false, "1.0.0-é": false, "1.0.0+a+b": false,
		"": false, "1.0": false, "1.0.0.0": false, "v1.0.0": false, " 1.0.0": false, "1.0.0 ": false, "1.x.0": false,
	} {
		if isValidVersion(version) != want {
			t.Errorf("%q: want %t", version, want)
		}
	}
}

func TestWhatIsSkipped(t *testing.T) {
	simple := hosttest.DLL(t, "contract-1.2/Simple.dll")
	result := scan(t, versoHost(t), hosttest.Folder(t, hosttest.Files{
		"A.Tests.dll": simple, "A.resources.dll": simple, "Verso.Abstractions.dll": simple, "below/A.dll": simple, "A.txt": simple,
		"Native.dll": "\x7fELF", "Empty.dll": "", "Sample.dll": hosttest.DLL(t, "Sample.dll"), "Cut.dll": simple[:1000],
	}))
	expect(t, result)
	if faults := result.Faults(); len(faults) != 1 || !strings.HasPrefix(faults[0], "Cut.dll: damaged assembly") {
		t.Errorf("faults: %q", faults)
	}
}

func TestContractVersionRule(t *testing.T) {
	for version, fits := range map[string]bool{"1.1": true, "1.2": true, "1.3": false, "2.0": false} {
		folder := hosttest.Folder(t, hosttest.Files{
			"bin/Simple.dll":         hosttest.DLL(t, "contract-"+version+"/Simple.dll"),
			"Verso.Abstractions.dll": hosttest.DLL(t, "contract-"+version+"/Verso.Abstractions.dll"),
		})
		manifest := []byte(`{"main": "bin\\Simple.dll"}`)
		finding := versoHost(t).CheckContract(folder, manifest)
		if fits != (finding == nil) {
			t.Fatalf("%s: %v", version, finding)
		}
		if !fits && (failure.KindOf(finding.Err()) != failure.Unresolvable || !strings.Contains(finding.Err().Error(), version+".0.0, but the host has 1.2.0.0")) {
			t.Errorf("%s: %v", version, finding.Err())
		}
		if err := hostWith(t, nil).CheckContract(folder, manifest); err != nil {
			t.Errorf("%s on a host without the contract: %v", version, err)
		}
	}
	newer := hostWith(t, hosttest.Files{"Verso.Abstractions.dll": hosttest.DLL(t, "contract-2.0/Verso.Abstractions.dll")})
	if newer.CheckContract(hosttest.Folder(t, hosttest.Files{"Simple.dll": hosttest.DLL(t, "contract-1.1/Simple.dll")}), nil) == nil {
		t.Error("an older major version passed")
	}
}

func TestAnotherContract(t *testing.T) {
	s, err := New(Settings{Contract: "Acme.Sdk.dll", Marker: "Acme.Plugin", Interface: "IPlugin"})
	if err != nil {
		t.Fatal(err)
	}
	expect(t, scan(t, s, hosttest.Folder(t, hosttest.Files{"Acme.Csv.dll": hosttest.DLL(t, "Acme.Csv.dll")})),
		`Csv ["acme.csv","CSV","1.0.0"] [Exporter Filter] []`)
}

func TestAbsentPaths(t *testing.T) {
	absent := filepath.Join(t.TempDir(), "absent")
	if _, err := versoHost(t).Scan(absent); failure.KindOf(err) != failure.NotFound {
		t.Errorf("scan: %v", err)
	}
	if _, err := New(Settings{HostDir: absent}); failure.KindOf(err) != failure.Usage {
		t.Errorf("host: %v", err)
	}
}
