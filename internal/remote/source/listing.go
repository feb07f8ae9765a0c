package source

import (
	"context"
	"maps"
	"slices"
	"strings"
	"sync"

	"ext/internal/extension"
)

// Listing is releases indexed by id and by name. It does not change once made.
type Listing struct {
	// Releases are in the order in which the registry gave them.
	Releases []*extension.Release
	byID     map[string][]*extension.Release
	// byName is built on first use, since most ids are exact.
	byName func() extension.NameIndex[*extension.Release]
}

// NewListing indexes the releases. It sets the Source of each to label, so nobody else may hold them yet.
func NewListing(label string, releases []*extension.Release) *Listing {
	l := &Listing{Releases: releases, byID: map[string][]*extension.Release{}}
	for _, release := range releases {
		release.Source = label
		l.byID[release.ID] = append(l.byID[release.ID], release)
	}
	for _, ofID := range l.byID {
		slices.SortFunc(ofID, extension.NewestFirst)
	}
	l.byName = sync.OnceValue(func() extension.NameIndex[*extension.Release] { return extension.IndexReleases(releases) })
	return l
}

// Of returns the releases of exactly this id, newest first. A nil listing has none.
func (l *Listing) Of(id string) []*extension.Release {
	if l == nil {
		return nil
	}
	return l.byID[id]
}

// Match returns the id that a typed name stands for, or "".
func (l *Listing) Match(name string) (string, error) {
	return extension.MatchID(name, l.byName().Named(name))
}

// idInAnyCase returns the listing's spelling of an id, or "".
func (l *Listing) idInAnyCase(id string) string {
	for _, release := range l.byName().Named(id) {
		if strings.EqualFold(release.ID, id) {
			return release.ID
		}
	}
	return ""
}

// SortedIDs returns each id once, in order.
func (l *Listing) SortedIDs() []string { return slices.Sorted(maps.Keys(l.byID)) }

// WholeListing is a function that reads every release of a registry, once in a run. A source that embeds it
// gets the three methods of Source that find extensions.
type WholeListing func(ctx context.Context) (*Listing, error)

// Search returns the whole listing, which the caller filters.
func (list WholeListing) Search(ctx context.Context, _ extension.Filter, _ func(*extension.Release) bool) (*Listing, error) {
	return list(ctx)
}

// IDInAnyCase implements Source.
func (list WholeListing) IDInAnyCase(ctx context.Context, id string) (string, error) {
	listing, err := list(ctx)
	if err != nil {
		return "", err
	}
	return listing.idInAnyCase(id), nil
}

// MatchName implements Source.
func (list WholeListing) MatchName(ctx context.Context, name string) (string, error) {
	listing, err := list(ctx)
	if err != nil {
		return "", err
	}
	return listing.Match(name)
}

// longestDescription is more than a shell shows.
const longestDescription = 200

// OneLine shortens a name or a description to what the completion cache keeps of it.
func OneLine(text string) string {
	return strings.Join(strings.Fields(strings.ToValidUTF8(text[:min(len(text), longestDescription)], "")), " ")
}
