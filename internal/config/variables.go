package config

import (
	"errors"
	"fmt"
	"net/url"
	"os"
	"runtime"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/base/redact"
	"ext/internal/remote/source"
)

// This file expands $NAME and ${NAME}, and on Windows %NAME%, in the paths and addresses of settings files. Flags and
// environment variables have already been through a shell, and a hook runs in one, so those are not expanded.
//
// Passwords and query strings often contain dollar signs that are no variables, so addresses have a few exceptions.

// maxExpandedLength bounds a path or an address with variables, which a short file could otherwise repeat until memory runs out.
const maxExpandedLength = 16 << 10

var errValueTooLong = errors.New("with its variables, the value passes the limit of 16 KiB")

// expandVariables expands the variables in the paths and addresses of every settings file. It fails only for a value that is
// in effect, and not for one that is overridden.
func (l *layers) expandVariables() error {
	serversFrom := l.serversOrigin()
	_, keysFrom := l.trustedKeys()
	hint := "set the variable and write it as $NAME or ${NAME}, or write $$ where you mean a dollar sign"
	if runtime.GOOS == "windows" {
		hint += "; %NAME% is a variable too, and %% a percent sign"
	}
	var errs []error
	for _, f := range l.files {
		// expand returns the text unchanged if it cannot be expanded. where names its place in the file, for messages.
		expand := func(text, where string, inEffect bool) string {
			expanded, warning, err := expandValue(text)
			if err != nil && inEffect {
				errs = append(errs, failure.Usage.Errorf("%s: %w", where, err).WithHint("%s", hint))
			} else if warning != "" && inEffect {
				l.warnings = append(l.warnings, where+": "+warning)
			}
			return expanded
		}
		for _, key := range l.keys {
			if value := f.values[key.Name]; key.isLocation() && strings.ContainsAny(value.text, "$%") {
				inEffect := l.origin(key.Name).file == f && (key.Name != "server" || serversFrom.file == f)
				f.values[key.Name] = scalar{expand(value.text, fmt.Sprintf("%s, line %d: %s", f.path, value.line, key.Name), inEffect), value.line}
			}
		}
		for i, entry := range f.servers {
			f.servers[i].url = expand(entry.url, f.path+": "+keyServers, serversFrom.file == f)
		}
		for i, entry := range f.trustedKeys {
			f.trustedKeys[i].key = expand(entry.key, f.path+": "+keyTrustedKeys, keysFrom.file == f)
		}
	}
	if len(errs) > 0 {
		return errs[0]
	}
	return nil
}

// Warnings returns a sentence for each value that may not be read as it was meant.
func (s *Settings) Warnings() []string { return s.layers.warnings }

// expandValue expands the variables in a path or an address. If that fails, it returns the value unchanged along with the error.
func expandValue(written string) (expanded, warning string, err error) {
	text := written
	if runtime.GOOS == "windows" {
		text = withDollarVariables(written)
	}
	if !strings.Contains(text, "$") {
		return text, "", nil
	}
	if source.IsAddress(text) {
		expanded, warning, err = expandAddress(text)
	} else if expanded, err = substitute(text, nil); source.IsAddress(expanded) {
		// A variable has supplied the scheme, as in $REGISTRY/index.json.
		hideVariablesInPath(text, expanded)
	}
	if err != nil {
		return written, "", err
	}
	return expanded, warning, nil
}

// expandAddress expands the variables in a URL. Outside the scheme and the login, a $name with lower-case letters stays as
// it is if no such variable is set, and the warning says so.
func expandAddress(text string) (expanded, warning string, err error) {
	scheme, rest, _ := strings.Cut(text, "://")
	if scheme, err = substitute(scheme, nil); err != nil {
		return "", "", err
	}
	login := ""
	if at := strings.LastIndexByte(rest[:strings.IndexAny(rest+"/", "/?#")], '@'); at >= 0 {
		if login, err = expandLogin(rest[:at]); err != nil {
			return "", "", err
		}
		login, rest = login+"@", rest[at+1:]
	}
	// OData and others have names such as $filter and $metadata. Variables are written in capitals.
	expanded, err = substitute(rest, func(name string) bool {
		isLiteral := name != strings.ToUpper(name)
		if isLiteral {
			// The name is not shown, since it may be part of a key.
			warning = "the address has a $ that names no variable, and is used as it is; write $$ to say so"
		}
		return isLiteral
	})
	if err != nil {
		return "", "", err
	}
	expanded = scheme + "://" + login + expanded
	hideVariablesInPath(rest, expanded)
	return expanded, warning, nil
}

