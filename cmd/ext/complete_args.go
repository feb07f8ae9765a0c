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
	"ext/internal/ui"
)

// tabPatience is how long Tab waits for a registry.
const tabPatience = 300 * time.Millisecond

const noFiles = cobra.ShellCompDirectiveNoFileComp

// offer collects the names that continue the word being typed, but for those already on the line.
type offer struct {
	args        []string
	typed       string
	completions []cobra.Completion
	seen        map[string]bool
}

// completing makes a completion function. Whatever goes wrong in it, Tab just offers less: it never prints or waits.
func (a *app) completing(collect func(ctx context.Context, o *offer)) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
		var err error
		if a.settings, err = config.Load(cmd.Root().PersistentFlags()); err != nil {
			return nil, noFiles
		}
		ctx, cancel := context.WithTimeout(cmd.Context(), tabPatience)
		defer cancel()
		o := &offer{args: args, typed: typed, seen: map[string]bool{}}
		collect(ctx, o)
		if strings.Contains(typed, "@") {
			return o.completions, noFiles | cobra.ShellCompDirectiveKeepOrder
		}
		return o.completions, noFiles
	}
}

// add offers the id, or the name if only that continues the word.
func (o *offer) add(id, name, description string) {
	for _, arg := range o.args {
		if given, _, _ := strings.Cut(arg, "@"); strings.EqualFold(given, id) || strings.EqualFold(given, name) {
			return
		}
	}
	for _, word := range []string{id, name} {
		if len(word) >= len(o.typed) && strings.EqualFold(word[:len(o.typed)], o.typed) {
			o.addWord(word, description)
			return
		}
	}
}

// addWord drops a word that a shell or cobra's protocol would take for something else.
func (o *offer) addWord(word, description string) {
	const longestDescription = 60
	if o.seen[word] || word == "" || word != ui.Clean(word) || strings.ContainsAny(word, "`$;&|<>(){}\\'\"*?!#") || strings.ContainsAny(word[:1], ":-_") {
		return
	}
	o.seen[word] = true
	if description = ui.Truncate(ui.Clean(description), longestDescription); description != "" {
		word = cobra.CompletionWithDesc(word, description)
	}
	o.completions = append(o.completions, word)
}

func (a *app) known(ctx context.Context) []remote.Listing {
	client, err := a.remote()
	if err != nil {
		return nil
	}
	return client.Known(ctx)
}

func (a *app) offerPublished(ctx context.Context, o *offer) {
	name, _, wantsVersion := strings.Cut(o.typed, "@")
	for _, listing := range a.known(ctx) {
		if !wantsVersion {
			o.add(listing.ID, listing.Name, listing.Description)
		} else if strings.EqualFold(name, listing.ID) || strings.EqualFold(name, listing.Name) {
			for _, version := range listing.Versions {
				if word := name + "@" + version; strings.HasPrefix(word, o.typed) {
					o.addWord(word, "")
				}
			}
		}
	}
}

type entryFilter func(*catalog.Catalog, *catalog.Entry) bool

func anyEntry(*catalog.Catalog, *catalog.Entry) bool { return true }

// offerInstalled reads the folder as it stands: even recovering it is left to a real command.
func (a *app) offerInstalled(o *offer, applies entryFilter) {
	installed, err := catalog.Read(a.settings.Layout)
	if err != nil {
		return
	}
	for _, entry := range installed.Entries {
		if applies(installed, entry) {
			o.add(entry.ID, entry.Name, cmp.Or(entry.Description, entry.Version.String()))
		}
	}
}

func (a *app) completeInstalled(applies entryFilter) cobra.CompletionFunc {
	return a.completing(func(_ context.Context, o *offer) { a.offerInstalled(o, applies) })
}

type argumentKinds bool

const (
	namesOnly argumentKinds = false
	orFiles   argumentKinds = true
)

func (a *app) completePublished(kinds argumentKinds) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
		if kinds == orFiles && (isPackage(typed) || strings.HasPrefix(typed, ".") || strings.HasPrefix(typed, "~")) {
			return completePackages(cmd, args, typed)
		}
		return a.completing(func(ctx context.Context, o *offer) {
			a.offerPublished(ctx, o)
			if kinds == orFiles {
				offerPackagesHere(o)
			}
		})(cmd, args, typed)
	}
}

func (a *app) completeUpdatable(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
	if strings.Contains(typed, "@") {
		return a.completePublished(namesOnly)(cmd, args, typed)
	}
	return a.completeInstalled(anyEntry)(cmd, args, typed)
}

func (a *app) completeDescribable(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
	if len(args) > 0 {
		return nil, noFiles
	}
	return a.completing(func(ctx context.Context, o *offer) {
		a.offerPublished(ctx, o)
		a.offerInstalled(o, anyEntry)
	})(cmd, args, typed)
}

func (a *app) completeRestorable(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
	return a.completing(func(_ context.Context, o *offer) {
		if installed, err := catalog.Read(a.settings.Layout); err == nil {
			o.addReleases(installed.AllPrevious(), "back to ")
		}
	})(cmd, args, typed)
}

func (a *app) completeLocked(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
	return a.completing(func(_ context.Context, o *offer) {
		if locked, err := lockfile.Read(a.lockPath()); err == nil {
			o.addReleases(locked.Releases(), "locked at ")
		}
	})(cmd, args, typed)
}

func (o *offer) addReleases(releases []*extension.Metadata, beforeVersion string) {
	for _, release := range releases {
		o.add(release.ID, release.Name, beforeVersion+release.Version.String())
	}
}

func completeHelpTopics(cmd *cobra.Command, args []string, _ string) ([]cobra.Completion, cobra.ShellCompDirective) {
	parent, _, _ := cmd.Root().Find(args) // an unknown word leaves the last known command
	var topics []cobra.Completion
	for _, child := range slices.DeleteFunc(slices.Clone(parent.Commands()), func(c *cobra.Command) bool { return c.Hidden }) {
		topics = append(topics, cobra.CompletionWithDesc(child.Name(), child.Short))
	}
	return topics, noFiles
}
