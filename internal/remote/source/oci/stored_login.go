package oci

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tidwall/jsonc"
	"oras.land/oras-go/v2/registry/remote/auth"
	"oras.land/oras-go/v2/registry/remote/credentials"

	"ext/internal/base/disk"
	"ext/internal/base/textfile"
)

// This file finds the logins that docker, podman, helm and oras have stored.

// authFile is the part of Docker's config.json, or of podman's auth.json, that is about logins.
type authFile struct {
	Auths       map[string]json.RawMessage `json:"auths"`
	CredsStore  string                     `json:"credsStore,omitempty"`
	CredHelpers map[string]string          `json:"credHelpers,omitempty"`
}

// storedLogin is a place that may have a login for the registry: an entry of a file, or a credential helper.
type storedLogin struct {
	file, key string
	// scope is the path below the host that the login is for, or "" for the whole host.
	scope string
	// One of these is set. problem says why the file cannot be read.
	entry   json.RawMessage
	helper  string
	problem error
}

// authFilePaths returns the files that may hold logins. Of two logins for the same path, the one in the earlier file wins.
func authFilePaths() []string {
	var paths []string
	add := func(folder string, below ...string) {
		if folder != "" {
			paths = append(paths, filepath.Join(folder, filepath.Join(below...)))
		}
	}
	home, _ := os.UserHomeDir() // a service may have none
	addOrHome := func(variable, inHome, file string) {
		if folder := os.Getenv(variable); folder != "" {
			add(folder, file)
		} else {
			add(home, inHome, file)
		}
	}
	add(os.Getenv("REGISTRY_AUTH_FILE"))
	addOrHome("DOCKER_CONFIG", ".docker", "config.json")
	add(os.Getenv("XDG_RUNTIME_DIR"), "containers/auth.json")
	addOrHome("XDG_CONFIG_HOME", ".config", "containers/auth.json")
	return paths
}

// findStoredLogins returns the places that are about the registry's host, those with the longest scope first. It runs no helper.
func (r *registry) findStoredLogins() []storedLogin {
	hostKey := credentials.ServerAddressFromHostname(r.origin.Host)
	host, _ := splitKey(hostKey)
	var found []storedLogin
	for _, path := range authFilePaths() {
		file, err := readAuthFile(path)
		if err != nil {
			found = append(found, storedLogin{file: path, problem: err})
			continue
		}
		helper := cmp.Or(file.CredHelpers[hostKey], file.CredHelpers[r.host], file.CredsStore)
		if helper != "" {
			found = append(found, storedLogin{file: path, key: hostKey, helper: helper})
		}
		// The key that docker writes goes before another spelling of the host, such as a URL.
		keys := slices.Sorted(maps.Keys(file.Auths))
		if i := slices.Index(keys, hostKey); i > 0 {
			keys[0], keys[i] = keys[i], keys[0]
		}
		for _, key := range keys {
			// As in docker, a helper replaces the file's own login for the whole host.
			keyHost, scope := splitKey(key)
			if keyHost != host || (scope == "" && helper != "") {
				continue
			}
			found = append(found, storedLogin{file: path, key: key, scope: scope, entry: file.Auths[key]})
			if helper != "" {
				found = append(found, storedLogin{file: path, key: key, scope: scope, helper: helper})
			}
		}
	}
	slices.SortStableFunc(found, func(a, b storedLogin) int { return len(b.scope) - len(a.scope) })
	return found
}

// splitKey returns the host and the path that a key of the file is for. Old versions of docker wrote the URL of the API for a whole host.
func splitKey(key string) (host, scope string) {
	key = strings.ToLower(key)
	_, afterScheme, isURL := strings.Cut(key, "://")
	host, scope, _ = strings.Cut(strings.TrimRight(cmp.Or(afterScheme, key), "/"), "/")
	if isURL && (scope == "v1" || scope == "v2") {
		scope = ""
	}
	if host == "index.docker.io" || host == "registry-1.docker.io" {
		host = "docker.io"
	}
	return host, scope
}

// covers reports whether the login is meant for a repository.
func (s storedLogin) covers(repository string) bool {
	return s.scope == "" || strings.HasPrefix(repository+"/", s.scope+"/")
}

// readStoredLogin returns the login in one place, which may be empty. It never quotes an error of oras, as those can hold the password.
func (r *registry) readStoredLogin(ctx context.Context, stored storedLogin) (login, error) {
	if stored.problem != nil {
		return login{}, stored.problem
	}
	if stored.helper != "" {
		return r.helperLogin(ctx, stored.helper, stored.key)
	}
	// Only this entry is decoded, so that a fault in another does no harm.
	only, _ := json.Marshal(authFile{Auths: map[string]json.RawMessage{r.host: stored.entry}}) // it has just been parsed
	store, err := credentials.NewMemoryStoreFromDockerConfig(only)
	if err != nil {
		return login{}, fmt.Errorf("its entry in %s is damaged; log in to %s again", stored.file, stored.key)
	}
	credential, err := store.Get(ctx, r.host)
	return login{credential, stored.file}, err
}

// helperLogin runs a credential helper, whose own messages reach the user on stderr.
func (r *registry) helperLogin(ctx context.Context, helper, key string) (login, error) {
	program := "docker-credential-" + helper
	if _, err := exec.LookPath(program); err != nil {
		return login{}, fmt.Errorf("its credential helper %s is not in PATH", program)
	}
	ctx, cancel := context.WithTimeout(ctx, r.env.Web.Timeout())
	defer cancel()
	// oras waits for the helper's output to close, which a child of the killed helper can put off for ever.
	var credential auth.Credential
	finished := make(chan error, 1)
	go func() {
		var err error
		credential, err = credentials.NewNativeStore(helper).Get(ctx, key)
		finished <- err
	}()
	select {
	case err := <-finished:
		if err == nil {
			return login{credential, program}, nil
		}
	case <-ctx.Done():
	}
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return login{}, fmt.Errorf("%s did not answer within %s", program, r.env.Web.Timeout())
	}
	return login{}, fmt.Errorf("%s failed; `echo %s | %[1]s get` shows why", program, key)
}

// readAuthFile takes a file that does not exist for an empty one.
func readAuthFile(path string) (file authFile, err error) {
	data, err := textfile.ReadFile(path)
	if disk.IsAbsent(err) {
		return file, nil
	}
	if err != nil {
		return file, err
	}
	data, err = textfile.Decode(data)
	if err == nil && len(bytes.TrimSpace(data)) > 0 {
		err = json.Unmarshal(jsonc.ToJSON(data), &file)
	}
	if err != nil {
		return file, fmt.Errorf("%s is not valid JSON of the form that docker writes", path)
	}
	return file, nil
}
