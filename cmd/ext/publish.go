package main

import (
	"cmp"
	"context"
	"strings"

	"github.com/spf13/cobra"

	"ext/internal/base/failure"
	"ext/internal/base/progress"
	"ext/internal/config"
	"ext/internal/extension"
	"ext/internal/platform"
	"ext/internal/publish"
	"ext/internal/remote"
	"ext/internal/remote/source"
	"ext/internal/resolve"
	"ext/internal/ui"
	"ext/internal/workspace/upload"
)

type publishOptions struct {
	withdraw, restore bool
	reason            string
	lockTimeout       duration
	// platform is zero unless --platform was given.
	platform platform.Target
}

// publication is one run of the command, and what it has done so far.
type publication struct {
	*app
	to       *remote.Client
	options  publish.Options
	outcomes []publish.Outcome
	warnings packageWarnings
}

func (a *app) publishCommand() *cobra.Command {
	var options publishOptions
	cmd := &cobra.Command{
		Use:   "publish FILE...",
		Short: "Publish packages to a registry, or withdraw a version",
		Long: `Validate packages and publish them to a registry: a folder, an "ext serve", an
OCI registry or a NuGet feed. If several servers are set, ext uses the first.
For a NuGet feed, give the API key as the token. A signature in FILE.minisig is
published with its package. With --platform, ext refuses a package that was not
packed for that platform alone. It warns of a dependency that no server has.

A published version cannot be changed. ext refuses a different package with the
same version. Publishing the same package again changes nothing, except that a
new signature is stored. To check this, your credentials must also be allowed
to read from the registry.

Use --withdraw to stop offering a version, which other tools call yanking or
unlisting. ext no longer chooses that version, but still installs it for
projects that have it in their ext.lock.`,
		Example: `  ext publish dist/report_1.2.0.zip --server /srv/registry
  ext publish dist/* --server https://ext.example.com --token-file token
  ext publish dist/*.zip --server oci://registry.example.com/team
  ext publish --withdraw report@1.2.0 --reason "loses unsaved changes"`,
		SuggestFor: []string{"upload", "push"},
		Args:       takes(1, many),
		ValidArgsFunction: func(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
			if options.withdraw || options.restore {
				return a.completePublished(namesOnly)(cmd, args, typed)
			}
			return completePackages(cmd, args, typed)
		},
	}
	cmd.RunE = a.run(func(ctx context.Context, args []string) (err error) {
		if options.platform, err = config.NamedPlatform(cmd.Flags()); err != nil {
			return err
		}
		return a.publish(ctx, options, args)
	})
	cmd.Flags().BoolVar(&options.withdraw, "withdraw", false, "withdraw versions, given as ID@VERSION instead of FILE")
	cmd.Flags().StringVar(&options.reason, "reason", "", "with --withdraw, a `TEXT` that tells users why the version was withdrawn")
	cmd.Flags().BoolVar(&options.restore, "restore", false, "undo --withdraw for versions, given as ID@VERSION")
	addRegistryLockFlag(cmd, &options.lockTimeout)
	return cmd
}

// publish uploads packages to the first configured server, or withdraws or restores versions there. After a failure, the JSON
// still lists what was done before it.
func (a *app) publish(ctx context.Context, options publishOptions, args []string) error {
	if options.withdraw && options.restore {
		return failure.Usage.Errorf("--withdraw and --restore cannot be used together").WithHint("give one of them")
	}
	if options.reason != "" && !options.withdraw {
		return failure.Usage.Errorf("--reason can only be used with --withdraw").WithHint("add --withdraw, or leave out --reason")
	}
	if options.platform.OS != 0 && (options.withdraw || options.restore) {
		return failure.Usage.Errorf("a version can only be withdrawn or restored on all platforms at once").WithHint("leave out --platform")
	}
	if err := extension.CheckReason(options.reason); err != nil {
		return err
	}
	s := a.settings
	servers, err := s.Servers()
	if err != nil {
		return err
	}
	p := &publication{app: a, options: a.registryOptions(options.lockTimeout), outcomes: []publish.Outcome{}}
	p.warnings = packageWarnings{app: a, mayUseClient: a.mayUseGeneralUpdate()}
	defer p.warnings.finish()
	p.to, err = upload.To(remote.Options{
		Servers: servers, CacheDir: s.CacheDir, Offline: s.Offline, Retries: s.Retries, Timeout: s.Timeout, TLS: s.TLS, UserAgent: "ext/" + buildVersion(), Log: a.ui,
		Logins: s.Logins,
	}, p.options)
	if err != nil {
		return err
	}
	defer p.to.Close()
	if options.withdraw || options.restore {
		err = p.setWithdrawn(ctx, args, options.withdraw, extension.ShortReason(options.reason))
	} else {
		err = p.add(ctx, onlyPackages(args), options.platform)
	}
	return cmp.Or(a.ui.SetDocument(packagesDocument[publish.Outcome]{p.outcomes}), err)
}

