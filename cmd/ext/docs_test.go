package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"ext/internal/ui"
)

const repository = "../.."

func newRoot() *cobra.Command {
	root := (&app{ui: ui.New(os.Stdin, os.Stdout, os.Stderr)}).rootCommand()
	root.InitDefaultHelpCmd()
	return root
}

func TestCommandReference(t *testing.T) {
	var page strings.Builder
	page.WriteString("# Command reference\n\nThis page is the program's help, written by `make docs`.\n")
	var describe func(cmd *cobra.Command)
	describe = func(cmd *cobra.Command) {
		title, text := cmd.CommandPath(), helpText(cmd, helpWidth)
		switch {
		case cmd.Hidden:
			return
		case cmd.IsAdditionalHelpTopicCommand():
			title = "ext help " + cmd.Name()
		case cmd.Example == "":
			t.Errorf("%s has no example", title)
		case cmd.HasParent():
			text, _, _ = strings.Cut(text, "\nGlobal flags")
		}
		for line := range strings.Lines(text) {
			if len([]rune(line)) > helpWidth+1 {
				t.Errorf("%s has a line wider than %d: %s", title, helpWidth, line)
			}
		}
		fmt.Fprintf(&page, "\n## %s\n\n```text\n%s```\n", title, text)
		for _, child := range cmd.Commands() {
			describe(child)
		}
	}
	describe(newRoot())
	path := filepath.Join(repository, "docs", "reference", "commands.md")
	if *update {
		if err := os.WriteFile(path, []byte(page.String()), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	if committed, _ := os.ReadFile(path); string(committed) != page.String() {
		t.Error("docs/reference/commands.md is out of date: run `make docs`")
	}
}

// eachPage calls check with the text of the README and of every page of the manual.
func eachPage(t *testing.T, check func(t *testing.T, path, text string)) {
	paths, _ := filepath.Glob(filepath.Join(repository, "docs", "*.md"))
	inSubfolders, _ := filepath.Glob(filepath.Join(repository, "docs", "*", "*.md"))
	for _, path := range slices.Concat(paths, inSubfolders, []string{filepath.Join(repository, "README.md")}) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			text, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			check(t, path, string(text))
		})
	}
}

// TestDocumentedCommandsExist covers the commands that cannot be run, such as those in prose, tables and the help's examples.
func TestDocumentedCommandsExist(t *testing.T) {
	mention := regexp.MustCompile("(?m)(?:`|^ *(?:\\$ )?)ext ((?:[a-z-]+)[^`#|>\\n]*)")
	eachPage(t, func(t *testing.T, _, text string) {
		for _, match := range mention.FindAllStringSubmatch(text, -1) {
			words := strings.Fields(match[1])
			cmd, _, _ := newRoot().Find(words)
			if inProse := match[0][0] == 'e' && !strings.Contains(match[1], " --"); inProse && !cmd.HasParent() {
				continue // a sentence that starts with the program's name
			}
			if !cmd.HasParent() && !strings.HasPrefix(words[0], "-") {
				t.Errorf("%s: no such command", match[0])
			}
			cmd.InitDefaultHelpFlag()
			for _, word := range words {
				name, isFlag := strings.CutPrefix(word, "--")
				name, _, _ = strings.Cut(strings.TrimRight(name, `".,;:)`), "=")
				if isFlag && cmd.Flag(name) == nil {
					t.Errorf("%s: no flag --%s", match[0], name)
				}
			}
		}
	})
}

func TestDocumentedLinksLeadSomewhere(t *testing.T) {
	link := regexp.MustCompile(`\]\(([^):#]+)(?:#([^)]+))?\)`)
	eachPage(t, func(t *testing.T, path, text string) {
		for _, match := range link.FindAllStringSubmatch(text, -1) {
			target := filepath.Join(filepath.Dir(path), match[1])
			content, _ := os.ReadFile(target) // a folder has none
			heading := "# " + strings.ReplaceAll(match[2], "-", " ") + "\n"
			_, err := os.Stat(target)
			if err != nil || (match[2] != "" && !strings.Contains(strings.ReplaceAll(strings.ToLower(string(content)), "-", " "), heading)) {
				t.Errorf("%s leads nowhere", match[0])
			}
		}
	})
}
