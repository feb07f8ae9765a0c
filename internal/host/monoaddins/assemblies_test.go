package monoaddins

import (
	"os"
	"path/filepath"
	"testing"
)

func TestAssemblies(t *testing.T) {
	t.Parallel()
	needEngine(t)
	registry := t.TempDir()
	host, tools := filepath.Join(registry, "addins", "host"), filepath.Join(registry, "addins", "tools")
	core := filepath.Join(host, "Core.dll")
	resource := func(name string) string { return "-resource:" + filepath.Join(testdata, "classes", name) }
	compile(t, core, "classes/Core.cs")
	compile(t, filepath.Join(tools, "Tools.dll"), "classes/Tools.cs", "-r:"+core, resource("Menu.addin.xml"))
	const toolsPath = "/Paint.Core/TypeExtensions/Paint.ITool"

	t.Run("attributes give the engine's tree", func(t *testing.T) {
		tree := load(t, Setup{HostDir: host, Installed: []Installed{{tools, true}}})
		wantLines(t, tree.Warnings())
		paths := []string{toolsPath, "/Paint/Brushes", "/Paint/Filters", "/Paint/Menu"}
		var requests []string
		for _, path := range paths {
			requests = append(requests, "Paint.Core="+path)
		}
		for i, want := range engineOutlines(t, registry, requests...) {
			if got := outline(view(t, tree, paths[i]).Nodes, ""); got != want || got == "" {
				t.Errorf("%s: got\n%sthe engine has\n%s", paths[i], got, want)
			}
		}
		for _, n := range view(t, tree, toolsPath).Nodes {
			if idOf(n) == "wand" && (n.Attributes["icon"] != "wand.png" || n.Attributes["type"] != "Tools.Wand") {
				t.Errorf("the wand has %v", n.Attributes)
			}
		}
	})

	t.Run("headers", func(t *testing.T) {
		dir := t.TempDir()
		compile(t, filepath.Join(dir, "App.dll"), "classes/Root.cs")
		files{"all.addins": "<Addins><Directory>" + host + "</Directory></Addins>"}.write(t, dir)
		got, problems, err := BuiltIns(dir, "")
		if err != nil || len(problems) > 0 || len(got) != 2 {
			t.Fatal(got, problems, err)
		}
		if app := got[0]; app.String() != "App 3.0" || !app.Essential || !app.Enabled(nil) {
			t.Errorf("got %+v", app)
		}
		if c := got[1]; c.String() != "Paint.Core 2.0" || c.Compat.String() != "1.0" || c.DisplayName != "Paint core" ||
			c.Publisher != "Paint" || c.Description != "Paints." || c.Essential || c.Path != core {
			t.Errorf("got %+v", c.Release)
		}
	})

	t.Run("an embedded manifest merges with fragments and takes the file's stem", func(t *testing.T) {
		dir := t.TempDir()
		compile(t, filepath.Join(dir, "My.Eraser.dll"), "classes/Plain.cs", "-r:"+core, resource("Menu.addin.xml"), resource("Plain.addin"))
		tree := load(t, Setup{HostDir: host, Installed: []Installed{{dir, true}}})
		if got := outline(view(t, tree, "/Paint/Menu").Nodes, ""); got != "Edit Paint.My.Eraser\n  Undo Paint.My.Eraser\n" {
			t.Error(got, tree.Warnings())
		}
	})

	t.Run("only an imported assembly adds its classes", func(t *testing.T) {
		dir := t.TempDir()
		compile(t, filepath.Join(dir, "lib", "Plain.dll"), "classes/Plain.cs", "-r:"+core)
		setup := Setup{HostDir: host, Installed: []Installed{{dir, true}}}
		if got := brief(view(t, load(t, setup), toolsPath).Nodes); got != "Paint.Pen" {
			t.Error(got)
		}
		files{"e.addin": `<Addin namespace="Paint"><Runtime><Import assembly="lib\Plain.dll"/></Runtime>` + dependencies("Core") + `</Addin>`}.write(t, dir)
		if got := brief(view(t, load(t, setup), toolsPath).Nodes); got != "Paint.Pen Eraser" {
			t.Error(got)
		}
	})

	t.Run("a damaged assembly spoils only itself", func(t *testing.T) {
		whole, err := os.ReadFile(core)
		if err != nil {
			t.Fatal(err)
		}
		dir := files{"Cut.dll": string(whole[:len(whole)/3]), "native.dll": "\x7fELF", "Core.dll": string(whole)}.write(t, t.TempDir())
		tree := load(t, Setup{HostDir: dir})
		shown := view(t, tree, toolsPath)
		wantLines(t, tree.Warnings(), "Cut.dll: damaged")
		if got := brief(shown.Nodes); got != "Paint.Pen" {
			t.Error(got)
		}
	})
}
