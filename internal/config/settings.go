package config

import (
	"cmp"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"ext/internal/archive"
	"ext/internal/base/disk"
	"ext/internal/base/yamldoc"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/host"
	"ext/internal/install/hook"
	"ext/internal/platform"
	"ext/internal/projectlist"
	"ext/internal/remote/source"
	"ext/internal/remote/web"
	"ext/internal/signature"
)

// Settings are the checked values of all settings. Paths are absolute.
type Settings struct {
	Layout    catalog.Layout
	Target    platform.Target
	Host      Host
	StoreRoot string
	// FrameworkErr says why a runtimeconfig.json in the host's folder gave no framework. It stops no command.
	FrameworkErr error

	QueryMethod string
	CacheDir    string
	LinkMode    disk.LinkMode
	Offline     bool
	Jobs        int
	Delta       bool
	Retries     int
	Timeout     time.Duration
	TLS         web.TLS
	Logins      source.Logins

	RequireHash    bool
	RequireConsent bool
	MinAge         time.Duration
	ZipEncoding    string
	Limits         archive.Limits

	Hooks       map[string]hook.Command
	HookTimeout time.Duration

	// Keep holds the rules of all settings files.
	Keep []extension.KeepRule

	// Extensions is nil if no file has the key. ExtensionsFile is the file that has it.
	Extensions     projectlist.Items
	ExtensionsFile string
	// ExtensionsFileInfo is how that file looked just before it was read, so that a later change to it can be noticed.
	ExtensionsFileInfo os.FileInfo
	// Platforms are those that the lock file must serve besides Target.
	Platforms platform.List

	layers *layers
}

// Host describes the application that loads the extensions. Dir and Libraries may be empty.
type Host struct {
	Dir, Contract, Marker, Interface, Libraries string
	Kind                                        host.Kind
}

// Load reads and checks the settings. In order of priority they come from the flags, the
// environment, the project's file and the user's file.
func Load(flags *pflag.FlagSet) (*Settings, error) {
	l, err := readLayers(flags)
	if err != nil {
		return nil, err
	}
	return l.settings()
}

// settings merges the layers and checks each value.
func (l *layers) settings() (*Settings, error) {
	if err := l.merge(); err != nil {
		return nil, err
	}
	l.hideSecrets()
	r := &reader{layers: l}
	kind := r.applyHostKind()
	s := &Settings{
		Target:         cmp.Or(read(r, "platform", platform.Parse), platform.Current()),
		Host:           Host{l.path("host.dir"), r.word("host.contract"), r.word("host.marker"), r.word("host.interface"), r.word("host.libraries"), kind},
		StoreRoot:      l.path("store_root"),
		QueryMethod:    r.word("query_method"),
		LinkMode:       disk.LinkMode(r.word("link_mode")),
		Offline:        read(r, "offline", yamldoc.ParseSwitch),
		Jobs:           read(r, "jobs", countFrom(1)),
		Delta:          read(r, "delta", yamldoc.ParseSwitch),
		Retries:        read(r, "retries", countFrom(0)),
		Timeout:        read(r, "timeout", parseTimeLimit),
		TLS:            web.TLS{CAFile: l.path("ca_file"), ClientCert: l.path("client_cert"), ClientKey: l.path("client_key")},
		RequireHash:    read(r, "require_hash", yamldoc.ParseSwitch),
		RequireConsent: read(r, "require_consent", yamldoc.ParseSwitch),
		MinAge:         read(r, "min_age", parseAge),
		ZipEncoding:    read(r, "zip_encoding", func(name string) (string, error) { return name, archive.CheckEncoding(name) }),
		Limits: archive.Limits{
			PackageSize:  read(r, "limits.package_size", ParseSize),
			UnpackedSize: read(r, "limits.unpacked_size", ParseSize),
			Entries:      read(r, "limits.entries", countFrom(1)),
			Expansion:    read(r, "limits.expansion", countFrom(1)),
		},
		Hooks:       map[string]hook.Command{},
		HookTimeout: read(r, "hook_timeout", parseTimeLimit),
		layers:      l,
	}
	s.Target.Host = read(r, "host.version", extension.ParseVersion)
	s.Target.Framework = read(r, "host.framework", platform.ParseFramework)
	if s.Target.Framework.IsZero() && s.Host.Dir != "" {
		s.Target.Framework, s.FrameworkErr = platform.HostFramework(s.Host.Dir)
	}
	s.assumeFramework(r)
	s.readFolders(r)
	if isIsolated(l.flags) {
		s.Logins = source.NoStoredLogins
	}
	// The file of the highest priority comes last, so that its hooks and its lists replace the others.
	for _, f := range slices.Backward(l.files) {
		maps.Copy(s.Hooks, f.hooks)
		s.Keep = append(s.Keep, f.keep...)
		if f.platforms != nil {
			s.Platforms = f.platforms
		}
		if f.extensions != nil {
			s.Extensions, s.ExtensionsFile, s.ExtensionsFileInfo = f.extensions, f.path, f.info
		}
	}
	return s, r.err
}

