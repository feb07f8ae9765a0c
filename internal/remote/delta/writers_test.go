package delta

import (
	"bytes"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"ext/internal/format"
	"ext/internal/remote/nginxtest"
)

// times gives the file of this number its times of access and of modification.
type times func(number int) (accessed, modified time.Time)

func writtenIn(year int) times {
	return func(number int) (time.Time, time.Time) {
		written := time.Date(year, 3, 4, 5, 6, number, 0, time.UTC)
		return written, written
	}
}

// folderOf writes files that compress to about half, with a manifest and an empty folder beside them.
func folderOf(t *testing.T, files []file, timesOf times) string {
	dir := t.TempDir()
	must(t, os.Mkdir(filepath.Join(dir, "lib"), 0o777))
	must(t, os.Mkdir(filepath.Join(dir, "empty"), 0o777))
	files = append([]file{{name: "manifest.json"}, {name: "lib/größe.txt"}}, files...)
	for i, f := range files {
		data := fmt.Appendf(nil, "%x", f.data)
		if i == 0 {
			data = []byte(`{"Id": "a", "Name": "a", "Version": "1.0.0"}`)
		}
		must(t, os.WriteFile(filepath.Join(dir, f.name), data, 0o666))
	}
	for i, f := range append(files, file{name: "lib"}, file{name: "empty"}) {
		accessed, modified := timesOf(i)
		must(t, os.Chtimes(filepath.Join(dir, f.name), accessed, modified))
	}
	return dir
}

// writer zips a folder.
type writer func(t *testing.T, dir string) []byte

// program returns a writer that runs a command in the folder. The zip goes to the argument OUT or else to a pipe.
// A program cannot go back in a pipe, so it writes data descriptors there.
func program(line ...string) writer {
	return func(t *testing.T, dir string) []byte {
		if _, err := exec.LookPath(line[0]); err != nil {
			t.Skipf("%s is not installed", line[0])
		}
		out := filepath.Join(t.TempDir(), "out.zip")
		command := exec.Command(line[0])
		for _, argument := range line[1:] {
			command.Args = append(command.Args, strings.Replace(argument, "OUT", out, 1))
		}
		var stderr bytes.Buffer
		command.Dir, command.Stderr = dir, &stderr
		piped, err := command.Output()
		if err != nil {
			t.Fatalf("%v: %s%.500s", err, &stderr, piped)
		}
		if data, err := os.ReadFile(out); err == nil {
			return data
		}
		return piped
	}
}

func extPack(t *testing.T, dir string) []byte {
	path, _, err := format.Pack(t.Context(), dir, t.TempDir(), format.Options{})
	must(t, err)
	data, err := os.ReadFile(path)
	must(t, err)
	return data
}

// pythonScript lowers the size from which Python writes Zip64, so that it does for offsets too.
const pythonScript = `
import pathlib, sys, zipfile
if "zip64" in sys.argv:
    zipfile.ZIP64_LIMIT = 1000
with zipfile.ZipFile(sys.stdout.buffer if sys.argv[1] == "-" else sys.argv[1], "w", zipfile.ZIP_DEFLATED) as out:
    for path in sorted(pathlib.Path().rglob("*")):
        out.write(path)
`

// checkWriter updates between two zips in which 3 of 150 files differ, and all timestamps.
func checkWriter(t *testing.T, write writer, marks ...string) {
	old, current := versions(150, 7000, 50)
	h := &host{data: write(t, folderOf(t, current, writtenIn(2025))), before: oneRangeOnly}
	for _, mark := range marks {
		if !bytes.Contains(h.data, []byte(mark)) {
			t.Errorf("the zip has no %q, so it is not of the kind that is meant", mark)
		}
	}
	h.updateFrom(t, write(t, folderOf(t, old, writtenIn(2024))))
	h.wantAtMost(t, 4.5, 6+sampleCount)
}

const descriptorSignature = "PK\x07\x08"

