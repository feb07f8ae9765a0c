package hook

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"unicode"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/textfile"
)

// cmd.exe runs only the first line of its command line, so a script of several lines becomes a batch file. Left to itself,
// a batch file differs from a script of sh in three ways that could let a veto pass, and this file makes up for them:
//   - It is read in the console's code page. So the file is ASCII, and other text reaches it through variables.
//   - It never continues after another batch file that it starts without call. So call is added where that can be seen,
//     and for all other cases the file records whether it ended where it may.
//   - Its status is that of the last command that sets one, which echo and others do not. So that is reset before the last line.

const (
	// endFile lies beside the batch file, and holds "yes" whenever the script may end.
	endFile   = "may-end"
	mayEnd    = `>"%~dp0` + endFile + `" echo yes`
	mayNotEnd = `>"%~dp0` + endFile + `" echo no`
)

// withShell calls run with the hook in a form that cmd.exe runs whole, and with the variables that this form needs.
func (c Command) withShell(run func(command Command, env []string) error) error {
	c.Script = strings.TrimSpace(strings.ReplaceAll(c.Script, "\r\n", "\n"))
	switch {
	case c.Args == nil && strings.HasPrefix(c.Dir, `\\`):
		return failure.Failed.Errorf("cmd.exe cannot work in the network folder %s, and would run the hook in another", c.Dir).
			WithHint("reach the settings file through a drive letter, or write the hook as a list of a program and its arguments")
	case !strings.Contains(c.Script, "\n"):
		return run(c, nil)
	}
	text, env, err := withASCIIOnly(c.batchFile())
	if err != nil {
		return err
	}
	folder, err := os.MkdirTemp("", "ext-hook-")
	if err != nil {
		return err
	}
	defer func() { _ = disk.Disk{}.RemoveAll(folder) }() // the system clears its temporary folder too
	path := filepath.Join(folder, "hook.bat")
	if err := (disk.Disk{}).WriteFile(path, []byte(text)); err != nil {
		return err
	}
	// Without call, cmd.exe can lose the status of "exit /b".
	if err := run(Command{Script: `call "` + path + `"`, Dir: c.Dir}, env); err != nil {
		return err
	}
	if ended, _ := textfile.ReadFile(filepath.Join(folder, endFile)); !strings.HasPrefix(string(ended), "yes") {
		return failure.Failed.Errorf("cmd.exe stopped before the end of the script").
			WithHint("write call before each .bat or .cmd file that the hook runs, and close every parenthesis")
	}
	return nil
}

// batchFile returns the text of the batch file for the script.
func (c Command) batchFile() string {
	// A line that ends in ^ goes on in the next one, and nothing may come between the two.
	lines := regexp.MustCompile(`(?:\^[\s\S]|[^\n])+`).FindAllString(c.Script, -1)
	comment := regexp.MustCompile(`(?i)^[\s@]*($|::|rem(\s|$))`)
	for len(lines) > 0 && comment.MatchString(lines[len(lines)-1]) {
		lines = lines[:len(lines)-1]
	}
	exits := regexp.MustCompile(`(?i)\bexit\b|\bgoto\s*:eof\b`)
	keepsStatus := regexp.MustCompile(`(?i)errorlevel|\bexit\b|\bgoto\b|^\s*:`)
	file := []string{"@echo off"}
	for i, line := range lines {
		line = c.withCall(line)
		// A command that is put before the closing parenthesis of a block would become the block's status.
		closesBlock := strings.HasPrefix(strings.TrimSpace(line), ")") || strings.Count(line, ")") > strings.Count(line, "(")
		switch {
		case exits.MatchString(line) && !closesBlock && !comment.MatchString(line):
			file = append(file, mayEnd, line, mayNotEnd)
		case i == len(lines)-1 && !closesBlock && !keepsStatus.MatchString(line):
			// Some failures, such as that of a redirection, set the status only if || follows.
			if strings.Count(line, `"`)%2 == 0 {
				line += "||rem"
			}
			file = append(file, `"%ComSpec%" /d /c exit 0`, line)
		default:
			file = append(file, line)
		}
	}
	file = append(file, "", mayEnd, "exit %errorlevel%", "")
	return strings.ReplaceAll(strings.Join(file, "\n"), "\n", "\r\n")
}

// withCall puts call before a line that starts with the name of a batch file.
func (c Command) withCall(line string) string {
	command := strings.TrimLeft(line, " \t@")
	name := strings.Trim(regexp.MustCompile(`^("[^"]*"|[^\s&|<>]*)`).FindString(command), `"`)
	for _, candidate := range []string{name, filepath.Join(c.Dir, name)} {
		program, err := exec.LookPath(candidate)
		if err != nil {
			program = name // a variable may stand for its folder
		}
		if suffix := strings.ToLower(filepath.Ext(program)); suffix == ".bat" || suffix == ".cmd" {
			return "call " + command
		}
	}
	return line
}

// withASCIIOnly replaces all other text of a batch file by variables, and returns those as NAME=VALUE.
func withASCIIOnly(batch string) (_ string, env []string, err error) {
	// The first alternatives take whatever cmd.exe reads as a percent sign, an argument or a variable.
	batch = regexp.MustCompile(`%[%\d*~]|%[^%\r]+%|[^\x00-\x7f]+`).ReplaceAllStringFunc(batch, func(text string) string {
		switch {
		case !strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII }):
		case text[0] == '%':
			err = failure.Failed.Errorf("cmd.exe cannot read %s from a batch file", text).
				WithHint("use only ASCII in the name of a variable, and write %%%% for a percent sign")
		default:
			name := fmt.Sprintf("EXT_HOOK_TEXT_%d", len(env))
			env = append(env, name+"="+text)
			return "%" + name + "%"
		}
		return text
	})
	return batch, env, err
}
