package monoaddins

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"ext/internal/base/failure"
)

const itemsAndGroups = `<ExtensionNode name="Item"/><ExtensionNode name="Group"><ExtensionNode name="Item"/></ExtensionNode>`

// core declares /P with the nodes x and y.
func core(pointAttributes, allowed string) string {
	return fmt.Sprintf(`<Addin namespace="N" id="Core" version="1.0" isroot="true"><ConditionType id="Global"/>
<ExtensionPoint path="/P" %s>%s<ConditionType id="Lang"/></ExtensionPoint>%s</Addin>`, pointAttributes, allowed, at("/P", `<Item id="x"/><Item id="y"/>`))
}

func manifest(id, body string, requirements ...string) string {
	return fmt.Sprintf(`<Addin namespace="N" id=%q version="1.0">%s%s</Addin>`, id, dependencies(requirements...), body)
}

func at(path, nodes string) string {
	return fmt.Sprintf("<Extension path=%q>%s</Extension>", path, nodes)
}

func item(id string) string { return at("/P", fmt.Sprintf("<Item id=%q/>", id)) }

func module(body string, requirements ...string) string {
	return "<Module>" + dependencies(requirements...) + body + "</Module>"
}

func hostWith(t testing.TB, manifests ...string) string {
	t.Helper()
	set := files{}
	for i, text := range manifests {
		set[fmt.Sprintf("%d.addin.xml", i)] = text
	}
	return set.write(t, t.TempDir())
}

