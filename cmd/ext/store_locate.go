package main

import (
	"cmp"
	"context"
	"errors"
	"os"

	"github.com/spf13/cobra"

	"ext/internal/base/failure"
	"ext/internal/base/quantity"
	"ext/internal/host/store"
	"ext/internal/ui"
	"ext/internal/workspace"
)

type locateOptions struct {
	mode              workspace.Mode
	project, assembly string
	installMissing    bool
}

func (a *app) storeLocateCommand(where *storeOptions) *cobra.Command {
	var options locateOptions
	cmd := &cobra.Command{
		Use:   "locate [ID@VERSION...]",
		Short: "Print the folders to load an extension's assemblies from",
		Long: `Print the folders in which a host should look for each extension's assemblies,
in search order. If an extension is not in the store, the exit code is 3.

By default, ext uses the highest installed patch of the version that you ask
for, such as 1.0.2 for 1.0.0. It also follows the redirects in extpaths.json.`,
		Example: `  ext store locate Fabrikam.Ext@1.0.0
  ext store locate --project app.runtimeconfig.json --install-missing
  ext store locate Fabrikam.Ext@1.0.0 --assembly Fabrikam.Core`,
		SuggestFor:        []string{"find", "which"},
		ValidArgsFunction: a.completeStored(where),
		RunE:              a.run(func(ctx context.Context, args []string) error { return a.locate(ctx, where, &options, args) }),
	}
	flags := cmd.Flags()
	flags.StringVar(&options.project, "project", "", "locate the extensions that a runtimeconfig.json or project.json `FILE` lists")
	flags.StringVar(&options.assembly, "assembly", "", "print the path of the assembly `NAME` in the first folder that has it")
	flags.BoolVar(&options.installMissing, "install-missing", false, "first add any missing extensions to the store")
	addChangeFlags(cmd, &options.mode)
	return cmd
}

// locate prints the folders to probe, or the path of one assembly. With --install-missing it adds what is missing, and looks again.
func (a *app) locate(ctx context.Context, where *storeOptions, options *locateOptions, args []string) error {
	requests, err := storeRequests(options.project, args)
	if err != nil {
		return err
	}
	root, err := a.storeRoot(where)
	if err != nil {
		return err
	}
	var result *store.Result
	locate := func() (foundFault bool, err error) {
		result, err = store.Locate(root, requests, a.settings.Target, os.Getenv)
		return err == nil && len(result.Warnings) > 0, err
	}
	a.lockTimeout = options.mode.LockTimeout
	err = a.readStore(ctx, root, locate)
	if missing, ok := errors.AsType[*store.MissingError](err); ok && options.installMissing {
		// Scripts read stdout for the paths, so it must not also list what was added.
		a.ui.Note("Adding %s to %s", quantity.Count(len(missing.Requests), "missing extension"), root)
		a.ui.Quiet = a.ui.Quiet || !options.mode.DryRun
		err = a.newReport(options.mode, alreadyInStore).change(ctx, withPackages, func(w workspace.Workspace) (workspace.Result, error) {
			return w.AddMissingToStore(ctx, root, missing.Requests)
		})
		if err != nil || options.mode.DryRun {
			return err
		}
		err = a.readStore(ctx, root, locate)
	}
	if err != nil {
		return err
	}
	a.warnOfAll(result.Warnings)
	if options.assembly == "" {
		a.showLocations(result.Extensions)
	} else if err = result.FindAssembly(options.assembly, a.settings.Target.RID().Arch); err == nil {
		a.ui.Printf("%s", result.Assembly)
	}
	return cmp.Or(a.ui.SetDocument(result), err)
}

// storeRequests returns the project's extensions, and then those that were typed.
func storeRequests(project string, args []string) (requests []store.Request, err error) {
	if project == "" && len(args) == 0 {
		return nil, failure.Usage.Errorf("`ext store locate` needs an argument").WithHint("name ID@VERSION, or pass --project FILE")
	}
	if project != "" {
		if requests, err = store.ReadProject(project); err != nil {
			return nil, err
		}
	}
	for _, arg := range args {
		request, err := store.ParseRequest(arg)
		if err != nil {
			return nil, err
		}
		requests = append(requests, request)
	}
	return requests, nil
}

func (a *app) showLocations(locations []store.Location) {
	if len(locations) == 0 {
		a.ui.Note("The project names no platform extensions")
	}
	for _, location := range locations {
		title := ui.Bold.Text(location.ID + " " + location.Version)
		if location.Version == location.Requested {
			a.ui.Printf("%s", title)
		} else {
			a.ui.Printf("%s %s", title, ui.Dim.Text("(for "+location.Requested+")"))
		}
		for _, path := range location.Paths {
			a.ui.Printf("  %s", path)
		}
	}
}
