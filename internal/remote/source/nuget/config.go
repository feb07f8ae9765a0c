package nuget

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/base/textfile"
	"ext/internal/base/xmldoc"
	"ext/internal/remote/web"
)

// configuredSource is what NuGet's settings say about one address. They are read for credentials only:
// no address is ever taken from them.
type configuredSource struct {
	// found is set if a package source has the address.
	found          bool
	user, password string
	// from names the file or the variable that holds the password.
	from string
	// unset is a variable that the credentials refer to and that is not set, or "".
	unset string
	// problem says why credentials that may be meant for the address cannot be read.
	problem error
}

// nugetConfig is several nuget.config files merged. Both maps are by the source's name.
type nugetConfig struct {
	addresses   map[string]string
	credentials map[string]credentialsElement
}

type credentialsElement struct {
	*xmldoc.Element
	path string
}

// findInConfig looks an address up in nuget.config files, of which the first has the highest priority.
// A broken file stops nothing, since most servers have nothing to do with it. It is reported if the feed then refuses access.
func findInConfig(address *url.URL, paths []string) configuredSource {
	config := nugetConfig{map[string]string{}, map[string]credentialsElement{}}
	var unreadable error
	mentioned := false
	for _, path := range slices.Backward(paths) {
		data, err := textfile.ReadFile(path)
		if err != nil {
			err = fmt.Errorf("%s: %w", path, disk.Cause(err))
		} else {
			err = config.merge(path, data)
		}
		if err != nil {
			unreadable = fmt.Errorf("cannot read the credentials in %w", err)
			// If the file names the server, the address is worth trying as a feed's, so that a refusal gets this explanation.
			mentioned = mentioned || bytes.Contains(data, []byte(address.Host+address.Path))
		}
	}
	result := config.find(address)
	result.found = result.found || mentioned
	if result.password == "" {
		result.problem = cmp.Or(result.problem, unreadable)
	}
	return result
}

// ProjectConfigPaths returns the nuget.config files from the current folder upward.
func ProjectConfigPaths() []string {
	var paths []string
	folder, err := os.Getwd()
	for atRoot := err != nil; !atRoot; folder = filepath.Dir(folder) {
		for _, name := range []string{"nuget.config", "NuGet.config", "NuGet.Config"} {
			if info, err := os.Stat(filepath.Join(folder, name)); err == nil && info.Mode().IsRegular() {
				paths = append(paths, filepath.Join(folder, name))
				break
			}
		}
		atRoot = filepath.Dir(folder) == folder
	}
	return paths
}

// userConfigPaths returns the user's own files, the one of the highest priority first.
func userConfigPaths() []string {
	var paths []string
	for _, folder := range userConfigFolders() {
		if disk.Found(filepath.Join(folder, "NuGet.Config")) {
			paths = append(paths, filepath.Join(folder, "NuGet.Config"))
		}
		paths = append(paths, configFilesIn(filepath.Join(folder, "config"))...)
	}
	return paths
}

// machineConfigPaths returns the files that apply to all users of this machine.
func machineConfigPaths() []string {
	var folder string
	switch runtime.GOOS {
	case "windows":
		folder = cmp.Or(os.Getenv("ProgramFiles(x86)"), os.Getenv("ProgramFiles"))
	case "darwin":
		folder = cmp.Or(os.Getenv("NUGET_COMMON_APPLICATION_DATA"), "/Library/Application Support")
	default:
		folder = cmp.Or(os.Getenv("NUGET_COMMON_APPLICATION_DATA"), "/etc/opt")
	}
	if folder == "" {
		return nil
	}
	return configFilesIn(filepath.Join(folder, "NuGet", "Config"))
}

// configFilesIn returns the .config files in a folder, which need not exist.
func configFilesIn(folder string) []string {
	var paths []string
	entries, _ := os.ReadDir(folder)
	for _, entry := range entries {
		if strings.EqualFold(filepath.Ext(entry.Name()), ".config") {
			paths = append(paths, filepath.Join(folder, entry.Name()))
		}
	}
	return paths
}

