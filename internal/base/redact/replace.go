package redact

import (
	"net/url"
	"strings"
	"sync"
)

// replacements holds the secret paths that were registered with Replace. It is global, since it applies to every address.
var replacements struct {
	sync.RWMutex
	paths []secretPath
}

// secretPath is the start of the addresses that hold a secret in their path, and what is shown in its place.
type secretPath struct{ origin, secret, shown string }

// Replace makes URL write shown in place of a secret part of a path. That part starts with a slash, and follows start in an address.
// It is for secrets that cannot be told from the address alone.
func Replace(start, part, shown string) {
	start = URL(start)
	replacements.Lock()
	defer replacements.Unlock()
	// A client sends and reports the path in its escaped form.
	for _, spelling := range []string{part, (&url.URL{Path: part}).EscapedPath()} {
		replacements.paths = append(replacements.paths, secretPath{start, strings.TrimRight(spelling, "/"), shown})
		// A server may echo the path alone. It counts as a word, since a folder on this machine may have the same name.
		add(secret{strings.TrimRight(spelling, "/"), shown, true})
	}
}

// withoutSecretPath masks the part of an address's path that was registered with Replace. The address must have no user, query
// or fragment.
func withoutSecretPath(address string) string {
	replacements.RLock()
	defer replacements.RUnlock()
	for _, path := range replacements.paths {
		// The secret must end where a part of the path does, or /v1 would be found in /v10.
		if rest, found := strings.CutPrefix(address, path.origin+path.secret); found && (rest == "" || rest[0] == '/') {
			return path.origin + path.shown + rest
		}
	}
	return address
}
