package host

import (
	"fmt"

	"ext/internal/catalog"
	"ext/internal/host/loadplan"
	"ext/internal/host/monoaddins"
	"ext/internal/platform"
	"ext/internal/policy"
)

// LoadPlan completes the input with the installed extensions and the host's own add-ins, and makes the load plan.
// What cannot be read becomes a warning of the plan, since a host too would go on without it.
func LoadPlan(input loadplan.Input, installed *catalog.Catalog) (*loadplan.Plan, error) {
	var warnings []string
	for _, problem := range installed.Problems {
		warnings = append(warnings, problem.Path+": "+problem.Message)
	}
	input.Switched = installed.State.BuiltIns
	for _, entry := range installed.Entries {
		manifest, err := installed.OwnKeys(entry)
		if err != nil {
			warnings = append(warnings, fmt.Sprintf("%s: %v", entry.ID, err))
		}
		release, problems := monoaddins.AsFound(entry.Release, installed.Path(entry))
		for _, problem := range problems {
			warnings = append(warnings, problem.Error())
		}
		input.Installed = append(input.Installed, loadplan.Installed{
			Release: release, Path: installed.LoadDir(entry), DataDir: installed.DataDir(entry), Manifest: manifest,
		})
	}
	if input.Host.HostDir != "" {
		builtIns, problems, err := monoaddins.BuiltIns(input.Host.HostDir, installed.Layout.Dir)
		if err != nil {
			return nil, err
		}
		input.BuiltIns = builtIns
		for _, problem := range problems {
			warnings = append(warnings, problem.Error())
		}
	}
	plan, err := loadplan.Make(input)
	if err != nil {
		return nil, err
	}
	plan.Warnings = append(plan.Warnings, warnings...)
	return plan, nil
}

// AddinSetup says where the host's own add-ins and the installed ones are.
// An installed add-in contributes only if it is enabled and fits the target.
func AddinSetup(hostDir string, installed *catalog.Catalog, target platform.Target) monoaddins.Setup {
	setup := monoaddins.Setup{HostDir: hostDir, ExtensionsDir: installed.Layout.Dir, Switched: installed.State.BuiltIns}
	for _, entry := range installed.Entries {
		active := !entry.Disabled && policy.Policy{Target: target}.Fits(entry.Release)
		setup.Installed = append(setup.Installed, monoaddins.Installed{Dir: installed.Path(entry), Active: active})
	}
	return setup
}