func TestMerge(t *testing.T) {
	plain := core("", itemsAndGroups)
	extending := func(nodes string) string { return manifest("A", at("/P", nodes), "Core") }
	for name, test := range map[string]struct {
		manifests []string
		want      string
		warnings  []string
	}{
		"anchors within a block are sorted first": {
			[]string{plain, extending(`<Item id="a" insertafter="b"/><Item id="b"/><Item id="c" insertbefore="b"/>`)}, "x y c b a", nil},
		"the cursor advances, and an absent anchor leaves it": {
			[]string{plain, extending(`<Item id="a" insertafter="x"/><Item id="b" insertafter="none"/><Item/>`)}, "x a b - y", nil},
		"a node that is its own anchor": {[]string{plain, extending(`<Item id="a" insertafter="a" insertbefore="a"/>`)}, "x y a", nil},
		"blocks fold": {
			[]string{plain, manifest("A", at("/P", `<Item id="a"/><Item id="b"/>`)+at("/P/", `<Item id="c" insertafter="a"/><Item id="d"/>`), "Core")}, "x y a c d b", nil},
		"default before": {[]string{core(`defaultInsertBefore="y"`, itemsAndGroups), extending(`<Item id="a"/><Item id="b"/>`)}, "x a b y", nil},
		"default after":  {[]string{core(`defaultInsertAfter="x"`, itemsAndGroups), extending(`<Item id="a"/><Item id="b"/>`)}, "x a b y", nil},
		"an own anchor outranks the default": {
			[]string{core(`defaultInsertBefore="x"`, itemsAndGroups), extending(`<Item id="a" insertafter="y"/><Item id="b"/>`)}, "x y a b", nil},
		"dependencies first, else by id": {
			[]string{plain, manifest("C", item("c"), "Core"), manifest("A", item("a"), "Core", "C"), manifest("B", item("b"), "Core")}, "x y b c a", nil},
		"a module's dependency orders its add-in": {
			[]string{plain, manifest("A", item("a")+module(item("m"), "B")+module(item("no"), "Absent"), "Core"), manifest("B", item("b"), "Core")}, "x y b a m", nil},
		"modules may need each other": {
			[]string{plain, manifest("A", module(item("a"), "B"), "Core"), manifest("B", module(item("b"), "A"), "Core")}, "x y b a", nil},
		"a cycle contributes nothing": {
			[]string{plain, manifest("A", item("a"), "Core", "B"), manifest("B", item("b"), "Core", "A")}, "x y", []string{"N.A is left out", "N.B is left out"}},
		"ids match with case": {[]string{plain, manifest("A", item("a"), "core")}, "x y", []string{"needs N.core, which is neither"}},
		"an absolute id":      {[]string{plain, manifest("A", item("a"), "::N.Core")}, "x y a", nil},
		"a version that is too old": {
			[]string{plain, strings.Replace(manifest("A", item("a"), "Core"), `"Core" version="1.0"`, `"Core" version="1.0.0"`, 1)}, "x y", []string{"the version is 1.0"}},
		"an indirect dependency is not enough": {
			[]string{plain, manifest("A", "", "Core"), manifest("B", item("b"), "A")}, "x y", []string{"without a dependency on N.Core"}},
		"only wrong names are left out": {
			[]string{plain, extending("\n" + `<Wrong/><Group id="g"><Group id="no"/><Item id="i"><Item/></Item></Group>`)}, "x y g(i)",
			[]string{"1.addin.xml:2: N.A adds <Wrong> to /P, which allows only <Group>, <Item>", "<Group> to /P/g", "/P/g/i, which allows no nodes"}},
		"parents precede children": {
			[]string{plain, manifest("A", at("/P/g", `<Item id="i"/>`)+at("/P", `<Group id="g"/>`)+at("/P/h", "<Item/>"), "Core")}, "x y g(i)", []string{"/P/h, which does not exist"}},
		"node sets recurse": {
			[]string{core("", `<ExtensionNodeSet id="S"/>`), extending(`<Item id="a"><Item id="b"><Item id="c"/></Item></Item>`),
				manifest("Sets", `<ExtensionNodeSet id="S"><ExtensionNodeSet id="S"/><ExtensionNode name="Item"><ExtensionNodeSet id="S"/></ExtensionNode></ExtensionNodeSet>`)},
			"x y a(b(c))", nil},
		"no name allows any": {[]string{core("", `<ExtensionNode type="My.Node"/>`), extending(`<Any id="a"><Other id="b"/></Any>`)}, "x y a(b)", nil},
		"a dependent adds node types": {
			[]string{plain, manifest("A", `<ExtensionPoint path="/P"><ExtensionNode name="New"/></ExtensionPoint>`+at("/P", `<New id="n"/>`), "Core")}, "x y n", nil},
		"an undeclared condition keeps its nodes": {
			[]string{plain, extending(`<Condition id="Lnag"><Condition id="Global"><Item id="a"/></Condition></Condition>`)}, "x y a", []string{"did you mean Lang"}},
		"a malformed manifest spoils only itself": {
			[]string{plain, "<Addin>\n<Extension>\n</Addin>", extending(`<Item id="a"/>`)}, "x y a", []string{"1.addin.xml:3: "}},
		"the newer of two copies": {
			[]string{plain, strings.Replace(manifest("A", item("new"), "Core"), "1.0", "1.1", 1), manifest("A", item("old"), "Core")}, "x y new", []string{"N.A 1.0 is left out"}},
	} {
		t.Run(name, func(t *testing.T) {
			tree := load(t, Setup{HostDir: hostWith(t, test.manifests...)})
			shown := view(t, tree, "/P")
			if got := brief(shown.Nodes); got != test.want {
				t.Errorf("got %q, want %q", got, test.want)
			}
			wantLines(t, tree.Warnings(), test.warnings...)
		})
	}
}

func TestConditions(t *testing.T) {
	tree := load(t, Setup{HostDir: hostWith(t, core("", itemsAndGroups), manifest("A", at("/P", `
<Condition id="Lang" value="xml, html"><Group id="a" insertafter="x"><Item id="in"/></Group>
  <Condition id="Global" mode="debug" os="linux"><Item id="b"/></Condition></Condition>
<ComplexCondition><Not><Or><Condition id="Lang" value="xml"/><Condition id="Lang" value="c"/></Or></Not><Item id="c"/></ComplexCondition>
<Item id="d" insertbefore="y"/>`), "Core"), manifest("B", at("/P", `<Item id="e" insertafter="a"/>`), "Core", "A"))})
	for when, want := range map[string]string{
		"":                                 "x a(in) e b c d y",
		"Lang.value=html":                  "x a(in) e c d y",
		"Lang.value=xml Global.mode=debug": "x a(in) e d y",
		"Lang.value=go Lang.value=xml Global.mode=debug Global.os=linux": "x a(in) e b d y",
		"Global.os=linux": "x e c d y",
	} {
		if got := brief(view(t, tree, "/P", strings.Fields(when)...).Nodes); got != want {
			t.Errorf("%q: got %q, want %q", when, got, want)
		}
	}
	if got := brief(view(t, tree, "/P/a", "Lang.value=c").Nodes); got != "" {
		t.Errorf("a hidden node shows its children %q", got)
	}
	var spelled []string
	for _, n := range view(t, tree, "/P").Nodes {
		if n.Condition != nil {
			spelled = append(spelled, *n.Condition)
		}
	}
	wantLines(t, spelled, "Lang.value=xml, html", "html and Global.mode=debug and Global.os=linux", "not (Lang.value=xml or Lang.value=c)")
	for _, bad := range []string{"Lang=xml", "Lang.value", ".value=x", "Lang.=x"} {
		if _, err := ParseWhen([]string{bad}); failure.KindOf(err) != failure.Usage {
			t.Errorf("%q: got %v", bad, err)
		}
	}
}