func TestRealWriters(t *testing.T) {
	for name, test := range map[string]struct {
		write writer
		marks []string
	}{
		"ext pack":                   {extPack, []string{descriptorSignature}},
		"Info-ZIP":                   {program("zip", "-qr", "OUT", "."), []string{"UT\x09\x00"}},
		"Info-ZIP without extras":    {program("zip", "-qrX", "OUT", "."), nil},
		"Info-ZIP to a pipe":         {program("zip", "-qr", "-", "."), []string{descriptorSignature}},
		"Info-ZIP with Zip64":        {program("zip", "-qr", "-fz", "OUT", "."), []string{end64Signature}},
		"Python":                     {program("python3", "-c", pythonScript, "OUT"), nil},
		"Python with Zip64":          {program("python3", "-c", pythonScript, "OUT", "zip64"), []string{end64Signature}},
		"Python with Zip64 and pipe": {program("python3", "-c", pythonScript, "-", "zip64"), []string{end64Signature, descriptorSignature}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			checkWriter(t, test.write, test.marks...)
		})
	}
}

// dotnetSource zips the current folder. Given a count, it adds that many empty entries: from 65,535 on, .NET writes Zip64.
const dotnetSource = `
using System.IO;
using System.IO.Compression;
using (var output = args[0] == "-" ? System.Console.OpenStandardOutput() : File.Create(args[0])) {
    if (args.Length == 1) {
        ZipFile.CreateFromDirectory(".", output);
        return;
    }
    using var archive = new ZipArchive(output, ZipArchiveMode.Create);
    for (var i = int.Parse(args[1]); i > 0; i--) archive.CreateEntry(i.ToString());
    foreach (var path in Directory.GetFiles("lib")) archive.CreateEntryFromFile(path, path);
}
`

// buildDotnetWriter calls the SDK's compiler itself, which takes a fraction of the time of a project's build.
func buildDotnetWriter(t *testing.T) (assembly string) {
	listed, err := exec.Command("dotnet", "--list-sdks").Output()
	lines := strings.Split(strings.TrimSpace(string(listed)), "\n")
	version, sdks, found := strings.Cut(strings.TrimSuffix(strings.TrimSpace(lines[len(lines)-1]), "]"), " [")
	if err != nil || !found {
		t.Skip("the .NET SDK is not installed")
	}
	dir := t.TempDir()
	assembly = filepath.Join(dir, "writer.dll")
	must(t, os.WriteFile(filepath.Join(dir, "writer.cs"), []byte(dotnetSource), 0o666))
	settings := `{"runtimeOptions": {"rollForward": "LatestMajor", "framework": {"name": "Microsoft.NETCore.App", "version": "8.0.0"}}}`
	must(t, os.WriteFile(filepath.Join(dir, "writer.runtimeconfig.json"), []byte(settings), 0o666))
	line := []string{"dotnet", filepath.Join(sdks, version, "Roslyn", "bincore", "csc.dll"), "-nologo", "-out:" + assembly, "writer.cs"}
	for _, name := range []string{"Runtime", "Console", "IO.Compression", "IO.Compression.ZipFile"} {
		references, _ := filepath.Glob(filepath.Join(sdks, "..", "packs", "Microsoft.NETCore.App.Ref", "*", "ref", "*", "System."+name+".dll"))
		if len(references) == 0 {
			t.Skip("the .NET SDK has no reference assemblies")
		}
		line = append(line, "-r:"+references[len(references)-1])
	}
	program(line...)(t, dir)
	return assembly
}

func TestDotnetWriter(t *testing.T) {
	t.Parallel()
	assembly := buildDotnetWriter(t)
	checkWriter(t, program("dotnet", assembly, "OUT"))
	checkWriter(t, program("dotnet", assembly, "-"), descriptorSignature)

	write := program("dotnet", assembly, "OUT", "66000")
	old, current := versions(20, 50_000, 20)
	h := &host{data: write(t, folderOf(t, current, writtenIn(2025)))}
	if !bytes.Contains(h.data, []byte(end64Signature)) {
		t.Error("the zip is no Zip64")
	}
	result := h.updateFrom(t, write(t, folderOf(t, old, writtenIn(2024))))
	// The directory of so many entries is half of this zip, and nearly all the rest is reused.
	if want := int64(19*50_000 + 66_000*localLength); result.Saved < want {
		t.Errorf("it saved %d bytes, want at least %d", result.Saved, want)
	}
}

