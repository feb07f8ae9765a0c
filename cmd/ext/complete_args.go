package main

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"ext/internal/catalog"
	"ext/internal/config"
	"ext/internal/extension"
	"ext/internal/lockfile"
	"ext/internal/remote"
	"ext/internal/workspace"
)

// completionTimeout is how long Tab waits for a registry.
const completionTimeout = 300 * time.Millisecond

const noFiles = cobra.ShellCompDirectiveNoFileComp

// completing returns a function for cobra that loads the settings, has collect gather the candidates, and returns them. If
// anything goes wrong, Tab just offers less: it prints nothing, and waits no longer than completionTimeout.
func (a *app) completing(collect func(ctx context.Context, o *candidates)) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
		if err := a.loadSettings(cmd, config.LoadForCompletion); err != nil {
			return nil, noFiles
		}
		ctx, cancel := context.WithTimeout(cmd.Context(), completionTimeout)
		defer cancel()
		o := newCandidates(args, typed)
		collect(ctx, o)
		return o.result()
	}
}

// cachedListings returns what the completion cache knows of the registries, or nothing if their settings are wrong.
func (a *app) cachedListings(ctx context.Context, typed string) []remote.Completion {
	client, err := a.remote()
	if err != nil {
		return nil
	}
	return client.CompletionsFor(ctx, typed)
}

// addPublished adds the published names, or after an @ the versions of that name.
func (a *app) addPublished(ctx context.Context, o *candidates) {
	name, wantsVersion := cutVersion(o.typed)
	for _, listing := range a.cachedListings(ctx, name) {
		if !wantsVersion {
			o.add(listing.ID, listing.Name, listing.Description)
		} else if strings.EqualFold(name, listing.ID) || strings.EqualFold(name, listing.Name) {
			for _, version := range listing.Versions {
				o.addWord(name+"@"+version, "")
			}
		}
	}
}

// entryFilter says whether a command applies to an installed extension.
type entryFilter func(*catalog.Catalog, *catalog.Entry) bool

func anyEntry(*catalog.Catalog, *catalog.Entry) bool { return true }

func undamaged(_ *catalog.Catalog, e *catalog.Entry) bool { return e.Damage == catalog.Undamaged }

// addInstalled offers the installed extensions that the command applies to. It reads the folder as it stands, and leaves the
// recovery from a crash to a real command, since Tab must not change it.
func (a *app) addInstalled(o *candidates, applies entryFilter) {
	installed, err := catalog.Read(a.settings.Layout)
	if err != nil {
		return
	}
	for _, entry := range installed.All() {
		if applies(installed, entry) {
			o.add(entry.ID, entry.Name, cmp.Or(entry.Description, entry.Version.String()))
		}
	}
}

func (a *app) completeInstalled(applies entryFilter) cobra.CompletionFunc {
	return a.completing(func(_ context.Context, o *candidates) { a.addInstalled(o, applies) })
}

// argumentKinds says whether a command takes package files beside names.
type argumentKinds bool

const (
	namesOnly argumentKinds = false
	orFiles   argumentKinds = true
)

func (a *app) completePublished(kinds argumentKinds) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
		if kinds == orFiles && (workspace.IsPackage(typed) || strings.HasPrefix(typed, ".") || strings.HasPrefix(typed, "~")) {
			return completePackages(cmd, args, typed)
		}
		return a.completing(func(ctx context.Context, o *candidates) {
			a.addPublished(ctx, o)
			if kinds == orFiles {
				addLocalPackages(o)
			}
		})(cmd, args, typed)
	}
}

// completeUpdatable completes installed names, and after an @ their published versions.
func (a *app) completeUpdatable(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
	if _, wantsVersion := cutVersion(typed); wantsVersion {
		return a.completePublished(namesOnly)(cmd, args, typed)
	}
	return a.completeInstalled(undamaged)(cmd, args, typed)
}

// completeDescribable completes the one argument of info, which may be published or installed.
func (a *app) completeDescribable(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
	if len(args) > 0 {
		return nil, noFiles
	}
	return a.completing(func(ctx context.Context, o *candidates) {
		a.addPublished(ctx, o)
		a.addInstalled(o, anyEntry)
	})(cmd, args, typed)
}

// completeRestorable completes the extensions that have a backup to roll back to.
func (a *app) completeRestorable(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
	return a.completing(func(_ context.Context, o *candidates) {
		if installed, err := catalog.Read(a.settings.Layout); err == nil {
			o.addReleases(installed.AllPrevious(), "back to ")
		}
	})(cmd, args, typed)
}

// completeLocked completes the extensions of the lock file.
func (a *app) completeLocked(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
	return a.completing(func(_ context.Context, o *candidates) {
		if locked, err := lockfile.Read(a.project().LockPath()); err == nil {
			o.addReleases(locked.Releases(), "locked at ")
		}
	})(cmd, args, typed)
}

func (o *candidates) addReleases(releases []*extension.Release, beforeVersion string) {
	for _, release := range releases {
		o.add(release.ID, release.Name, beforeVersion+release.Version.String())
	}
}

// completeHelpTopics completes the commands and topics below those that were typed.
func completeHelpTopics(cmd *cobra.Command, args []string, _ string) ([]cobra.Completion, cobra.ShellCompDirective) {
	parent, unknown, err := cmd.Root().Find(args)
	if err != nil || len(unknown) > 0 {
		return nil, noFiles
	}
	var topics []cobra.Completion
	for _, child := range slices.DeleteFunc(slices.Clone(parent.Commands()), func(c *cobra.Command) bool { return c.Hidden }) {
		topics = append(topics, cobra.CompletionWithDesc(child.Name(), child.Short))
	}
	return topics, noFiles
}
