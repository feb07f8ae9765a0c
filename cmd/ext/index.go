package main

import (
	"context"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"ext/internal/base/quantity"
	"ext/internal/host/generalupdate"
	"ext/internal/publish"
)

// registryLockTimeout is how long a writer of a registry's folder waits for another, unless told otherwise.
const registryLockTimeout = duration(5 * time.Minute)

type indexDocument struct {
	Files    []string          `json:"files"`
	Changed  bool              `json:"changed"`
	Count    int               `json:"count"`
	Skipped  []publish.Problem `json:"skipped"`
	Warnings []publish.Problem `json:"warnings"`
}

func (a *app) indexCommand() *cobra.Command {
	var lockTimeout duration
	cmd := &cobra.Command{
		Use:   "index DIR",
		Short: "Write an index.json, to host a registry as static files",
		Long: `Write an index.json that lists the packages in DIR and its subfolders. You can
then host the folder as a registry on any web server, storage bucket or CDN.
Upload the packages first and the index last.

If there are Mono.Addins add-ins, ext also writes a main.mrep.

When you run the command again, ext reads only the packages that changed. It
skips an invalid package with a warning.`,
		Example: `  ext index registry
  ext install report --server https://cdn.example.com/registry/index.json`,
		Args:              takes(1, 1),
		ValidArgsFunction: completeFolders,
		RunE:              a.run(func(ctx context.Context, args []string) error { return a.index(ctx, args[0], lockTimeout) }),
	}
	addRegistryLockFlag(cmd, &lockTimeout)
	return cmd
}

func addRegistryLockFlag(cmd *cobra.Command, timeout *duration) {
	*timeout = registryLockTimeout
	cmd.Flags().Var(timeout, "lock-timeout", "the longest `TIME` to wait for another ext process to finish (default 5m)")
}

func (a *app) registryOptions(lockTimeout duration) publish.Options {
	return publish.Options{
		Limits: a.settings.Limits, ZipEncoding: a.settings.ZipEncoding, LockTimeout: time.Duration(lockTimeout),
		Waiting: func() { a.ui.Note("Waiting for another ext that is changing the registry.") },
	}
}

func (a *app) index(ctx context.Context, dir string, lockTimeout duration) error {
	folder, err := publish.Open(dir, a.registryOptions(lockTimeout))
	if err != nil {
		return err
	}
	indexed, err := folder.WriteIndex(ctx)
	if err != nil {
		return err
	}
	// The GeneralUpdate client cannot read an index.
	warnings := slices.DeleteFunc(indexed.Warnings(), func(p publish.Problem) bool { return generalupdate.IsAboutClient(p.Message) })
	document := indexDocument{indexed.Files, indexed.Changed, len(indexed.Packages), append([]publish.Problem{}, indexed.Skipped...), warnings}
	for _, problem := range document.Skipped {
		a.ui.Warn("skipped %s: %s", filepath.Join(dir, problem.File), problem.Message)
	}
	for _, problem := range document.Warnings {
		a.ui.Warn("%s: %s", filepath.Join(dir, problem.File), problem.Message)
	}
	for _, loss := range indexed.Losses {
		a.ui.Warn("%s", loss)
	}
	state := "Wrote"
	if !indexed.Changed {
		state = "Nothing changed in"
	}
	a.ui.Summary("%s %s: %s", state, strings.Join(indexed.Files, ", "), quantity.Count(document.Count, "package"))
	return a.ui.SetDocument(document)
}
