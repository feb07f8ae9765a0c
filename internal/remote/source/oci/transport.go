package oci

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"

	orasregistry "oras.land/oras-go/v2/registry"
	"oras.land/oras-go/v2/registry/remote/auth"

	"ext/internal/base/failure"
	"ext/internal/remote/source"
	"ext/internal/remote/web"
)

// call runs one operation of oras, again after a fault that may pass. what names its subject in messages.
// The operation must have closed its responses when it returns, and must not itself use call.
func (r *registry) call(ctx context.Context, what string, operation func() error) error {
	if r.env.Offline {
		return source.NotCached(what)
	}
	return r.env.Web.Retry(ctx, func() error {
		done, err := source.Acquire(ctx, r.env.Queries)
		if err != nil {
			return err
		}
		defer done()
		return r.explain(ctx, what, operation())
	})
}

// explain returns the error to report for a failure of oras. If one of ext's own errors is in the chain, it returns that,
// since oras's message quotes whole addresses. Otherwise it gives oras's error a kind and a hint.
func (r *registry) explain(ctx context.Context, what string, err error) error {
	if err == nil {
		return nil
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if fault, ok := errors.AsType[*web.Fault](err); ok {
		return fault
	}
	if known, ok := errors.AsType[*failure.Error](err); ok {
		return known
	}
	if local, ok := errors.AsType[*fs.PathError](err); ok {
		return local
	}
	return failure.Network.Errorf("the registry's answer for %s cannot be used%s", what, r.configured.request(r.origin).Quote(err.Error())).
		WithHint("check that %s is an OCI registry, and that no proxy or sign-in page is in the way", r.origin)
}

// Do sends a request of oras, which uses the registry as its HTTP client.
// It turns a refusal into a web.Fault, since oras would drop its Retry-After.
func (r *registry) Do(request *http.Request) (*http.Response, error) {
	response, err := r.signInAndSend(request)
	if err != nil {
		return nil, err
	}
	// oras asks with HEAD whether a blob is there.
	isAbsent := request.Method == http.MethodHead && response.StatusCode == http.StatusNotFound
	if response.StatusCode >= http.StatusBadRequest && !isAbsent {
		return nil, r.refusal(response)
	}
	return response, nil
}

// downloader returns what sends each request of a download. A token that has expired by the time a download resumes
// is then replaced like any other.
func (r *registry) downloader(repository orasregistry.Reference) web.Sender {
	return func(ctx context.Context, request web.Request) (*http.Response, error) {
		ctx = auth.AppendRepositoryScope(ctx, repository, auth.ActionPull)
		outgoing := &http.Request{Method: http.MethodGet, URL: request.URL, Header: http.Header{}}
		maps.Copy(outgoing.Header, request.Header)
		response, err := r.signInAndSend(outgoing.WithContext(ctx))
		if err != nil {
			return nil, r.explain(ctx, request.Where(), err)
		}
		if isDenial(response.StatusCode) && web.SameOrigin(response.Request.URL, r.origin) {
			return nil, r.refusal(response)
		}
		return response, nil
	}
}

// signInAndSend has oras answer the registry's challenge, if there is one, and keep the token for the next request.
func (r *registry) signInAndSend(request *http.Request) (*http.Response, error) {
	client := &auth.Client{
		Client: &http.Client{Transport: transport{r, request.URL}},
		Cache:  r.tokens, ClientID: "ext",
		Credential: func(ctx context.Context, _ string) (auth.Credential, error) {
			found, err := r.findLogin(ctx)
			return found.Credential, err
		},
	}
	response, err := client.Do(request)
	if errors.Is(err, auth.ErrBasicCredentialNotFound) {
		return nil, &web.Fault{
			Status: http.StatusUnauthorized, NoToken: r.configured.isEmpty(),
			Err: failure.Denied.Errorf("access denied: %s asks for a user and a password", r.host).WithHint("%s", r.loginHint()),
		}
	}
	return response, err
}

// refusal closes a response with an error status and returns it as a Fault.
func (r *registry) refusal(response *http.Response) error {
	err := web.Refusal(r.configured.request(response.Request.URL), response)
	fault := web.FaultOf(err)
	if response.StatusCode == http.StatusRequestEntityTooLarge {
		fault.Err = failure.Integrity.Errorf("the package is too large for the registry: %w", fault.Err).
			WithHint("have its operator raise the limit on uploads; a proxy in front of it may have its own, such as nginx's client_max_body_size")
		return &fault
	}
	if !isDenial(response.StatusCode) {
		return err
	}
	fault.Err = failure.Denied.Errorf("%w", fault.Err).WithHint("%s", r.loginHint())
	fault.NoToken = r.configured.isEmpty()
	return &fault
}

func isDenial(status int) bool {
	return status == http.StatusUnauthorized || status == http.StatusForbidden
}

// transport hands the requests of one signInAndSend to package web: the request itself, and those for its token.
type transport struct {
	*registry
	target *url.URL
}

// RoundTrip implements http.RoundTripper.
func (t transport) RoundTrip(outgoing *http.Request) (*http.Response, error) {
	request := web.Request{
		Method: outgoing.Method, URL: outgoing.URL, Header: outgoing.Header, Body: bodyOf(outgoing),
		Credential: t.credentialOf(outgoing), SkipNetrc: true,
	}
	if outgoing.URL.Path == t.target.Path && strings.EqualFold(outgoing.URL.Hostname(), t.target.Hostname()) {
		return t.env.Web.Do(outgoing.Context(), request)
	}
	// oras follows the redirects of a token service itself. It checks where they lead, and sends no password along.
	response, err := t.env.Web.DoOnce(outgoing.Context(), request)
	if err == nil && response.StatusCode >= http.StatusBadRequest {
		err := t.refusal(response)
		if web.IsMissing(err) {
			// This must not pass for an absent repository.
			return nil, failure.Network.Errorf("cannot sign in to %s: %s", t.host, err.Error()).WithHint("the registry names a token service that is not there; tell its operator")
		}
		return nil, err
	}
	return response, err
}

// credentialOf binds the Authorization header that oras has set to the request's origin, so that no redirect takes it along.
// Until the registry has challenged, the request gets the token from ext's settings.
func (t transport) credentialOf(outgoing *http.Request) web.Credential {
	scheme, token, found := strings.Cut(outgoing.Header.Get("Authorization"), " ")
	if !found || (t.configured.staysAtRegistry() && !web.SameOrigin(outgoing.URL, t.origin)) {
		return t.configured.Credential
	}
	origin := &url.URL{Scheme: outgoing.URL.Scheme, Host: outgoing.URL.Host}
	if user, password, isBasic := outgoing.BasicAuth(); isBasic {
		origin.User = url.UserPassword(user, password) // so that the password is masked if the server echoes it
	}
	return web.NewCredential(origin, scheme, token)
}

// bodyOf returns web.Request.Body for a request of oras.
func bodyOf(outgoing *http.Request) func() (io.ReadCloser, int64, error) {
	if outgoing.Body == nil || outgoing.Body == http.NoBody {
		return nil
	}
	var opened atomic.Bool
	return func() (io.ReadCloser, int64, error) {
		if !opened.Swap(true) {
			return outgoing.Body, outgoing.ContentLength, nil
		}
		if outgoing.GetBody == nil {
			// The retry starts the whole upload again.
			return nil, 0, &web.Fault{Transient: true, Err: failure.Network.Errorf("%s asked for an upload a second time", outgoing.URL.Host).
				WithHint("if the registry has moved, use its new address")}
		}
		body, err := outgoing.GetBody()
		return body, outgoing.ContentLength, err
	}
}