// expandLogin expands USER:PASSWORD. Passwords such as Pa$$w0rd are common, so each half is expanded only if it has ${NAME},
// or is nothing but $NAME in capitals. A value is escaped, so that it may hold any character.
func expandLogin(login string) (string, error) {
	halves := strings.SplitN(login, ":", 2)
	for i, half := range halves {
		name, rest, _ := cutVariable(half)
		isVariable := name != "" && rest == "" && (name == strings.ToUpper(name) || os.Getenv(name) != "")
		if !isVariable && !strings.Contains(half, "${") {
			continue
		}
		value, err := substitute(half, nil)
		if err != nil {
			return "", err
		}
		halves[i] = escapeLogin(value)
	}
	return strings.Join(halves, ":"), nil
}

// escapeLogin escapes a user name or password, unless it is escaped already. A colon stays, so that one variable can hold both.
func escapeLogin(value string) string {
	if plain, err := url.PathUnescape(value); err == nil {
		value = plain
	}
	return strings.NewReplacer("+", "%20", "%3A", ":").Replace(url.QueryEscape(value))
}

// hideVariablesInPath makes messages, receipts and the lock file show the variables in an address's path by name, since some
// registries take a token there. address is the expanded address, and template is the text that its path was expanded from.
// Secrets in the login and the query need nothing here, as they are always hidden.
func hideVariablesInPath(template, address string) {
	template, _, _ = strings.Cut(template, "?")
	slash := strings.IndexByte(template, '/')
	if slash < 0 || !strings.Contains(template[slash:], "$") {
		return
	}
	// What follows the last variable is left out, so that the addresses of packages beside an index match too.
	template = template[slash:]
	last := strings.LastIndexByte(template, '$')
	template = template[:last+strings.IndexByte(template[last:]+"/", '/')]
	path, _ := substitute(template, func(string) bool { return true }) // no variable can be unset then
	if shown := strings.ReplaceAll(template, "$$", "$"); path != shown {
		if at := strings.LastIndex(address, path); at >= 0 {
			redact.Replace(address[:at], path, shown)
		}
	}
}

// substitute replaces $NAME and ${NAME} by their values, and $$ by $. Any other dollar sign stays.
// isLiteral may be nil. It says whether an unset $NAME is plain text rather than an error.
func substitute(text string, isLiteral func(name string) bool) (string, error) {
	var out strings.Builder
	for text != "" {
		if out.Len()+len(text) > maxExpandedLength {
			return "", errValueTooLong
		}
		name, rest, braced := cutVariable(text)
		switch value := os.Getenv(name); {
		case strings.HasPrefix(text, "$$"):
			out.WriteByte('$')
			text = text[2:]
		case name == "" && strings.HasPrefix(text, "${"):
			return "", errors.New("${ must be followed by a variable's name and }")
		case value != "":
			out.WriteString(value)
			text = rest
		case name != "" && (braced || isLiteral == nil || !isLiteral(name)):
			// An empty one counts as unset, since $EMPTY/plugins would be a folder at the root of the disk.
			return "", fmt.Errorf("the variable %s is not set", name)
		default:
			out.WriteByte(text[0])
			text = text[1:]
		}
	}
	return out.String(), nil
}

// cutVariable returns the name of the variable that text starts with, or "", and what follows it.
func cutVariable(text string) (name, rest string, braced bool) {
	text, isVariable := strings.CutPrefix(text, "$")
	text, braced = strings.CutPrefix(text, "{")
	const inName = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_"
	rest = strings.TrimLeft(text, inName)
	if braced {
		rest = strings.TrimLeft(rest, inName+"()") // as in ProgramFiles(x86)
	}
	name = text[:len(text)-len(rest)]
	if braced {
		var closed bool
		rest, closed = strings.CutPrefix(rest, "}")
		isVariable = isVariable && closed
	}
	if !isVariable || name == "" || (name[0] >= '0' && name[0] <= '9') {
		return "", "", false
	}
	return name, rest, braced
}