// userConfigFolders returns where the .NET SDK keeps the user's settings, and then where nuget.exe under Mono does.
func userConfigFolders() []string {
	if runtime.GOOS == "windows" {
		if appData := os.Getenv("APPDATA"); appData != "" {
			return []string{filepath.Join(appData, "NuGet")}
		}
		return nil
	}
	home := cmp.Or(os.Getenv("DOTNET_CLI_HOME"), os.Getenv("HOME"))
	if home == "" {
		return nil
	}
	return []string{filepath.Join(home, ".nuget", "NuGet"), filepath.Join(home, ".config", "NuGet")}
}

// merge applies a file over those of lower priority. A source and its credentials may be in different files.
func (c nugetConfig) merge(path string, data []byte) error {
	root, err := xmldoc.Parse(path, data)
	if err != nil {
		return err
	}
	for section := range root.All("packageSources") {
		for _, item := range section.Children {
			switch strings.ToLower(item.Name) {
			case "clear":
				clear(c.addresses)
			case "add":
				c.addresses[item.Attr("key")] = item.Attr("value")
			}
		}
	}
	for section := range root.All("packageSourceCredentials") {
		for _, item := range section.Children {
			if item.Name == "clear" && len(item.Children) == 0 {
				clear(c.credentials)
			} else {
				c.credentials[decodeName(item.Name)] = credentialsElement{item, path}
			}
		}
	}
	return nil
}

// find returns the credentials of the first source with this address that has any.
func (c nugetConfig) find(address *url.URL) configuredSource {
	var result configuredSource
	for _, name := range slices.Sorted(maps.Keys(c.addresses)) {
		if text, _ := expandVariables(c.addresses[name]); !sameAddress(text, address) {
			continue
		}
		problem := result.problem
		result = credentialsInEnvironment(name)
		if result.password == "" {
			problem, result = cmp.Or(result.problem, problem), c.credentials[name].read()
		}
		result.found, result.problem = true, cmp.Or(result.problem, problem)
		if result.password != "" {
			result.problem = nil
			break
		}
	}
	return result
}

// sameAddress reports whether text names the address. It ignores case and a last slash, as NuGet does.
func sameAddress(text string, address *url.URL) bool {
	other, err := url.Parse(strings.TrimSpace(text))
	return err == nil && web.SameOrigin(other, address) && other.RawQuery == address.RawQuery &&
		strings.EqualFold(strings.TrimRight(other.Path, "/"), address.Path)
}

// read returns the user and the password of one source. The element may be absent.
func (e credentialsElement) read() configuredSource {
	result := configuredSource{from: e.path}
	for item := range e.All("add") {
		value, unset := expandVariables(item.Attr("value"))
		switch strings.ToLower(item.Attr("key")) {
		case "username":
			result.user, result.unset = value, cmp.Or(result.unset, unset)
		case "cleartextpassword":
			result.password, result.unset = value, cmp.Or(result.unset, unset)
		case "password":
			var err error
			if result.password, err = decryptPassword(value); err != nil {
				result.problem = fmt.Errorf("the encrypted Password in %s, line %d, cannot be read: %w; write a ClearTextPassword, which may be a %%VARIABLE%%", e.path, item.Line, err)
			}
		}
	}
	return result
}

// expandVariables replaces each %NAME% that is set, and leaves the rest of the text as it is. It also returns the first name that is not set.
func expandVariables(text string) (expanded, unset string) {
	for {
		before, rest, _ := strings.Cut(text, "%")
		name, after, closed := strings.Cut(rest, "%")
		if !closed {
			return expanded + text, unset
		}
		if value, isSet := os.LookupEnv(name); isSet {
			expanded, text = expanded+before+value, after
			continue
		}
		// Only a whole value is reported, since a part of a password that happens to stand between two % signs is a secret.
		if expanded+before+after == "" {
			unset = name
		}
		// The closing % may open the next name.
		expanded, text = expanded+before+"%"+name, "%"+after
	}
}

// decodeName undoes the escapes with which a source's name becomes an element's, such as _x0020_ for a space.
func decodeName(name string) string {
	const escapeLength = len("_x0020_")
	var decoded strings.Builder
	for name != "" {
		if len(name) >= escapeLength && strings.HasPrefix(name, "_x") && name[escapeLength-1] == '_' {
			if code, err := strconv.ParseUint(name[2:escapeLength-1], 16, 16); err == nil {
				decoded.WriteRune(rune(code))
				name = name[escapeLength:]
				continue
			}
		}
		decoded.WriteByte(name[0])
		name = name[1:]
	}
	return decoded.String()
}
