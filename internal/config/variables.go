package config

import (
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/redact"
	"ext/internal/remote/source"
)

// This file expands $NAME and ${NAME} in the paths and addresses of settings files. Flags and variables have been through a shell,
// and a hook has its own, so they stay as they are.
//
// The first release expanded nothing, so a dollar sign may be meant literally. It is taken so where that evidently works:
// in a path that exists, and in the parts of an address where dollar signs are common.

// maxExpandedLength bounds a path or an address with variables, which a short file could otherwise repeat until memory runs out.
const maxExpandedLength = 16 << 10

var errValueTooLong = errors.New("with its variables, the value passes the limit of 16 KiB")

// expandVariables expands the values of every file. It fails only for a value that is in effect, and not for one that is overridden.
func (l *layers) expandVariables() error {
	serversFrom := l.serversOrigin()
	_, keysFrom := l.trustedKeys()
	var errs []error
	for _, f := range l.files {
		// expand returns a value as it was if that fails. where names its place in the file.
		expand := func(text, where string, inEffect bool) string {
			expanded, warning, err := expandValue(text, f.dir())
			if err != nil && inEffect {
				errs = append(errs, failure.Usage.Errorf("%s: %w", where, err).WithHint("set the variable and write it as $NAME or ${NAME}, or write $$ where you mean a dollar sign"))
			} else if warning != "" && inEffect {
				l.warnings = append(l.warnings, where+": "+warning)
			}
			return expanded
		}
		for _, key := range l.keys {
			isLocation := key.Value == ValueDir || key.Value == ValueFile || key.Name == "server"
			if value := f.values[key.Name]; isLocation && strings.Contains(value.text, "$") {
				inEffect := l.origin(key.Name).file == f && (key.Name != "server" || serversFrom.file == f)
				f.values[key.Name] = scalar{expand(value.text, fmt.Sprintf("%s, line %d: %s", f.path, value.line, key.Name), inEffect), value.line}
			}
		}
		for i, entry := range f.servers {
			f.servers[i].url = expand(entry.url, f.path+": "+keyServers, serversFrom.file == f)
		}
		for i, name := range f.trustedKeys {
			f.trustedKeys[i] = expand(name, f.path+": "+keyTrustedKeys, keysFrom.file == f)
		}
	}
	if len(errs) > 0 {
		return errs[0]
	}
	return nil
}

// Warnings returns a sentence for each value that may not be read as it was meant.
func (s *Settings) Warnings() []string { return s.layers.warnings }

// expandValue expands a path that is relative to base, or an address. With an error it returns text.
func expandValue(text, base string) (expanded, warning string, err error) {
	if !strings.Contains(text, "$") {
		return text, "", nil
	}
	if !source.IsAddress(text) {
		return expandPath(text, base)
	}
	if expanded, warning, err = expandAddress(text); err != nil {
		return text, "", err
	}
	return expanded, warning, nil
}

// expandPath also takes an address whose scheme comes from a variable, as in $REGISTRY/index.json.
func expandPath(text, base string) (expanded, warning string, err error) {
	expanded, err = substitute(text, nil)
	if err == nil && expanded == text {
		return text, "", nil
	}
	if errors.Is(err, errValueTooLong) {
		return text, "", err
	}
	literal := absolute(text, base)
	if err != nil {
		// The path itself may be one that ext would make, so the last folder with a dollar sign in its name is enough.
		for !strings.Contains(filepath.Base(literal), "$") && literal != filepath.Dir(literal) {
			literal = filepath.Dir(literal)
		}
	}
	switch {
	case strings.Contains(literal, "$") && disk.Found(literal):
		return text, literal + " exists, so its name is used as it is and no variable is expanded. " +
			"Write $$ for each $ to keep using it, or move it away to use the variable", nil
	case err != nil:
		return text, "", err
	case source.IsAddress(expanded):
		hideVariablesInPath(text, expanded)
	}
	return expanded, "", nil
}

// expandAddress expands a URL.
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
// registries take a token there. template ends in the same path as address does. The other secrets of an address are always hidden.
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
	rest = strings.TrimLeft(text, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_")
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
