// Package config gathers the settings from flags, the environment and the settings files.
//
// It keeps these invariants:
//   - In order of priority, a value comes from a flag, the environment, the project's file or the user's file.
//   - A relative path starts at the file that holds it, and otherwise at the current folder.
//   - A bad value or an unknown key is a usage error that names the flag, the variable, or the file and line.
//   - A file that was found in the current folder or a parent, rather than named, is refused if it belongs to another user.
package config

import (
	"strings"

	"ext/internal/projectlist"

	"github.com/spf13/pflag"
)

// Key describes one setting.
type Key struct {
	Name string
	// Flag is empty for a setting that has none. Value is the word that stands for its value in the help.
	Flag, Value string
	// Env is empty for a setting that only a file can hold.
	Env     string
	Default string
	Help    string
	// Choices are offered by completion. If Closed is set, nothing else is valid.
	Choices []string
	Closed  bool
}

// These words for a value also decide how it is parsed, shown and completed.
const (
	ValueDir    = "DIR"
	ValueFile   = "FILE"
	ValueSwitch = ""
)

// These settings are lists or maps, and are read without viper.
const (
	keyServers     = "servers"
	keyTrustedKeys = "trusted_keys"
	keyExtensions  = projectlist.Key
	keyPlatforms   = projectlist.PlatformsKey
	keyHooks       = "hooks"
	keyKeep        = "keep"
)

// Keys lists every setting that is a single value.
func Keys() []Key {
	return []Key{
		{Name: "server", Flag: "server", Value: "URL", Env: "EXT_SERVER", Help: "the registry: a folder, or the URL of a service, an index.json, a NuGet feed or an OCI registry (oci://HOST/PREFIX)"},
		{Name: "dir", Flag: "dir", Value: ValueDir, Env: "EXT_DIR", Default: "extensions", Help: "the folder to install extensions into"},
		{Name: "catalog_dir", Flag: "catalog-dir", Value: ValueDir, Env: "EXT_CATALOG_DIR",
			Help: "a separate folder for the installed manifests (GeneralUpdate's CatalogPath)"},
		{Name: "host.kind", Flag: "host-kind", Value: "KIND", Env: "EXT_HOST_KIND",
			Help: "use the extensions folder and layout of a known host: verso or nextdesign", Choices: []string{"verso", "nextdesign"}, Closed: true},
		{Name: "host.version", Flag: "host-version", Value: "VERSION", Env: "EXT_HOST_VERSION",
			Help: "the host application's version; if unset, the one that the extensions folder was last changed for, if any"},
		{Name: "host.dir", Flag: "host-dir", Value: ValueDir, Env: "EXT_HOST_DIR", Help: "the folder that the host application is installed in"},
		{Name: "host.framework", Flag: "framework", Value: "NAME", Env: "EXT_HOST_FRAMEWORK",
			Help:    "the .NET framework that the host runs on, such as net8.0 (default: detected from host.dir)",
			Choices: []string{"net8.0", "net8.0-windows", "net9.0", "net10.0", "net472", "net48"}},
		{Name: "host.contract", Flag: "contract", Value: "NAME", Env: "EXT_HOST_CONTRACT", Default: "Verso.Abstractions",
			Help: "the assembly that defines the host's extension API"},
		{Name: "host.marker", Flag: "marker", Value: "NAME", Env: "EXT_HOST_MARKER", Default: "VersoExtensionAttribute",
			Help: "the attribute that marks an extension class"},
		{Name: "host.interface", Flag: "interface", Value: "NAME", Env: "EXT_HOST_INTERFACE", Default: "IExtension",
			Help: "the interface that extension classes must implement"},
		{Name: "host.libraries", Flag: "libraries", Value: "RULE", Env: "EXT_HOST_LIBRARIES",
			Help: "which copy of a library an extension loads: newest, or isolated for its own", Choices: []string{"newest", "isolated"}, Closed: true},
		{Name: "store_root", Value: ValueDir, Env: "EXT_STORE_ROOT",
			Help: `the folder that "ext store" uses, unless --root is given`},
		{Name: "platform", Flag: "platform", Value: "OS[/ARCH]", Env: "EXT_PLATFORM",
			Help:    "the platform to install for, such as windows/amd64 (default: this machine's)",
			Choices: []string{"linux", "linux/amd64", "linux/arm64", "macos", "macos/amd64", "macos/arm64", "windows", "windows/amd64", "windows/arm64"}},
		{Name: "token", Value: "TOKEN", Env: "EXT_TOKEN",
			Help: "the access token for the registry; a token in a settings file is sent only to the server that the same file names"},
		{Name: "token_file", Flag: "token-file", Value: ValueFile, Env: "EXT_TOKEN_FILE", Help: "a file that holds the access token"},
		{Name: "scheme", Flag: "scheme", Value: "WORD", Env: "EXT_SCHEME", Default: "Bearer",
			Help: "the authentication scheme that is sent with the token in the Authorization header", Choices: []string{"Bearer", "Basic", "Token"}},
		{Name: "query_method", Flag: "query-method", Value: "METHOD", Env: "EXT_QUERY_METHOD", Default: "auto",
			Help:    "how to send queries to a GeneralUpdate service: auto, get, post or params",
			Choices: []string{"auto", "get", "post", "params"}, Closed: true},
		{Name: "cache_dir", Flag: "cache-dir", Value: ValueDir, Env: "EXT_CACHE_DIR",
			Help: "the folder for cached downloads (default: in your user's cache folder)"},
		{Name: "link_mode", Flag: "link-mode", Value: "MODE", Env: "EXT_LINK_MODE", Default: "copy",
			Help: "how to install files from the cache: copy, clone or hardlink", Choices: []string{"copy", "clone", "hardlink"}, Closed: true},
		{Name: "offline", Flag: "offline", Env: "EXT_OFFLINE", Default: "false", Help: "do not use the network; use cached downloads instead"},
		{Name: "jobs", Flag: "jobs", Value: "N", Env: "EXT_JOBS", Default: "16", Help: "the maximum number of parallel downloads"},
		{Name: "delta", Env: "EXT_DELTA", Default: "true", Help: "when updating, download only the parts of a zip that changed"},
		{Name: "retries", Flag: "retries", Value: "N", Env: "EXT_RETRIES", Default: "4",
			Help: "how many times to retry a failed request"},
		{Name: "timeout", Flag: "timeout", Value: "TIME", Env: "EXT_TIMEOUT", Default: "30s",
			Help: "how long a request may go without progress; its total time is not limited"},
		{Name: "ca_file", Flag: "ca-file", Value: ValueFile, Env: "EXT_CA_FILE",
			Help: "a PEM file of CA certificates to trust in addition to the system's"},
		{Name: "client_cert", Flag: "client-cert", Value: ValueFile, Env: "EXT_CLIENT_CERT",
			Help: "a PEM client certificate for mutual TLS with the configured servers"},
		{Name: "client_key", Flag: "client-key", Value: ValueFile, Env: "EXT_CLIENT_KEY",
			Help: "the client certificate's private key, if it is in a separate file"},
		{Name: "require_hash", Flag: "require-hash", Env: "EXT_REQUIRE_HASH", Default: "false",
			Help: "refuse to download a package that has no hash to verify it against"},
		{Name: "require_consent", Env: "EXT_REQUIRE_CONSENT", Default: "false",
			Help: "require confirmation or --yes to install a new extension from a registry or URL"},
		{Name: "min_age", Flag: "min-age", Value: "TIME", Env: "EXT_MIN_AGE",
			Help: "do not choose a version that was published more recently than this, such as 3d"},
		{Name: "zip_encoding", Flag: "zip-encoding", Value: "NAME", Env: "EXT_ZIP_ENCODING",
			Help: "the encoding of zip file names that are not UTF-8, such as gbk", Choices: []string{"gbk", "shift_jis", "big5", "euc-kr", "cp437", "cp866"}},
		{Name: "hook_timeout", Value: "TIME", Env: "EXT_HOOK_TIMEOUT", Default: "5m", Help: "how long one hook may run"},
		{Name: "limits.package_size", Value: "SIZE", Default: "8GiB", Help: "the maximum size of a package"},
		{Name: "limits.unpacked_size", Value: "SIZE", Default: "32GiB", Help: "the maximum size of a package after unpacking"},
		{Name: "limits.entries", Value: "N", Default: "500000", Help: "the maximum number of files and folders in a package"},
		{Name: "limits.expansion", Value: "N", Default: "200",
			Help: "the maximum ratio of unpacked size to package size, for packages that unpack to more than 1 GiB"},
	}
}

