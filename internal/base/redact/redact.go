// Package redact takes the secrets out of text before it is shown or stored.
//
// Whoever reads a token or a password calls Add or AddAddress. Package ui passes all output through Message or Result,
// so no other code needs to redact what it reports. URL is for an address that is stored, or that names a registry.
package redact

import (
	"slices"
	"strings"
)

// URL returns an address without its user, its password, its fragment and every parameter that is not known to be harmless. It
// works on the text, so that an address that does not parse loses its secrets too.
func URL(address string) string {
	if scheme, rest, ok := strings.Cut(address, "//"); ok && (scheme == "" || strings.HasSuffix(scheme, ":")) {
		address = scheme + "//" + withoutUser(rest)
	}
	address, _, _ = strings.Cut(address, "#")
	address, query, _ := strings.Cut(address, "?")
	address = withoutSecretPath(address)
	separator := "?"
	for parameter := range strings.SplitSeq(query, "&") {
		if name, value, _ := strings.Cut(parameter, "="); namesPackage(strings.ToLower(name), value) {
			address += separator + parameter
			separator = "&"
		}
	}
	return address
}

// withoutUser drops the user and the password from what follows the // of an address.
func withoutUser(rest string) string {
	end := strings.IndexAny(rest+"/", "/?#")
	authority := rest[:end]
	// What follows a colon is no port, so it is a password whose delimiters were not escaped.
	if _, port, ok := strings.Cut(authority[strings.LastIndexByte(authority, ']')+1:], ":"); ok && strings.Trim(port, "0123456789") != "" {
		if at := strings.IndexByte(rest[end:], '@'); at >= 0 && (rest[end] != '/' || !strings.Contains(authority, "@")) {
			return rest[end+at+1:]
		}
	}
	return rest[strings.LastIndexByte(authority, '@')+1:]
}

// namesPackage recognises the parameters that select a package. The harmless ones are listed rather than the secret ones,
// because signed addresses use too many names for their secrets.
func namesPackage(name, value string) bool {
	switch name {
	case "id", "name", "version", "v", "platform", "os", "arch", "file", "filename":
		return true
	}
	// A numeric id, a version or a switch such as raw=true is too short to be a secret, unless it says that it is one.
	const longestNumber = 9
	isNumber := value != "" && len(value) <= longestNumber && strings.Trim(value, "0123456789.") == ""
	return (isNumber || value == "true" || value == "false") && !slices.ContainsFunc([]string{"auth", "code", "key", "pass", "pin", "pw", "secret", "sig", "token"}, func(word string) bool {
		return strings.Contains(name, word)
	})
}
