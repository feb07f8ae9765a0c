package nuget

import (
	"context"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"ext/internal/base/failure"
	"ext/internal/remote/source"
	"ext/internal/remote/web"
)

// login finds out which credential a feed takes. It sends none until the feed asks, since the token may be only the API key,
// which the storage behind a public feed refuses. It then tries them one at a time, and keeps to the one that was accepted.
type login struct {
	env *source.Env
	// address is the feed's, with the token and any password in the URL.
	address    source.Address
	configured []configuredSource
	// accepted is the credential that worked last. It is the empty one until the feed has asked.
	accepted atomic.Pointer[web.Credential]
	// warned holds the feed's warnings that have been shown.
	warned sync.Map
}

func newLogin(env *source.Env, address source.Address, configured []configuredSource) *login {
	l := &login{env: env, address: address, configured: configured}
	l.accepted.Store(&web.Credential{})
	return l
}

// candidates returns the credentials to try, in order, after a refusal that had these WWW-Authenticate headers.
func (l *login) candidates(challenges []string) []web.Credential {
	var credentials []web.Credential
	feed := l.address.URL
	if feed.User != nil {
		credentials = append(credentials, web.NewCredential(feed, "", ""))
	}
	for _, c := range l.configured {
		if c.password != "" {
			credentials = append(credentials, web.NewLogin(feed, c.user, c.password))
		}
	}
	hasToken := l.address.Token != ""
	user, password, isLogin := l.address.Credential.AsLogin()
	asksForPassword := strings.Contains(strings.ToLower(strings.Join(challenges, ",")), "basic")
	if hasToken && (asksForPassword || isLogin) {
		credentials = append(credentials, web.NewLogin(feed, user, password))
	}
	if fromNetrc := l.env.Web.NetrcCredential(feed); fromNetrc != (web.Credential{}) && !l.address.Anonymous {
		credentials = append(credentials, fromNetrc)
	}
	// Some feeds take a bearer token without saying so.
	if hasToken && !isLogin {
		credentials = append(credentials, l.address.Credential)
	}
	return credentials
}

// do sends a request with exactly this credential, and shows the warnings that the feed sends along.
func (l *login) do(ctx context.Context, request web.Request, credential web.Credential) (*http.Response, error) {
	request.Credential, request.SkipNetrc = credential, l.isAtFeed(request.URL) && !l.address.Anonymous
	response, err := l.env.Web.Do(ctx, request)
	if err != nil {
		return nil, err
	}
	for _, warning := range response.Header.Values("X-NuGet-Warning") {
		if _, shown := l.warned.LoadOrStore(warning, true); !shown && warning != "" {
			l.env.Log.Warn("%s warns%s", l.address.Label, request.Quote(warning))
		}
	}
	return response, nil
}

func (l *login) isAtFeed(address *url.URL) bool { return web.SameOrigin(address, l.address.URL) }

// read sends a request that changes nothing, and signs in if the feed asks for that. It is a web.Sender.
func (l *login) read(ctx context.Context, request web.Request) (*http.Response, error) {
	credential := *l.accepted.Load()
	var untried []web.Credential
	// refusal is the first denial of a credential, or else that of the request without one.
	var refusal error
	for tries := 0; ; tries++ {
		response, err := l.do(ctx, request, credential)
		if err != nil {
			return nil, err
		}
		status := response.StatusCode
		// A credential in a form that the feed does not know may get a 400.
		if !l.asksForLogin(request, response) && (tries == 0 || status != http.StatusBadRequest) {
			if tries > 0 && status < http.StatusInternalServerError {
				l.accepted.Store(&credential)
			}
			return response, nil
		}
		if tries == 0 {
			untried = slices.DeleteFunc(l.candidates(response.Header.Values("WWW-Authenticate")), credential.Equal)
		}
		switch {
		case web.IsDenial(status) && (refusal == nil || web.FaultOf(refusal).NoToken):
			request.Credential = credential
			refusal = web.Refusal(request, response)
		case refusal == nil && len(untried) == 0:
			return response, nil
		default:
			web.Discard(response)
		}
		if len(untried) == 0 {
			return nil, l.explain(refusal)
		}
		credential, untried = untried[0], untried[1:]
	}
}

// asksForLogin reports whether a credential might get a better response to a read. Apart from denying access,
// a private feed may redirect to a sign-in page, or say that its service index does not exist.
func (l *login) asksForLogin(request web.Request, response *http.Response) bool {
	final := response.Request.URL
	switch {
	case !l.isAtFeed(request.URL):
		return false
	case web.IsDenial(response.StatusCode):
		return l.isAtFeed(final)
	case response.StatusCode == http.StatusNotFound:
		return request.URL.Path == l.address.URL.Path
	}
	isPage := response.StatusCode < http.StatusMultipleChoices && strings.HasPrefix(response.Header.Get("Content-Type"), "text/html")
	return isPage && final.Path != request.URL.Path
}

// explain says what NuGet's settings have to do with a refusal.
func (l *login) explain(refusal error) error {
	denied := failure.Denied.Errorf("%w", refusal)
	for _, c := range l.configured {
		switch {
		case c.problem != nil:
			return denied.WithHint("%v", c.problem)
		case c.password != "" && c.unset != "":
			return denied.WithHint("the credentials in %s use the variable %s, which is not set", c.from, c.unset)
		case c.password != "":
			return denied.WithHint("the user and password from %s were refused: check that they are current and have the required permission", c.from)
		}
	}
	switch {
	case l.address.Token != "":
		return denied.WithHint("the token was sent and refused: check that it is current and may read. If the feed needs a user's name, " +
			"give it as USER:PASSWORD. If it is only the API key, put a password into nuget.config")
	case web.FaultOf(refusal).NoToken:
		return denied.WithHint("no credentials were sent: give this address a Username and a ClearTextPassword in nuget.config, or set EXT_TOKEN")
	}
	return refusal
}
