package config

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"ext/internal/base/redact"
	"ext/internal/base/textfile"
	"ext/internal/base/yamldoc"
	"ext/internal/remote/cache"
	"ext/internal/remote/source"
	"ext/internal/remote/source/nuget"
)

// Typing a command shows that the user trusts the project, as with make. Pressing Tab does not.
// So completion follows what the project's files say about connections only after a typed command has followed the same.
// Those files are an ext.yaml that was found rather than named, and each nuget.config from the current folder upward.

// connectionKeys returns the settings that can decide where a request goes, which credentials it carries, or which
// certificates it accepts. They include cache_dir, since a cached answer of a registry names the addresses to request next.
func connectionKeys() []string {
	return []string{"server", "token", "token_file", "scheme", "ca_file", "client_cert", "client_key", "cache_dir", "offline"}
}

// trustRecord identifies an empty entry in the user's cache. If that entry exists, a typed command has used the project's
// connection settings, and completion may use them too.
type trustRecord struct {
	cache cache.Store
	// key is a hash of those settings. It is empty if the project's files say nothing about connections.
	key string
}

// LoadForCompletion reads the settings for shell completion. Until a typed command has used the project's connection
// settings, it ignores them, so that pressing Tab in an unknown project contacts none of its servers.
func LoadForCompletion(flags *pflag.FlagSet) (*Settings, error) {
	l, err := readLayers(flags)
	if err != nil {
		return nil, err
	}
	record := l.trustRecord()
	if _, isTrusted := record.cache.Entry(record.key); isTrusted || isIsolated(flags) {
		return l.settings()
	}
	mustStayOffline := l.dropUntrusted()
	s, err := l.settings()
	if err != nil {
		return nil, err
	}
	s.CacheDir, s.Offline, s.Logins = record.cache.Dir, s.Offline || mustStayOffline, source.UserLogins
	return s, nil
}

// Trust records that a typed command has used the servers of these settings, so that completion may use them too.
func (s *Settings) Trust() error {
	record := s.layers.trustRecord()
	if _, isTrusted := record.cache.Entry(record.key); isTrusted || record.key == "" || isIsolated(s.layers.flags) {
		return nil
	}
	return record.cache.SaveEntry(record.key, nil)
}

// trustRecord returns the record for the project's current connection settings. Its key changes if any of them changes or
// the project moves, so that trust must then be given again.
func (l *layers) trustRecord() trustRecord {
	record := trustRecord{cache: cache.Store{Dir: l.userCacheDir()}}
	var parts []string
	if f := l.foundProject(); f != nil {
		for _, key := range l.keys {
			if text := f.written[key.Name]; l.origin(key.Name).file == f && needsTrust(key.Name, text) {
				parts = append(parts, f.path, key.Name, text)
			}
		}
		// The list counts even if --server overrides it, since it can name the token for that server.
		if list := f.written[keyServers]; list != "" {
			parts = append(parts, f.path, keyServers, list)
		}
	}
	for _, path := range nuget.ProjectConfigPaths() {
		content, _ := textfile.ReadFile(path) // one that cannot be read gives no login
		parts = append(parts, path, string(content))
	}
	if len(parts) > 0 {
		// A command that was given another server has not used the project's.
		override := redact.URL(l.flags.Lookup("server").Value.String()) + " " + redact.URL(os.Getenv("EXT_SERVER"))
		record.key = cache.Key(append(parts, "trusted", override)...)
	}
	return record
}

// asWritten returns a file's single values and its list of servers, before any variable in them is expanded.
func (f *file) asWritten() map[string]string {
	written := map[string]string{}
	for name, value := range f.values {
		written[name] = value.text
	}
	for _, entry := range f.servers {
		written[keyServers] += fmt.Sprintf("%q %q %q\n", entry.url, entry.scheme, entry.tokenEnv)
	}
	return written
}

// foundProject returns the project's settings file if ext found it by itself. It returns nil if there is none, or if the
// user named it and so trusts it.
func (l *layers) foundProject() *file {
	if NamedFile(l.flags) != "" {
		return nil
	}
	return l.project
}

// userCacheDir returns the cache folder that applies outside any project, or "" if the user has none.
// A relative path does not count, since a project could bring a folder of that name with a record in it.
func (l *layers) userCacheDir() string {
	chosen := []string{l.flags.Lookup("cache-dir").Value.String(), os.Getenv("EXT_CACHE_DIR")}
	for _, f := range l.files {
		if text := f.written["cache_dir"]; f != l.foundProject() && text != "" {
			expanded, _, _ := expandValue(text) // loading the settings reports an error
			chosen = append(chosen, absolute(expanded, f.dir()))
		}
	}
	for _, path := range chosen {
		if path = absolute(strings.TrimSpace(path), ""); filepath.IsAbs(path) {
			return path
		}
	}
	return defaultCacheDir()
}

// dropUntrusted removes the connection settings from the project's file. If the project's servers are the ones in effect
// they stay, so that names from folders and from the cache still complete. It then reports that completion must stay
// offline, since even a folder's index can link to a server.
func (l *layers) dropUntrusted() (mustStayOffline bool) {
	f := l.foundProject()
	if f == nil {
		return false
	}
	if l.serversOrigin().file == f && !l.userNamesServersOf(f) {
		mustStayOffline = true
	}
	if isOffline, _ := yamldoc.ParseSwitch(f.values["offline"].text); isOffline && l.origin("offline").file == f {
		mustStayOffline = true
	}
	maps.DeleteFunc(f.values, func(name string, value scalar) bool {
		return needsTrust(name, value.text) && (name != "server" || !mustStayOffline || isNetworkPath(value.text))
	})
	f.servers = slices.DeleteFunc(f.servers, func(entry serverEntry) bool { return isNetworkPath(entry.url) })
	for i, entry := range f.servers {
		f.servers[i] = serverEntry{url: entry.url, ids: entry.ids}
	}
	if !mustStayOffline {
		f.servers = nil
	}
	f.trustedKeys = slices.DeleteFunc(f.trustedKeys, func(entry keyEntry) bool { return isNetworkPath(entry.key) })
	return mustStayOffline
}

// userNamesServersOf reports whether the user's own file names the same servers as the project's does.
func (l *layers) userNamesServersOf(project *file) bool {
	return slices.ContainsFunc(l.files, func(f *file) bool {
		return f != project && slices.EqualFunc(f.allServers(), project.allServers(), func(a, b serverEntry) bool { return sameServer(a.url, b.url) })
	})
}

// needsTrust reports whether using a setting with this value could open a connection or influence one.
func needsTrust(name, text string) bool {
	return slices.Contains(connectionKeys(), name) || isNetworkPath(text)
}

// isNetworkPath reports whether text is a Windows path such as \\host\share. Merely looking at
// such a path signs the user in to that host.
func isNetworkPath(text string) bool {
	expanded, _ := substitute(text, nil) // with an unset variable, the text is judged as it is written
	path, _ := source.LocalPath(cmp.Or(expanded, text))
	return len(filepath.VolumeName(path)) > len("C:")
}
