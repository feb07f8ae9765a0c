package oci

import (
	"bytes"
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/url"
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
	"ext/internal/remote/web"
)

// tokenUser goes with a token that is exchanged as if it were a password. Registries that allow this ignore the name.
const tokenUser = "token"

// configuredToken is the credential from ext's own settings: a token, or a user and password.
type configuredToken struct {
	web.Credential
	// user is empty for a bare token.
	user, secret string
}

// newConfiguredToken binds a server's credential to the origin of its requests.
// USER:PASSWORD is a login whatever the scheme says, since no bearer token holds a colon.
func newConfiguredToken(origin *url.URL, credential web.Credential) configuredToken {
	scheme, token := credential.SchemeAndToken()
	text := token
	if decoded, err := base64.StdEncoding.DecodeString(token); err == nil && strings.EqualFold(scheme, "Basic") {
		text = string(decoded)
	}
	user, password, isLogin := strings.Cut(text, ":")
	if !isLogin {
		return configuredToken{Credential: web.NewCredential(origin, scheme, token), secret: token}
	}
	user = cmp.Or(user, tokenUser)
	withLogin := *origin
	withLogin.User = url.UserPassword(user, password)
	return configuredToken{web.NewCredential(&withLogin, "", ""), user, password}
}

func (c configuredToken) isEmpty() bool { return c.user == "" && c.secret == "" }

// staysAtRegistry reports whether the credential may be sent only to the registry itself, as a bare token is.
// A user and password also go to the token service that the registry names, as they do with docker.
func (c configuredToken) staysAtRegistry() bool { return c.user == "" && c.secret != "" }

// request returns a request to an address, for messages that must mask the credential.
func (c configuredToken) request(address *url.URL) web.Request {
	return web.Request{URL: address, Credential: c.Credential}
}

// login is what answers the registry's challenge. Its zero value asks for anonymous access.
type login struct {
	auth.Credential
	// from says where it was found.
	from string
}

// findLogin returns the login for the registry: from ext's settings, else from where docker keeps it, else from .netrc.
// It is called only once the registry has asked for a login.
func (r *registry) findLogin(ctx context.Context) (login, error) {
	return r.login.Get(ctx, "", func() (login, error) {
		if !r.configured.isEmpty() {
			return login{auth.Credential{Username: cmp.Or(r.configured.user, tokenUser), Password: r.configured.secret}, "ext's settings"}, nil
		}
		// Otherwise a lock file could have a password sent in the clear, by naming its host with oci+http.
		if r.Anonymous && r.origin.Scheme == "http" && !isLoopback(r.origin.Hostname()) {
			return login{}, nil
		}
		found, err := r.dockerLogin(ctx)
		if ctx.Err() != nil {
			return login{}, ctx.Err()
		}
		if err != nil {
			// A public repository needs no login, so this is no reason to stop.
			r.env.Log.Warn("cannot use Docker's login for %s: %v", r.host, err)
		} else if found.Credential != auth.EmptyCredential {
			return found, nil
		}
		if user, password, ok := r.env.Web.NetrcLogin(r.origin); ok {
			return login{auth.Credential{Username: user, Password: password}, ".netrc"}, nil
		}
		return login{}, nil
	})
}

func isLoopback(host string) bool { return host == "localhost" || net.ParseIP(host).IsLoopback() }

// loginHint says what to do about a denial.
func (r *registry) loginHint() string {
	found, _ := r.login.Peek("")
	switch {
	case r.configured.staysAtRegistry():
		return "the token was sent and refused: check that it is current and has the required permission; if it is a password, give it as USER:PASSWORD"
	case r.configured.user != "":
		return "the user and password in ext's settings were refused: check that they are current and have the required permission"
	case found.from != "":
		return "the login from " + found.from + " was refused: check that it is current and has the required permission"
	}
	return fmt.Sprintf("no login was found: run `docker login %s` or `oras login %[1]s`, or set EXT_TOKEN to USER:PASSWORD", r.host)
}

// dockerConfig is the part of Docker's config.json that is about logins.
type dockerConfig struct {
	Auths       map[string]json.RawMessage `json:"auths"`
	CredsStore  string                     `json:"credsStore,omitempty"`
	CredHelpers map[string]string          `json:"credHelpers,omitempty"`
}

// dockerLogin asks the credential helper for this host, else the one for all hosts, else the file itself.
// It never quotes an error of oras, as those can hold the password.
func (r *registry) dockerLogin(ctx context.Context) (login, error) {
	path, config, err := readDockerConfig()
	if err != nil {
		return login{}, err
	}
	key := credentials.ServerAddressFromHostname(r.origin.Host)
	if helper := cmp.Or(config.CredHelpers[key], config.CredsStore); helper != "" {
		return r.helperLogin(ctx, helper, key)
	}
	// An entry may be under a URL. Only this host's is decoded, so that a fault in another does no harm.
	host := hostOf(key)
	entry := config.Auths[key]
	for _, other := range slices.Sorted(maps.Keys(config.Auths)) {
		if entry == nil && strings.EqualFold(hostOf(other), host) {
			entry = config.Auths[other]
		}
	}
	if entry == nil {
		return login{}, nil
	}
	only, _ := json.Marshal(dockerConfig{Auths: map[string]json.RawMessage{host: entry}}) // it has just been parsed
	store, err := credentials.NewMemoryStoreFromDockerConfig(only)
	if err != nil {
		return login{}, fmt.Errorf("its entry in %s is damaged; run `docker login %s` again", path, r.host)
	}
	credential, err := store.Get(ctx, host)
	return login{credential, path}, err
}

// hostOf strips the scheme and the path from a key of config.json.
func hostOf(key string) string {
	host, _, _ := strings.Cut(strings.TrimPrefix(strings.TrimPrefix(key, "https://"), "http://"), "/")
	return host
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

// readDockerConfig returns an empty config if there is no file.
func readDockerConfig() (path string, config dockerConfig, err error) {
	dir := os.Getenv("DOCKER_CONFIG")
	if dir == "" {
		home, _ := os.UserHomeDir() // a service may have none, and then has no config either
		if home == "" {
			return "", config, nil
		}
		dir = filepath.Join(home, ".docker")
	}
	path = filepath.Join(dir, "config.json")
	data, err := textfile.ReadFile(path)
	if disk.IsAbsent(err) {
		return path, config, nil
	}
	if err != nil {
		return path, config, err
	}
	data, err = textfile.Decode(data)
	if err == nil && len(bytes.TrimSpace(data)) > 0 {
		err = json.Unmarshal(jsonc.ToJSON(data), &config)
	}
	if err != nil {
		return path, config, fmt.Errorf("%s is not valid JSON of the form that docker writes", path)
	}
	return path, config, nil
}
