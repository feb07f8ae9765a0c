package config

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/pflag"
	"github.com/spf13/viper"
	"go.yaml.in/yaml/v3"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/host"
	"ext/internal/platform"
	"ext/internal/remote/source"
	"ext/internal/signature"
)

// Starter returns the text of the settings file that `ext init` writes to path. It holds the settings that
// were given as flags, and commented examples of other settings.
func Starter(flags *pflag.FlagSet, path string) ([]byte, error) {
	if version := flags.Lookup("host-version").Value.String(); version != "" {
		if _, err := extension.ParseVersion(version); err != nil {
			return nil, failure.Usage.Errorf("--host-version: %w", err).WithHint("give the application's version")
		}
	}
	if kind := flags.Lookup("host-kind").Value.String(); kind != "" && host.KindNamed(strings.ToLower(kind)).DefaultDir == nil {
		return nil, failure.Usage.Errorf("--host-kind: %q is not a kind of host", kind).WithHint("give verso or nextdesign, or leave it out for any other host")
	}
	if framework := flags.Lookup("framework").Value.String(); framework != "" {
		if _, err := platform.ParseFramework(framework); err != nil {
			return nil, failure.Usage.Errorf("--framework: %w", err).WithHint("give the .NET that the application runs on")
		}
	}
	otherHost, other, err := otherSettings(flags, filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	// A setting that was not given becomes a comment with an example.
	line := func(flag, key, example string, isPath func(string) bool) string {
		value, _ := flags.GetString(flag)
		if value == "" {
			return fmt.Sprintf("# %s: %s", key, example)
		}
		if isPath(value) {
			value = relativeTo(filepath.Dir(path), value)
		}
		quoted, _ := yaml.Marshal(shownAddress(value)) // a string always marshals
		return key + ": " + strings.TrimSpace(string(quoted))
	}
	version := line("host-version", "version", "1.0.0", func(string) bool { return false })
	hostDir := line("host-dir", "dir", "/opt/app", func(string) bool { return true })
	// The settings of a .NET host would only puzzle anyone else.
	if slices.ContainsFunc([]string{"host-kind", "framework", "contract", "marker", "interface", "libraries"}, flags.Changed) {
		otherHost = fmt.Sprintf(`  # For Verso or Next Design, set verso or nextdesign to use its folder and layout.
  %s
  # The .NET framework that the application runs on.
  %s
%s`, line("host-kind", "kind", "verso", func(string) bool { return false }), line("framework", "framework", "net8.0", func(string) bool { return false }), otherHost)
	}
	return fmt.Appendf(nil, `# Settings for ext. "ext help settings" describes them all.
# A relative path is relative to the folder that holds this file.

# The registry to install from: a URL or a folder.
# If it needs a token, set EXT_TOKEN rather than writing the token here.
%s

# The folder to install extensions into.
%s

# The application that loads the extensions.
host:
  # The application's version. ext refuses extensions that do not support it.
  %s
  # The application's own folder, where ext finds its built-in extensions.
  %s
%s
# The project's extensions. "ext add" adds to this list.
# "ext sync" installs them, and uninstalls any that the project does not need.
# extensions:
#   - report@^1.2

# Files that you edit or add, and that updates should carry into the new version.
# keep:
#   - report/config.json

# Commands to run before or after a change.
# hooks:
#   after_install: ./health-check.sh
`, line("server", "server", "https://extensions.example.com/Extension", func(v string) bool { return !source.IsAddress(v) }),
		line("dir", "dir", "extensions", func(string) bool { return true }), version, hostDir, otherHost+other), nil
}

// otherSettings returns the lines for the flags that the starter file has no comment on: those that continue the group host,
// and the rest. Paths are made relative to dir.
func otherSettings(flags *pflag.FlagSet, dir string) (hostLines, otherLines string, err error) {
	commented := []string{"server", "dir", "host.kind", "host.version", "host.dir", "host.framework"}
	for _, key := range Keys() {
		if !flags.Changed(key.Flag) || slices.Contains(commented, key.Name) {
			continue
		}
		value := flags.Lookup(key.Flag).Value.String()
		if value == "" {
			continue
		}
		if key.Value == ValueDir || key.Value == ValueFile {
			value = relativeTo(dir, value)
		}
		if name, inHost := strings.CutPrefix(key.Name, "host."); inHost {
			hostLines += "  " + name + ": " + yamlText(value) + "\n"
		} else {
			otherLines += fmt.Sprintf("\n# %s%s.\n%s: %s\n", strings.ToUpper(key.Help[:1]), key.Help[1:], key.Name, yamlText(value))
		}
	}
	given := &layers{viper: viper.NewWithOptions(viper.KeyDelimiter("::")), flags: flags, keys: Keys()}
	if entries, from := given.trustedKeys(); flags.Changed("trusted-key") {
		otherLines += "\n# Every package must be signed with one of these keys.\n" + keyTrustedKeys + ":\n"
		for _, entry := range entries {
			name := entry.key
			if _, err := signature.LoadKey(name, given.base(from)); err != nil {
				return "", "", err
			}
			if disk.Found(name) {
				name = relativeTo(dir, name)
			}
			otherLines += "  - " + yamlText(name) + "\n"
		}
	}
	if hostLines+otherLines != "" {
		// A wrong value must not get into the file, where it would stop every later command.
		_, err = given.settings()
	}
	return hostLines, otherLines, err
}

// yamlText writes a value as a YAML scalar, in quotes only where the syntax needs them.
func yamlText(value string) string {
	text, _ := yaml.Marshal(&yaml.Node{Kind: yaml.ScalarNode, Value: value}) // a scalar always marshals
	return strings.TrimSpace(string(text))
}

// relativeTo converts a path that is relative to the current folder into one that is relative
// to base. An absolute path is unchanged.
func relativeTo(base, path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	from, _ := filepath.Abs(base) // on failure Rel fails too
	to, _ := filepath.Abs(path)
	if relative, err := filepath.Rel(from, to); err == nil {
		return filepath.ToSlash(relative)
	}
	return to
}
