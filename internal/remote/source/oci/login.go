package oci

import (
	"context"
	"fmt"
	"net"
	"net/url"
	"slices"
	"sync/atomic"

	"oras.land/oras-go/v2/registry/remote/auth"

	"ext/internal/base/memo"
	"ext/internal/remote/source"
	"ext/internal/remote/web"
)

// configuredToken is the credential from ext's own settings: a token, or a user and password.
type configuredToken struct {
	web.Credential
	// user is made up for a bare token.
	user, secret string
	// isBare marks a token without a user, which may be sent only to the registry itself.
	// A user and password also go to the token service that the registry names, as they do with docker.
	isBare bool
}

// newConfiguredToken binds a server's credential to the origin of its requests.
func newConfiguredToken(origin *url.URL, credential web.Credential) configuredToken {
	user, secret, isLogin := credential.AsLogin()
	if isLogin {
		return configuredToken{web.NewLogin(origin, user, secret), user, secret, false}
	}
	scheme, token := credential.SchemeAndToken()
	return configuredToken{web.NewCredential(origin, scheme, token), user, secret, token != ""}
}

func (c configuredToken) isEmpty() bool { return c.secret == "" }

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

// session is the HTTP client for the repositories that share a login. oras keeps tokens by host, so each login needs its own.
type session struct {
	*registry
	// stored are the places that may have the login, best first.
	stored []storedLogin
	login  memo.Map[login]
	tokens auth.Cache
	// takesPassword is set once the registry or its token service has accepted the login.
	// takesTokenAsIs is set if it has instead accepted the credential from ext's settings as the header of a request.
	takesPassword, takesTokenAsIs atomic.Bool
}

// sessionFor returns the session for a repository, or for the prefix if name is "".
func (r *registry) sessionFor(name string) *session {
	var stored []storedLogin
	if r.configured.isEmpty() && r.env.Logins != source.NoStoredLogins {
		repository := r.reference(name).Repository
		stored = slices.DeleteFunc(slices.Clone(r.storedLogins()), func(s storedLogin) bool { return !s.covers(repository) })
	}
	longestScope := ""
	if len(stored) > 0 {
		longestScope = stored[0].scope
	}
	found, _ := r.sessions.LoadOrStore(longestScope, &session{registry: r, stored: stored, tokens: auth.NewCache()})
	return found.(*session)
}

// findLogin returns the login from ext's settings, else a stored one, else that from .netrc.
// It is called only once the registry has asked for a login.
func (s *session) findLogin(ctx context.Context) (login, error) {
	return s.login.Get(ctx, "", func() (login, error) {
		if !s.configured.isEmpty() {
			return login{auth.Credential{Username: s.configured.user, Password: s.configured.secret}, "ext's settings"}, nil
		}
		// Otherwise a lock file could have a password sent in the clear, by naming its host with oci+http.
		if s.Anonymous && s.origin.Scheme == "http" && !isLoopback(s.origin.Hostname()) {
			return login{}, nil
		}
		for _, stored := range s.stored {
			found, err := s.readStoredLogin(ctx, stored)
			switch {
			case ctx.Err() != nil:
				return login{}, ctx.Err()
			case err != nil:
				// A public repository needs no login, so this is no reason to stop.
				s.env.Log.Warn("cannot use the stored login for %s: %v", s.host, err)
			case found.Credential != auth.EmptyCredential:
				return found, nil
			}
		}
		if user, password, ok := s.env.Web.NetrcLogin(s.origin); ok {
			return login{auth.Credential{Username: user, Password: password}, ".netrc"}, nil
		}
		return login{}, nil
	})
}

func isLoopback(host string) bool { return host == "localhost" || net.ParseIP(host).IsLoopback() }

// loginHint says what to do about a denial.
func (s *session) loginHint() string {
	found, _ := s.login.Peek("")
	switch {
	case s.configured.isBare:
		return "the token was sent and refused: check that it is current and has the required permission; if it is a password, give it as USER:PASSWORD"
	case !s.configured.isEmpty():
		return "the user and password in ext's settings were refused: check that they are current and have the required permission"
	case found.from != "":
		return "the login from " + found.from + " was refused: check that it is current and has the required permission"
	}
	return fmt.Sprintf("no login was found: run `docker login %s` or `oras login %[1]s`, or set EXT_TOKEN to USER:PASSWORD", s.host)
}
