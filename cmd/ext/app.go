package main

import (
	"context"
	"errors"
	"runtime"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"ext/internal/base/failure"
	"ext/internal/base/scratch"
	"ext/internal/base/suggest"
	"ext/internal/config"
	"ext/internal/deps"
	"ext/internal/format"
	"ext/internal/host"
	"ext/internal/host/classes"
	"ext/internal/install"
	"ext/internal/policy"
	"ext/internal/remote"
	"ext/internal/remote/web"
	"ext/internal/resolve"
	"ext/internal/ui"
	"ext/internal/workspace"
)

// app holds what all commands share. It builds the registry client and the other parts from the settings when a command first
// asks for them, so that no command pays for what it does not use.
type app struct {
	ui       *ui.UI
	settings *config.Settings
	// args is the command line as it was typed.
	args []string
	// started is set once the command line has been understood.
	started bool
	// commandLine returns the command as the history records it.
	commandLine func() string
	// words are the command's name and its arguments, without the flags.
	words []string
	// dryRun keeps the client from writing to the cache.
	dryRun bool
	// lockTimeout is how long a reader waits for a change that may be the cause of what it found.
	lockTimeout time.Duration
	// client is made on first use, and then shared, so that a command sends no query twice.
	client *remote.Client
	// scratch takes the temporary files. It is set with the settings.
	scratch *scratch.Space
}

// action is the body of a command. Its context ends on Ctrl-C.
type action func(ctx context.Context, args []string) error

// run turns the body of a command into cobra's RunE. It loads the settings, prints their warnings, runs the body until it ends
// or is interrupted, and adds hints to its error.
func (a *app) run(do action) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) (err error) {
		a.started = true
		if err = a.loadSettings(cmd, config.Load); err != nil {
			return err
		}
		for _, note := range a.settings.UnusedFiles() {
			a.ui.Note("%s", note)
		}
		for _, warning := range a.settings.Warnings() {
			a.ui.Warn("%s", warning)
		}
		a.warnOfIgnoredFlags(cmd)
		if runtime.GOOS == "windows" && takesFiles(cmd) {
			if args, err = expandWildcards(args); err != nil {
				return err
			}
		}
		a.words = append([]string{cmd.CommandPath()}, args...)
		a.commandLine = func() string { return recordedCommand(cmd, args) }
		return interruptibly(func(ctx context.Context) error {
			err := do(ctx, args)
			a.trustUsedServers()
			return a.withTokenHint(a.withNearMatches(ctx, err))
		})
	}
}

// trustUsedServers records that completion may contact this project's servers, once a command that the user ran has
// contacted them all. A dry run records nothing.
func (a *app) trustUsedServers() {
	if a.client == nil || !a.client.HasUsedAllServers() || a.dryRun {
		return
	}
	if err := a.settings.Trust(); err != nil {
		a.ui.Debug("cannot record that completion may use this project's servers: %v", err)
	}
}

// loadSettings reads the settings that apply to a command.
func (a *app) loadSettings(cmd *cobra.Command, load func(*pflag.FlagSet) (*config.Settings, error)) (err error) {
	if a.settings, err = load(cmd.Root().PersistentFlags()); err == nil {
		a.settings.Layout.Recognizer = host.Recognizer()
		a.scratch = scratch.New(a.settings.Layout.Dir)
	}
	return err
}

// runPlain turns the body of a command into cobra's RunE without loading the settings or catching signals. Commands such as
// version and init use it, because they must work even if the settings are broken.
func (a *app) runPlain(do func(args []string) error) func(*cobra.Command, []string) error {
	return func(_ *cobra.Command, args []string) error {
		a.started = true
		return do(args)
	}
}

func (a *app) close() {
	if a.client != nil {
		a.client.Close()
	}
	a.scratch.Close()
}

// remote returns the client of the configured registries. Making it costs no request.
func (a *app) remote() (*remote.Client, error) {
	if a.client != nil {
		return a.client, nil
	}
	s := a.settings
	servers, err := s.Servers()
	if err != nil {
		return nil, err
	}
	a.client = remote.New(remote.Options{
		Servers: servers, QueryMethod: s.QueryMethod, CacheDir: s.CacheDir, Offline: s.Offline, ReadOnly: a.dryRun,
		LinkMode: s.LinkMode, Jobs: s.Jobs, Retries: s.Retries, Timeout: s.Timeout, TLS: s.TLS, Delta: s.Delta,
		UserAgent: "ext/" + buildVersion(), Archive: a.archiveOptions(), Log: a.ui, Logins: s.Logins,
		KnownSpelling: workspace.KnownSpelling(s.Layout, a.project()),
	})
	return a.client, nil
}

func (a *app) archiveOptions() format.Options {
	s := a.settings
	return format.Options{
		Limits: s.Limits, ZipEncoding: s.ZipEncoding, Target: s.Target, NameRules: install.NamingRules(s.Target), Contract: s.Host.Contract,
		Scratch: a.scratch,
	}
}

// policy returns the rules for what may be in the extensions folder, without the trusted keys and the host's contract.
// Those take files to be read, and only a command that gets packages needs them.
func (a *app) policy() policy.Policy {
	s := a.settings
	return policy.Policy{Target: s.Target, RequireHash: s.RequireHash, Rules: s.Host.Kind.Rules(s.Target, a.scanSettings()).Rules}
}

func (a *app) scanSettings() classes.Settings {
	h := a.settings.Host
	return classes.Settings{HostDir: h.Dir, Contract: h.Contract, Marker: h.Marker, Interface: h.Interface}
}

// host returns the application that loads the extensions, or nil if host.dir is not set.
func (a *app) host() (resolve.Host, error) {
	if a.settings.Host.Dir == "" {
		return nil, nil
	}
	return host.New(a.scanSettings(), a.settings.Layout.Dir)
}

// withTokenHint adds a hint to a server's refusal if a token is set but ext did not send it to that server. The hint says why
// not.
func (a *app) withTokenHint(err error) error {
	if !web.FaultOf(err).NoToken {
		return err
	}
	if reason := a.settings.WithheldToken(); reason != "" {
		return failure.Denied.Errorf("%w", err).WithHint("%s", reason)
	}
	return err
}

// withNearMatches adds similar published names to an error about an unknown one. A slow registry only costs the hint.
func (a *app) withNearMatches(ctx context.Context, err error) error {
	const timeout = 3 * time.Second
	unknown, ok := errors.AsType[*deps.UnknownError](err)
	if !ok || a.client == nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	var names []string
	for _, listing := range a.client.Completions(ctx) {
		names = append(names, listing.ID, listing.Name)
	}
	return failure.KindOf(err).Errorf("%w", err).WithHint("%s", suggest.Hint(unknown.Name, names, "`ext query` lists what the registry has"))
}
