package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"ext/internal/publish/publishtest"
)

// TestDocumentedCommandsRun follows each page from top to bottom, in a folder that has the repository's testdata.
// It saves a block whose first line is a comment with a file name, and runs each sh block and the ext lines of a Dockerfile.
func TestDocumentedCommandsRun(t *testing.T) {
	publishtest.Need(t, "sh")
	block := regexp.MustCompile("(?ms)^```(\\w+)\n(.*?)^```")
	fileName := regexp.MustCompile(`^(?:#|//|<!--) (\S+\.\w+)(?: -->)?\n`)
	// CI runs the Go and make commands themselves.
	forTest := strings.NewReplacer("go run ./cmd/ext ", "ext ", "\nmake ", "\n: make ")
	eachPage(t, func(t *testing.T, _, text string) {
		t.Parallel()
		s := newSandbox(t)
		if err := os.CopyFS(filepath.Join(s.dir, "testdata"), os.DirFS(filepath.Join(repository, "testdata"))); err != nil {
			t.Fatal(err)
		}
		var script strings.Builder
		for _, match := range block.FindAllStringSubmatch(text, -1) {
			language, body := match[1], match[2]
			switch name := fileName.FindStringSubmatch(body); {
			case language == "sh":
				script.WriteString(forTest.Replace("\n" + body))
			case language == "dockerfile":
				script.WriteString(strings.Join(regexp.MustCompile(`(?m)^ +ext .*\n`).FindAllString(body, -1), ""))
			case name != nil:
				s.write(name[1], []byte(body))
			}
		}
		if strings.Contains(script.String(), "://") || strings.Contains(script.String(), "sudo") {
			t.Fatal("an sh block is run, so it must stay in its folder; mark an illustration as console")
		}
		shell := s.command("sh", "-exc", script.String())
		shell.Env = append(shell.Env, "EXT_SERVER=")
		if out, err := shell.CombinedOutput(); err != nil {
			t.Errorf("%v\n%s", err, out)
		}
	})
}
