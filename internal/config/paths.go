package config

import (
	"slices"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"

	"ext/internal/base/failure"
)

// isLocation reports whether the value of a setting is a path or an address.
func (k Key) isLocation() bool {
	return k.Value == ValueDir || k.Value == ValueFile || k.Name == "server"
}

// trimValue cuts the white space off a value in a file. A path in double quotes keeps its tabs and line breaks,
// so that checkPaths finds the one that begins "\temp".
func trimValue(name, text string, node *yaml.Node) string {
	if node.Style == yaml.DoubleQuotedStyle && slices.ContainsFunc(Keys(), func(k Key) bool { return k.Name == name && k.isLocation() }) {
		return strings.Trim(text, " ")
	}
	return strings.TrimSpace(text)
}

// checkPaths refuses the paths and addresses in effect that hold a character which YAML has made of a backslash and a letter.
func (l *layers) checkPaths() error {
	serversFrom := l.serversOrigin()
	for _, key := range l.keys {
		if !key.isLocation() || (key.Name == "server" && serversFrom != l.origin(key.Name)) {
			continue
		}
		path := l.viper.GetString(key.Name)
		if l.origin(key.Name).file == nil {
			path = strings.TrimSpace(path)
		}
		if err := checkPath(path); err != nil {
			return failure.Usage.Errorf("%w", l.invalid(key.Name, err)).WithHint("%s", failure.HintOf(err))
		}
	}
	if f := serversFrom.file; f != nil {
		for _, entry := range f.servers {
			if err := checkPath(strings.TrimRight(entry.url, "\n")); err != nil {
				return failure.Usage.Errorf("%s: %s: %w", f.path, keyServers, err)
			}
		}
	}
	entries, from := l.trustedKeys()
	for _, entry := range entries {
		// An item may also be the two lines of a .pub file.
		if err := checkPath(strings.TrimRight(entry.key, "\n")); err != nil && !strings.Contains(entry.key, "untrusted comment:") {
			return failure.Usage.Errorf("%s: %s: %w", from.label, keyTrustedKeys, err)
		}
	}
	return nil
}

// checkPath refuses a tab, a line break or another control character.
// The message leaves out the value, since an address may hold a secret.
func checkPath(path string) error {
	for _, r := range path {
		what := "a control character"
		switch {
		case r == '\t':
			what = "a tab"
		case strings.ContainsRune("\n\r\u0085\u2028\u2029", r):
			what = "a line break"
		case !unicode.IsControl(r):
			continue
		}
		return failure.Usage.Errorf("the path holds %s", what).
			WithHint(`between double quotes, YAML reads \t as a tab and \n as a line break; write the path in single quotes, as in 'C:\temp\new'`)
	}
	return nil
}
