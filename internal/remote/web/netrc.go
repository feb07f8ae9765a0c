package web

import (
	"net/http"
	"net/url"

	"ext/internal/remote/netrc"
)

// readNetrc loads the user's .netrc. A file that it cannot use gets only a warning, since other programs share it
// and most servers need no login.
func (c *Client) readNetrc() netrc.File {
	if c.options.SkipNetrc {
		return netrc.File{}
	}
	file, err := netrc.Load()
	if err != nil {
		c.options.Log.Warn("%v", err)
	}
	return file
}

// NetrcLogin returns the user and password that the user's .netrc has for exactly the host of an address.
func (c *Client) NetrcLogin(address *url.URL) (user, password string, ok bool) {
	login, ok := c.netrc().Find(address.Hostname(), port(address))
	return login.User, login.Password, ok
}

// NetrcCredential returns the login that .netrc has for an address, bound to the address's origin.
// Without one it returns the zero Credential.
func (c *Client) NetrcCredential(address *url.URL) Credential {
	user, password, ok := c.NetrcLogin(address)
	if !ok {
		return Credential{}
	}
	credential := NewLogin(address, user, password)
	credential.netrcFile = c.netrc().Path
	return credential
}

// withNetrc gives a request that has no credential for its address the login from .netrc, and reports whether it did.
func (c *Client) withNetrc(request Request) (Request, bool) {
	if request.SkipNetrc || request.credentialToSend().token != "" {
		return request, false
	}
	credential := c.NetrcCredential(request.URL)
	if credential.token == "" {
		return request, false
	}
	request.Credential = credential
	return request, true
}

// asksForLogin reports whether a host that is no configured server may be sent its own login from .netrc.
// A registry chose the address, so the password must not travel in the clear, and the request must change nothing.
func asksForLogin(response *http.Response) bool {
	sent := response.Request
	onlyReads := sent.Method == http.MethodGet || sent.Method == http.MethodHead
	return response.StatusCode == http.StatusUnauthorized && sent.URL.Scheme == "https" && onlyReads
}
