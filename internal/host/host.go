// Package host is the pipeline's view of the application that loads the extensions.
//
// Its sub-packages know the rules of each kind of host: classes finds the extension classes of a Verso-style host,
// monoaddins merges the extension tree of Mono.Addins, store locates .NET platform extensions, and loadplan says what will
// load from where. verso and nextdesign hold the rules of the setting host.kind. They read DLLs through base/assembly. None of them runs an extension's code, or changes the host's folder or
// the extensions folder.
package host

import (
	"sync"

	"ext/internal/extension"
	"ext/internal/host/classes"
	"ext/internal/host/loadplan"
	"ext/internal/host/monoaddins"
)

// App is an application whose folder is known. It reads that folder only when asked, and only once.
type App struct {
	scanner  func() (*classes.Scanner, error)
	builtIns func() ([]extension.BuiltIn, error)
}

// New returns the application in settings.HostDir. The extensions folder may lie inside it.
func New(settings classes.Settings, extensionsDir string) (*App, error) {
	if err := classes.CheckHostDir(settings.HostDir); err != nil {
		return nil, err
	}
	a := &App{scanner: sync.OnceValues(func() (*classes.Scanner, error) { return classes.New(settings) })}
	a.builtIns = sync.OnceValues(func() ([]extension.BuiltIn, error) { return a.findBuiltIns(extensionsDir) })
	return a, nil
}

// BuiltIns lists the host's own extension classes and add-ins, and its contract.
func (a *App) BuiltIns() ([]extension.BuiltIn, error) { return a.builtIns() }

// findBuiltIns reads the host's folder. Dependencies on what it finds need nothing to be installed.
func (a *App) findBuiltIns(extensionsDir string) ([]extension.BuiltIn, error) {
	scanner, err := a.scanner()
	if err != nil {
		return nil, err
	}
	settings := scanner.Settings()
	classes, err := loadplan.Discovered(scanner)
	if err != nil {
		return nil, err
	}
	// A malformed add-in spoils only itself, and `host tree` reports it.
	found, _, err := monoaddins.BuiltIns(settings.HostDir, extensionsDir)
	var builtIns []extension.BuiltIn
	for _, class := range classes {
		builtIns = append(builtIns, extension.BuiltIn{Release: class})
	}
	// A .nupkg lists the contract among its dependencies. ContractRule checks the version.
	if scanner.HostHasContract() {
		builtIns = append(builtIns, extension.BuiltIn{Release: &extension.Release{ID: settings.Contract, Name: settings.Contract}, Essential: true})
	}
	return append(builtIns, found...), err
}
