package deps

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"ext/internal/extension"
)

// Correction is a release as its registry listed it, and as its package turned out to be.
type Correction struct {
	Listed, Actual *extension.Release
}

// ListingError says that a solution rests on listings which their packages contradict, so it must be found again.
type ListingError struct{ Corrections []Correction }

func (e *ListingError) Error() string {
	return fmt.Sprintf("the package of %s has dependencies that its registry does not list", e.Corrections[0].Listed)
}

// Corrections remembers what downloaded packages have shown. The zero value is ready, and safe for concurrent use.
type Corrections struct {
	mutex  sync.Mutex
	actual map[correctionKey]*extension.Release
	rounds Rounds
	// pastLimit is set once there have been too many rounds. The provider of Over then fails with it.
	pastLimit error
}

type correctionKey struct{ id, version, platform string }

func correctionKeyOf(release *extension.Release) correctionKey {
	return correctionKey{release.ID, release.Version.String(), release.PlatformLabel()}
}

// Learn takes the corrections of a ListingError, and reports whether any was new, so that solving again can do better.
// Each release is corrected only once, and the rounds have a limit, which ends every loop around it.
func (c *Corrections) Learn(err error) bool {
	listing, ok := errors.AsType[*ListingError](err)
	if !ok {
		return false
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.actual == nil {
		c.actual = map[correctionKey]*extension.Release{}
	}
	before := len(c.actual)
	var ids []string
	for _, correction := range listing.Corrections {
		ids = append(ids, correction.Listed.ID)
		if key := correctionKeyOf(correction.Listed); c.actual[key] == nil {
			c.actual[key] = correction.Actual
		}
	}
	c.pastLimit = cmp.Or(c.pastLimit, c.rounds.Add(ids))
	return len(c.actual) > before
}

// Apply returns the release as its package is, if that is known to differ, and otherwise the release itself.
func (c *Corrections) Apply(release *extension.Release) *extension.Release {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if len(c.actual) == 0 {
		return release
	}
	if actual := c.actual[correctionKeyOf(release)]; actual != nil {
		return actual
	}
	return release
}

// Over returns a provider that has the corrected releases in the place of the listed ones.
func (c *Corrections) Over(provider Provider) Provider {
	return correctedProvider{mappedProvider{provider, c.Apply}, c}
}

func (c *Corrections) checkRounds() error {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return c.pastLimit
}

type correctedProvider struct {
	mapped      mappedProvider
	corrections *Corrections
}

func (p correctedProvider) Releases(ctx context.Context, name string) ([]*extension.Release, error) {
	if err := p.corrections.checkRounds(); err != nil {
		return nil, err
	}
	return p.mapped.Releases(ctx, name)
}

func (p correctedProvider) NewestReleases(ctx context.Context, name string, wanted extension.Wanted, count int) ([]*extension.Release, bool, error) {
	if err := p.corrections.checkRounds(); err != nil {
		return nil, false, err
	}
	return p.mapped.NewestReleases(ctx, name, wanted, count)
}

// Mapped returns a provider that has replace(release) in the place of each release.
func Mapped(provider Provider, replace func(*extension.Release) *extension.Release) Provider {
	return mappedProvider{provider, replace}
}

type mappedProvider struct {
	provider Provider
	replace  func(*extension.Release) *extension.Release
}

func (p mappedProvider) Releases(ctx context.Context, name string) ([]*extension.Release, error) {
	releases, err := p.provider.Releases(ctx, name)
	return p.mapped(releases), err
}

func (p mappedProvider) NewestReleases(ctx context.Context, name string, wanted extension.Wanted, count int) ([]*extension.Release, bool, error) {
	releases, all, err := NewestReleases(ctx, p.provider, name, wanted, count)
	return p.mapped(releases), all, err
}

func (p mappedProvider) mapped(releases []*extension.Release) []*extension.Release {
	releases = slices.Clone(releases)
	for i, release := range releases {
		releases[i] = p.replace(release)
	}
	return releases
}