func TestViewAsJSON(t *testing.T) {
	tree := load(t, Setup{HostDir: hostWith(t, `<Addin id="C" version="1"><ExtensionPoint path="/P" name="Bar"><Description>The
  bar.</Description><ExtensionNode name="G" type="T"><ExtensionNode name="I"/></ExtensionNode><ConditionType id="L" type="U"/></ExtensionPoint>
<Extension path="/P"><G icon="i"/></Extension></Addin>`)})
	const nodes = `[{"id":null,"name":"G","addin":"C","attributes":{"icon":"i"},"condition":null,"children":[]}]`
	for path, want := range map[string]string{
		"P/": `{"nodes":` + nodes + `}`,
		"": `{"nodes":[{"id":"/P","name":"ExtensionPoint","addin":"C","attributes":{},"condition":null,"children":` + nodes + `}],` +
			`"points":[{"path":"/P","name":"Bar","description":"The bar.","addin":"C","allowed":[` +
			`{"name":"G","type":"T","description":"","topLevel":true,"children":["I"]},{"name":"I","type":"","description":"","topLevel":false,"children":[]}],` +
			`"conditionTypes":[{"id":"L","type":"U","description":""}]}]}`,
	} {
		if got, err := json.Marshal(view(t, tree, path)); err != nil || string(got) != want {
			t.Errorf("%q: got %s, %v", path, got, err)
		}
	}
	if _, err := tree.View("/p", nil); failure.KindOf(err) != failure.NotFound || !strings.Contains(failure.HintOf(err), "/P") {
		t.Errorf("got %v, hint %q", err, failure.HintOf(err))
	}
}

func FuzzTree(f *testing.F) {
	f.Add(manifest("A", at("/P", `<Group id="g" insertafter="x"><Item/></Group><ComplexCondition><Not><Condition id="Lang" a="b"/></Not><Item/></ComplexCondition>`), "Core"))
	f.Add(manifest("A", `<ExtensionNodeSet id="S"><ExtensionNode type="T"><ExtensionNodeSet id="S"/></ExtensionNode></ExtensionNodeSet>`+
		`<ExtensionPoint path="/P/x"><ExtensionNodeSet id="S"/></ExtensionPoint>`+module(at("/P/x", "<B><C/></B>"), "A"), "Core"))
	host, dir := hostWith(f, core("", itemsAndGroups)), f.TempDir()
	f.Fuzz(func(t *testing.T, text string) {
		files{"a.addin": text}.write(t, dir)
		tree := load(t, Setup{HostDir: host, Installed: []Installed{{dir, true}}})
		if shown := brief(view(t, tree, "", "Lang.a=b").Nodes); !strings.Contains(shown, "y") {
			t.Errorf("the root's own nodes are lost: %s", shown)
		}
		if _, err := Check(Setup{HostDir: host}, dir); err != nil {
			t.Error(err)
		}
	})
}

func BenchmarkLoad(b *testing.B) {
	manifests := []string{core("", itemsAndGroups)}
	for i := range 500 {
		manifests = append(manifests, manifest(fmt.Sprint("A", i), at("/P", strings.Repeat(`<Item id="i" insertafter="y"/>`, 20)), "Core"))
	}
	host := hostWith(b, manifests...)
	for b.Loop() {
		load(b, Setup{HostDir: host})
	}
}
