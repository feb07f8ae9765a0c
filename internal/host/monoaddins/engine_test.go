package monoaddins

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

const testdata = "../../../testdata/addins"

// For a longer comparison, run: go test ./internal/host/monoaddins -run Engines -engine-sets 1000
// Debian's engine, 1.0+git20130406, predates built-in variables, CustomConditionAttribute and the rule for embedded
// fragments. For those, ext follows the source code of later versions.
var engineSets = flag.Int("engine-sets", 12, "how many random sets of manifests to compare with the real engine")

// needEngine skips a test where C# cannot be compiled against Mono.Addins and run.
func needEngine(t *testing.T) {
	t.Helper()
	for _, tool := range []string{"mcs", "mono", "pkg-config"} {
		if _, err := exec.LookPath(tool); err != nil {
			t.Skip(tool, "is not installed")
		}
	}
	if exec.Command("pkg-config", "--exists", "mono-addins").Run() != nil {
		t.Skip("Mono.Addins is not installed")
	}
}

func run(t *testing.T, name string, args ...string) string {
	t.Helper()
	var stderr strings.Builder
	command := exec.CommandContext(t.Context(), name, args...)
	command.Stderr = &stderr
	out, err := command.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", name, err, out, &stderr)
	}
	return string(out)
}

func compile(t *testing.T, out, source string, options ...string) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(out), 0o777); err != nil {
		t.Fatal(err)
	}
	if filepath.Ext(out) == ".dll" {
		options = append(options, "-target:library")
	}
	run(t, "mcs", append(options, "-pkg:mono-addins", "-out:"+out, filepath.Join(testdata, source))...)
}

// engineOutlines returns the real engine's outline for each ADDIN=PATH, of the add-ins in registry/addins.
func engineOutlines(t *testing.T, registry string, requests ...string) []string {
	t.Helper()
	program := filepath.Join(t.TempDir(), "Outline.exe")
	compile(t, program, "engine/Outline.cs")
	var outlines []string
	for _, section := range strings.Split(run(t, "mono", append([]string{program, registry}, requests...)...), "$ ")[1:] {
		_, lines, _ := strings.Cut(section, "\n")
		outlines = append(outlines, lines)
	}
	if len(outlines) != len(requests) {
		t.Fatalf("the engine answered %d of %d requests", len(outlines), len(requests))
	}
	return outlines
}

func TestOrderIsTheEngines(t *testing.T) {
	t.Parallel()
	needEngine(t)
	const setsPerProcess = 50
	nodes := 0
	for first := 0; first < *engineSets; first += setsPerProcess {
		registry := t.TempDir()
		var sets []files
		var requests []string
		for seed := first; seed < min(first+setsPerProcess, *engineSets); seed++ {
			sets = append(sets, randomSet(seed))
			sets[seed-first].write(t, filepath.Join(registry, "addins", fmt.Sprint(seed)))
			requests = append(requests, fmt.Sprintf("S%d.Core=/S%[1]d/Menu", seed))
		}
		for i, want := range engineOutlines(t, registry, requests...) {
			tree := load(t, Setup{HostDir: filepath.Join(registry, "addins", fmt.Sprint(first+i))})
			if got := outline(view(t, tree, fmt.Sprintf("/S%d/Menu", first+i), "Mode.value=on").Nodes, ""); got != want {
				t.Errorf("seed %d: got\n%sthe engine has\n%sfor %v", first+i, got, want, sets[i])
			}
			nodes += strings.Count(want, "\n")
		}
	}
	t.Logf("compared %d nodes in %d sets", nodes, *engineSets)
	if nodes < *engineSets {
		t.Error("the sets are all but empty")
	}
}

// generator writes manifests with few ids, so that anchors, paths and duplicates meet often. It leaves out Not and
// default anchors, which Debian's build gets wrong, and chains the add-ins, as the order of unrelated ones is undefined.
type generator struct {
	*rand.Rand
	point string
}

func randomSet(seed int) files {
	g := generator{rand.New(rand.NewPCG(uint64(seed), 0)), fmt.Sprintf("/S%d/Menu", seed)}
	set := files{"Core.addin.xml": fmt.Sprintf(`<Addin namespace="S%d" id="Core" version="1.0">
<ExtensionNodeSet id="Set%[1]d"><ExtensionNode name="Item" type="Mono.Addins.ExtensionNode"/>
<ExtensionNode name="Menu" type="Mono.Addins.ExtensionNode"><ExtensionNodeSet id="Set%[1]d"/></ExtensionNode></ExtensionNodeSet>
<ExtensionPoint path="%s"><ExtensionNodeSet id="Set%[1]d"/><ConditionType id="Mode" type="ValueIsOn"/></ExtensionPoint>
%[3]s</Addin>`, seed, g.point, g.extensions())}
	chain := []string{"Core"}
	for _, number := range g.Perm(2 + g.IntN(4)) {
		id, requirements := fmt.Sprint("A", number), []string{chain[len(chain)-1]}
		if len(chain) > 1 && g.IntN(10) > 0 {
			requirements = append(requirements, "Core")
		}
		body := dependencies(requirements...) + g.extensions()
		if len(requirements) > 1 || len(chain) == 1 {
			for range g.IntN(3) {
				body += "<Module>" + dependencies(g.pick(append([]string{"Absent"}, chain...)...)) + g.extensions() + "</Module>\n"
			}
		}
		set[id+".addin.xml"] = fmt.Sprintf(`<Addin namespace="S%d" id="%s" version="1.0">%s</Addin>`, seed, id, body)
		chain = append(chain, id)
	}
	return set
}

func (g generator) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g generator) id() string { return string(rune('a' + g.IntN(12))) }

func (g generator) extensions() (xml string) {
	for range 1 + g.IntN(3) {
		path := g.pick(g.point, g.point, g.point, g.point+"/"+g.id())
		xml += fmt.Sprintf("<Extension path=%q>%s</Extension>\n", path, g.nodes(0))
	}
	return xml
}

func (g generator) nodes(depth int) (xml string) {
	for range g.IntN(5 - depth) {
		switch kind := g.IntN(20); {
		case kind < 2:
			xml += fmt.Sprintf(`<Condition id="Mode" value=%q>%s</Condition>`, g.pick("on", "off", "off,on"), g.nodes(depth+1))
		case kind < 3:
			xml += fmt.Sprintf(`<ComplexCondition><%s><Condition id="Mode" value="on"/><Condition id="Mode" value=%q/></%[1]s>%[3]s</ComplexCondition>`,
				g.pick("And", "Or"), g.pick("on", "off"), g.nodes(depth+1))
		case kind < 4:
			xml += "<Wrong" + g.attributes() + "/>"
		case kind < 10:
			xml += "<Menu" + g.attributes() + ">" + g.nodes(depth+1) + "</Menu>"
		default:
			xml += "<Item" + g.attributes() + "/>"
		}
	}
	return xml
}

func (g generator) attributes() (xml string) {
	id := g.id()
	if g.IntN(8) > 0 {
		xml = fmt.Sprintf(" id=%q", id)
	}
	for _, name := range []string{afterAttribute, beforeAttribute} {
		// A node that is its own anchor makes the engine throw.
		if anchor := g.id(); anchor != id && g.IntN(3) == 0 {
			xml += fmt.Sprintf(" %s=%q", name, anchor)
		}
	}
	return xml
}
