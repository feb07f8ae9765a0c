package config

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/pflag"
	"github.com/spf13/viper"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
)

// FileName is the settings file that is looked for in the current folder and its parents.
const FileName = "ext.yaml"

// DefaultOrigin is the origin of a setting that nothing sets.
const DefaultOrigin = "default"

// layers holds the sources of settings: the flags, the environment and the files. Its methods return the value that is in
// effect, and where that came from.
type layers struct {
	viper *viper.Viper
	flags *pflag.FlagSet
	keys  []Key
	// files are by priority, the project's first.
	files   []*file
	project *file
	cwd     string
	// projectDir is set if the project's file was found in a parent of cwd. Default paths then start there.
	projectDir string
	// unusedParent is the path of a settings file in a parent folder that is being ignored, or "".
	unusedParent string
	// notes are messages about settings files that are being ignored.
	notes []string
	// warnings are messages about values that may not be read as they were meant.
	warnings []string
}

// origin says where a value came from. If several sources set a value, the one with the lowest rank wins.
type origin struct {
	rank  int
	label string
	// file is nil for a flag, the environment and a default.
	file *file
}

// The ranks of the origins. Each further file has the next rank after rankFile.
const (
	rankFlag = iota
	rankEnv
	rankFile
	rankDefault = 100
)

// readLayers reads the settings files. It does not access any path that they name, so it is
// safe in a project that is not trusted.
func readLayers(flags *pflag.FlagSet) (l *layers, err error) {
	// With another delimiter, viper takes a key such as host.dir for one name and not for a nested map.
	l = &layers{viper: viper.NewWithOptions(viper.KeyDelimiter("::")), flags: flags, keys: Keys()}
	if l.cwd, err = os.Getwd(); err != nil {
		return nil, fmt.Errorf("cannot determine the current folder: %w", err)
	}
	if err := l.readFiles(); err != nil {
		return nil, err
	}
	for _, f := range l.files {
		f.written = f.asWritten()
	}
	return l, nil
}

// merge expands the variables in the files, and hands all single values to viper, which applies their order of priority.
func (l *layers) merge() error {
	l.warnOfSpaces()
	if err := l.expandVariables(); err != nil {
		return err
	}
	for _, f := range slices.Backward(l.files) {
		values := make(map[string]any, len(f.values))
		for name, value := range f.values {
			values[name] = value.text
		}
		if err := l.viper.MergeConfigMap(values); err != nil {
			return err
		}
	}
	for _, key := range l.keys {
		l.viper.SetDefault(key.Name, key.Default)
		if key.Env != "" && !isIsolated(l.flags) {
			l.viper.MustBindEnv(key.Name, key.Env)
		}
		if flag := l.flags.Lookup(key.Flag); flag != nil {
			if err := l.viper.BindPFlag(key.Name, flag); err != nil {
				return err
			}
		}
	}
	return l.checkPaths()
}

// NamedFile returns the settings file that --config or EXT_CONFIG names, or "".
func NamedFile(flags *pflag.FlagSet) string {
	return cmp.Or(flags.Lookup("config").Value.String(), settingVariable(flags, "EXT_CONFIG"))
}

// readFiles reads the project's file and the user's. Only a file that was named must exist.
func (l *layers) readFiles() (err error) {
	if named := NamedFile(l.flags); named != "" {
		l.project, err = readFile(absolute(named, l.cwd), false)
	} else if !isIsolated(l.flags) {
		l.project, err = l.findProject()
	}
	if err != nil {
		return err
	}
	var user *file
	if home, homeErr := os.UserConfigDir(); homeErr == nil && !isIsolated(l.flags) {
		// A home that cannot be entered, as after su, has no settings.
		if path := filepath.Join(home, "ext", "config.yaml"); disk.Found(path) {
			user, err = readFile(path, true)
		}
	}
	l.files = slices.DeleteFunc([]*file{l.project, user}, func(f *file) bool { return f == nil })
	return err
}

// readIfOwned reads a settings file, but refuses one that belongs to another user. Anyone who can write to a shared folder
// could otherwise run hooks as this user. For a symbolic link it checks both the link and its target.
func readIfOwned(path string) (*file, error) {
	for _, stat := range []func(string) (os.FileInfo, error){os.Lstat, os.Stat} {
		info, err := stat(path)
		if err != nil {
			return nil, nil
		}
		if disk.OwnedByOtherUser(info) {
			return nil, failure.Usage.Errorf("%s belongs to another user, and its hooks would run commands as you", path).
				WithHint("if you trust it, name it with --config %s", filepath.Base(path))
		}
	}
	return readFile(path, true)
}

// key returns the description of a setting, which must be one of Keys.
func (l *layers) key(name string) Key {
	return l.keys[slices.IndexFunc(l.keys, func(k Key) bool { return k.Name == name })]
}

// text returns the value of a setting that is in effect, without surrounding spaces.
func (l *layers) text(name string) string { return strings.TrimSpace(l.viper.GetString(name)) }

// origin returns where the value of a setting comes from. It repeats viper's order of
// priority, because viper does not say which source it chose.
func (l *layers) origin(name string) origin {
	key := l.key(name)
	switch {
	case key.Flag != "" && l.flags.Changed(key.Flag):
		return origin{rank: rankFlag, label: "--" + key.Flag}
	case key.Env != "" && settingVariable(l.flags, key.Env) != "":
		return origin{rank: rankEnv, label: key.Env}
	}
	return l.firstFile(func(f *file) bool { return f.values[name].text != "" })
}

// firstFile returns the origin of the first file, by priority, for which has is true. If there
// is none, it returns the origin of a default.
func (l *layers) firstFile(has func(*file) bool) origin {
	if i := slices.IndexFunc(l.files, has); i >= 0 {
		return origin{rankFile + i, l.files[i].path, l.files[i]}
	}
	return origin{rank: rankDefault, label: DefaultOrigin}
}

// base returns the folder that a relative path from this origin starts in.
func (l *layers) base(from origin) string {
	if from.file != nil {
		return from.file.dir()
	}
	if from.rank == rankDefault && l.projectDir != "" {
		return l.projectDir
	}
	return l.cwd
}

// path returns a setting as an absolute path, or "" if it is not set.
func (l *layers) path(name string) string { return absolute(l.text(name), l.base(l.origin(name))) }

// absolute resolves a path against base. It also expands ~, since no shell does that in a file.
func absolute(path, base string) string {
	if rest, ok := strings.CutPrefix(path, "~"); ok && (rest == "" || os.IsPathSeparator(rest[0])) {
		if home, err := os.UserHomeDir(); err == nil {
			return filepath.Join(home, rest)
		}
	}
	switch {
	case path == "":
		return ""
	case filepath.IsAbs(path):
		return filepath.Clean(path)
	case os.IsPathSeparator(path[0]): // on Windows, the root of the base's drive
		return filepath.Join(filepath.VolumeName(base), path)
	}
	return filepath.Join(base, path)
}

// invalid returns a usage error for a setting's value. It names the flag, the variable, or the
// file and line that gave the value.
func (l *layers) invalid(name string, cause error) error {
	from := l.origin(name)
	if from.file != nil {
		return failure.Usage.Errorf("%s, line %d: %s: %w", from.label, from.file.values[name].line, name, cause).
			WithHint("correct that line; `ext help settings` describes every key")
	}
	return failure.Usage.Errorf("%s: %w", from.label, cause).WithHint("correct it; `ext help settings` describes every setting")
}
