package main

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"ext/internal/base/sampletest"
	"ext/internal/workspace"
)

// TestAuditFixesWorkInAnyOrder upgrades the host of random folders and projects, and runs the fixes of an audit in a random order.
// Each must succeed, and only findings that had no fix may be left.
func TestAuditFixesWorkInAnyOrder(t *testing.T) {
	// The seeds from 34 on give rare cases, such as a dependency that one fix drops and another brings back.
	seeds := []uint64{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 34, 74, 113, 148, 307, 310, 327}
	for _, seed := range seeds[:sampletest.Rounds(len(seeds))] {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			random, dir, inProject := rand.New(rand.NewPCG(seed, 0)), t.TempDir(), seed%3 > 0
			var log strings.Builder
			run := func(line string) ([]byte, error) {
				cmd := exec.Command("ext", strings.Fields(strings.NewReplacer("'", "", `"`, "").Replace(line))[1:]...)
				cmd.Dir, cmd.Env, cmd.Stderr = dir, append(homeVariables(dir), "EXT_SERVER="+dir), &log
				fmt.Fprintln(&log, "$", line)
				return cmd.Output()
			}
			mustRun := func(line string) {
				if _, err := run(line); err != nil {
					t.Fatal(log.String())
				}
			}
			audit := func() (doc extensionsDocument[auditRow]) {
				out, _ := run("ext audit --json --host-version 3.0")
				if err := json.Unmarshal(out, &doc); err != nil || doc.Extensions == nil {
					t.Fatal(err, log.String())
				}
				return doc
			}

			roots, lock := publishRandomExtensions(t, random, dir, &log), "ext install "
			if inProject {
				lock = "ext add "
			}
			mustRun(lock + strings.Join(roots, " ") + " --host-version 2.0 --no-fsync")
			var fixes, fixed []string
			for _, row := range audit().Extensions {
				for _, finding := range row.Findings {
					fmt.Fprintln(&log, finding.Message)
					if finding.Fix != nil {
						fixes, fixed = append(fixes, *finding.Fix), append(fixed, row.ID)
					}
				}
			}
			random.Shuffle(len(fixes), func(i, j int) { fixes[i], fixes[j] = fixes[j], fixes[i] })
			for _, fix := range fixes {
				mustRun(fix)
			}
			for _, row := range audit().Extensions {
				// In a project the folder follows with the next sync.
				if row.Locked == inProject && slices.Contains(fixed, row.ID) && len(row.Findings) > 0 {
					t.Fatalf("%s\nstill: %s", &log, row.Findings[0].Message)
				}
			}
		})
	}
}

// publishRandomExtensions writes packages of which 1.0.0 fits host 2.0 and any later version only host 3.0. It returns specs to install.
func publishRandomExtensions(t *testing.T, random *rand.Rand, dir string, log *strings.Builder) (specs []string) {
	const count = 6
	for i := range count {
		id := fmt.Sprint("e", i)
		for _, version := range []string{"1.0.0", "1.1.0", "2.0.0"} {
			manifest, ranges := map[string]string{"Id": id, "Name": id, "Version": version}, []string{"", "@^1"}
			switch {
			case version == "1.0.0" && random.IntN(2) == 0:
				manifest["MaxHostVersion"] = "2.9"
			case version == "1.0.0":
			case random.IntN(3) == 0:
				continue
			default:
				manifest["MinHostVersion"], ranges = "3.0", append(ranges, "@^2")
			}
			var needs []string
			for other := i + 1; other < count; other++ {
				if random.IntN(4) == 0 {
					needs = append(needs, fmt.Sprint("e", other, ranges[random.IntN(len(ranges))]))
				}
			}
			manifest["Dependencies"] = strings.Join(needs, ",")
			fmt.Fprintln(log, manifest)
			data := zipOf(map[string]string{"manifest.json": string(asJSON(manifest))})
			if err := os.WriteFile(filepath.Join(dir, id+"_"+version+".zip"), data, 0o666); err != nil {
				t.Fatal(err)
			}
		}
		if i == 0 || random.IntN(3) > 0 {
			specs = append(specs, id+"@^1")
		}
	}
	return specs
}

func TestCommandLineKeepsOutsideTextAsArguments(t *testing.T) {
	got := commandLineOf(workspace.Command{Name: "update", Args: []string{"-f@1", "a;b'$c@1"}}, []string{"--dir", "x y"})
	if want := `ext update --dir "x y" -- -f@1 'a;b'\''$c@1'`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestAuditWithoutAnAnswerGivesNoReport(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusServiceUnavailable) }))
	defer server.Close()
	dir := t.TempDir()
	run := func(args ...string) (out []byte, code int) {
		cmd := exec.Command("ext", args...)
		cmd.Dir, cmd.Env = dir, []string{"HOME=" + dir, "EXT_CACHE_DIR=" + dir + "/.cache", "EXT_RETRIES=0"}
		out, _ = cmd.Output()
		return out, cmd.ProcessState.ExitCode()
	}
	if err := os.WriteFile(filepath.Join(dir, "a_1.0.0.zip"), zipOf(map[string]string{"manifest.json": `{"Id":"a","Version":"1.0.0"}`}), 0o666); err != nil {
		t.Fatal(err)
	}
	if _, code := run("install", "a", "--server", dir); code != 0 {
		t.Fatalf("the install ended with %d", code)
	}
	if out, code := run("audit", "--server", server.URL); code != 6 || len(out) > 0 {
		t.Errorf("exit code %d, with the report %q", code, out)
	}
}
