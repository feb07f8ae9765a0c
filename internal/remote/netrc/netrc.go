// Package netrc reads the logins in the user's .netrc file, in the syntax that curl takes.
//
// A login is found only by its exact host. The file's default entry is ignored, since it would send one password to every server.
// No error holds any text of the file.
package netrc

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/base/textfile"
)

// Login is one machine entry.
type Login struct{ Host, User, Password string }

// File is a parsed .netrc. Its zero value has no logins.
type File struct {
	Path   string
	logins []Login
}

// Load reads the file that NETRC names, else .netrc or _netrc in the home folder. It is no error if the home folder has neither.
// Along with an error it returns the logins that came before the mistake.
func Load() (File, error) {
	if path := os.Getenv("NETRC"); path != "" {
		return read(path)
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return File{}, nil // a service may have no home folder
	}
	for _, name := range []string{".netrc", "_netrc"} {
		// A home folder that is another user's, as after su, counts as having none.
		if disk.Found(filepath.Join(home, name)) {
			return read(filepath.Join(home, name))
		}
	}
	return File{}, nil
}

func read(path string) (File, error) {
	data, err := textfile.ReadFile(path)
	if err != nil {
		return File{}, fmt.Errorf("cannot read the logins in %s: %w", path, disk.Cause(err))
	}
	// A file in a code page is taken as it is, since the server compares a password's bytes.
	logins, err := parse(string(textfile.ToUTF8(data)))
	if err != nil {
		err = fmt.Errorf("%s: %w, so the rest of the file is ignored", path, err)
	}
	return File{Path: path, logins: logins}, err
}

// Find returns the first login for a host and port, else the first for the host alone. Letter case does not count.
func (f File) Find(host, port string) (Login, bool) {
	for _, name := range []string{net.JoinHostPort(host, port), host, "[" + host + "]"} {
		for _, login := range f.logins {
			if strings.EqualFold(login.Host, name) && login.User+login.Password != "" {
				return login, true
			}
		}
	}
	return Login{}, false
}

// parse returns the logins in the text of a .netrc. It skips words that it does not know, as other programs add keywords of their own.
func parse(text string) ([]Login, error) {
	s := &scanner{text: strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text)}
	var logins []Login
	// current has no Host outside a machine entry.
	var current Login
	for {
		keyword := s.keyword()
		if keyword == "" || keyword == "machine" || keyword == "default" {
			if current.Host != "" {
				logins = append(logins, current)
			}
			current = Login{}
		}
		var err error
		switch keyword {
		case "":
			return logins, nil
		case "machine":
			current.Host, err = s.value()
		case "login", "user":
			current.User, err = s.value()
		case "password":
			current.Password, err = s.value()
		case "account":
			_, err = s.value()
		case "macdef":
			s.skipMacro()
		}
		if err != nil {
			return logins, err
		}
	}
}

const spaces = " \t\n"

// scanner splits the file into words. Line ends count only for comments, quotes and macros.
type scanner struct {
	text   string
	offset int
}

func (s *scanner) rest() string { return s.text[s.offset:] }

func (s *scanner) skipSpaces() { s.offset = len(s.text) - len(strings.TrimLeft(s.rest(), spaces)) }

// takeUntil returns the text before the first of these characters, or all that is left.
func (s *scanner) takeUntil(characters string) string {
	taken := s.rest()
	if end := strings.IndexAny(taken, characters); end >= 0 {
		taken = taken[:end]
	}
	s.offset += len(taken)
	return taken
}

// keyword returns the next word in lower case, or "" at the end. Only here does # start a comment, so a password may begin with one.
func (s *scanner) keyword() string {
	for s.skipSpaces(); strings.HasPrefix(s.rest(), "#"); s.skipSpaces() {
		s.takeUntil("\n")
	}
	return strings.ToLower(s.takeUntil(spaces))
}

// value returns the next word. Within double quotes it may hold spaces, and a backslash escapes the next character.
func (s *scanner) value() (string, error) {
	s.skipSpaces()
	if !strings.HasPrefix(s.rest(), `"`) {
		return s.takeUntil(spaces), nil
	}
	start := s.offset
	s.offset++
	var value strings.Builder
	for {
		value.WriteString(s.takeUntil("\"\\\n"))
		rest := s.rest()
		switch {
		case strings.HasPrefix(rest, `"`):
			s.offset++
			return value.String(), nil
		case len(rest) < 2 || rest[0] == '\n':
			return "", fmt.Errorf("the quotes in line %d are not closed", textfile.Line([]byte(s.text), start))
		}
		value.WriteByte(unescape(rest[1]))
		s.offset += 2
	}
}

func unescape(character byte) byte {
	switch character {
	case 'n':
		return '\n'
	case 'r':
		return '\r'
	case 't':
		return '\t'
	}
	return character
}

// skipMacro passes the commands of an FTP macro, which end at an empty line.
func (s *scanner) skipMacro() {
	s.takeUntil("\n")
	for s.rest() != "" {
		s.offset++
		if strings.TrimSpace(s.takeUntil("\n")) == "" {
			return
		}
	}
}
