// Package mrep is the source for a Mono.Addins repository: a main.mrep and the indexes that it links to.
// Each index is read once, however the links loop. An index on a web server can never lead to a local file.
package mrep

import (
	"cmp"
	"context"
	"net/url"
	"path"
	"path/filepath"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/quantity"
	"ext/internal/extension"
	"ext/internal/format/addin"
	"ext/internal/remote/source"
	"ext/internal/remote/web"
)

// maxIndexes bounds how many .mrep files one repository may link together.
const maxIndexes = 1000

// HasSuffix reports whether a file name or a URL's path is that of a repository.
func HasSuffix(name string) bool { return strings.HasSuffix(strings.ToLower(name), ".mrep") }

// Open takes an http address that ends in .mrep. It implements source.Kind.
func Open(_ context.Context, env *source.Env, address source.Address) (source.Source, error) {
	if !address.IsHTTP() || !HasSuffix(address.URL.Path) {
		return nil, source.ErrOtherKind
	}
	return source.NewStatic(env, address, readRemote), nil
}

// readRemote reads a repository on a web server, and keeps its releases for offline use.
func readRemote(ctx context.Context, s *source.Static) ([]*extension.Release, *url.URL, error) {
	releases, err := s.Entry().Remember(func() ([]*extension.Release, error) { return Read(ctx, s.Env, s.Address) })
	return releases, nil, err
}

// Read reads a .mrep and all that it links to. References are kept relative to the first one, or absolute.
func Read(ctx context.Context, env *source.Env, at source.Address) ([]*extension.Release, error) {
	var releases []*extension.Release
	first := source.EscapeSegment(filepath.Base(at.Path))
	if at.URL != nil {
		first = path.Base(at.URL.EscapedPath())
	}
	queue := []string{first}
	queued := map[string]bool{first: true}
	// Of the releases with one identity, the first that is read counts.
	listed := map[string]bool{}
	bytes, entries := 0, 0
	for i := 0; i < len(queue); i++ {
		if len(queue) > maxIndexes || bytes > source.MaxListingSize {
			return nil, failure.Integrity.Errorf("%s links to more than the limit of %d indexes or %s", at.Label, maxIndexes, quantity.Limit(source.MaxListingSize)).
				WithHint("tell the repository's operator")
		}
		index, size, err := readIndex(ctx, env, at, queue[i], i == 0)
		if err != nil && i > 0 {
			return nil, linkedIndexError{err}
		}
		if err != nil {
			return nil, err
		}
		bytes += size
		if entries += len(index.Releases) + len(index.Skipped); entries > source.MaxListingReleases {
			return nil, source.TooManyReleases(at.Label)
		}
		for _, err := range index.Skipped {
			env.Log.Warn("skipped a release: %v", err)
		}
		for _, release := range index.Releases {
			if !listed[source.Identity(release)] {
				listed[source.Identity(release)] = true
				release.DownloadURL = rebase(queue[i], source.Reference(release))
				releases = append(releases, release)
			}
		}
		for _, link := range index.Links {
			link = rebase(queue[i], link)
			if !queued[link] {
				queued[link] = true
				queue = append(queue, link)
			}
		}
	}
	return releases, nil
}

// readIndex reads and parses one index, and also returns its size.
func readIndex(ctx context.Context, env *source.Env, at source.Address, link string, isFirst bool) (*addin.Repository, int, error) {
	data, name, err := readLinked(ctx, env, at, link, isFirst)
	if err != nil {
		return nil, 0, err
	}
	index, err := addin.ParseRepository(name, data)
	if err != nil {
		return nil, 0, at.MalformedKind().Errorf("%w", err).WithHint("check the address; `mautil rep-build` writes such a file")
	}
	return index, len(data), nil
}

// readLinked reads one index from the disk or the network, and returns the name that messages give it.
func readLinked(ctx context.Context, env *source.Env, at source.Address, link string, isFirst bool) (data []byte, name string, err error) {
	var location source.Location
	var ok bool
	switch {
	case at.URL == nil:
		location, ok = source.LocalLocation(filepath.Dir(at.Path), link)
	case isFirst: // the server's own address is sent as it was typed
		location, ok = source.Location{URL: at.URL, Credential: at.Credential}, true
	default:
		location.Credential = at.Credential
		location.URL, ok = source.ResolveReference(at.URL, link)
	}
	switch {
	case !ok:
		return nil, "", at.MalformedKind().Errorf("%s links to %q, which is neither an http address nor a relative path", at.Label, link).
			WithHint("a repository may not name a file on this machine; tell its operator")
	case location.URL == nil:
		data, err = source.ReadLocalIndex(ctx, location.Path)
		if disk.IsAbsent(err) {
			err = at.MalformedKind().Errorf("%s leads to %s, which does not exist", at.Label, location.Path).WithHint("correct or remove that <Repository> link")
		}
		return data, location.Path, err
	}
	data, err = env.ReadFile(ctx, location.Request())
	return data, location.Request().Where(), err
}

// rebase rewrites a reference found in the index at link, so that it holds wherever link does.
// Below an http index every reference comes out absolute, and so is never taken for a local file.
func rebase(link, text string) string {
	base, baseOK := source.ParseReference(link)
	target, targetOK := source.ParseReference(text)
	switch {
	case baseOK && web.IsHTTP(base) && targetOK:
		return base.ResolveReference(target).String()
	case baseOK && web.IsHTTP(base):
		return base.ResolveReference(&url.URL{Path: text}).String()
	case !baseOK || !targetOK || target.Scheme != "":
		return text
	case target.Host != "" || base.Host != "" || strings.HasPrefix(target.Path, "/"):
		return base.ResolveReference(target).String()
	}
	// ResolveReference would make the path absolute, and lose a leading "..".
	joined := path.Join(path.Dir(base.EscapedPath()), cmp.Or(target.EscapedPath(), path.Base(base.EscapedPath())))
	return strings.TrimSuffix(strings.ReplaceAll(joined, ":", "%3A")+"?"+target.RawQuery, "?")
}