// readFolders sets the extensions, catalog and cache folders. If the user has no cache folder, or with --isolated,
// the cache goes into .ext in the extensions folder.
func (s *Settings) readFolders(r *reader) {
	// An empty --dir, as from an unset shell variable, must not fall back to some other folder.
	s.Layout.Dir = r.path("dir")
	if s.Layout.Dir == "" && r.err == nil {
		r.err = r.invalid("dir", errors.New("the value is empty"))
	}
	s.Layout.CatalogDir = r.path("catalog_dir")
	// A hook's ext that is given another folder must not put its manifests among those of the hook's folder.
	if s.Layout.CatalogDir == "" || s.HookFolders().IsCatalogOfParent() || sameFolder(s.Layout.Dir, s.Layout.CatalogDir) {
		s.Layout.CatalogDir = s.Layout.Dir
	}
	s.CacheDir = r.path("cache_dir")
	if !isIsolated(r.flags) {
		s.CacheDir = cmp.Or(s.CacheDir, defaultCacheDir())
	}
	s.CacheDir = cmp.Or(s.CacheDir, filepath.Join(s.Layout.Own(), "cache"))
}

// defaultCacheDir returns ext's folder in the user's cache folder, or "" if the user has none.
func defaultCacheDir() string {
	home, err := os.UserCacheDir()
	if err != nil {
		return ""
	}
	return filepath.Join(home, "ext")
}

// HookFolders returns the folders that hooks are run for.
func (s *Settings) HookFolders() hook.Folders {
	return hook.Folders{Dir: s.Layout.Dir, CatalogDir: s.Layout.CatalogDir}
}

// DirFromFlag reports whether --dir was given.
func (s *Settings) DirFromFlag() bool { return s.layers.origin("dir").rank == rankFlag }

// sameFolder reports whether two paths lead to the same existing folder, perhaps through a symbolic link.
func sameFolder(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

// TrustedKeys reads the keys that packages must be signed with.
func (s *Settings) TrustedKeys() (signature.Keys, error) {
	entries, from := s.layers.trustedKeys()
	var keys signature.Keys
	for _, entry := range entries {
		name := entry.key
		if strings.HasPrefix(name, "~") {
			name = absolute(name, s.layers.base(from))
		}
		key, err := signature.LoadKey(name, s.layers.base(from))
		if err != nil {
			return nil, err
		}
		keys = append(keys, signature.Key{PublicKey: key, IDs: entry.ids})
	}
	return keys, nil
}

// trustedKeys returns the trusted keys or key files, and where they come from. Only the source with the highest priority
// counts: lists are not merged.
func (l *layers) trustedKeys() ([]keyEntry, origin) {
	if l.flags.Changed("trusted-key") {
		// Not GetStringArray, which loses an empty value: that must be an error, not a way to trust everything.
		names := l.flags.Lookup("trusted-key").Value.(pflag.SliceValue).GetSlice()
		return keysForAnyID(names), origin{rank: rankFlag, label: "--trusted-key"}
	}
	if names := splitKeys(settingVariable(l.flags, "EXT_TRUSTED_KEYS")); len(names) > 0 {
		return keysForAnyID(names), origin{rank: rankEnv, label: "EXT_TRUSTED_KEYS"}
	}
	from := l.firstFile(func(f *file) bool { return len(f.trustedKeys) > 0 })
	if from.file == nil {
		return nil, from
	}
	return from.file.trustedKeys, from
}

func keysForAnyID(names []string) []keyEntry {
	entries := make([]keyEntry, len(names))
	for i, name := range names {
		entries[i].key = name
	}
	return entries
}

// splitKeys splits the value of EXT_TRUSTED_KEYS at commas, line ends and the system's list separator. It also splits at
// spaces, unless they are part of an existing file's name.
func splitKeys(list string) []string {
	var names []string
	for line := range strings.Lines(list) {
		if strings.HasPrefix(line, "untrusted comment:") {
			continue // the variable holds a whole .pub file
		}
		for piece := range strings.FieldsFuncSeq(line, func(r rune) bool { return r == ',' || r == os.PathListSeparator }) {
			piece = strings.TrimSpace(piece)
			if disk.Found(piece) {
				names = append(names, piece)
			} else {
				names = append(names, strings.Fields(piece)...)
			}
		}
	}
	return names
}
