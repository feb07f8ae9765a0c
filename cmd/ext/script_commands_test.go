package main

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/tidwall/gjson"
)

type scriptCommand = func(ts *testscript.TestScript, negated bool, args []string)

func scriptCommands() map[string]scriptCommand {
	return map[string]scriptCommand{
		"exits":    exitsCommand,
		"json":     jsonCommand,
		"paths":    pathsCommand,
		"package":  packageCommand,
		"nupkg":    nupkgCommand,
		"feed":     feedCommand,
		"snapshot": snapshotCommand,
		"saved":    savedCommand,
		"sha256":   sha256Command,
		"replace":  replaceCommand,
		"http":     httpCommand,
		"oci":      ociCommand,
		"serve":    serveCommand,
		"linked":   linkedCommand,
		"age":      ageCommand,
		"noise":    noiseCommand,
		"repeat":   repeatCommand,
		"inflate":  inflateCommand,
		"tlskeys":  tlsKeysCommand,
	}
}

// exits CODE PROGRAM ARG...
// runs a program, which must end with that exit code.
func exitsCommand(ts *testscript.TestScript, _ bool, args []string) {
	code := 0
	err := ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		code = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if strconv.Itoa(code) != args[0] {
		ts.Fatalf("exit code %d, want %s", code, args[0])
	}
}

// json FILE PATH WANT
// compares the compact JSON at a gjson path of a file, such as stdout, with WANT.
func jsonCommand(ts *testscript.TestScript, _ bool, args []string) {
	if len(args) != 3 {
		ts.Fatalf("usage: json FILE PATH WANT; quote a path that has a #")
	}
	document := ts.ReadFile(args[0])
	if !json.Valid([]byte(document)) {
		ts.Fatalf("%s is not one JSON document", args[0])
	}
	if got := gjson.Get(gjson.Get(document, args[1]).Raw, "@ugly").Raw; got != args[2] {
		ts.Fatalf("%s is %s, want %s", args[1], got, args[2])
	}
}

// paths FILE PATH WANT...
// compares the string or the strings at a gjson path with file paths, whose slashes stand for the system's separator.
func pathsCommand(ts *testscript.TestScript, _ bool, args []string) {
	got := gjson.Get(ts.ReadFile(args[0]), args[1])
	if !slices.EqualFunc(got.Array(), args[2:], func(path gjson.Result, want string) bool { return path.Str == filepath.FromSlash(want) }) {
		ts.Fatalf("%s is %s, want %q", args[1], got.Raw, args[2:])
	}
}

// package DIR ID VERSION [Key=VALUE | NAME:CONTENT | NAME:@FILE]...
// writes DIR/ID_VERSION.zip with a manifest that has those keys, a payload.txt and those files.
func packageCommand(ts *testscript.TestScript, _ bool, args []string) {
	id, version := args[1], args[2]
	manifest := map[string]json.RawMessage{"Id": asJSON(id), "Name": asJSON(id), "Version": asJSON(version)}
	files := map[string]string{"payload.txt": id + " " + version + "\n"}
	for _, arg := range args[3:] {
		cut := strings.IndexAny(arg, "=:")
		name, value := arg[:cut], arg[cut+1:]
		switch {
		case arg[cut] == '=' && strings.ContainsAny(value[:1], "{["):
			manifest[name] = json.RawMessage(value)
		case arg[cut] == '=':
			manifest[name] = asJSON(value)
		case strings.HasPrefix(value, "@"):
			files[name] = ts.ReadFile(value[1:])
		default:
			files[name] = value
		}
	}
	if _, given := files["manifest.json"]; !given {
		files["manifest.json"] = string(asJSON(manifest))
	}
	ts.Check(os.MkdirAll(ts.MkAbs(args[0]), 0o777))
	ts.Check(os.WriteFile(filepath.Join(ts.MkAbs(args[0]), id+"_"+version+".zip"), zipOf(files), 0o666))
}

func asJSON[T any](value T) json.RawMessage {
	data, err := json.Marshal(value)
	if err != nil {
		panic(err)
	}
	return data
}

