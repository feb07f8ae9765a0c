package config

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"ext/internal/base/redact"
	"ext/internal/base/textfile"
	"ext/internal/remote/cache"
	"ext/internal/remote/source"
	"ext/internal/remote/source/nuget"
)

// Typing a command shows that the user trusts the project, as with make. Pressing Tab does not.
// So completion follows what the project's files say about connections only after a typed command has followed the same.
// Those files are an ext.yaml that was found rather than named, and each nuget.config from the current folder upward.

// connectionKeys are the single values that can decide where a request goes, what it carries, or whom it believes.
// cache_dir is one, since a cached answer of a registry names the addresses to request next.
func connectionKeys() []string {
	return []string{"server", "token", "token_file", "scheme", "ca_file", "client_cert", "client_key", "cache_dir", "offline"}
}

// trustRecord is an empty entry in the user's cache, whose presence says that a typed command has used some settings.
type trustRecord struct {
	cache cache.Store
	// key is a hash of those settings. It is empty if the project's files say nothing about connections.
	key string
}

// LoadForCompletion is Load for a press of Tab.
func LoadForCompletion(flags *pflag.FlagSet) (*Settings, error) {
	l, err := readLayers(flags)
	if err != nil {
		return nil, err
	}
	record := l.trustRecord()
	if _, isTrusted := record.cache.Entry(record.key); isTrusted {
		return l.settings()
	}
	mustStayOffline := l.dropUntrusted()
	s, err := l.settings()
	if err != nil {
		return nil, err
	}
	s.CacheDir, s.Offline, s.UserLoginsOnly = record.cache.Dir, s.Offline || mustStayOffline, true
	return s, nil
}

// Trust records that a typed command has used the servers of these settings, so that completion may use them too.
func (s *Settings) Trust() error {
	record := s.layers.trustRecord()
	if _, isTrusted := record.cache.Entry(record.key); isTrusted || record.key == "" {
		return nil
	}
	return record.cache.SaveEntry(record.key, nil)
}

// trustRecord returns the record for the settings in effect. A change to any of them, or to the project's place, needs a new one.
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

// foundProject returns the project's file, or nil if there is none or the user named it.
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
			expanded, _, _ := expandValue(text, f.dir()) // loading the settings reports an error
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

// dropUntrusted takes what needs trust out of the project's file. Its servers stay, so that folders and cached names still complete.
// If they are the ones in effect it reports that completion must stay offline, since even a folder's index can link to a server.
func (l *layers) dropUntrusted() (mustStayOffline bool) {
	f := l.foundProject()
	if f == nil {
		return false
	}
	if l.serversOrigin().file == f && !l.userNamesServersOf(f) {
		mustStayOffline = true
	}
	if isOffline, _ := parseSwitch(f.values["offline"].text); isOffline && l.origin("offline").file == f {
		mustStayOffline = true
	}
	maps.DeleteFunc(f.values, func(name string, value scalar) bool {
		return needsTrust(name, value.text) && (name != "server" || !mustStayOffline || isNetworkPath(value.text))
	})
	f.servers = slices.DeleteFunc(f.servers, func(entry serverEntry) bool { return isNetworkPath(entry.url) })
	for i, entry := range f.servers {
		f.servers[i] = serverEntry{url: entry.url}
	}
	if !mustStayOffline {
		f.servers = nil
	}
	f.trustedKeys = slices.DeleteFunc(f.trustedKeys, isNetworkPath)
	return mustStayOffline
}

// userNamesServersOf reports whether the user's own file names the same servers as the project's does.
func (l *layers) userNamesServersOf(project *file) bool {
	return slices.ContainsFunc(l.files, func(f *file) bool {
		return f != project && slices.EqualFunc(f.allServers(), project.allServers(), func(a, b serverEntry) bool { return sameServer(a.url, b.url) })
	})
}

func needsTrust(name, text string) bool {
	return slices.Contains(connectionKeys(), name) || isNetworkPath(text)
}

// isNetworkPath recognises a path such as \\host\share on Windows, which signs the user in to that host as soon as it is looked at.
func isNetworkPath(text string) bool {
	// A path that names an unset variable is looked at as it is written.
	expanded, _ := substitute(text, nil)
	return slices.ContainsFunc([]string{text, expanded}, func(spelling string) bool {
		path, _ := source.LocalPath(spelling)
		return len(filepath.VolumeName(path)) > len("C:")
	})
}
