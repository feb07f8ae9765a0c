package config

import (
	"cmp"
	"os"
	"slices"
	"strings"
	"unicode"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/redact"
	"ext/internal/base/textfile"
	"ext/internal/remote"
	"ext/internal/remote/source"
)

// Servers returns the registries by priority, each with the token that is meant for it. It reads token files.
func (s *Settings) Servers() ([]remote.Server, error) {
	l := s.layers
	entries, from := l.serverEntries()
	if from.file != nil && from.file.servers != nil && from.file.values["server"].text != "" {
		return nil, failure.Usage.Errorf("%s sets both server and servers", from.label).WithHint("move the server into the list")
	}
	servers, scopes := make([]remote.Server, len(entries)), l.scopes()
	for i, entry := range entries {
		entry = l.withListedCredentials(entry)
		if len(entries) == 1 && l.origin("scheme").rank < rankFile {
			entry.scheme = ""
		}
		token, err := l.tokenFor(entry, len(entries) == 1)
		if err != nil {
			return nil, err
		}
		servers[i] = remote.Server{URL: entry.url, Typed: entry.typed, Scheme: cmp.Or(entry.scheme, l.text("scheme"), "Bearer"), Token: token, Scope: scopes[i]}
		if strings.ContainsFunc(token+servers[i].Scheme, unicode.IsControl) {
			return nil, failure.Usage.Errorf("the token for %s has a line break or another control character in it", entry.url).
				WithHint("give the token alone, on one line")
		}
	}
	return servers, nil
}

// serversOrigin returns where the registries in effect come from. Both server and servers can name them, and the one from
// the source with the higher priority wins.
func (l *layers) serversOrigin() origin {
	single, listed := l.origin("server"), l.firstFile(func(f *file) bool { return f.servers != nil })
	if listed.rank < single.rank {
		return listed
	}
	return single
}

// serverEntries returns the servers that are in effect.
func (l *layers) serverEntries() ([]serverEntry, origin) {
	from := l.serversOrigin()
	if from != l.origin("server") {
		return from.file.allServers(), from
	}
	if address := l.text("server"); address != "" {
		return []serverEntry{{url: locate(address, l.base(from)), typed: address}}, from
	}
	return nil, from
}

// allServers returns the servers that a file names, with folders made absolute.
func (f *file) allServers() []serverEntry {
	entries := slices.Clone(f.servers)
	if address := f.values["server"].text; address != "" {
		entries = append(entries, serverEntry{url: address})
	}
	for i, entry := range entries {
		entries[i].url, entries[i].typed = locate(entry.url, f.dir()), entry.url
	}
	return entries
}

// locate makes a server that is a relative path absolute, and leaves a URL as it is.
func locate(address, base string) string {
	if source.IsAddress(address) {
		return address
	}
	return absolute(address, base)
}

func sameServer(a, b string) bool { return strings.TrimRight(a, "/") == strings.TrimRight(b, "/") }

// withListedCredentials returns the item of a servers list that has the same address as entry and names a token, so that
// --server can pick a listed server and still sign in. It returns entry itself if that has credentials of its own, or if a
// flag or a variable gives a token.
func (l *layers) withListedCredentials(entry serverEntry) serverEntry {
	if entry.tokenEnv != "" || entry.scheme != "" || l.origin("token").rank < rankFile || l.origin("token_file").rank < rankFile {
		return entry
	}
	for _, f := range l.files {
		for _, listed := range f.allServers() {
			if listed.tokenEnv != "" && sameServer(listed.url, entry.url) {
				return listed
			}
		}
	}
	return entry
}

