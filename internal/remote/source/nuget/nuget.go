// Package nuget is the source for a NuGet v3 feed.
//
// A feed's address has no fixed form, so a feed is told by its content: the service index. Other kinds of registry pay
// no request for that. An address is taken for a feed from the start only if the cache or nuget.config says that it is one;
// otherwise Recognize is asked once another kind has found that the address is not its own.
//
// A feed can hold millions of packages, so it is never listed whole. Ids match in any case, and of a package's
// registration only the pages that a caller reaches are downloaded, each once in a run.
// Passwords go only to the origin of the feed's address, once it has asked, and the API key only to the origin of its publish resource.
// Some feeds replace or delete a version without a word, so a change is refused unless ext can first read what it would lose.
package nuget

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"

	"ext/internal/base/memo"
	"ext/internal/remote/source"
	"ext/internal/remote/web"
)

// packageFormat is the only format that a feed has.
const packageFormat = ".nupkg"

// feed is one NuGet v3 feed.
type feed struct {
	source.Address
	env   *source.Env
	login *login

	index memo.Map[*serviceIndex]
	// registrations are by id in lower case, and searches by their text.
	registrations memo.Map[*registration]
	searches      memo.Map[searchResult]
}

// newFeed returns the feed at an address, with its logins from NuGet's settings.
// It also reports whether the cache or those settings know the address as a feed's.
func newFeed(env *source.Env, address source.Address) (f *feed, known bool) {
	var configured []configuredSource
	if !address.Anonymous && env.Logins != source.NoStoredLogins {
		paths := append(userConfigPaths(), machineConfigPaths()...)
		if env.Logins == source.AllLogins {
			paths = append(ProjectConfigPaths(), paths...)
		}
		configured = []configuredSource{findInConfig(address.URL, paths), findInPipeline(address.URL)}
	}
	f = &feed{Address: address, env: env, login: newLogin(env, address, configured)}
	// A password in the address would go with every request, before the feed has asked for it.
	f.URL = new(*address.URL)
	f.URL.User = nil
	cached, _ := env.Cache.Entry(f.indexKey())
	return f, len(cached) > 0 || slices.ContainsFunc(configured, func(c configuredSource) bool { return c.found })
}

// Open takes an address that the cache or nuget.config knows as a feed's. It implements source.Kind, and makes no request.
// If the address has become something else, the source's methods return a source.MismatchError.
func Open(_ context.Context, env *source.Env, address source.Address) (source.Source, error) {
	if !address.IsHTTP() {
		return nil, source.ErrOtherKind
	}
	f, known := newFeed(env, address)
	if !known {
		return nil, source.ErrOtherKind
	}
	return f, nil
}

// Recognize returns the source for an address whose content is a service index, and otherwise source.ErrOtherKind.
// If seen is nil, it requests the content.
func Recognize(ctx context.Context, env *source.Env, address source.Address, seen *source.Document) (source.Source, error) {
	if !address.IsHTTP() {
		return nil, source.ErrOtherKind
	}
	f, _ := newFeed(env, address)
	if seen == nil {
		document, err := f.get(ctx, f.URL)
		if err != nil {
			// The failure that led here says more than this one.
			return nil, cmp.Or(ctx.Err(), source.ErrOtherKind)
		}
		seen = &document
	}
	return f.openedWith(*seen)
}

// OpenForChange returns the feed at an address for an upload of the given format, or for a withdrawal if format is "".
// It returns source.ErrOtherKind if the address has no service index. A change must not be sent on a guess,
// so this is the one case in which a server of another kind may get a request more.
func OpenForChange(ctx context.Context, env *source.Env, address source.Address, format string) (source.Source, error) {
	if !address.IsHTTP() || env.Offline {
		return nil, source.ErrOtherKind
	}
	f, known := newFeed(env, address)
	if !known && format != "" && format != packageFormat {
		return nil, source.ErrOtherKind
	}
	document, err := f.get(ctx, f.URL)
	switch fault := web.FaultOf(err); {
	case err == nil:
		return f.openedWith(document)
	case ctx.Err() != nil || fault.Transient || (known && !isNoFeed(err)):
		return nil, err
	case fault.Status == http.StatusUnauthorized:
		return nil, &fault // without the hints that are about feeds
	}
	return nil, source.ErrOtherKind
}

// openedWith returns the feed with the document as its service index, or source.ErrOtherKind if the document is none.
func (f *feed) openedWith(document source.Document) (source.Source, error) {
	index, err := f.readServiceIndex(document)
	if err != nil {
		return nil, err
	}
	f.index.Set("", index)
	return f, nil
}

// Is reports whether a source is a feed.
func Is(opened source.Source) bool {
	_, ok := opened.(*feed)
	return ok
}

// warn gives a warning that begins with the feed's address.
func (f *feed) warn(format string, args ...any) {
	f.env.Log.Warn("%s: %s", f.Label, fmt.Sprintf(format, args...))
}
