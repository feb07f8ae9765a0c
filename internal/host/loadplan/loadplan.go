// Package loadplan says what a host will load, in what order, from which files, and why not the rest.
//
// A plan is made in two steps. Admission (admit.go) decides which extensions load, dependencies first. Then the chooser
// (choose.go) decides which copy of each library they get: their own, the host's or a shared one.
//
// The package only reads. A fault of one extension skips that extension and its dependents, and never fails the plan.
package loadplan

import (
	"fmt"
	"slices"
	"strings"

	"ext/internal/base/jsondoc"
	"ext/internal/extension"
	"ext/internal/host/classes"
	"ext/internal/platform"
)

// Policy is the setting host.libraries.
type Policy string

const (
	// Isolated gives every extension its own copy of all but the contract. It is the default when the host has Verso's contract.
	Isolated Policy = "isolated"
	// Newest prefers the host's copy unless the extension's is newer, and lets extensions share libraries.
	Newest Policy = "newest"
)

// Input is all that a plan depends on, beside the files that it names.
type Input struct {
	Host classes.Settings
	// Libraries may be empty.
	Libraries Policy
	Target    platform.Target
	RID       platform.RID
	// Culture, such as ja-JP, selects resources. Without one there are none.
	Culture string
	// Capability, if set, narrows the listed extensions. All still take part in sharing.
	Capability string

	Installed []Installed
	// BuiltIns are the host's own extensions beyond those that a scan of its folder finds.
	BuiltIns []extension.BuiltIn
	// Switched says, by id, whether the operator enabled or disabled a built-in.
	Switched map[string]bool
}

// Installed is an extension in the extensions folder. Its paths are absolute.
type Installed struct {
	*extension.Release
	Path    string
	DataDir string
	// Manifest holds the package's own keys. It may be nil.
	Manifest []byte
}

// Plan is the document of `ext host plan`. A host loads Extensions in order, and unloads them in reverse.
type Plan struct {
	Extensions []Extension `json:"extensions"`
	Skipped    []Skip      `json:"skipped"`
	Warnings   []string    `json:"-"` // The UI writes them, with the command's other warnings.
}

// Extension is one that loads.
type Extension struct {
	ID string `json:"id"`
	// Version is nil for a built-in that computes it.
	Version *string `json:"version"`
	// Path is an installed extension's folder, or a built-in's file.
	Path    string `json:"path"`
	BuiltIn bool   `json:"builtIn"`
	// DataDir is nil for a built-in.
	DataDir      *string   `json:"dataDir"`
	Capabilities []string  `json:"capabilities"`
	Classes      []Class   `json:"classes"`
	Libraries    []Library `json:"libraries"`
}

// Class is an extension class for the host to instantiate.
type Class struct {
	// Assembly is the path of the DLL in which the class was found.
	Assembly string `json:"assembly"`
	Class    string `json:"class"`
}

// Kind is the sort of a library.
type Kind string

// The kinds of libraries.
const (
	Managed  Kind = "managed"
	Native   Kind = "native"
	Resource Kind = "resource"
)

// Origin says whose copy of a library is used.
type Origin string

// The origins of libraries.
const (
	FromExtension Origin = "extension"
	FromHost      Origin = "host"
	FromShared    Origin = "shared"
)

// Library is the copy of a library that an extension gets.
type Library struct {
	// Name is a managed library's assembly name, and any other's file name.
	Name string `json:"name"`
	Kind Kind   `json:"kind"`
	// Version is the assembly version, and nil for a native library.
	Version *string `json:"version"`
	Path    string  `json:"path"`
	From    Origin  `json:"from"`
	// Reason tells a person why this copy won.
	Reason string `json:"reason"`
}

// Reason is why an extension is skipped: one of those below, or a classes.Code.
type Reason string

// The reasons that are no fault of a class.
const (
	Disabled          Reason = "Disabled"
	Incompatible      Reason = "Incompatible"
	MissingDependency Reason = "MissingDependency"
)

// Skip is an extension that does not load.
type Skip struct {
	ID      string `json:"id"`
	Reason  Reason `json:"reason"`
	Message string `json:"message"`
}

// planner holds the input and the plan while it is being made.
type planner struct {
	Input
	scanner *classes.Scanner
	plan    *Plan
	warned  map[string]bool
}

// Make returns the plan. What is wrong with a single extension ends up in Skipped or Warnings, not in the error.
func Make(input Input) (*Plan, error) {
	scanner, err := classes.New(input.Host)
	if err != nil {
		return nil, err
	}
	p := &planner{input, scanner, &Plan{[]Extension{}, []Skip{}, []string{}}, map[string]bool{}}
	p.Host = scanner.Settings()
	if p.Libraries == "" && scanner.HostHasContract() && strings.EqualFold(p.Host.Contract, classes.VersoContract) {
		p.Libraries = Isolated
	}
	loaded, err := p.admitAll()
	if err != nil {
		return nil, err
	}
	chooser, err := p.newChooser(loaded)
	if err != nil {
		return nil, err
	}
	for _, c := range loaded {
		// The libraries of an extension that is not listed are chosen too, since that can give warnings.
		e := describe(c, chooser.librariesOf(c))
		if p.hasCapability(e) {
			p.plan.Extensions = append(p.plan.Extensions, e)
		}
	}
	return p.plan, nil
}

// Blocked returns the ids of the extensions that are skipped although they are enabled.
func (p *Plan) Blocked() []string {
	var ids []string
	for _, skip := range p.Skipped {
		if skip.Reason != Disabled {
			ids = append(ids, skip.ID)
		}
	}
	return ids
}

// describe returns the plan's entry for an extension that loads. Its lists are never nil, so that JSON shows them as [].
func describe(c *candidate, libraries []Library) Extension {
	e := Extension{
		ID: c.ID, Version: jsondoc.OrNull(c.Version.String()), Path: c.Path, BuiltIn: c.builtIn, DataDir: jsondoc.OrNull(c.DataDir),
		Capabilities: []string{}, Classes: []Class{}, Libraries: libraries,
	}
	for _, class := range c.classes {
		e.Capabilities = append(e.Capabilities, class.Capabilities...)
		e.Classes = append(e.Classes, Class{class.Assembly, class.Class})
	}
	slices.Sort(e.Capabilities)
	e.Capabilities = slices.Compact(e.Capabilities)
	return e
}

// hasCapability applies Input.Capability, which may be written with or without the interface's leading I.
func (p *planner) hasCapability(e Extension) bool {
	return p.Capability == "" || slices.ContainsFunc(e.Capabilities, func(name string) bool {
		return strings.EqualFold(name, p.Capability) || strings.EqualFold("I"+name, p.Capability)
	})
}

// warn adds a warning once, however many extensions run into it.
func (p *planner) warn(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); !p.warned[warning] {
		p.warned[warning] = true
		p.plan.Warnings = append(p.plan.Warnings, warning)
	}
}