// Info-ZIP writes the time of a file's last access into the local header alone, so it cannot be derived, only predicted or fetched.
func TestAccessTimes(t *testing.T) {
	if _, err := exec.LookPath("zip"); err != nil {
		t.Skip("zip is not installed")
	}
	zipAt := func(t *testing.T, files []file, timesOf times) []byte {
		return program("sh", "-c", "zip -q0 OUT manifest.json empty lib lib/*")(t, folderOf(t, files, timesOf))
	}
	accessed := func(at func(number int) int64) times {
		return func(number int) (time.Time, time.Time) {
			_, modified := writtenIn(2025)(number)
			return time.Unix(at(number), 0), modified
		}
	}
	scattered := accessed(func(number int) int64 { return 1e9 + int64(number*number) })
	oneIsLate := accessed(func(number int) int64 {
		if number == 7 {
			return 1e9 + 1
		}
		return 1e9
	})
	for _, test := range []struct {
		name       string
		count, nth int
		old, now   times
		isBucket   bool
		percent    float64
		requests   int64
	}{
		{"as before", 300, 100, scattered, scattered, true, 4, 14},
		{"all read at once", 300, 100, scattered, accessed(func(int) int64 { return 1e9 }), true, 4, 14},
		{"no rule, few files", 30, 30, writtenIn(2024), scattered, true, 5, 38},
		{"no rule, many files", 300, 100, writtenIn(2024), scattered, false, 7, 16},
		{"no rule, many files in a bucket", 300, 100, writtenIn(2024), scattered, true, 104, 10},
		{"one exception", 300, 100, writtenIn(2024), oneIsLate, false, 7, 16},
		{"one exception in a bucket", 300, 100, writtenIn(2024), oneIsLate, true, 105, 15},
		{"one exception and many changes in a bucket", 300, 5, writtenIn(2024), oneIsLate, true, 101, 95},
	} {
		t.Run(test.name, func(t *testing.T) {
			t.Parallel()
			old, current := versions(test.count, 1_000_000/test.count, test.nth)
			h := &host{data: zipAt(t, current, test.now)}
			if test.isBucket {
				h.before = oneRangeOnly
			}
			h.updateFrom(t, zipAt(t, old, test.old))
			h.wantAtMost(t, test.percent, test.requests)
		})
	}

	for name, answer := range map[string]func(w http.ResponseWriter, r *http.Request) bool{
		"refuses several ranges": func(w http.ResponseWriter, _ *http.Request) bool {
			w.WriteHeader(http.StatusRequestedRangeNotSatisfiable)
			return true
		},
		"sends only the first range": func(_ http.ResponseWriter, r *http.Request) bool {
			first, _, _ := strings.Cut(r.Header.Get("Range"), ",")
			r.Header.Set("Range", first)
			return false
		},
	} {
		t.Run("a CDN that "+name, func(t *testing.T) {
			old, current := versions(100, 10_000, 50)
			h := &host{data: zipAt(t, current, scattered), before: func(w http.ResponseWriter, r *http.Request, _ int64) bool {
				return strings.Contains(r.Header.Get("Range"), ",") && answer(w, r)
			}}
			h.updateFrom(t, zipAt(t, old, writtenIn(2024)))
			h.wantAtMost(t, 5, 110)
		})
	}

	t.Run("nginx that allows one connection", func(t *testing.T) {
		old, current := versions(300, 3000, 30)
		root, data := t.TempDir(), zipAt(t, current, scattered)
		must(t, os.WriteFile(filepath.Join(root, "a.zip"), data, 0o666))
		host, _ := nginxtest.Start(t, nginxtest.Config{Root: root, HTTP: "limit_conn_zone $binary_remote_addr zone=each:1m;", Server: "limit_conn each 1;"})
		m := newMachine(t, zipAt(t, old, writtenIn(2024)), data, "http://"+host+"/a.zip")
		m.retries = 1
		result, err := m.run()
		must(t, err)
		if result.Saved < int64(len(data))*9/10 {
			t.Errorf("it saved %d of %d bytes", result.Saved, len(data))
		}
	})
}