// add uploads the packages at paths. It checks them all before it sends the first, so that a faulty one leaves the registry
// unchanged.
func (p *publication) add(ctx context.Context, paths []string, only platform.Target) error {
	keys, err := p.settings.TrustedKeys()
	if err != nil {
		return err
	}
	files := make([]upload.File, len(paths))
	for i, path := range paths {
		if files[i], err = upload.Prepare(ctx, path, p.options); err != nil {
			return err
		}
		if err := files[i].CheckPlatform(only); err != nil {
			return err
		}
		if err := files[i].CheckSignature(ctx, keys); err != nil {
			return err
		}
	}
	releases := make([]*extension.Release, len(files))
	for i, file := range files {
		releases[i] = file.Release
		if len(keys) > 0 {
			if _, err := keys.For(file.Release.ID).Verify(ctx, file.Path, file.Signature); err != nil {
				p.ui.Warn("%s will not install with these trusted keys: %v", file.Release, err)
			}
		}
	}
	for done := 0; done < len(files); {
		length, batches := p.to.NextBatch(ctx, releases[done:])
		if err := p.send(ctx, files[done:done+length], files, batches); err != nil {
			return err
		}
		done += length
	}
	return nil
}

// send uploads several files to a registry that takes batches, or else one file, and shows the progress and the outcomes.
// together holds all the files of the command.
func (p *publication) send(ctx context.Context, files, together []upload.File, batches source.BatchPublisher) (err error) {
	meters, uploads := make([]*progress.Meter, len(files)), make([]source.Upload, len(files))
	for i, file := range files {
		meters[i] = progress.NewMeter(file.Release.ID, file.Release.Name, file.Size)
		uploads[i] = file.Upload(meters[i])
	}
	stop := p.ui.Watch(meters)
	var outcomes []publish.Outcome
	if batches != nil {
		outcomes, err = batches.PublishAll(ctx, uploads)
	} else if outcome, failed := p.to.Publish(ctx, uploads[0]); failed == nil {
		outcomes = append(outcomes, outcome)
	} else {
		err = failed
	}
	stop()
	for i, outcome := range outcomes {
		p.ui.End(files[i].Release.ID, files[i].Release.Name, nil)
		outcome.Warnings = append(outcome.Warnings, p.missingDependencies(ctx, files[i], together)...)
		p.show(outcome, "is already published")
	}
	for _, file := range files[len(outcomes):] {
		p.ui.End(file.Release.ID, file.Release.Name, err)
	}
	return err
}

// missingDependencies returns a warning for each dependency of a file that neither the registries, the files that are
// published with it, nor the host have.
func (p *publication) missingDependencies(ctx context.Context, file upload.File, together []upload.File) []string {
	client, err := p.remote()
	if err != nil || len(file.Release.Requires) == 0 {
		return nil
	}
	host, hostErr := p.host()
	return file.MissingDependencies(ctx, client, together, func(need extension.Requirement) bool {
		if hostErr != nil || host == nil {
			// An add-in usually depends on a part of its host, and a NuGet package on the host's contract.
			return need.Range.IsCompat() || strings.EqualFold(need.ID, p.settings.Host.Contract)
		}
		provided, _ := resolve.Provided(host)(need) // One in the wrong version does not count.
		return provided
	})
}

// setWithdrawn withdraws or restores each ID@VERSION. It parses them all before it changes the first, so that a typo leaves the
// registry unchanged.
func (p *publication) setWithdrawn(ctx context.Context, specs []string, withdrawn bool, reason string) error {
	releases, versions := make([]*extension.Release, len(specs)), make([]publish.Version, len(specs))
	for i, spec := range specs {
		at := strings.LastIndexByte(spec, '@')
		version, err := extension.ParseVersion(spec[at+1:])
		if at <= 0 || err != nil {
			return failure.Usage.Errorf("%q does not name one version", spec).WithHint("write ID@VERSION, such as report@1.2.0")
		}
		releases[i], versions[i] = &extension.Release{ID: spec[:at]}, publish.Version{Name: spec[:at], Number: version}
	}
	unchanged := "is not withdrawn"
	if withdrawn {
		unchanged = "is already withdrawn"
	}
	for done := 0; done < len(versions); {
		var outcomes []publish.Outcome
		var err error
		length, batches := p.to.NextBatch(ctx, releases[done:])
		if batches != nil {
			outcomes, err = batches.SetAllWithdrawn(ctx, versions[done:done+length], withdrawn, reason)
		} else {
			outcomes, err = p.to.SetWithdrawn(ctx, versions[done].Name, versions[done].Number, withdrawn, reason)
		}
		for _, outcome := range outcomes {
			if reason != "" && outcome.Reason == "" {
				outcome.Warnings = append(outcome.Warnings, "this registry does not store the reason, so its users will not see it")
			}
			p.show(outcome, unchanged)
		}
		if err != nil {
			return err
		}
		done += length
	}
	return nil
}

// show prints an outcome and keeps it for --json. unchanged is what to say if nothing had to be done.
func (p *publication) show(outcome publish.Outcome, unchanged string) {
	name := outcome.ID + " " + outcome.Version
	if outcome.Platform != "" {
		name += " for " + outcome.Platform
	}
	outcome.Warnings = p.warnings.warn(name, outcome.Warnings)
	p.outcomes = append(p.outcomes, outcome)
	switch title := ui.Bold.Text(name); {
	case outcome.Status == publish.Published && outcome.Signed:
		p.ui.Summary("Published %s, with its signature", title)
	case outcome.Status == publish.Published:
		p.ui.Summary("Published %s", title)
	case outcome.Status == publish.Signed:
		p.ui.Summary("Published the new signature of %s", title)
	case outcome.Deleted:
		p.ui.Summary("Deleted %s: this registry does not keep withdrawn versions, so projects that locked it can no longer install it", title)
	case outcome.Status == publish.Withdrawn:
		p.ui.Summary("Withdrew %s; projects that locked it can still install it", title)
	case outcome.Status == publish.Restored:
		p.ui.Summary("Restored %s", title)
	default:
		p.ui.Summary("%s %s", title, unchanged)
	}
}
