package libraries

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"

	"ext/internal/deps"
	"ext/internal/extension"
)

// Over returns a provider whose releases are as View shows them.
func (r *Resolver) Over(provider deps.Provider) deps.Provider { return deps.Mapped(provider, r.View) }

// WithLibraries calls solve, which must use a provider from Over, until the packages agree with its result.
// It returns that result, followed by the libraries of its releases, each version once.
func (r *Resolver) WithLibraries(ctx context.Context, solve func() ([]*extension.Release, error)) ([]*extension.Release, error) {
	for {
		solved, err := solve()
		if err != nil {
			return nil, err
		}
		packages := make([]Package, len(solved))
		for i, release := range solved {
			packages[i].Release = release
		}
		releases, _, err := r.ResolveAll(ctx, packages)
		if errors.Is(err, ErrSolveAgain) {
			continue
		}
		all := slices.Clone(releases)
		for _, release := range releases {
			for _, library := range release.Libraries.Releases() {
				if !slices.ContainsFunc(all, func(other *extension.Release) bool { return other.Hash == library.Hash }) {
					all = append(all, library)
				}
			}
		}
		return all, err
	}
}

// Settle calls solve, which must use a provider from Over, until no release in its result turns out to be for another host.
// It downloads only the packages whose listing does not say, and resolves no libraries.
// A package that cannot be read counts as fitting: whoever goes on to use it will report the reason.
func (r *Resolver) Settle(ctx context.Context, solve func() ([]*extension.Release, error)) ([]*extension.Release, error) {
	for {
		releases, err := solve()
		if err != nil {
			return releases, err
		}
		packages, errs := make([]Package, len(releases)), make([]error, len(releases))
		var group sync.WaitGroup
		for i, release := range releases {
			packages[i].Release = release
			if len(release.Frameworks) == 0 {
				group.Go(func() { _, errs[i] = r.Examine(ctx, packages[i], nil) })
			}
		}
		group.Wait()
		if err := cmp.Or(ctx.Err(), r.endRound(packages, errs)); !errors.Is(err, ErrSolveAgain) {
			return r.asExamined(releases), err
		}
	}
}

// asExamined gives each release from a feed the hash of the package that has been read for it, so that the cache can serve that.
func (r *Resolver) asExamined(releases []*extension.Release) []*extension.Release {
	releases = slices.Clone(releases)
	for i, release := range releases {
		if found, ok := r.examined.Peek(identityOf(release)); ok && r.asListed(release).PrivateLibraries {
			releases[i] = downloaded(r.View(release), found.pkg)
		}
	}
	return releases
}