// tokenFor returns the token to send to a server, or "". sole says that no other server is in effect.
//
// The server's own token_env comes first. A token from a flag or a variable is sent only to a sole server, and one from a
// file only to the single server that this file names. That keeps a private registry's token from reaching a public one.
func (l *layers) tokenFor(entry serverEntry, sole bool) (string, error) {
	if entry.tokenEnv != "" {
		return strings.TrimSpace(os.Getenv(entry.tokenEnv)), nil
	}
	if token, tokenFile := l.origin("token"), l.origin("token_file"); sole && min(token.rank, tokenFile.rank) < rankFile {
		if tokenFile.rank < token.rank {
			return ReadToken(l.path("token_file"))
		}
		return l.text("token"), nil
	}
	for _, f := range l.files {
		if own := f.allServers(); len(own) != 1 || !sameServer(own[0].url, entry.url) {
			continue
		}
		if token := f.values["token"].text; token != "" {
			return token, nil
		}
		if path := f.values["token_file"].text; path != "" {
			return ReadToken(absolute(path, f.dir()))
		}
	}
	return "", nil
}

// WithheldToken says why a token that is set is sent to no server, or returns "".
func (s *Settings) WithheldToken() string {
	from := s.layers.origin("token")
	if file := s.layers.origin("token_file"); file.rank < from.rank {
		from = file
	}
	servers, _ := s.Servers() // whoever needs them has reported the error
	switch {
	case from.rank == rankDefault && isIsolated(s.layers.flags):
		return "with --isolated, EXT_TOKEN and the logins of other programs are not used; pass --token-file, or set token_env in the settings file"
	case from.rank == rankDefault || len(servers) == 0 || slices.ContainsFunc(servers, func(server remote.Server) bool { return server.Token != "" }):
		return ""
	case len(servers) > 1:
		return "the token of " + from.label + " is not sent when there are several servers; give each its token_env"
	}
	return "the token of " + from.label + " goes only to the server that the same file names; set EXT_TOKEN for this one"
}

// ReadToken reads a file that holds one token.
func ReadToken(path string) (string, error) {
	data, err := textfile.ReadFile(path)
	if err == nil {
		data, err = textfile.Decode(data)
	}
	if err != nil {
		return "", failure.Usage.Errorf("cannot read the token file %s: %w", path, disk.Cause(err)).WithHint("check its path and its permissions")
	}
	token := strings.TrimSpace(string(data))
	if token == "" {
		return "", failure.Usage.Errorf("the token file %s is empty", path).WithHint("put the token in it, on one line")
	}
	redact.Add(token)
	return token, nil
}

// HookEnv returns the environment for hooks. It is this process's environment without the tokens, plus variables that make
// an ext command in a hook use the same folders and host.
func (s *Settings) HookEnv() []string {
	l := s.layers
	secret := append(l.tokenVariables(), "EXT_TOKEN_FILE")
	env := slices.DeleteFunc(os.Environ(), func(pair string) bool {
		name, _, _ := strings.Cut(pair, "=")
		// ext's variables are the customer's own, which an isolated application does not expect in its hooks either.
		if isIsolated(l.flags) && strings.HasPrefix(strings.ToUpper(name), "EXT_") {
			return true
		}
		return name != "" && slices.ContainsFunc(secret, func(s string) bool { return strings.EqualFold(s, name) })
	})
	env = append(env, "EXT_DIR="+s.Layout.Dir, "EXT_CATALOG_DIR="+s.Layout.CatalogDir, "EXT_PLATFORM="+s.Target.String(),
		"EXT_HOST_KIND="+l.text("host.kind"), "EXT_HOST_DIR="+s.Host.Dir, "EXT_HOST_VERSION="+s.Target.Host.String())
	if address := settingVariable(l.flags, "EXT_SERVER"); address != "" {
		env = append(env, "EXT_SERVER="+shownAddress(locate(address, l.cwd)))
	}
	if l.project != nil {
		env = append(env, "EXT_CONFIG="+l.project.path)
	}
	return env
}

// shownAddress returns a server without the secrets that its URL may hold.
func shownAddress(address string) string {
	if source.IsAddress(address) {
		return redact.URL(address)
	}
	return address
}
