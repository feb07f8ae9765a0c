package workspace

import (
	"context"
	"errors"
	"slices"

	"ext/internal/base/failure"
	"ext/internal/catalog"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/install"
	"ext/internal/policy"
	"ext/internal/remote"
	"ext/internal/resolve"
)

// Description is what the folder and the registry know of one extension.
type Description struct {
	// Installed is nil if the extension is not installed.
	Installed *catalog.Entry
	// Releases are the published ones in the spec's range, newest first.
	Releases []*extension.Release
	// Featured is the release whose metadata stands for the extension:
	// the newest stable one, else the newest of any kind, else the installed one.
	Featured *extension.Release
	// Withdrawal is nil unless the registry no longer offers the installed version.
	Withdrawal *resolve.Withdrawal
}

// Describe looks an extension up. One that is installed can be described without a registry.
func Describe(ctx context.Context, client *remote.Client, installed *catalog.Catalog, rules policy.Policy, reporter install.Reporter,
	spec extension.Requirement) (Description, error) {
	entry, _ := installed.FindAny(spec.ID) // It need not be installed.
	resolver := resolve.New(ctx, resolve.Options{Registry: client, Policy: rules, Folder: installed, Warn: reporter.Warn})
	defer resolver.Close()
	registry := resolver.Registry()
	var withdrawal *resolve.Withdrawal
	if entry != nil {
		spec.ID = entry.ID
		// Without a registry nothing is known of a withdrawal. Any other error comes again below.
		if found, _ := resolver.Withdrawals(ctx, []*catalog.Entry{entry}); len(found) > 0 {
			withdrawal = &found[0]
		}
	}
	// Each version may cost a request, so those outside the range are not read.
	releases, all, err := registry.Query(ctx, spec.ID, extension.Query{Wanted: extension.WantIn(spec.Range)})
	if err == nil && len(releases) == 0 && !all {
		// Any one release shows that the extension exists.
		releases, _, err = registry.Query(ctx, spec.ID, extension.Query{Newest: 1})
	}
	if err != nil && (entry == nil || !errors.Is(err, remote.ErrNoServer)) {
		return Description{}, err
	}
	if len(releases) == 0 && entry == nil {
		return Description{}, failure.NotFound.Errorf("%w", &deps.UnknownError{Name: spec.ID})
	}
	releases = slices.DeleteFunc(slices.Clone(releases), func(release *extension.Release) bool { return !spec.Range.Admits(release) })
	slices.SortFunc(releases, extension.NewestFirst)
	stable := policy.Selection{Policy: rules}.Pick(releases)
	switch {
	case len(stable) > 0:
		return Description{entry, releases, stable[0], withdrawal}, nil
	case len(releases) > 0:
		return Description{entry, releases, releases[0], withdrawal}, nil
	case entry != nil && spec.Range.Admits(entry.Release):
		return Description{entry, releases, entry.Release, withdrawal}, nil
	}
	return Description{}, failure.NotFound.Errorf("no version of %s matches %s", spec.ID, spec.Range).
		WithHint("`ext info %s` lists the versions", spec.ID)
}