// ListKeys describes the settings that are lists or maps.
func ListKeys() []Key {
	return []Key{
		{Name: keyServers, Help: "a list of registries, highest priority first; each has a url, and may have a scheme, a token_env (the variable that holds its token), and ids, such as acme.*, which then come only from it"},
		{Name: keyTrustedKeys, Flag: "trusted-key", Value: "KEY", Env: "EXT_TRUSTED_KEYS",
			Help: "a list of minisign public keys or key files; if set, every package must be signed with one of them; an item {key: KEY, ids: [acme.*]} signs only those ids"},
		{Name: keyExtensions, Help: `the project's extensions, as a list for "ext lock" and "ext sync"; each is a spec, or a mapping such as {spec: tray@^1, platforms: [windows], enabled: false}`},
		{Name: keyPlatforms, Help: "a list of the platforms that ext.lock must serve besides the one in use, such as [linux/amd64, windows/amd64]"},
		{Name: keyKeep, Help: "a list of your own files that updates carry into the new version, each as ID/PATTERN, such as report/config.json"},
		{Name: keyHooks, Help: "commands to run before or after a change, such as after_install"},
	}
}

// AddFlags defines the flags of all settings.
func AddFlags(flags *pflag.FlagSet) {
	flags.String("config", "", "read settings from `FILE` instead of ext.yaml")
	flags.Bool("isolated", false, "use only the flags and the file that --config names")
	flags.StringArray("trusted-key", nil, "require packages to be signed with this minisign public `KEY` or key file")
	for _, key := range Keys() {
		switch {
		case key.Flag == "":
		case key.Name == "server":
			flags.Var(new(serverFlag), key.Flag, key.Help)
		case key.Value == ValueSwitch:
			flags.Bool(key.Flag, false, key.Help)
		default:
			flags.String(key.Flag, "", key.Help)
		}
	}
}

// knownNames returns the name of every setting and of every group of settings, such as host.
func knownNames() []string {
	var names []string
	for _, key := range append(Keys(), ListKeys()...) {
		names = append(names, key.Name)
		if group, _, nested := strings.Cut(key.Name, "."); nested {
			names = append(names, group)
		}
	}
	return names
}
