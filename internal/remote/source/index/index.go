// Package index is the source for a static registry: an index.json, as `ext index` writes it, on a plain web server.
// The index is requested at most once in a run. A release that cannot be read is skipped with a warning.
package index

import (
	"context"
	"net/url"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/remote/source"
	"ext/internal/remote/web"
)

// HasSuffix reports whether a file name or a URL's path is that of an index.
func HasSuffix(name string) bool { return strings.HasSuffix(strings.ToLower(name), ".json") }

// Open takes an http address that ends in .json. It implements source.Kind.
func Open(_ context.Context, env *source.Env, address source.Address) (source.Source, error) {
	if !address.IsHTTP() || !HasSuffix(address.URL.Path) {
		return nil, source.ErrOtherKind
	}
	return source.NewStatic(env, address, read), nil
}

// read returns the releases of the index, which is downloaded unless the server confirms that the cached one is current.
func read(ctx context.Context, s *source.Static) (releases []*extension.Release, movedTo *url.URL, err error) {
	request := web.Request{URL: s.URL, Credential: s.Credential}
	releases, err = s.Entry().Revalidate(ctx, request, func(index *source.Document) ([]*extension.Release, error) {
		movedTo = index.URL
		releases, err := extension.ReadIndex(index.Data, func(err error) {
			index.ETag = "" // so that each run reads the release again, and warns
			s.Env.Log.Warn("%s: skipped a release: %s", s.Label, err.Error())
		})
		if err != nil {
			unusable := failure.Network.Errorf("%s is unusable: %s", s.Label, err.Error()).
				WithHint("check the address; `ext index` writes such a file")
			return nil, &source.MismatchError{Err: unusable, Seen: index}
		}
		return releases, nil
	})
	return releases, movedTo, err
}
