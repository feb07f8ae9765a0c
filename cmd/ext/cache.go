package main

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"ext/internal/base/quantity"
	"ext/internal/remote/cache"
)

type cacheSizeDocument struct {
	Path string `json:"path"`
	cache.Size
}

type cacheCleanDocument struct {
	Path string `json:"path"`
	cache.Cleaned
}

func (a *app) cacheCommand() *cobra.Command {
	return asParent(&cobra.Command{
		Use:     "cache",
		Short:   "Show or clean the download cache",
		Example: "  ext cache size\n  ext cache clean --older-than 30d",
	}, &cobra.Command{
		Use:               "dir",
		Short:             "Print the path of the cache folder",
		Example:           "  ls \"$(ext cache dir)\"",
		Args:              takes(0, 0),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: a.run(func(context.Context, []string) error {
			a.ui.Printf("%s", a.settings.CacheDir)
			return a.ui.SetDocument(pathDocument{a.settings.CacheDir})
		}),
	}, &cobra.Command{
		Use:   "size",
		Short: "Show the size of the cache",
		Long: `Show the size of the cached packages, unpacked files and registry responses. An
unpacked file counts with its full size, even if it shares its disk space with
an installed file.`,
		Example:           "  ext cache size\n  ext cache size --json",
		Args:              takes(0, 0),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              a.run(func(context.Context, []string) error { return a.cacheSize() }),
	}, a.cacheCleanCommand())
}

func (a *app) cacheCleanCommand() *cobra.Command {
	var olderThan duration
	cmd := &cobra.Command{
		Use:   "clean",
		Short: "Delete the contents of the cache",
		Long: `Delete the cached packages, unpacked files and registry responses. Installed
extensions and their backups are not affected. --offline cannot use what was
deleted until ext has downloaded it again. What a running ext command is using
is kept.`,
		Example:           "  ext cache clean\n  ext cache clean --older-than 30d",
		SuggestFor:        []string{"clear", "purge", "prune"},
		Args:              takes(0, 0),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              a.run(func(context.Context, []string) error { return a.cleanCache(time.Duration(olderThan)) }),
	}
	cmd.Flags().Var(&olderThan, "older-than", "delete only entries that have not been used for this `TIME`, such as 30d")
	return cmd
}

func (a *app) cacheSize() error {
	size, err := cache.Store{Dir: a.settings.CacheDir}.Size()
	if err != nil {
		return err
	}
	a.ui.Printf("%s", quantity.Size(size.Bytes))
	a.ui.Note("Packages: %s. Unpacked files: %s. Metadata: %s.",
		quantity.Size(size.Packages.Bytes), quantity.Size(size.Unpacked.Bytes), quantity.Size(size.Metadata.Bytes))
	return a.ui.SetDocument(cacheSizeDocument{a.settings.CacheDir, size})
}

func (a *app) cleanCache(unusedFor time.Duration) error {
	cleaned, err := cache.Store{Dir: a.settings.CacheDir}.Clean(unusedFor)
	if err != nil {
		return err
	}
	a.ui.Summary("Deleted %s (%s) from %s", quantity.Count(cleaned.Files, "file"), quantity.Size(cleaned.Bytes), a.settings.CacheDir)
	if inUse := cleaned.InUse; inUse.Files > 0 {
		a.ui.Note("Kept %s (%s) that another ext is using", quantity.Count(inUse.Files, "file"), quantity.Size(inUse.Bytes))
	}
	return a.ui.SetDocument(cacheCleanDocument{a.settings.CacheDir, cleaned})
}