func zipOf(files map[string]string) []byte {
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		// Stored, so that a script can tamper with the content. A buffer cannot fail.
		entry, _ := archive.CreateHeader(&zip.FileHeader{Name: name})
		_, _ = entry.Write([]byte(files[name]))
	}
	_ = archive.Close()
	return out.Bytes()
}

// snapshot DIR FILE
// lists everything below DIR, with the hash of each file, for cmp.
func snapshotCommand(ts *testscript.TestScript, _ bool, args []string) {
	var out strings.Builder
	root := os.DirFS(ts.MkAbs(args[0]))
	ts.Check(fs.WalkDir(root, ".", func(path string, _ fs.DirEntry, err error) error {
		data, _ := fs.ReadFile(root, path) // a folder has none
		fmt.Fprintf(&out, "%s %x\n", path, sha256.Sum256(data))
		return err
	}))
	ts.Check(os.WriteFile(ts.MkAbs(args[1]), []byte(out.String()), 0o666))
}

// saved DIR NAME PATH FILE
// checks that exactly one of the extension's folders of saved files has the content of FILE at PATH. Negated, none may.
func savedCommand(ts *testscript.TestScript, negated bool, args []string) {
	paths, err := filepath.Glob(filepath.Join(ts.MkAbs(args[0]), ".ext", "saved", args[1], "*", args[2]))
	ts.Check(err)
	copies := slices.DeleteFunc(paths, func(path string) bool { return ts.ReadFile(path) != ts.ReadFile(args[3]) })
	if want := map[bool]int{false: 1, true: 0}[negated]; len(copies) != want {
		ts.Fatalf("%s is saved %d times, want %d", args[2], len(copies), want)
	}
}

// linked FILE FILE
// checks that two names are hard links to one file. Negated, both must exist and be separate files.
func linkedCommand(ts *testscript.TestScript, negated bool, args []string) {
	first, err := os.Stat(ts.MkAbs(args[0]))
	ts.Check(err)
	second, err := os.Stat(ts.MkAbs(args[1]))
	ts.Check(err)
	if os.SameFile(first, second) == negated {
		ts.Fatalf("%s and %s: linked is %t", args[0], args[1], negated)
	}
}

// age DIR DAYS
// sets the times of everything below DIR to that many days ago.
func ageCommand(ts *testscript.TestScript, _ bool, args []string) {
	days, err := strconv.Atoi(args[1])
	ts.Check(err)
	then := time.Now().AddDate(0, 0, -days)
	ts.Check(filepath.WalkDir(ts.MkAbs(args[0]), func(path string, _ fs.DirEntry, err error) error {
		return errors.Join(err, os.Chtimes(path, then, then))
	}))
}

// sha256 VARIABLE FILE
func sha256Command(ts *testscript.TestScript, _ bool, args []string) {
	ts.Setenv(args[0], fmt.Sprintf("%x", sha256.Sum256([]byte(ts.ReadFile(args[1])))))
}

// replace FILE OLD NEW
func replaceCommand(ts *testscript.TestScript, _ bool, args []string) {
	content := ts.ReadFile(args[0])
	if !strings.Contains(content, args[1]) {
		ts.Fatalf("%s does not contain %q", args[0], args[1])
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(strings.ReplaceAll(content, args[1], args[2])), 0o666))
}

// http VARIABLE DIR [TOKEN]
// serves a folder on loopback, with its address in the variable. Each request is appended to VARIABLE.log.
func httpCommand(ts *testscript.TestScript, _ bool, args []string) {
	files := http.FileServer(http.Dir(ts.MkAbs(args[1])))
	logPath := ts.MkAbs(args[0] + ".log")
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if log, err := os.OpenFile(logPath, os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o666); err == nil {
			_, _ = fmt.Fprintln(log, r.Method, r.URL.Path, r.Header.Get("Authorization"))
			_ = log.Close()
		}
		if len(args) > 2 && r.Header.Get("Authorization") != "Bearer "+args[2] {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		// A script changes files faster than the one second that this header can tell.
		r.Header.Del("If-Modified-Since")
		files.ServeHTTP(w, r)
	}))
	ts.Defer(server.Close)
	ts.Setenv(args[0], server.URL)
}
