package store

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/base/jsondoc"
	"ext/internal/base/textfile"
	"ext/internal/extension"
)

const (
	policyFileName = "extpolicy.json"
	lockFileName   = "project.lock.json"
)

// folder is a store, a redirector, or both.
type folder struct {
	path   string
	names  []string
	policy storePolicy
}

// storePolicy is an extpolicy.json.
type storePolicy struct {
	// rollForward lets a later patch serve a request for this version.
	rollForward bool
	// localFirst probes this folder before those that it redirects to.
	localFirst bool
	// nupkgLayout says that libraries lie in unpacked NuGet packages, not directly in the folder.
	nupkgLayout bool
}

// readFolder lists a folder and reads its policy.
func readFolder(path string) (folder, error) {
	f := folder{path: path, policy: storePolicy{rollForward: true}}
	entries, err := os.ReadDir(path)
	if err != nil {
		return f, fmt.Errorf("cannot list the store: %w", err)
	}
	for _, entry := range entries {
		f.names = append(f.names, entry.Name())
	}
	if file := f.file(policyFileName); file != "" {
		if f.policy, err = readPolicy(file); err != nil {
			return f, failure.Integrity.Errorf("%s: %w", file, err).
				WithHint(`correct the file; the defaults are {"patchRollForward": true, "prefer": "redirect", "layout": "flat"}`)
		}
	}
	return f, nil
}

// file returns the path of the entry with this name, in another case if need be, or "".
func (f folder) file(name string) string {
	i := slices.Index(f.names, name)
	if i < 0 {
		i = slices.IndexFunc(f.names, func(other string) bool { return strings.EqualFold(other, name) })
	}
	if i < 0 {
		return ""
	}
	return filepath.Join(f.path, f.names[i])
}

// isStore reports whether the folder holds more than redirects, a policy, and what an installer or a file manager leaves.
func (f folder) isStore() bool {
	return slices.ContainsFunc(f.names, func(name string) bool {
		name = strings.ToLower(name)
		switch name {
		case "extpaths.json", "extpath.json", policyFileName, extension.ManifestFile:
			return false
		}
		return !strings.HasSuffix(name, ".extpaths.json") && !strings.HasPrefix(name, ".")
	})
}

// readPolicy reads an extpolicy.json. An unknown value is an error, since a guess could load the wrong libraries.
func readPolicy(path string) (storePolicy, error) {
	doc, err := readObject(path, textfile.MaxSize)
	if err != nil {
		return storePolicy{}, err
	}
	// Each key has two allowed values. isOther reports whether it has the one that is not the default, and sets err for a
	// third.
	isOther := func(key, usual, other string) bool {
		value := jsondoc.Field(doc, key)
		text := strings.ToLower(jsondoc.Text(value))
		if !jsondoc.IsNull(value) && text != usual && text != other {
			err = fmt.Errorf("%s is %s, not %s or %s", key, value.Raw, usual, other)
		}
		return text == other
	}
	read := storePolicy{!isOther("patchRollForward", "true", "false"), isOther("prefer", "redirect", "local"), isOther("layout", "flat", "nupkg")}
	return read, err
}

func readObject(path string, limit int64) (jsondoc.Value, error) {
	data, err := textfile.ReadFileUpTo(path, limit)
	if err != nil {
		return jsondoc.Value{}, err
	}
	return jsondoc.ParseObject(data)
}
