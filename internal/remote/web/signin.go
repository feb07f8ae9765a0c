package web

import (
	"context"
	"net/http"
)

// Sender sends a request on behalf of Client.Do, and must not pass the request's Credential back to it.
type Sender func(ctx context.Context, request Request) (*http.Response, error)

// SignIn returns the credential for a server that gets a login only once it has asked for one.
// Every request with it goes to send, which signs in as often as it must.
func SignIn(send Sender) Credential { return Credential{sender: &send} }

// SignsIn reports whether the credential came from SignIn.
func (c Credential) SignsIn() bool { return c.sender != nil }

// SchemeAndToken returns the two parts of the Authorization header.
func (c Credential) SchemeAndToken() (scheme, token string) { return c.scheme, c.token }

// DoOnce sends one request and returns its response, even if that is a redirect. It is for a caller that follows redirects itself.
func (c *Client) DoOnce(ctx context.Context, request Request) (*http.Response, error) {
	return c.send(ctx, request)
}
