package main

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/rogpeppe/go-internal/testscript"

	"ext/internal/remote/source/nuget/feedtest"
)

// nupkg DIR ID VERSION [DEPENDENCY=RANGE | NAME:CONTENT | NAME:@FILE]...
// writes DIR/ID.VERSION.nupkg with those dependencies and files.
func nupkgCommand(ts *testscript.TestScript, _ bool, args []string) {
	var dependencies string
	var files []string
	for _, arg := range args[3:] {
		cut := strings.IndexAny(arg, "=:")
		name, value := arg[:cut], arg[cut+1:]
		switch {
		case arg[cut] == '=':
			dependencies += `<dependency id="` + name + `" version="` + value + `"/>`
		case strings.HasPrefix(value, "@"):
			files = append(files, name, ts.ReadFile(value[1:]))
		default:
			files = append(files, name, value)
		}
	}
	ts.Check(os.MkdirAll(ts.MkAbs(args[0]), 0o777))
	ts.Check(os.WriteFile(filepath.Join(ts.MkAbs(args[0]), args[1]+"."+args[2]+".nupkg"), feedtest.Package(args[1], args[2], dependencies, files...), 0o666))
}

// feed VARIABLE DIR [pages=N | login=USER:PASSWORD | bare | deletes]...
// starts a NuGet feed that has the packages of a folder, with its origin in the variable. A bare feed has no flat container and lists no dependencies.
// A file NAME.nupkg.json holds further keys for that package's catalog entry.
func feedCommand(ts *testscript.TestScript, _ bool, args []string) {
	var habits feedtest.Habits
	for _, arg := range args[2:] {
		switch name, value, _ := strings.Cut(arg, "="); name {
		case "pages":
			habits.PageSize, _ = strconv.Atoi(value)
		case "login":
			habits.Login = value
		case "bare":
			habits.NoFlatContainer, habits.NoDependencies = true, true
		case "deletes":
			habits.Deletes = true
		default:
			ts.Fatalf("unknown habit %q", arg)
		}
	}
	feed := feedtest.New(habits)
	ts.Defer(feed.Close)
	paths, err := filepath.Glob(filepath.Join(ts.MkAbs(args[1]), "*.nupkg"))
	ts.Check(err)
	for _, path := range paths {
		feed.Add([]byte(ts.ReadFile(path)))
		if keys, err := os.ReadFile(path + ".json"); err == nil {
			feed.Annotate([]byte(ts.ReadFile(path)), keys)
		}
	}
	ts.Setenv(args[0], feed.Origin)
}
