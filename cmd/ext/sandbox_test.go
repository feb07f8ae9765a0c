package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tidwall/gjson"
)

// homeVariables makes a folder the user's home on every system. Windows is given the folders for settings and caches that Linux uses.
func homeVariables(home string) []string {
	return []string{
		"HOME=" + home, "USERPROFILE=" + home,
		"APPDATA=" + filepath.Join(home, ".config"), "LOCALAPPDATA=" + filepath.Join(home, ".cache"),
	}
}

// sandbox runs the real program, for the tests that need a hand on its process.
type sandbox struct {
	t   *testing.T
	dir string
}

func newSandbox(t *testing.T) sandbox { return sandbox{t, t.TempDir()} }

func (s sandbox) command(name string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(s.t.Context(), name, args...)
	cmd.Dir, cmd.Env = s.dir, append(homeVariables(s.dir), "PATH="+os.Getenv("PATH"), "EXT_SERVER=repo")
	return cmd
}

func (s sandbox) ext(args ...string) string {
	s.t.Helper()
	var stderr bytes.Buffer
	cmd := s.command("ext", args...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		s.t.Fatalf("ext %s: %v\n%s", strings.Join(args, " "), err, &stderr)
	}
	return string(out)
}

func (s sandbox) write(name string, content []byte) {
	path := filepath.Join(s.dir, name)
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		s.t.Fatal(err)
	}
	if err := os.WriteFile(path, content, 0o666); err != nil {
		s.t.Fatal(err)
	}
}

func (s sandbox) publish(version string, ids ...string) {
	for _, id := range ids {
		files := map[string]string{}
		for n := range 20 {
			files[fmt.Sprintf("lib/%d.dll", n)] = version
		}
		s.write("repo/"+id+"_"+version+".zip", zipOf(files))
	}
}

func (s sandbox) versions() string {
	return gjson.Get(s.ext("list", "--json"), "extensions.#.version").Raw
}
